"""The warning that the published likelihood is biased by the way in which a test stopped."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.data.lifedata import changed
from fuzzylife.inference.bayes.checks.completion import Completion
from fuzzylife.inference.bayes.checks.replicates import replicate
from fuzzylife.likelihoods.rough_stop import rough_tests
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, ProportionalHazards, StepStress
from fuzzylife.models.parts.stopping import bias_at
from fuzzylife.running.warning import collected_warnings

PEAKS = np.repeat([0, 25.0], [16, 4])


def schemes(width):
    """Each with causes, and two loads among the units of one test."""
    times = fl.lr(np.linspace(20, 40, 20), width, width) if width < 25 else fl.lr(PEAKS, 25, 25)
    failures = fl.LifeData(times, cause=[1, 2] * 10)
    tests = {
        "Type I": fl.censoring.type1(failures, fl.lr(41 if width < 25 else 30, width, width), n=200),
        "Type II": fl.censoring.type2(failures, n=200),
        "progressive": fl.censoring.progressive(failures, [0] * 15 + [36] * 5),
    }
    for name, data in tests.items():
        rows = np.append(np.arange(len(data)), np.flatnonzero(data.censored))
        counts = np.where(data.censored[rows], data.count[rows] // 2, 1)
        load = np.where(data.censored[rows], np.arange(len(rows)) >= len(data), np.arange(len(rows)) // 2 % 2)
        tests[name] = changed(data[rows], count=counts, covariates={"load": 1.0 + load})
    return tests


WIDE, NARROW = schemes(25), schemes(0.3)


class Own(fl.models.Model):
    def lifetime(self, x):
        return pm.Exponential.dist(scale=pm.LogNormal("life", 5, 3) * x["load"] ** pm.Normal("slope", 0, 2))


ELSEWHERE = "one law for all the units", "no exact likelihood"
MODELS = {
    "plain": (lambda data: Lifetime(data, "exponential"), 'use likelihood="exact"$'),
    "regression": (lambda data: Lifetime(data, "exponential", formula="load"), ELSEWHERE[0]),
    "accelerated": (lambda data: AcceleratedLife(data, "load", family="exponential"), ELSEWHERE[0]),
    "hazards": (lambda data: ProportionalHazards(data, "load", "exponential"), ELSEWHERE[0]),
    "steps": (lambda data: StepStress(data, 22, stress=[1, 2], fixed={"A": 0.5}), 'use likelihood="exact"$'),
    "cured": (lambda data: Lifetime(data, "exponential", cure=True, fixed={"cured": 0.3}), '"exact"$'),
    "causes": (CompetingRisks, ELSEWHERE[1]),
    "own": (Own, ELSEWHERE[1]),
}


@pytest.mark.parametrize("scheme", WIDE)
@pytest.mark.parametrize("name", [pytest.param(k, marks=[pytest.mark.slow] * (k == "own")) for k in MODELS])
def test_every_model_warns_of_wide_numbers_and_not_of_narrow_ones(name, scheme):
    make, remedy = MODELS[name]
    with pytest.warns(fl.FitWarning, match=f"(standard errors|too narrow): .*{remedy}"):
        make(WIDE[scheme]).mle()
    with collected_warnings() as said:
        make(NARROW[scheme]).mle()
    assert not said


@pytest.mark.slow
def test_a_posterior_with_no_mle_is_judged_by_its_draws():
    for data, is_biased in (WIDE["Type II"], True), (NARROW["Type II"], False):
        with collected_warnings() as said:
            Lifetime(data, "exponential", group="load").sample(200, tune=200, chains=2, seed=1)
        assert any("latest peak" in each for each in said) == is_biased


BATTERIES = fl.datasets.load("batteries").times
SAMPLES = {
    "Type I": fl.censoring.type1(BATTERIES[:12], fl.triangular(14, 20, 22), n=40),
    "Type II": fl.censoring.type2(BATTERIES[:16], n=23),
    "at each stress": fl.censoring.type2(
        fl.LifeData(BATTERIES[:16], covariates={"lot": [1, 2] * 8}), n=30, by="lot"
    ),
    "progressive": fl.censoring.progressive(BATTERIES[:8], [3, 0, 3, 0, 3, 0, 3, 13]),
    "counted": fl.censoring.progressive(
        fl.LifeData(fl.lr([3, 5, 6, 8], [2, 0, 2, 3], 0), [3, 2, 1, 2]), [5, 1, 0, 9]
    ),
}


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
@pytest.mark.parametrize("data", SAMPLES.values(), ids=SAMPLES)
def test_the_rough_step_is_about_that_to_the_exact_peak(data):
    published, exact = (Lifetime(data, likelihood=kind) for kind in ("published", "exact"))
    target, mode = published._peak
    shift = np.linalg.solve(mode.basis, exact._peak.mode.x - mode.x)
    assert bias_at(target, mode)[0] == pytest.approx(np.linalg.norm(shift), rel=0.2, abs=0.01)


def test_a_bias_is_seen_where_the_exact_likelihood_is_much_the_flatter():
    """Its slope at the published peak is only 0.4 there."""
    rng = np.random.default_rng(6)
    data = fl.simulation.partition(fl.simulation.progressive([9] * 20, mean=1, seed=rng), 0.5, seed=rng)
    with pytest.warns(fl.FitWarning, match="withdrawing the survivors at their peaks moves the estimates"):
        published = Lifetime(data, "exponential").mle()
    exact = Lifetime(data, "exponential", likelihood="exact").mle()
    assert published.params["mean"] - exact.params["mean"] > published.se["mean"]


def test_a_fuzzy_stop_that_only_narrows_the_intervals_warns_of_that():
    data = fl.censoring.type1(fl.interval(np.zeros(20), 40), fl.lr(20, 9, 9), n=120)
    exact = Lifetime(data, "exponential", likelihood="exact").mle()
    with pytest.warns(fl.FitWarning, match="intervals too narrow"):
        published = Lifetime(data, "exponential").mle()
    assert bias_at(*published.model._peak)[1] == pytest.approx(
        exact.se["mean"] / published.se["mean"], rel=0.1
    )


def test_a_long_progressive_test_is_judged_roughly_by_a_shorter():
    sample = fl.simulation.progressive([0] * 899 + [9000], mean=1, seed=1)
    likelihood = Lifetime(fl.simulation.partition(sample, 0.1, seed=1), "exponential")._likelihood
    with np.errstate(all="ignore"):
        thinned, whole = (
            rough_tests(likelihood, x)[0].gains(np.array([[1.0], [1.1]])) for x in (True, False)
        )
    assert 2 / 3 < np.diff(thinned).item() / np.diff(whole).item() < 3 / 2


@pytest.mark.parametrize("scheme", ["Type II", "progressive", "Type I"])
def test_completed_lives_are_the_order_statistics_when_the_records_say_nothing(scheme):
    failures = fl.LifeData(fl.interval([0], 10), 2)
    data, expected = {
        "Type II": (fl.censoring.type2(failures, n=6), [1 / 6, 1 / 6 + 1 / 5, 1 / 6 + 1 / 5 + 1 / 4]),
        "progressive": (
            fl.censoring.progressive(failures, [4]),
            [1 / 6, 1 / 6 + 1 / 5, 1 / 6 + 1 / 5 + 1 / 4],
        ),
        # The stop falls in a gap with a chance in proportion to its length, as one more unit would.
        "Type I": (
            fl.censoring.type1(failures, fl.interval(0, 3), n=6),
            [1 / 6, 1 / 6 + 1 / 5, 1 / 6 + 1 / 5 + 2 / 4],
        ),
    }[scheme]
    likelihood = Lifetime(data, "exponential", likelihood="exact")._likelihood
    lives = Completion(likelihood, data, np.random.default_rng(1)).residuals(np.ones((4000, 1)))
    assert_allclose(np.sort(lives, axis=1).mean(axis=0)[:3], expected, rtol=0.06)


def test_replicates_stop_as_the_test_did():
    data = fl.censoring.progressive([1, 2, 4], [2, 0, 3])
    found = replicate(Lifetime(data, "exponential"), np.full((50, 1), 7.0), np.random.default_rng(1), True)
    failures, survivors = (
        np.sort(found.times[rows].reshape(50, -1)) for rows in (found.failed, ~found.failed)
    )
    assert_allclose(survivors, failures[:, [0, 0, 2, 2, 2]])
