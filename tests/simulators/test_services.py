import numpy as np
import pytest

from surrogate_simulators import ambulance, queue


@pytest.mark.parametrize("service", [4, 7])
def test_the_queue_agrees_with_the_mm1_formulas(service):
    load = service / 10
    found = queue.simulate(10, service, customers=1_000_000)
    assert found["wait"] == pytest.approx(service * load / (1 - load), rel=0.02)
    assert found["long_waits"] == pytest.approx(
        load * np.exp(-15 * (1 / service - 1 / 10)), rel=0.03
    )


@pytest.mark.parametrize(("copulas", "median"), [(False, 68.3), (True, 69.2)])
def test_the_longest_emergency_matches_an_independent_calculation(copulas, median):
    assert np.median(ambulance.longest_times(ambulance.space(copulas), 5000)) == pytest.approx(
        median, abs=0.3
    )


def test_the_other_reading_gives_the_papers_quantiles():
    travel = ambulance.space(reading="median")["travel_out"].distribution
    assert travel.ppf([0.5, 0.75, 0.95]) == pytest.approx([7.2, 12.88, 29.76], abs=0.02)
