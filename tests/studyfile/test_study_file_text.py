import pytest

import surrogate as sg
from surrogate.studyfile.study_file import read_study_file


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("budget =\u00a020", "no-break space"),
        ("minimize = \u201cmass\u201d", "left double quotation mark"),
        ("```toml\nbudget = 20\n```", "backticks"),
    ],
)
def test_a_character_that_came_with_pasted_text_is_named(tmp_path, text, cause):
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    with pytest.raises(sg.InputError, match=cause):
        read_study_file(tmp_path / "study.toml")


def test_a_distribution_may_take_a_list_or_infinity(tmp_path):
    (tmp_path / "study.toml").write_text(
        "[inputs]\n"
        "faults = { distribution = 'poisson_binom', p = [0.1, 0.5] }\n"
        "load = { distribution = 'truncnorm', a = 0, b = inf }\n"
    )
    faults, load = read_study_file(tmp_path / "study.toml").space
    assert faults.distribution.mean() == pytest.approx(0.6)
    assert load.distribution.support() == (0, float("inf"))


INPUTS = "[inputs]\nx = { low = 0, high = 1 }\n"
COMMAND = "[command]\narguments = ['echo', '{{x}}']\n[command.outputs]\ny = '(.+)'\n"


@pytest.mark.parametrize("text", [INPUTS + COMMAND, COMMAND + INPUTS])
@pytest.mark.parametrize("line", ["assume = { fan = 0.5 }", "version = 'mesh-2'"])
def test_a_key_added_at_the_end_is_sent_to_the_top(tmp_path, text, line):
    (tmp_path / "study.toml").write_text(text + line)
    with pytest.raises(sg.InputError, match="Move it above the first"):
        read_study_file(tmp_path / "study.toml")
