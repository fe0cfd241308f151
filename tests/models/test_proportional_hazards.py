"""Proportional hazards, against SciPy's splines and laws, a Poisson regression, and simpler models."""

import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from model_cases import random_sample
from numpy.testing import assert_allclose
from scipy import integrate, interpolate, optimize, stats

import fuzzylife as fl
from fuzzylife.data.lifedata import changed
from fuzzylife.likelihoods.compiler.machine import Evaluator
from fuzzylife.models import Lifetime, ProportionalHazards
from fuzzylife.models.parts.conditions import describe_forecast

KNOTS = np.array([0.3, 0.6, 1.0, 2.5])
GIVEN = {"inner": KNOTS[1:-1], "outer": KNOTS[[0, -1]]}


def sample(seed=1, size=80):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=size)
    lives = (rng.exponential(size=size) * np.exp(-0.6 * x)) ** 0.7
    return fl.LifeData(np.minimum(lives, 2), censored=lives > 2, covariates={"x": x})


def times_of(data):
    return data.times.cut(1)[0]


def slope_of(shapes, knots=KNOTS):
    """In the log time, between the outer knots."""
    logs = np.log(knots)
    return interpolate.BSpline([*logs[[0, 0]], *logs, *logs[[-1, -1]]], [shapes[0], *shapes, shapes[-1]], 2)


def spline_law(shapes):
    """The cumulative hazard and the hazard."""
    slope, logs = slope_of(shapes), np.log(KNOTS)
    height = slope.antiderivative()

    def cumulative(t):
        inside = np.clip(np.log(t), logs[0], logs[-1])
        return np.exp(height(inside) - height(logs[2]) + slope(inside) * (np.log(t) - inside))

    return cumulative, lambda t: cumulative(t) * slope(np.clip(np.log(t), logs[0], logs[-1])) / t


def piecewise_law(relative):
    rates, edges = np.array([1, *relative]), np.array([0, *KNOTS, np.inf])
    return lambda t: rates @ np.diff(np.minimum(edges, t)), lambda t: rates[np.searchsorted(KNOTS, t)]


def scipy_law(law):
    return lambda t: -law.logsf(t), lambda t: np.exp(law.logpdf(t) - law.logsf(t))


ROWS = [
    fl.exact(0.6),
    fl.exact(0.1),
    fl.exact(4.0),
    fl.triangular(0.2, 0.7, 1.4),
    fl.triangular(0, 0.1, 0.5),
    fl.trapezoidal(0.9, 1.1, 2.4, 3.0),
    fl.interval(0.5, 2.6),
    fl.triangular(0.999, 1.0, 1.002),
    fl.lr(1.0, 0.15, 0.2, "gaussian"),
    fl.exact(1.7),
]


@pytest.mark.parametrize(
    ("baseline", "knots", "params", "law"),
    [
        ("spline", GIVEN, {"shape": [2.5, 0.7, 1.4]}, spline_law([2.5, 0.7, 1.4])),
        ("spline", GIVEN, {"shape": [3.0, -0.4, 2.5]}, spline_law([3.0, -0.4, 2.5])),
        ("spline", GIVEN, {"shape": [0.6, 9.0, 0.01]}, spline_law([0.6, 9.0, 0.01])),
        ("piecewise", KNOTS, {"relative_hazard": [30, 1e-3, 2, 0.5]}, piecewise_law([30, 1e-3, 2, 0.5])),
        ("lognormal", 2, {"mu": 0.2, "sigma": 0.6}, scipy_law(stats.lognorm(0.6, scale=np.exp(0.2)))),
        # The baseline's cumulative hazard reaches 1e13, and the level makes up for it.
        (
            "gompertz",
            2,
            {"rate": 9, "shape": 7.5},
            (lambda t: 1.2 * np.expm1(7.5 * t), lambda t: 9 * np.exp(7.5 * t)),
        ),
    ],
)
def test_each_kind_of_row_against_quadrature(baseline, knots, params, law):
    x, entry = np.linspace(-1, 1, len(ROWS)), [0, 0, 2.6, 0, 0, 0.4, 0, 0, 0, 0.2]
    censored = np.arange(len(ROWS)) == len(ROWS) - 1
    data = fl.LifeData(fl.concatenate(ROWS), censored=censored, entry=entry, covariates={"x": x})
    intercept, (cumulative, hazard) = -30 if baseline == "gompertz" else -0.3, law
    expected = []
    for row, level, since, is_running in zip(ROWS, np.exp(intercept + 0.8 * x), entry, censored, strict=True):

        def weighted(t, row=row, level=level):
            return row.membership(t) * level * hazard(t) * np.exp(-level * cumulative(t))

        (low, high), core = np.clip(row.cut(1e-300), 0, 8), row.cut(1)
        if low == high:
            term = -level * cumulative(low) + (0 if is_running else np.log(level * hazard(low)))
        else:
            cuts = np.unique(np.clip([low, high, *core, *KNOTS], low, high))
            term = np.log(
                sum(integrate.quad(weighted, *ends, epsabs=0, epsrel=1e-11)[0] for ends in pairwise(cuts))
            )
        expected.append(term + (since and level * cumulative(since)))
    model = ProportionalHazards(data, "x", baseline, knots)
    assert_allclose(model.loglik(**params, Intercept=intercept, x=0.8), expected, rtol=1e-8, atol=1e-8)


def test_the_spline_s_mle_is_that_in_royston_and_parmar_s_own_basis():
    data = sample()
    x, failed, logs = data.covariates["x"].to_numpy(), ~data.censored, np.log(times_of(data))
    first, *inner, last = np.quantile(logs[failed], [0, 1 / 3, 2 / 3, 1])

    def basis(power):
        def beyond(knot):
            return np.maximum(logs - knot, 0) ** power

        shares = [(last - knot) / (last - first) for knot in inner]
        own = zip(inner, shares, strict=True)
        return np.transpose(
            [beyond(k) - share * beyond(first) - (1 - share) * beyond(last) for k, share in own]
        )

    def loss(p):
        height, slope = p[0] + p[1] * logs + basis(3) @ p[2:4] + p[4] * x, p[1] + 3 * basis(2) @ p[2:4]
        if (slope <= 0).any():
            return 1e9
        return np.exp(height).sum() - (height + np.log(slope) - logs)[failed].sum()

    best = optimize.minimize(loss, [0, 1.4, 0, 0, 0], jac="3-point")
    fit = ProportionalHazards(data, "x").mle()
    assert_allclose([fit.loglik, fit.params["x"]], [-best.fun, best.x[4]], rtol=1e-5)


def test_a_piecewise_baseline_is_a_poisson_regression():
    """One knot is on a failure, which belongs to the piece that ends there."""
    data = sample()
    t, x = times_of(data), data.covariates["x"].to_numpy()
    knots = [np.sort(t)[20], 1.0]
    exposed = np.diff(np.minimum([0, *knots, np.inf], t[:, None])).ravel()
    events = ((np.searchsorted(knots, t)[:, None] == np.arange(3)) & ~data.censored[:, None]).ravel()
    columns = np.column_stack([np.tile(np.eye(3)[:, 1:], (len(t), 1)), np.ones(len(events)), np.repeat(x, 3)])
    beta = np.zeros(4)
    for _ in range(30):
        means = exposed * np.exp(columns @ beta)
        beta += np.linalg.solve(information := (columns.T * means) @ columns, columns.T @ (events - means))
    fit = ProportionalHazards(data, "x", "piecewise", knots).mle()
    assert_allclose(list(fit.params.values()), [*np.exp(beta[:2]), *beta[2:]], rtol=1e-6)
    assert_allclose(fit.se["x"], np.linalg.inv(information)[3, 3] ** 0.5, rtol=1e-4)


def test_a_spline_is_a_law_just_where_its_cumulative_hazard_rises():
    knots = [0.3, 0.35, 1.0, 1.2, 2.5]
    model = ProportionalHazards(sample(), "1", knots={"inner": knots[1:-1], "outer": knots[::4]})
    law, rng = model._likelihood.laws.law, np.random.default_rng(0)
    shapes = rng.normal(0.7, 1, (600, 4))
    grid = np.log(np.concatenate([np.geomspace(*ends, 2000) for ends in pairwise(knots)]))
    least = np.array([slope_of(each, knots)(grid).min() for each in shapes])
    is_valid = Evaluator([law.valid], law.parameters)(*shapes.T, np.ones(600))[0] > 0
    assert (is_valid == (least > 0)).all()
    assert 20 < (is_valid & (shapes.min(axis=1) < 0)).sum() < is_valid.sum() < 400


def test_a_spline_that_falls_where_no_row_lies_is_no_law():
    model = ProportionalHazards([0.1, 0.2, 3, 4], "1", knots=GIVEN)
    assert (model.loglik(shape=[1, -0.9, 1], Intercept=0) == -np.inf).all()
    with pytest.raises(ValueError, match="no law"):
        model.simulate(shape=[1, -0.9, 1], Intercept=0)
    model.sample_prior(1000, seed=1)  # the default priors give only laws, and so no warning
    wide = ProportionalHazards(model.data, "1", knots=GIVEN, priors={"shape[2]": "Normal(0, 1)"})
    with pytest.warns(fl.FitWarning, match="of the 100 draws the spline's cumulative hazard falls"):
        assert wide.sample_prior(100, seed=1).survival(1).isna().all(axis=None)


@pytest.mark.parametrize(
    ("baseline", "knots", "family"),
    [
        ("spline", 0, "weibull"),
        ("weibull", 2, "weibull"),
        ("piecewise", 0, "exponential"),
        ("gompertz", 2, "gompertz"),
    ],
)
def test_it_reduces_to_a_regression_on_the_scale(baseline, knots, family):
    data, at = random_sample(5), {"covariates": {"load": 2, "lot": "b"}}
    fit = ProportionalHazards(data, "load + lot", baseline, knots).mle()
    other = Lifetime(data, family, formula="load + lot").mle()
    power = other.params["shape"] if family == "weibull" else 1
    assert_allclose([fit.loglik, fit.aic], [other.loglik, other.aic], rtol=1e-9)
    assert_allclose(fit.params["load"], -power * other.params["load"], rtol=1e-6)
    assert_allclose(fit.quantile([1e-6, 0.5], **at), other.quantile([1e-6, 0.5], **at), rtol=1e-4)
    assert_allclose(fit.mean_life(**at), other.mean_life(**at), rtol=1e-4)
    assert_allclose(fit.hazard([0, 1], **at)["estimate"], other.hazard([0, 1], **at)["estimate"], rtol=1e-6)


@pytest.mark.parametrize("baseline", ["spline", "piecewise", "weibull"])
def test_episodes_and_a_covariate_s_zero_change_nothing(baseline):
    data = fl.simulation.partition(sample(size=50), 0.1, seed=1)
    x, cuts = data.covariates["x"].to_numpy(), data.times.cut(0)[0] / 2
    early = cuts > 0
    episodes = fl.LifeData(
        fl.concatenate([fl.exact(cuts[early]), data.times]),
        censored=np.append(early[early], data.censored),
        entry=np.append(0 * cuts[early], cuts * early),
        covariates={"x": np.append(x[early], x)},
    )
    fit = ProportionalHazards(data, "x", baseline).mle()
    for other, zero in (episodes, 0), (changed(data, covariates={"x": x + 2000}), 2000):
        found = ProportionalHazards(other, "x", baseline).mle()
        assert_allclose(found.loglik, fit.loglik, rtol=1e-9)
        assert_allclose(found.ratios().iloc[:, :3], fit.ratios().iloc[:, :3], rtol=1e-4)
        expected = fit.survival(1, covariates={"x": 1})
        assert_allclose(found.survival(1, covariates={"x": zero + 1}), expected, rtol=1e-4)


def test_knots_stay_as_they_were_placed(tmp_path):
    model, other = ProportionalHazards(sample(), "x"), sample(2)
    failures = times_of(model.data)[~model.data.censored]
    first, *inner, last = np.exp(np.quantile(np.log(failures), [0, 1 / 3, 2 / 3, 1]))
    expected = ProportionalHazards(other, "x", knots={"inner": inner, "outer": [first, last]}).mle()
    assert abs(ProportionalHazards(other, "x").mle().loglik - expected.loglik) > 0.01
    model._remade(other).mle().save(tmp_path / "fit.nc")
    loaded = pickle.loads(pickle.dumps(fl.load(tmp_path / "fit.nc").model))
    assert_allclose(loaded.loglik(**expected.params).sum(), expected.loglik, rtol=1e-12)


def test_what_is_held_beside_a_family():
    def held(baseline, **options):
        model = ProportionalHazards(sample(), "x", baseline, **options)
        assert model._remade(priors={}).fixed == model._remade(sample(2)).fixed == model.fixed
        return set(model.fixed)

    assert held("weibull") == {"scale"}
    assert held("weibull", fixed={"shape": 2}) == {"scale", "shape"}
    assert held("weibull", priors={"scale": "LogNormal(0, 1)"}) == {"Intercept"}
    assert held("weibull", fixed={"Intercept": 0}) == held("lognormal") == {"Intercept"}
    assert held("weibull", fixed={"scale": 2}) == {"scale", "Intercept"}
    assert held("lognormal", priors={"Intercept": "Normal(0, 1)"}) == set()


def test_a_baseline_that_is_far_from_the_units_is_said_to_be():
    data = fl.datasets.load("ifluid")
    with pytest.warns(fl.FitWarning, match="only where every covariate is 0.*center"):
        ProportionalHazards(data, "voltage", "lognormal").mle()
    assert "every covariate is 0" in repr(
        ProportionalHazards(data, "center(voltage)", "lognormal").mle().model
    )


@pytest.mark.slow
def test_a_user_s_law_whose_second_parameter_multiplies_the_hazard(tmp_path):
    import pytensor.tensor as pt

    def law(name):
        return fl.family(name, cumulative_hazard=lambda t, age, rate: rate * pt.expm1(t / age))

    data, own = random_sample(5), law("spline")
    fit = ProportionalHazards(data, "load", own).mle()
    assert set(fit.model.fixed) == {"rate"}
    expected = ProportionalHazards(data, "load", "gompertz").mle().ratios().iloc[:, :3]
    fit.save(tmp_path / "fit.nc")
    for each in fit, fl.load(tmp_path / "fit.nc", families=law("spline")), fit.model._remade().mle():
        assert_allclose(each.ratios().iloc[:, :3], expected, rtol=1e-4)


def test_the_posterior_is_near_the_mle_and_follows_the_unit_of_time():
    data = changed(data := sample(size=120), covariates={"shape": data.covariates["x"]})
    model = ProportionalHazards(data, "shape")
    post, mle = model.sample(600, chains=2, seed=1, progress=False), model.mle()
    assert not post.divergences
    assert post.idata.posterior["shape"].shape == (2, 600, 3)
    assert abs(post.params["`shape`"] - mle.params["`shape`"]) < 0.3 * mle.se["`shape`"]
    hours = ProportionalHazards(changed(data, times=data.times * 8766), "shape")
    for name, prior in model.priors.items():
        assert hours.priors[name].arguments == pytest.approx(prior.arguments)


@pytest.mark.filterwarnings("ignore:.*effective draws")
def test_a_default_prior_that_keeps_a_shape_above_zero_says_so():
    model = ProportionalHazards(fl.LifeData([1.0], 500), "1", knots=GIVEN)
    lives = model.simulate(seed=1, shape=[3, -0.4, 2.5], Intercept=0)
    with pytest.warns(fl.FitWarning, match=r"default prior of shape\[2\] moves"):
        ProportionalHazards(lives, "1", knots=GIVEN).sample(200, tune=200, chains=2, seed=1, progress=False)


def test_why_there_is_no_mle():
    lives = np.concatenate([np.linspace(0.2, 0.4, 20), np.linspace(2.2, 2.6, 20)])
    with pytest.raises(fl.NoEstimateError, match=r"hazard falls to 0, between 0\.6 and 1,"):
        ProportionalHazards(lives, "1", knots=GIVEN).mle()
    for knots, where in ([0.5, 1], "between 0.5 and 1"), ([0.1], "up to 0.1"), ([2.6], "after 2.6"):
        with pytest.raises(fl.NoEstimateError, match=f"no unit has failed {where},"):
            ProportionalHazards(lives, "1", "piecewise", knots).mle()
    unsure = fl.concatenate([fl.exact(lives), fl.interval(0.2, 0.6)])
    with pytest.raises(fl.NoEstimateError, match=r"do not bound the hazard between 0\.5 and 1 "):
        ProportionalHazards(unsure, "1", "piecewise", [0.5, 1]).mle()


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([1, 2, 3], {}, "needs failures at 4 or more different times, and these data have 3"),
        (fl.interval([1, 2], np.inf), {}, "these data have 0. Take a family"),
        ([1, *[2] * 20, 3, 4], {}, "so many failures are at 2 "),
        (range(1, 99), {"knots": 51}, "at most 50"),
        (range(1, 9), {"knots": -1}, "knots must be"),
        (range(1, 9), {"knots": True}, "knots must be"),
        (range(1, 9), {"knots": 2.5}, "whole number of knots, or a list"),
        (range(1, 9), {"knots": [2, 2]}, "all differ"),
        (range(1, 9), {"knots": [0, 2], "baseline": "piecewise"}, "above 0"),
        (range(1, 9), {"knots": [np.nan]}, "finite times"),
        (range(1, 9), {"knots": [0.5, 3]}, "between the first and last failures, 1 and 8"),
        (range(1, 9), {"knots": {"inner": [3]}}, "a dict of knots is"),
        (range(1, 9), {"knots": 3, "baseline": "weibull"}, "weibull law has none"),
        (range(1, 9), {"baseline": "cox"}, "choose from spline, piecewise, exponential"),
        (range(1, 9), {"formula": {"shape": "x"}}, "formula must be text"),
        (range(1, 9), {"formula": "0 + x"}, "needs its intercept"),
    ],
)
def test_bad_input(times, options, message):
    times = times if isinstance(times, fl.FuzzyArray) else list(times)
    data = fl.LifeData(times, covariates=pd.DataFrame({"x": np.arange(len(times))}))
    with pytest.raises((TypeError, ValueError), match=message):
        ProportionalHazards(data, **{"formula": "x", **options})


def test_a_wald_interval_warns_if_the_quantile_may_be_on_either_side_of_a_knot():
    fit, at = ProportionalHazards(sample(), "x", "piecewise", [0.3]).mle(), {"covariates": {"x": 0}}
    failed = 1 - fit.survival(0.3, **at)["estimate"].item()
    with pytest.warns(fl.FitWarning, match="either side of a knot"):
        assert fit.quantile(failed, **at)["estimate"].item() == pytest.approx(0.3)
    fit.quantile(failed, interval="profile", **at)
    fit.quantile(0.8, **at)


def test_derive_warns_of_a_knot_as_quantile_does():
    fit, at = ProportionalHazards(sample(), "x", "piecewise", [0.3]).mle(), {"covariates": {"x": 0}}
    failed = 1 - fit.survival(0.3, **at)["estimate"].item()
    with pytest.warns(fl.FitWarning, match="either side of a knot") as said:
        fl.derive(lambda f: f.quantile(failed, **at) + f.quantile(failed, **at), fit)
    assert len(said) == 1
    with pytest.warns(fl.FitWarning, match="either side of a knot"):
        fl.derive(lambda f: f.quantile(1 - f.survival(0.3, **at), **at) * f["x"], fit)
    fl.derive(lambda f: f.quantile(failed, **at), fit, interval="profile")
    fl.derive(lambda f: 2 * f.quantile(0.8, **at), fit)


def test_sales_that_are_averaged_over_a_table_are_named_so():
    model = ProportionalHazards(sample(), "x")
    assert "; sales averaged over " in describe_forecast(
        model, model.data, True, {"average_over": model.data}
    )
