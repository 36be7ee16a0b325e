import numpy as np
import pytest
from scipy import stats

import surrogate as sg
from tests.helpers import allowing, counted, explored

SPACE = sg.Space(
    sg.Real("x", 0, 10), sg.Uncertain("u", stats.norm(0, 3)), sg.Uncertain("v", stats.norm(1, 2))
)
# With x at 4, the output is normal with mean 6 and deviation 5.
EXPECTED = {"mean": 6, "std": 5, "q5": 6 - 8.2243, "q50": 6, "q95": 6 + 8.2243, "P(> 11)": 0.158655}


def simulator(x, u, v):
    return x + u + 2 * v


def noisy(x, u, v, seed):
    return simulator(x, u, v) + np.random.default_rng(seed).normal(0, 3)


def holds(table, expected):
    table = table.set_index("statistic").loc[list(expected)]
    return ((table.low <= list(expected.values())) & (table.high >= list(expected.values()))).all()


@pytest.mark.parametrize("emulated", [False, True])
def test_the_statistics_of_a_normal_output_lie_in_their_intervals(emulated):
    source = explored(simulator, SPACE, 60).fit() if emulated else sg.Study(simulator, SPACE)
    found = sg.uncertainty(source, fixed={"x": 4}, limits={"y": 11}, n=None if emulated else 512)
    assert holds(found.to_frame(), EXPECTED) and found.predicted == emulated
    assert found.summary.y.to_dict() == pytest.approx(EXPECTED, abs=0.05 if emulated else 0.5)
    assert found.contributions.y.tolist() == pytest.approx([0, 0.36, 0.64], abs=0.05)
    assert (found.sample.x == 4).all() and "u 0.3" in repr(found)


@pytest.mark.parametrize("emulated", [False, True])
def test_a_changed_distribution_moves_the_answers_with_no_new_run(emulated):
    study = explored(watched := counted(simulator), SPACE, 60)
    found = sg.uncertainty(study.fit() if emulated else study, fixed={"x": 4}, n=2048)
    before = len(watched.calls)
    table = found.what_if({"v": stats.norm(2, 1)})
    assert holds(table, {"mean": 8, "std": np.sqrt(13)}) and len(watched.calls) == before
    assert table.before[0] == pytest.approx(6, abs=0.05) and table.value[0] == pytest.approx(
        8, abs=0.1
    )


def test_weighting_far_from_the_runs_warns():
    with pytest.warns(sg.SurrogateWarning, match="cover the new distributions badly"):
        sg.uncertainty(sg.Study(simulator, SPACE)).what_if({"x": stats.norm(9, 2)})


def test_the_intervals_carry_the_emulators_error():
    def function(x, u, v):
        return np.sin(x) + 0.1 * u * v

    widths = []
    with allowing(sg.PoorEmulatorWarning, sg.ExtrapolationWarning):
        for runs in (20, 120):
            table = sg.uncertainty(
                explored(function, SPACE, runs).fit(),
            ).to_frame()
            assert holds(table, {"mean": (1 - np.cos(10)) / 10})
            widths.append(table.high[0] - table.low[0])
    assert widths[0] > 5 * widths[1]


@pytest.mark.parametrize("emulated", [False, True])
def test_noise_is_separated_from_the_inputs(emulated):
    study = sg.Study(noisy, SPACE)
    found = sg.uncertainty(study, n=256)
    with allowing(sg.PoorEmulatorWarning):
        found = sg.uncertainty(study.fit(), n=4096) if emulated else found
    assert found.variance.y[["inputs", "noise"]].tolist() == pytest.approx(
        [25 + 100 / 12, 9], rel=0.2
    )


def test_with_every_input_fixed_only_the_noise_is_left():
    study = sg.Study(noisy, SPACE)
    assert holds(
        sg.uncertainty(study, n=100, fixed={"x": 4, "u": 0, "v": 0}).to_frame(),
        {"mean": 4, "std": 3},
    )
    assert len(study.runs) == 200


def test_a_limit_that_was_never_passed_still_has_an_upper_bound():
    with pytest.warns(sg.SurrogateWarning, match="Too rare"):
        found = sg.uncertainty(sg.Study(simulator, SPACE), n=100, limits={"y": 1e3})
    row = found.to_frame().iloc[-1]
    assert (row.value, row.high) == pytest.approx((0, 0.037), abs=1e-3)
