import json
import zipfile

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distcont, distdiscrete

import surrogate as sg
from surrogate.space import descriptions, distributions
from surrogate.space.space import describe_space, from_unit, rebuild_space, to_unit


class Ramp(stats.rv_continuous):
    def _cdf(self, x):
        return x**2

    def _ppf(self, share):
        return np.sqrt(share)


class Waiting(stats.rv_discrete):
    def _cdf(self, k):
        return 1 - 0.999 ** (np.floor(k) + 1)

    def _ppf(self, share):
        return np.ceil(np.log1p(-share) / np.log(0.999)) - 1


GAPPED = stats.rv_histogram(([2, 0, 3], [0.0, 1, 2, 3]), density=False)
SIZES = stats.rv_discrete(values=([0.5, 1.5, 2, 4], [0.2, 0.5, 0, 0.3]))
SLOW = ("levy_stable", "studentized_range")  # a quantile takes SciPy a second
FAMILIES = {
    name: getattr(stats, name)(*shapes)
    for name, shapes in distcont + distdiscrete
    if isinstance(name, str) and name not in SLOW
}
OTHERS = {
    "histogram": GAPPED,
    "shifted histogram": GAPPED(loc=2, scale=3),
    "listed": SIZES,
    "shifted list": SIZES(loc=0.1),
    "shifted count": stats.poisson(3, loc=0.1),
    "own family": Ramp(a=0, b=1),
    "own wide count": Waiting(a=0),
    "not frozen": stats.norm,
    "half open": stats.truncnorm(0, np.inf),
    "arrays of one": stats.norm([1], [2]),
    "long tail": stats.zipf(1.5),
    "overflowing tail": stats.pareto(0.01),
}


def stored(space):
    return json.loads(json.dumps(describe_space(space)))


@pytest.mark.parametrize("name", FAMILIES | OTHERS)
def test_a_distribution_is_stored_reopened_and_sampled(name):
    space = sg.Space(sg.Uncertain("u", (FAMILIES | OTHERS)[name]))
    again = rebuild_space(stored(space))
    assert describe_space(again) == stored(space) and repr(again) == repr(space)
    unit = np.array([[0], [0.23], [0.81], [1]])
    codes = from_unit(space, unit)
    assert np.isfinite(codes).all()
    inner = codes[1:3]
    np.testing.assert_allclose(from_unit(space, to_unit(space, inner)), inner, rtol=1e-5)
    nearly = 0.05 if name == "own wide count" else 1e-4
    np.testing.assert_allclose(from_unit(again, unit[1:3]), inner, rtol=nearly)
    assert not distributions.impossible(again["u"].distribution, inner[:, 0]).any()


def test_a_reopened_histogram_keeps_its_ends_and_its_empty_bin(tmp_path):
    sg.Study(lambda u: u, sg.Space(sg.Uncertain("u", GAPPED)), path=tmp_path / "s.db").explore(3)
    space = sg.Study(None, path=tmp_path / "s.db").space
    assert space["u"].distribution.support() == (0, 3)
    assert not sg.design(space, 3000, "sobol").u.between(1, 2).any()
    assert len(sg.Study(lambda u: u, space, path=tmp_path / "s.db").explore(5)) == 5


def test_a_table_stored_without_its_bins_stays_the_same_table():
    old = stored(sg.Space(sg.Uncertain("u", GAPPED)))
    del old["histograms"]
    assert describe_space(rebuild_space(old)) == old


def test_a_table_that_was_tabulated_again_is_still_alike():
    table = descriptions.describe(Ramp(a=0, b=1))
    scores = np.linspace(-6, 6, 961)
    again = {"quantiles": descriptions.rebuild(table).ppf(special.ndtr(scores)).tolist()}
    assert again != table and descriptions.alike(again, table)
    assert not descriptions.alike(descriptions.describe(Ramp(a=0, b=1)(scale=1.001)), table)


def test_an_infinite_parameter_is_saved_as_strict_json(tmp_path):
    space = sg.Space(sg.Uncertain("Infinity", stats.truncnorm(-np.inf, 1)))
    runs = sg.design(space, 12).assign(y=lambda table: 2 * table["Infinity"])
    sg.fit(runs, space=space, model="chaos").save(tmp_path / "y.emulator")
    with zipfile.ZipFile(tmp_path / "y.emulator") as archive:
        json.loads(archive.read("emulator.json"), parse_constant=pytest.fail)
    loaded = sg.load(tmp_path / "y.emulator")
    assert loaded.space["Infinity"].distribution.support() == (-np.inf, 1)


@pytest.mark.parametrize("power", [1.5, 2])
def test_a_long_tail_has_the_quantiles_of_the_zeta_function(power):
    beyond = np.array([0.3, 0.01, 1e-4, 1e-5])
    values = distributions.quantiles(stats.zipf(power), 1 - beyond)
    assert (special.zeta(power, values + 1) / special.zeta(power) <= beyond * 1.001).all()
    assert (special.zeta(power, values) / special.zeta(power) >= beyond * 0.999).all()


@pytest.mark.parametrize(
    ("distribution", "possible", "impossible"),
    [
        (SIZES, [0.5, 1.5, 4], [2.2, 2, 1]),
        (SIZES(loc=0.1), [0.6, 1.6, 4.1], [0.5, 2.1]),
        (stats.poisson(3, loc=0.1), [0.1, 4.1, 900.1], [4, 0.6]),
        (GAPPED, [0.123], []),
    ],
)
def test_a_discrete_distribution_takes_only_its_own_values(distribution, possible, impossible):
    found = distributions.impossible(distribution, np.array(possible + impossible, dtype=float))
    assert found.tolist() == [False] * len(possible) + [True] * len(impossible)


@pytest.mark.parametrize("distribution", [stats.norm([1, 2], 2), stats.Normal(), stats.gamma])
def test_what_is_not_one_frozen_distribution_is_refused(distribution):
    with pytest.raises(sg.InputError, match="frozen SciPy distribution of one variable"):
        sg.Uncertain("u", distribution)


COUNTS = sg.Space(sg.Uncertain("u", stats.poisson(3)), sg.Choice("c", ["p", "q"]))


def test_a_random_design_follows_discrete_distributions():
    counts = sg.design(COUNTS, 2000, "random").u
    assert (counts.mean(), counts.var()) == pytest.approx((3, 3), abs=0.25)


def test_distinct_points_that_cannot_follow_them_say_so():
    with pytest.warns(sg.SurrogateWarning, match="rare values of 'u'"):
        assert len(sg.design(COUNTS, 18).drop_duplicates()) == 18
    with pytest.warns(sg.SurrogateWarning, match="rare values of 'u'"):
        sg.Study(lambda u, c: u, COUNTS).explore(18, "random")
    assert len(sg.Study(lambda u, c: u, COUNTS).explore(18)) == 18
