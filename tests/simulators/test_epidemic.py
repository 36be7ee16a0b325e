import pytest

from surrogate_simulators.epidemic import SPACE, simulate

PAPER = [
    ({}, 32_080),
    ({"reduce_day": 17, "shutdown_day": 24}, 2081),
    ({"shutdown_day": 42}, 85_173),
    ({"rate_initial": 2.5}, 3939),
    ({"rate_initial": 3.5}, 340_725),
    ({"rate_shutdown": 0.5}, 16_944),
    ({"rate_shutdown": 0.9}, 74_025),
    ({"infectious_time": 6}, 1194),
    ({"incubation_time": 5}, 6286),
    ({"incubation_time": 7}, 139_582),
]


@pytest.mark.parametrize(("change", "deaths"), PAPER)
def test_deaths_are_within_one_percent_of_the_papers(change, deaths):
    assert simulate(**change)["deaths"] == pytest.approx(deaths, rel=0.01)


def test_the_peak_and_the_loss_are_the_papers():
    assert simulate()["peak_critical"] == pytest.approx(7439, rel=0.01)
    assert simulate()["economic_loss"] == pytest.approx(40.6)
    assert simulate(reduce_day=17, shutdown_day=24)["economic_loss"] == pytest.approx(46.3)


def test_infections_can_fall_with_the_healthy_share():
    assert simulate(scale_by_healthy=True)["deaths"] == pytest.approx(31_601, rel=0.001)
    assert simulate(scale_by_healthy=True, incubation_time=7)["deaths"] == pytest.approx(
        130_999, rel=0.001
    )


def test_a_runaway_epidemic_conserves_people():
    assert simulate(reduce_day=60, shutdown_day=60, beds=0)["deaths"] == pytest.approx(
        0.25 * 80e6, rel=1e-4
    )


def test_the_days_must_be_in_order():
    assert SPACE.names == ("reduce_day", "shutdown_day", "resume_day", "reopen_day", "beds")
    with pytest.raises(ValueError, match="in order"):
        simulate(reduce_day=40)
