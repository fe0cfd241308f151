"""Predictive checks, LOO, ranking, sensitivity, and priors on a B-life."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from test_cli import run

import fuzzylife as fl
from fuzzylife.inference.bayes.predictive import Completion
from fuzzylife.inference.bayes.stack import az
from fuzzylife.models import CompetingRisks, Lifetime
from fuzzylife.priors import BLife


def test_completed_lifetimes_follow_their_conditional_law():
    times = fl.concatenate(
        [fl.triangular([2, 2, 1], [4, 9, 3], [15, 10, 12]), fl.interval([0, 8], [6, np.inf]), fl.exact(5)]
    )
    model = Lifetime(fl.LifeData(times, censored=[0, 1, 0, 0, 0, 0], entry=[0, 0, 2.5, 0, 0, 1]))
    completion = Completion(model._scheme, model.data, np.random.default_rng(1))
    found = completion.residuals(np.tile([6.0, 2.0], (20_000, 1)))
    law, t = stats.weibull_min(2, scale=6), np.arange(0.0005, 40, 0.001)
    grades = times[:5, None].membership(t)
    grades[1] = np.cumsum(grades[1])  # still running at a fuzzy time: it fails at any time after
    for k, entry in enumerate([0, 0, 2.5, 0, 0]):
        weights = grades[k] * law.pdf(t) * (t > entry)
        exposure, below = (t / 6) ** 2 - (entry / 6) ** 2, np.cumsum(weights) / weights.sum()
        assert np.abs(stats.ecdf(found[:, k]).cdf.evaluate(exposure) - below).max() < 0.012
    assert_allclose(found[:, 5], 24 / 36)


def test_the_posterior_check_tells_a_wrong_family():
    exact = fl.simulation.lifetimes(200, "weibull", scale=10, shape=3, seed=1)
    data = fl.simulation.partition(fl.censoring.type1(exact, 12), 2, seed=2)
    right, wrong = (Lifetime(data, family).sample(seed=1).check() for family in ("weibull", "exponential"))
    assert right["p"].min() > 0.1
    assert wrong.loc["Anderson-Darling", "p"] < 0.01
    assert wrong["observed"].iloc[0] < wrong["lower"].iloc[0]


def test_the_prior_check_tells_a_conflict(batteries, tmp_path):
    prior = Lifetime(batteries).sample_prior(seed=1)
    assert prior.check()["p"].min() > 0.3
    assert (
        Lifetime(batteries, priors={"life": BLife(200, 800), "shape": "Gamma(20, 10)"})
        .sample_prior(seed=1)
        .check()["p"]
        .max()
        < 0.01
    )
    prior.save(tmp_path / "prior.nc")
    assert fl.load(tmp_path / "prior.nc").survival(10).equals(prior.survival(10))
    with pytest.raises(ValueError, match="improper"):
        Lifetime(batteries, priors={"shape": "flat"}).sample_prior()


@pytest.mark.parametrize(
    "text",
    [
        *("Beta(2,3)", "Cauchy(1,2)", "Exponential(3)", "Gamma(2,3)", "HalfCauchy(2)", "HalfNormal(2)"),
        *("HalfStudentT(4,2)", "InverseGamma(3,2)", "LogNormal(1,0.5)", "Normal(1,2)", "Uniform(1,3)"),
        *("StudentT(4,1,sigma=2)", "TruncatedNormal(0,1,lower=9,upper=12)", "Weibull(2,3)"),
    ],
)
def test_draws_follow_the_density_that_fits_use(text):
    prior = fl.priors.parse(text)
    interval = (
        Lifetime([1, 2, 3], "normal", priors={"mu": prior})
        .sample_prior(40_000, seed=1)
        .summary(0.6)
        .loc["mu"]
    )

    def mass(lower, upper):
        return integrate.quad(
            lambda x: np.exp(prior._log_density(x, *prior.arguments.values())[0]), lower, upper, epsabs=0
        )[0]

    whole = mass(*prior._bounds)
    assert mass(prior._bounds[0], interval["lower"]) / whole == pytest.approx(0.2, abs=0.008)
    assert mass(interval["upper"], prior._bounds[1]) / whole == pytest.approx(0.2, abs=0.008)


@pytest.mark.parametrize(
    ("family", "fixed"),
    [
        ("weibull", None),
        ("lognormal", None),
        ("normal", None),
        ("exponential", None),
        ("gamma", {"shape": 3}),
    ],
)
def test_a_prior_on_a_life_says_what_it_was_told(batteries, family, fixed):
    model = Lifetime(
        batteries, family, priors={"life": "BLife(200, 800, p=0.05, probability=0.8)"}, fixed=fixed
    )
    assert_allclose(
        model.sample_prior(100_000, seed=1).quantile(0.05, 0.8)[["lower", "upper"]], [[200, 800]], rtol=0.015
    )


def test_the_posterior_under_a_prior_on_a_life(batteries, tmp_path):
    """Against a grid over B10 and the shape, where the priors are independent."""
    t = batteries.times.cut(1)[0]
    b10, shape = np.meshgrid(np.linspace(0.3, 16, 400), np.linspace(0.3, 3.5, 400))
    scale = b10 / (-np.log(0.9)) ** (1 / shape)
    logs = stats.weibull_min.logpdf(t[:, None, None], shape, scale=scale).sum(axis=0) + stats.gamma.logpdf(
        shape, 2
    )
    weights = special.softmax(logs + stats.lognorm.logpdf(b10, np.log(2) / special.ndtri(0.95), scale=4))
    expected = {"scale": (weights * scale).sum(), "shape": (weights * shape).sum()}
    model = Lifetime(t, priors={"life": BLife(2, 8), "shape": "Gamma(2, 1)"})
    assert model.integrate().params == pytest.approx(expected, rel=1e-4)
    assert model.sample(4000, seed=1).params == pytest.approx(expected, rel=0.01)

    import pymc as pm

    with model.build():
        mode = pm.find_MAP(progressbar=False)
    assert model.map().params == pytest.approx({name: float(mode[name]) for name in expected}, rel=1e-4)
    model.map().save(tmp_path / "fit.nc")
    assert fl.load(tmp_path / "fit.nc").model.priors == model.priors


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: BLife(8, 2), "lower < upper"),
        (lambda: BLife(2, 8, p=10), "below 1"),
        (lambda: Lifetime([1, 2], "gamma", priors={"life": BLife(2, 8)}), "shape fixed"),
        (lambda: Lifetime([1, 2], "chen", priors={"life": BLife(2, 8)}), "stretches"),
        (lambda: Lifetime([1, 2], priors={"shape": BLife(2, 8)}), "one population"),
        (lambda: Lifetime([1, 2], priors={"life": BLife(2, 8)}, fixed={"scale": 2}), "fixed and has a prior"),
        (lambda: Lifetime([1, 2], priors={"life": BLife(2, 8), "scale": "flat"}), "one or the other"),
        (
            lambda: CompetingRisks(fl.datasets.load("appliances"), priors={"life": BLife(2, 8)}),
            "one population",
        ),
    ],
)
def test_a_prior_on_a_life_is_refused_by_name(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_loo_leaves_out_units_and_matches_the_closed_form():
    """With an inverse-gamma prior on an exponential's mean, a left-out time is Lomax."""
    t, count = np.array([1.0, 2.5, 4, 7]), np.array([3, 10, 6, 1])
    posterior = Lifetime(fl.LifeData(t, count), "exponential", priors={"mean": "InverseGamma(2, 5)"}).sample(
        4000, seed=1
    )
    exact, found = stats.lomax.logpdf(t, 2 + count.sum() - 1, scale=5 + count @ t - t), posterior.loo()
    assert_allclose(found.elpd_i, exact, atol=0.015)
    assert found.elpd == pytest.approx(count @ exact, abs=0.05)
    peer = az.loo(posterior.idata)
    assert posterior.log_likelihood().shape == (4, 4000, 20)
    assert found.elpd == pytest.approx(peer.elpd if hasattr(peer, "elpd") else peer.elpd_loo, rel=1e-5)
    assert found.se == pytest.approx(np.sqrt(20) * np.repeat(exact, count).std(ddof=1), rel=0.01)


def test_rank_finds_the_family_and_survives_one_that_fails():
    data = fl.simulation.partition(
        fl.simulation.lifetimes(300, "weibull", scale=10, shape=2, seed=3), 2, seed=4
    )
    with pytest.warns(fl.FitWarning, match="gamma: a BLife"):
        table = fl.rank(data, ["gamma", "exponential", "weibull"], priors={"life": BLife(1, 9)}, seed=1)
    assert list(table.index) == ["weibull", "exponential", "gamma"]
    assert table.loc["weibull", "aic"] == Lifetime(data).mle().aic
    assert table.loc["weibull", "elpd_loo"] == pytest.approx(-table.loc["weibull", "aic"] / 2, abs=0.5)
    assert table.loc["exponential", "elpd_diff"] == pytest.approx(-table["elpd_loo"].diff().iloc[1])
    assert table.loc["exponential", "elpd_diff"] > 4 * table.loc["exponential", "diff_se"] > 0
    assert table.loc["gamma"].drop("note").isna().all()


def test_rank_warns_of_a_high_pareto_k():
    with pytest.warns(fl.FitWarning, match="Pareto k .* row 9"):
        table = fl.rank([1, 2, 1, 2, 3, 1, 2, 3, 2, 900], ["exponential"], seed=1)
    assert table["max_k"].item() > 0.7


def test_the_rank_command():
    result = run("rank", "batteries", "--family", "weibull,exponential", "--seed", 1)
    assert result.stdout.index("weibull") < result.stdout.index("exponential")
    assert "141.44" in result.stdout
    found = json.loads(run("rank", "batteries", "--no-loo", "--json").stdout)
    assert list(found) == ["lognormal", "gamma", "weibull", "exponential", "normal"]
    assert found["lognormal"]["loglik"] == pytest.approx(-67.480225, abs=1e-6)
    assert run("rank", "batteries", "--family", "weibul").exit_code == 2
    assert run("rank", "-", "--no-loo", stdin="time,event\n3,0\n").exit_code == 2


def test_sensitivity_gives_bundel_and_tomer_s_three_memberships():
    table = fl.sensitivity(CompetingRisks(fl.datasets.load("appliances")), method="mle")
    means = table.loc["mean[1]", "estimate"]
    assert means[["early peak", "late peak", "central peak"]].tolist() == pytest.approx(
        [62.72074, 63.39577, 63.05915], abs=1e-5
    )
    assert means["peaks only"] == pytest.approx(1009 / 16)
    assert table.loc[("mean[1]", "as given"), "shift"] == 0


def test_sensitivity_changes_one_thing_at_a_time(batteries):
    model, (lower, upper), peak = Lifetime(batteries), batteries.times.cut(0), batteries.times.cut(1)[0]
    table = fl.sensitivity(
        model,
        memberships={"mine": batteries.times + 1},
        spreads=[2],
        priors={"firm": {"shape": "Gamma(90, 30)"}},
        seed=1,
    )
    others = {
        "spread × 2": Lifetime(fl.triangular(2 * lower - peak, peak, 2 * upper - peak), priors=model.priors),
        "mine": Lifetime(batteries.times + 1, priors=model.priors),
        "firm": Lifetime(batteries, priors={"shape": "Gamma(90, 30)"}),
    }
    for name, other in others.items():
        assert table.loc[("shape", name), "estimate"] == pytest.approx(
            other.integrate().params["shape"], abs=0.02
        )
    assert table.loc[("B10 life", "firm"), "shift"] > 1
    with pytest.warns(fl.FitWarning, match="no MLE"):
        table = fl.sensitivity(
            Lifetime(fl.lr([4, 5, 9], 0.5, 4)), memberships=["interval"], spreads=[3], method="mle"
        )
    assert table["estimate"].isna().any()


def calibrated(name, replicates):
    import runpy
    from pathlib import Path

    script = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "calibration.py"))
    return fl.studies.calibrate(script["designs"]()[name], script["PEAKS"], replicates, seed=1, workers=1)


def test_calibration_passes_fuzzy_times_and_fails_their_peaks():
    table = calibrated("Lifetime", 80)
    assert table.loc["fuzzy", "p"].min() > 0.01
    assert table.loc["fuzzy", "coverage"].min() > 0.87
    assert table.loc[("peaks", "shape"), "p"] < 1e-4
    assert_allclose(table.filter(like="tenth").sum(axis=1), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "Lifetime, formula",
        "Lifetime, group",
        "CompetingRisks",
        "TypeIICensored",
        "MeanLife",
        "AcceleratedLife",
        "StepStress",
    ],
)
def test_every_model_is_calibrated(name):
    table = calibrated(name, 30).loc["fuzzy"]
    assert table["p"].min() > 0.002
    assert table["coverage"].mean() > 0.85
    assert not table["failed"].any()
