"""Likelihoods with several peaks, and with none."""

import contextlib

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import optimize

import fuzzylife as fl
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import find_mode
from fuzzylife.inference.search.refit import refit
from fuzzylife.models import Lifetime, Mixture


def loglik(model, otherwise):
    with contextlib.suppress(fl.NoEstimateError):
        return model.mle().loglik
    return otherwise


@pytest.mark.parametrize("kind", ["plain", "censored", "formula"])
def test_no_fit_with_q_held_beats_the_mle(kind):
    found = 0
    for seed in range(16):
        rng = np.random.default_rng(seed)
        times, x = 10 * rng.weibull(2, 20), rng.normal(size=20)
        data = fl.LifeData(times, censored=(x > 1) & (kind == "censored"), covariates={"x": x})
        options = {"formula": "x"} if kind == "formula" else {}
        best = loglik(Lifetime(data, "gengamma", **options), np.inf)
        held = [
            loglik(Lifetime(data, "gengamma", fixed={"q": q}, **options), -np.inf) for q in (-8, -3, 3, 5, 12)
        ]
        assert max(held) < best + 1e-3, seed
        found += best < np.inf
    assert found > 3


def test_a_change_point_is_found_wherever_the_first_search_ends():
    law = fl.family(
        "knee", cumulative_hazard=lambda t, base, onset, wear: t / base + pt.maximum(t - onset, 0) / wear
    )
    for seed in range(6):
        rng = np.random.default_rng(seed)
        t = np.minimum(rng.exponential(30, 60), 10 + rng.exponential(3, 60))
        model = Lifetime(fl.triangular(0.8 * t, t, 1.2 * t), law)

        def loss(x, model=model):
            return -model.loglik(**dict(zip(law.names, np.exp(x), strict=True))).sum()

        assert (
            model.mle().loglik
            > -optimize.minimize(loss, np.log([30, 10, 3]), method="Nelder-Mead").fun - 1e-6
        )


def test_a_flat_peak_is_not_taken_for_a_run():
    """By SciPy's profile, it stands 0.024 above the limit as q grows."""
    times = 1000 * np.log1p(-np.append(np.arange(30) + 0.5, 30) / 4000) ** 2
    model = Lifetime(fl.LifeData(times, [1] * 30 + [3970], [0] * 30 + [1]), "gengamma")
    assert model.mle().loglik == pytest.approx(-81.618, abs=1e-3)


def test_refits_of_a_change_point_reach_other_peaks_and_warn_of_more():
    law = fl.family(
        "bend", cumulative_hazard=lambda t, a, b, tau: pt.minimum(t, tau) / a + pt.maximum(t - tau, 0) / b
    )
    spent = np.random.default_rng(8).exponential(size=80)
    t = 4 + np.where(spent < 0.6, 100 * spent, 60 + 60 * (spent - 0.6))
    with pytest.warns(fl.FitWarning, match="many peaks"):
        fit = Lifetime(fl.triangular(t - 4, t, t + 4), law).bootstrap(100, seed=1)
    assert (fit.replicates["tau"] > 100).mean() > 0.05


def three_clusters():
    rng = np.random.default_rng(1)
    return Mixture(rng.normal(np.repeat([10, 20, 30], [20, 16, 20])), ["normal", "normal"])


@pytest.mark.parametrize(
    "make", [three_clusters, lambda: Lifetime(10 * np.random.default_rng(3).weibull(2, 25), "gengamma")]
)
def test_a_refit_is_as_high_as_a_search_from_scratch(make):
    target = make()._target.likelihood_only()
    size = len(target.counts)
    weights = np.random.default_rng(0).multinomial(size, np.full(size, 1 / size), 12).astype(float)
    compared = 0
    for params, own in zip(refit(target, find_mode(target), weights), weights, strict=True):
        resampled = LogPosterior(target.landscape, target.priors, target.fixed, weights=own)
        try:
            best = find_mode(resampled).value
        except fl.NoEstimateError:
            assert np.isnan(params).all()
        else:
            assert resampled.log_density(params[None])[0] > best - 1e-5
            compared += 1
    assert compared > 3


@pytest.mark.parametrize(
    ("family", "lives", "reason"),
    [
        ("gengamma", lambda rng: fl.lr(t := 100 * rng.weibull(8, 1000), 0.3 * t, 0.3 * t), "q runs off"),
        ("lognormal", lambda rng: fl.lr(100 + rng.normal(size=1000), 50, 50), "spread shrinks"),
        ("gompertz", lambda rng: rng.weibull(0.5, 1000), "cure=True"),
    ],
)
def test_a_search_that_runs_off_ends_soon_and_gives_its_reason(family, lives, reason, monkeypatch):
    points, evaluate = [], LogPosterior.evaluate
    monkeypatch.setattr(
        LogPosterior, "evaluate", lambda self, x, w: points.append(len(x)) or evaluate(self, x, w)
    )
    with pytest.raises(fl.NoEstimateError, match=reason):
        Lifetime(lives(np.random.default_rng(0)), family).mle()
    assert sum(points) < 300


@pytest.mark.filterwarnings("ignore:the default prior of")
def test_a_grid_stays_where_the_posterior_has_mass(monkeypatch):
    heights, evaluate = [], LogPosterior.evaluate

    def recorded(self, x, weights):
        found = evaluate(self, x, weights)
        heights.extend(found[0] if self.jacobian else [])
        return found

    monkeypatch.setattr(LogPosterior, "evaluate", recorded)
    Lifetime(fl.datasets.load("batteries"), "gompertz").integrate().quantile(0.1)
    assert np.mean(np.array(heights) < max(heights) - 100) < 0.01
