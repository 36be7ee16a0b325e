import pytest
from scipy import stats

import surrogate as sg
from tests.helpers import explored


def chance(emulator, limit, **options):
    return sg.uncertainty(emulator, limits={"y": limit}, **options).to_frame().iloc[-1]


@pytest.mark.parametrize(
    "simulator, limit, truth",
    [
        (lambda a, b, c: max(a + b - 1.1, 0), 0, 0.9**2 / 2),
        (lambda a, b, c: min(a * b, 0.25), 0.2499, 0.403),
    ],
    ids=["floor", "ceiling"],
)
def test_an_output_that_rests_on_a_floor_gets_an_honest_chance(simulator, limit, truth):
    study = explored(simulator, runs=60)
    found = chance(study.fit(), limit)
    assert found["low"] <= truth <= found["high"] and found["high"] - found["low"] < 0.25
    assert found["value"] == pytest.approx(truth, abs=0.06)
    ends = sg.uncertainty(study.fit(), quantiles=[0.05, 0.95]).summary["y"][["q5", "q95"]]
    assert ends.isin([study.runs["y"].min(), study.runs["y"].max()]).any()


def test_a_chance_beyond_the_runs_is_called_rough_and_its_interval_holds_the_truth():
    wind = stats.lognorm(0.3)
    space = sg.Space(sg.Real("size", 1, 2), sg.Uncertain("wind", wind))
    emulator = explored(lambda size, wind: size * wind**2, space, 25).fit()
    with pytest.warns(sg.ExtrapolationWarning, match="tails"):
        far = chance(emulator, 1.5 * wind.isf(1e-3) ** 2, fixed={"size": 1.5})
    assert far["low"] <= 1e-3 <= far["high"]
    near = chance(emulator, 1.5 * wind.isf(0.2) ** 2, fixed={"size": 1.5})
    assert 0.19 < near["low"] <= 0.2 <= near["high"] < 0.21
