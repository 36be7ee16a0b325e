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
