"""A sample remembers how its test stopped."""

import itertools
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from places import SAVED
from scipy import stats

import fuzzylife as fl
from fuzzylife.checking.sensitivity import peaks_only
from fuzzylife.data.lifedata import changed, typical_times
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, Mixture, StepStress, TypeIICensored

pytestmark = pytest.mark.filterwarnings("ignore:.*standard errors:fuzzylife.FitWarning")

TIMES = fl.lr([2.0, 3, 3.5, 6], 1, 1)
AT_STRESSES = fl.LifeData(TIMES, [1, 2, 1, 1], covariates={"volts": [20, 10, 20, 10]})
TESTS = {
    "Type I": fl.censoring.type1(TIMES, fl.triangular(7, 8, 10), n=9),
    "Type II": fl.censoring.type2(TIMES, n=9),
    "at each stress": fl.censoring.type2(AT_STRESSES, n={10: 7, 20: 5}, by="volts"),
    "progressive": fl.censoring.progressive(fl.LifeData(TIMES, [1, 2, 1, 1]), [3, 2, 0, 1]),
}
every_test = pytest.mark.parametrize("data", TESTS.values(), ids=TESTS)


def widest_mean(data):
    return Lifetime(data, "exponential").fuzzy_estimate([]).params["mean"].cut(0)


def test_the_thesis_s_exponential_means():
    """Each is the time on test over the failures, with survivors at the ends of their failure's cut."""
    ends = np.array(TIMES.cut(0))
    assert_allclose(widest_mean(TESTS["Type I"]), (ends.sum(axis=1) + 5 * np.array([7, 10])) / 4)
    assert_allclose(widest_mean(TESTS["Type II"]), ends @ [1, 1, 1, 6] / 4)
    assert_allclose(widest_mean(TESTS["progressive"]), ends @ [4, 4, 1, 2] / 5)
    each = AcceleratedLife(TESTS["at each stress"], "volts", "separate", "exponential").fuzzy_estimate([])
    low, high = each.params.values()
    assert_allclose([low.cut(0), high.cut(0)], [ends @ [0, 2, 0, 5] / 3, ends @ [1, 0, 4, 0] / 2])
    first, second = StepStress(TESTS["Type II"], 4.75).fuzzy_estimate([]).params.values()
    assert_allclose(second.cut(0), 6 * (ends[:, 3] - 4.75))
    assert all(all(number.proven(0)) for number in (low, high, first, second))


def test_a_progressive_weibull_shape_is_as_wide_as_its_corners_and_has_a_witness():
    times, removed = fl.lr([2.0, 3.5, 5, 8], 0.6, 0.6), [4, 0, 1, 3]

    def shape(sample):
        return Lifetime(fl.censoring.progressive(sample, removed)).mle().params["shape"]

    found = Lifetime(fl.censoring.progressive(times, removed)).fuzzy_estimate([]).params["shape"]
    corners = [shape(list(corner)) for corner in itertools.product(*zip(*times.cut(0), strict=True))]
    lower, upper = found.cut(0)
    assert lower <= min(corners) + 1e-6
    assert upper >= max(corners) - 1e-6
    assert_allclose([shape(each[:4]) for each in found.witness(0)], [lower, upper], rtol=1e-6)
    assert not any(found.proven(0))


@every_test
def test_the_scheme_outlasts_reordering_expanding_and_saving(data, tmp_path):
    Lifetime(data, "exponential").mle().save(tmp_path / "fit.nc")
    for other in data[::-1], data.expand(), data.expand()[::-1], fl.load(tmp_path / "fit.nc").model.data:
        assert other._scheme.kind == data._scheme.kind
        assert_allclose(widest_mean(other), widest_mean(data))


def test_a_slice_keeps_only_whole_tests():
    for data in TESTS.values():
        assert data[~data.censored]._scheme is None
    assert TESTS["progressive"][1:]._scheme is TESTS["Type II"][1:]._scheme is None
    assert TESTS["Type I"][1:]._scheme
    data = TESTS["at each stress"]
    assert_allclose(widest_mean(data[data.covariates["volts"] == 20]), [11 / 2, 21 / 2])


def test_survivors_follow_their_failure_into_other_memberships():
    data = fl.censoring.progressive([1.2, 2.7, 4.4], [2, 0, 3])
    for blurred in fl.simulation.floor(data), fl.simulation.partition(data, 1, seed=1):
        assert blurred.times[3:].equals(fl.exact(typical_times(blurred)[[0, 2]])).all()
        assert_allclose(widest_mean(blurred), np.array(blurred.times[:3].cut(0)) @ [3, 1, 4] / 3)
    swapped = changed(fl.censoring.type2([1, 2], n=5), times=fl.exact([7, 2, 2]))
    assert typical_times(swapped).tolist() == [7, 2, 7]


def test_rows_keep_their_order_unless_they_cannot_have_come_in_it():
    data = fl.censoring.progressive(fl.lr([3.0, 2], 1, 1), [1, 0])
    assert data._scheme.stage.tolist() == [0, 1, 0]
    assert peaks_only(data)._scheme.stage.tolist() == [1, 0, 1]
    late = fl.censoring.type1(fl.triangular([9], 11, 12), fl.triangular(8, 10, 12), n=3)
    assert typical_times(peaks_only(late)).tolist() == [10, 10]


def test_survivors_have_the_covariates_that_are_known():
    table = {"volts": [20, 10, 20, 10], "lot": ["a", "b", "c", "b"]}
    data = fl.censoring.type2(fl.LifeData(TIMES, covariates=table), n={10: 7, 20: 5}, by="volts")
    assert data.covariates[4:].fillna("?").to_numpy().tolist() == [[20, "?"], [10, "b"]]
    assert (data.count[4:].tolist(), typical_times(data)[4:].tolist()) == ([3, 5], [3.5, 6])
    data = fl.censoring.type2(fl.LifeData(TIMES, covariates=table), r=2)
    assert data.covariates.to_dict("list") == table
    assert (data.censored.tolist(), typical_times(data).tolist()) == ([0, 0, 1, 1], [2, 3, 3, 3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": {10: 7}, "by": "volts"}, "no number for volts = 20"),
        ({"n": {10: 7, 20: 7, 30: 7}, "by": "volts"}, "no unit with volts = 30 has failed"),
        ({"n": {10: 7, 20: 7}}, "by= must name"),
        ({"n": 2, "by": "volts"}, "3 units with volts = 10"),
        ({"n": 9, "by": "amps"}, "no covariate 'amps'"),
    ],
)
def test_bad_tests_at_each_stress_are_refused(options, message):
    with pytest.raises(fl.DataError, match=message):
        fl.censoring.type2(AT_STRESSES, **options)


@pytest.mark.parametrize("name", ["entry", "right_truncation"])
def test_a_vague_age_of_truncation_is_refused(name):
    age = {"entry": 1.0, "right_truncation": 9.0}[name]
    assert getattr(fl.LifeData([2, 3], **{name: fl.exact([age, age])}), name).tolist() == [age, age]
    with pytest.raises(fl.DataError, match="opened or closed is vague too"):
        fl.LifeData([2, 3], **{name: fl.elapsed(fl.interval(0, 1), age + 1)})


def plan_of(data):
    """The failures and survivors of each test, up to each withdrawal."""
    scheme, failed = data._scheme, data.count * ~data.censored
    if scheme.kind == "Type I":
        return data.count.sum(), repr(data.times[-1])
    stages = np.unique(scheme.stage[data.censored])
    return sorted(
        (
            failed[(scheme.stage <= k) & np.isin(scheme.test, scheme.test[scheme.stage == k])].sum(),
            (data.count - failed)[scheme.stage == k].sum(),
        )
        for k in stages
    )


@every_test
def test_every_model_simulates_the_same_test(data):
    causes = changed(data, cause=np.where(data.censored, None, 1 + np.arange(len(data)) % 2))
    stress = data.covariates.get("volts", 1 + np.arange(len(data)) % 2).tolist()
    mixed = {"weight[1]": 0.5, "mean[1]": 5, "mean[2]": 20}
    samples = [
        Lifetime(data).simulate(seed=1, scale=9, shape=2),
        TypeIICensored(data).simulate(seed=1, mean=9),
        Lifetime(data, "exponential", cure=True).simulate(seed=1, mean=9, cured=0.01),
        CompetingRisks(causes).simulate(seed=1, **{"mean[1]": 19, "mean[2]": 19}),
        AcceleratedLife(data, stress, "power", "exponential").simulate(seed=1, C=12, A=0.5),
        Mixture(data, "exponential").simulate(seed=1, **mixed),
    ]
    assert [plan_of(sample) for sample in samples] == [plan_of(data)] * len(samples)


def test_another_size_changes_only_the_survivors():
    model = Lifetime(TESTS["progressive"], "exponential")
    assert plan_of(model.simulate(17, mean=1)) == [(1, 6), (3, 4), (5, 2)]
    with pytest.raises(ValueError, match="until 5 units have failed"):
        model.simulate(4, mean=1)


def test_a_progressive_sample_has_exponential_spacings():
    removed, rng = np.array([6, 0, 3, 1]), np.random.default_rng(1)
    at_risk = np.cumsum((1 + removed)[::-1])[::-1]
    samples = [fl.simulation.progressive(removed, mean=2, seed=rng) for _ in range(250)]
    assert samples[0].count[4:].tolist() == [6, 3, 1]
    spacings = np.diff([typical_times(each)[:4] for each in samples], prepend=0) * at_risk
    assert min(stats.kstest(each, stats.expon(scale=2).cdf).pvalue for each in spacings.T) > 0.005


def test_a_fuzzy_stop_is_drawn_once_for_all_units():
    model = Lifetime(fl.censoring.type1([0.1], fl.triangular(1, 1, 4), n=2000), "exponential")
    stops = [typical_times(model.simulate(seed=seed, mean=3))[:-1].max() for seed in range(100)]
    assert stats.kstest(stops, stats.triang(0, 1, 3).cdf).pvalue > 0.01


AS_RELEASED = json.loads((SAVED / "version-1-schemes.json").read_text())


@pytest.mark.parametrize("name", AS_RELEASED)
def test_a_file_that_holds_no_scheme_opens_with_its_numbers(name):
    fit = fl.load(SAVED / f"version-1-{name}.nc")
    if fit.method == "fuzzy":
        assert_allclose(fit.params["mean"].cut(np.array([0, 0.5, 1])), AS_RELEASED[name], rtol=1e-8)
    else:
        assert_allclose(fit.summary()[["estimate", "lower", "upper"]], AS_RELEASED[name], rtol=1e-7)


def test_a_stop_that_is_fuzzy_already_stays_as_it_is_when_the_failures_are_blurred():
    data = fl.censoring.type1([1.2, 2.7], stop := fl.triangular(7, 8, 10), n=9)
    blur = fl.simulation
    for blurred in blur.floor(data), blur.partition(data, 1, seed=1), blur.misreport(data, 0.2, seed=1):
        assert blurred._scheme
        assert blurred.times[-1].equals(stop)
