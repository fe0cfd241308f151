"""Causes with weights: a failure's term is Σ w_j ∫ μ f_j Π S_l."""

import io
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import fuzzylife as fl
from fuzzylife.models import CompetingRisks
from fuzzylife.report.extent import few_failures

PARAMS = {"scale[a]": 9.0, "shape[a]": 2.5, "scale[b]": 14.0, "shape[b]": 0.8}
LAWS = {j: stats.weibull_min(PARAMS[f"shape[{j}]"], scale=PARAMS[f"scale[{j}]"]) for j in "ab"}


def density(t, weights, laws=LAWS):
    hazard = sum(w * np.exp(laws[j].logpdf(t) - laws[j].logsf(t)) for j, w in weights.items())
    return hazard * np.prod([law.sf(t) for law in laws.values()], axis=0)


def integral(number, weights, laws=LAWS, power=0):
    (a, d), (b, c) = number.cut(0), number.cut(1)
    if a == d:
        return density(a, weights, laws) * a**power
    # In the fifth root of the time, in which the pole of the density at 0 is gone.
    edges = np.unique(np.clip([a, b, c, d, b / 2, 2 * b], max(a, 0), min(d, 200))) ** 0.2

    def integrand(u):
        return number.membership(u**5) * density(u**5, weights, laws) * 5 * u ** (4 + 5 * power)

    return sum(integrate.fixed_quad(integrand, *ends, n=200)[0] for ends in itertools.pairwise(edges))


@pytest.fixture(scope="module")
def rows():
    """Each kind of failure, with each kind of weights."""
    times = fl.concatenate(
        [
            fl.exact(4),
            fl.triangular([3, 0, 5.999], [4, 2, 6], [6, 7, 6.001]),
            fl.interval([2, 0], [9, 3]),
            fl.lr(8, 1, 2, "gaussian"),
        ]
    )
    weights = [{"a": 1, "b": 0.4}, {"a": 0.03, "b": 0.7}, {"a": 1e-150, "b": 1}, {"a": 0.5}, {"a": 1, "b": 1}]
    return times[np.repeat(np.arange(len(times)), len(weights))], weights * len(times)


@pytest.mark.parametrize("formula", [None, "x"])
@pytest.mark.parametrize("entry", [None, 1.5])
def test_each_term_is_the_weighted_sum(rows, formula, entry):
    times, weights = rows
    x = np.linspace(-1, 1, len(times))
    data = fl.LifeData(times, cause=weights, entry=entry, covariates={"x": x})
    model = CompetingRisks(data, "weibull", formula=formula)
    params, moved = PARAMS, 0 * x
    if formula:
        params = {
            f"{name}[{j}]": value for j in "ab" for name, value in (("x", 0.3), ("shape", LAWS[j].args[0]))
        }
        params, moved = params | {f"Intercept[{j}]": np.log(PARAMS[f"scale[{j}]"]) for j in "ab"}, 0.3 * x
    expected = []
    for number, own, shift in zip(times, weights, moved, strict=True):
        laws = {
            j: stats.weibull_min(*law.args, scale=law.kwds["scale"] * np.exp(shift))
            for j, law in LAWS.items()
        }
        whole = integral(number, own, laws)
        if entry and number.cut(0)[0] < entry:
            early = integrate.quad(lambda t: number.membership(t) * density(t, own, laws), 0, entry, epsabs=0)  # noqa: B023
            whole -= early[0]
        expected.append(np.log(whole) - sum(law.logsf(entry or 0) for law in laws.values()))
    assert_allclose(model.loglik(**params), expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("family", ["weibull", "exponential"])
@pytest.mark.parametrize("formula", [None, "x"])
def test_the_gradient_has_the_weights(rows, family, formula):
    times, weights = rows
    data = fl.LifeData(times, cause=weights, covariates={"x": np.linspace(-1, 1, len(times))})
    likelihood = CompetingRisks(data, family, formula=formula)._likelihood
    positive = np.array([each.positive for each in likelihood.parameters])
    start, steps = np.linspace(0.5, 1.4, len(positive)), 1e-5 * np.eye(len(positive))

    def totals(x):
        return likelihood.totals(np.where(positive, np.exp(x), x), likelihood.counts)

    slopes = (totals(start + steps) - totals(start - steps))[:, 0] / 2e-5
    assert_allclose(totals(start[None])[0, 1:], slopes, rtol=1e-6, atol=1e-6)
    by_rows = likelihood.unit_terms(np.where(positive, np.exp(start), start)[None])[0] @ likelihood.counts
    assert_allclose(totals(start[None])[0], by_rows, rtol=1e-8)


def judged(size, rng, accuracy=0.8):
    """Exponential causes with means 2 and 5. No cause is sure: a judge names the right one so often."""
    lives = rng.exponential([2, 5], (size, 2))
    said = np.where(rng.random(size) < accuracy, lives.argmin(axis=1), lives.argmax(axis=1))
    return lives.min(axis=1), [{1 + j: accuracy, 2 - j: 1 - accuracy} for j in said.tolist()]


def test_the_mle_when_no_cause_is_sure():
    """The share that the judge gives to cause 1 is 0.2 + 0.6 p, where p is that cause's true share."""
    times, causes = judged(400, np.random.default_rng(1))
    share = (np.mean([each[1] > 0.5 for each in causes]) - 0.2) / 0.6
    model = CompetingRisks(fl.LifeData(times, cause=causes))
    for method in "newton", "fixed-point":
        assert_allclose(
            list(model.mle(method).params.values()), times.mean() / np.array([share, 1 - share]), 1e-6
        )
    assert "400 doubtful" in repr(model)


def test_the_bootstrap_refits_with_the_weights():
    times, causes = judged(300, np.random.default_rng(2))
    model = CompetingRisks(fl.LifeData(times, cause=[*causes[:250], *[1] * 35, *[2] * 15]))
    boot, mle = model.bootstrap(400, seed=1), model.mle()
    assert_allclose(boot.se["mean[1]"], mle.se["mean[1]"], rtol=0.15)
    assert_allclose(
        np.mean(boot.intervals().loc["mean[1]", ["lower", "upper"]]), mle.params["mean[1]"], rtol=0.04
    )


def test_a_weight_of_its_own_in_each_row():
    rng = np.random.default_rng(3)
    times, shares = rng.weibull(2, 300) * 9, rng.beta(0.4, 0.4, 300)
    data = fl.LifeData(times, cause=[{"a": w, "b": 1 - w} for w in shares])

    def loss(x):
        laws = {
            j: stats.weibull_min(shape, scale=scale)
            for j, (scale, shape) in zip("ab", np.exp(x).reshape(2, 2), strict=True)
        }
        return -np.log(density(times, {"a": shares, "b": 1 - shares}, laws)).sum()

    best = optimize.minimize(loss, np.log([12, 2, 12, 2]), tol=1e-10)
    assert_allclose(list(CompetingRisks(data, "weibull").mle().params.values()), np.exp(best.x), rtol=1e-5)


def test_true_times_and_scores_have_the_weights(rows):
    times, weights = rows
    data = fl.LifeData(times, cause=weights)
    fit = CompetingRisks(data, "weibull", fixed={k: v for k, v in PARAMS.items() if k != "scale[a]"}).mle()
    laws = {**LAWS, "a": stats.weibull_min(2.5, scale=fit.params["scale[a]"])}
    mass, moment = (
        np.array([integral(*row, laws, k) for row in zip(times, weights, strict=True)]) for k in (0, 1)
    )
    assert_allclose(fit.true_times()["estimate"], moment / mass, rtol=1e-6)
    assert_allclose(fit.score(data), np.log(mass), rtol=1e-7)


@pytest.mark.parametrize(
    ("given", "read"),
    [
        ("1|2:0.4", {1: 1, 2: 0.4}),
        (" wear : 70% | shock:0,3", {"wear": 0.7, "shock": 0.3}),
        ({"1": 1, 2.0: np.float32(0.5)}, {1: 1, 2: 0.5}),
        ("1:1|2", {1, 2}),
        ({1: 1, 2: 0}, 1),
        ({1: True, 2: True}, {1, 2}),
        ("a:b|c", {"a:b", "c"}),
        ("E:1", "E:1"),
    ],
)
def test_ways_to_write_weights(given, read):
    assert fl.LifeData([1, 2], cause=[given, 1]).cause[0] == read
    assert fl.LifeData([1, 2], cause=given).cause[1] == read
    assert fl.read(pd.DataFrame({"time": [1, 2], "cause": [given, 1]})).cause[0] == read


def test_a_label_that_ends_as_a_weight_does():
    data = fl.read(io.StringIO("time,cause\n1,E:1\n2,E:2\n3,E:1|E:2\n4,E:1|E:2:0.5"))
    assert data.cause[2:].tolist() == [{"E:1", "E:2"}, {"E:1": 1, "E:2": 0.5}]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("1:70|2:30", "from 0 to 1"),
        ("1|2:-0.4", "from 0 to 1"),
        ({1: 1, 2: np.nan}, "from 0 to 1"),
        ({1: 1, 2: "high"}, "from 0 to 1"),
        ("1:0.3|1:0.6", "one weight"),
        ({1: 1, 2: 1e-300}, "0 if it is below"),
        ("1:0|2:0", "above 0"),
        ("1|0:0.4", "name that as a cause"),
        ("1|Censored:0.4", "name that as a cause"),
        ("1|?:0.4", "an unknown"),
        ("{1: 1, 2: 0.4}", "written as text"),
        ("frozenset({1, 2})", "written as text"),
        ("2:0.4", "names no other cause"),
    ],
)
def test_weights_that_mean_nothing(given, message):
    with pytest.raises(fl.DataError, match=message):
        CompetingRisks(fl.LifeData([1, 2, 3], cause=[1, 2, given]))


def test_weights_are_kept(tmp_path):
    causes = [1.5, "x", {1.5: 0.25, "x": 1}, {1.5: 0.25, "x": 1}, {1.5: 1, "x": 0.25}, 0]
    data = fl.LifeData(fl.lr([2, 3, 4, 4, 4, 9], 1, 1), cause=causes)
    fit = CompetingRisks(data).mle()
    fit.save(tmp_path / "fit.nc")
    counted = fl.LifeData(data.times[[5, 4, 2, 1, 0]], [1, 1, 2, 1, 1], cause=data.cause[[5, 4, 2, 1, 0]])
    for same in fl.load(tmp_path / "fit.nc").model.data, pickle.loads(pickle.dumps(data)), counted.expand():
        assert sorted(map(str, same.cause)) == sorted(map(str, data.cause))
        assert_allclose(CompetingRisks(same).mle().loglik, fit.loglik, rtol=1e-10)


def test_a_fuzzy_estimate_has_the_weights():
    causes = [1, 2, 2, "1|2:0.2", "1:0.1|2"]
    times = fl.lr([2, 3, 4, 6, 7], 1, 0.5)
    estimate = CompetingRisks(fl.LifeData(times, cause=causes)).fuzzy_estimate()
    ends = [CompetingRisks(fl.LifeData(t, cause=causes)).mle().params["mean[1]"] for t in times.cut(0)]
    assert_allclose(estimate.params["mean[1]"].cut(0), ends, rtol=1e-6)


@pytest.mark.slow
def test_a_model_of_ones_own_and_its_posterior(rows):
    import pymc as pm

    class Own(fl.models.Model):
        def lifetime(self, x):
            return {j: pm.Weibull.dist(LAWS[j].args[0], pm.LogNormal(f"scale_{j}", 2, 1)) for j in "ab"}

    data = fl.LifeData(rows[0], cause=rows[1])
    expected = np.log([integral(*row) for row in zip(*rows, strict=True)])
    assert_allclose(Own(data).loglik(scale_a=9, scale_b=14), expected, rtol=1e-8)
    built_in = CompetingRisks(
        data, "weibull", fixed={"shape": [2.5, 0.8]}, priors={"scale": "LogNormal(2, 1)"}
    )
    exact = list(built_in.integrate().params.values())
    for model in built_in, Own(data):
        post = model.sample(seed=1)
        assert_allclose([v for k, v in post.params.items() if "scale" in k], exact[::2], rtol=0.03)


def test_doubtful_failures_count_towards_their_causes():
    causes = [1, "1:0.25|2", "1|2", "?", 0]
    few, many = (fl.LifeData([1, 2, 3, 4, 5], [2, n, 99, 99, 9], cause=causes) for n in (20, 40))
    assert few_failures(CompetingRisks(few)) == "6 failures of cause 1"
    assert not few_failures(CompetingRisks(many))
