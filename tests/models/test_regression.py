import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.inference.bayes.stack import az
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.models import CompetingRisks, Lifetime

FLUID, MOTORS = fl.datasets.load("ifluid"), fl.datasets.load("imotor")


def values(fit):
    return np.array(list(fit.params.values()))


def layout(size, seed=0, **columns):
    rng = np.random.default_rng(seed)
    covariates = {"temp": rng.uniform(100, 200, size), "batch": rng.choice(list("abc"), size)}
    return fl.LifeData(np.ones(size), covariates=covariates, **columns)


def assert_recovered(fit, truth):
    assert getattr(fit, "divergences", 0) == 0
    for name, value in truth.items():
        assert fit.params[name] == pytest.approx(value, abs=3.3 * fit.se[name]), name


# The expected values are those of R's survreg.
@pytest.mark.parametrize(
    ("data", "formula", "family", "params", "se", "loglik"),
    [
        (
            FLUID,
            "log(voltage)",
            "exponential",
            [65.2051714, -17.8123502],
            [5.79411693, 1.65729738],
            -162.09818483,
        ),
        (
            FLUID,
            "np.log(voltage)",
            "weibull",
            [65.3039064, -17.8696581, 0.833826907],
            [6.77106587, 1.93677357, 0.0995269093],
            -160.82019686,
        ),
        (
            MOTORS,
            "I(1 / (temp_c + 273.15))",
            "lognormal",
            [-13.8575035, 9924.85856, 0.596787485],
            [2.17983134, 1005.24304, 0.109016382],
            -148.53730621,
        ),
    ],
)
def test_known_fits(data, formula, family, params, se, loglik):
    fit = Lifetime(data, family, formula=formula).mle()
    assert_allclose(values(fit), params, rtol=1e-7)
    assert_allclose(list(fit.se.values()), se, rtol=1e-4)
    assert fit.loglik == pytest.approx(loglik, abs=1e-7)


def test_the_lognormal_is_least_squares_with_its_prediction_errors():
    data = Lifetime(layout(40), "lognormal", formula="temp + C(batch)").simulate(
        seed=1, Intercept=5, temp=-0.01, sigma=0.3, **{"C(batch)[T.b]": 1, "C(batch)[T.c]": 0}
    )
    temp, batch = data.covariates["temp"], data.covariates["batch"]
    x = np.column_stack([np.ones(40), temp, batch == "b", batch == "c"])
    beta, (squares,), *_ = np.linalg.lstsq(x, np.log(data.times.cut(1)[0]))
    fit = Lifetime(data, "lognormal", formula="temp + C(batch)").mle()
    assert_allclose(values(fit), [*beta, np.sqrt(squares / 40)], rtol=1e-8)
    new = np.array([[1, 80, 0, 1], [1, 150, 0, 0]])
    error = np.sqrt(np.diag(new @ np.linalg.inv(x.T @ x) @ new.T) * squares / 40)
    expected = np.exp((new @ beta)[:, None] + np.outer(error, [0, -1, 1]) * stats.norm.ppf(0.975))
    table = fit.quantile([0.5, 0.1], covariates={"temp": [80, 150], "batch": ["c", "a"]})
    assert_allclose(table.xs(0.5, level="p"), expected, rtol=1e-5)
    assert_allclose(fit.quantile(0.5, covariates={"temp": 80, "batch": "c"}), expected[:1], rtol=1e-5)
    assert fit.mean_life(covariates=data.covariates[3:6]).index.tolist() == [3, 4, 5]


def test_each_row_is_the_family_at_its_own_scale(family):
    law, x = FAMILIES[family], np.array([0.0, 1, 0, -1, 0])
    times = fl.concatenate([fl.triangular([2, 2, 2], 4, 7), fl.interval([0, 3], [5, np.inf])])
    data = fl.LifeData(times, [1, 2, 3, 1, 2], covariates={"x": x}, entry=[0, 0, 3, 0, 1])
    params = dict(zip(law.names, law.guess(1.2, 0.9), strict=True))
    eta = law.to_predictor(params.pop(law.scale.name))
    expected = [
        Lifetime(data, family).loglik(**params, **{law.scale.name: law.from_predictor(eta + 0.3 * each)})[i]
        for i, each in enumerate(x)
    ]
    model = Lifetime(data, family, formula="x")
    assert_allclose(model.loglik(Intercept=eta, x=0.3, **params), expected, rtol=1e-10)
    target = model._target.likelihood_only()
    at, steps = (
        target.coordinates(model._target.complete({"Intercept": eta, "x": 0.3, **params})),
        1e-6 * np.eye(len(target.free)),
    )
    differences = np.subtract(*(target.evaluate(at + s, target.counts)[0] for s in (steps, -steps))) / 2e-6
    assert_allclose(target.evaluate(at, target.counts)[1][0], differences, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(("shift", "unit"), [(1.7e9, 1), (0, 1e-12), (-1e15, 1e12)])
def test_a_covariate_s_origin_and_unit_do_not_matter(shift, unit):
    temp = MOTORS.covariates["temp_c"]
    moved = fl.LifeData(MOTORS.times, MOTORS.count, covariates={"x": shift + unit * temp})
    plain, other = Lifetime(MOTORS, formula="temp_c"), Lifetime(moved, formula="x")
    for method in "mle", "map":
        expected = getattr(plain, method)().quantile(0.1, covariates={"temp_c": 130})
        found = getattr(other, method)().quantile(0.1, covariates={"x": shift + unit * 130})
        assert_allclose(found, expected, rtol=1e-4 if method == "mle" else 0.01)


def test_a_fixed_slope_and_the_bootstrap():
    held = Lifetime(FLUID, formula="log(voltage)", fixed={"log(voltage)": -17.8696581}).mle()
    assert held.params["Intercept"] == pytest.approx(65.3039064, rel=1e-7)
    data = fl.LifeData(np.arange(1.0, 41) ** 1.5, covariates={"late": np.arange(40) >= 20})
    fit = Lifetime(data, "lognormal", formula="late").bootstrap(4000, seed=1)
    logs = np.log(data.times.cut(1)[0]).reshape(2, 20)
    assert fit.se["late"] == pytest.approx(np.sqrt(logs.var(axis=1).sum() / 20), rel=0.06)


@pytest.mark.slow
def test_known_coefficients_are_recovered():
    truth = {"Intercept": 8, "I(temp / 100)": -2, "C(batch)[T.b]": 0.5, "C(batch)[T.c]": -0.2, "shape": 2}
    formula = "I(temp / 100) + C(batch)"
    data = fl.simulation.partition(
        Lifetime(layout(150), formula=formula).simulate(seed=1, **truth), 15, seed=2
    )
    model = Lifetime(data, formula=formula)
    posterior = model.sample(seed=1)
    assert_recovered(posterior, truth)
    assert_allclose((values(posterior) - values(model.mle())) / list(posterior.se.values()), 0, atol=0.35)
    terms = pm.compute_log_likelihood(
        posterior.idata, model=model.build(), extend_inferencedata=False, progressbar=False
    )
    assert_allclose(terms["lifetime"], posterior.idata.log_likelihood["lifetime"])


@pytest.mark.slow
@pytest.mark.parametrize(("spread", "each"), [(0.6, 40), (0.05, 3)])
def test_pooled_groups_against_the_exact_posterior(spread, each):
    """With sigma known, the lognormal's groups can be integrated out."""
    rng, groups = np.random.default_rng(1), 8
    y = 3 + spread * rng.normal(size=(groups, 1)) + 0.3 * rng.normal(size=(groups, each))
    data = fl.LifeData(np.exp(y.ravel()), covariates={"lot": np.repeat(np.arange(groups) + 10, each)})
    model = Lifetime(
        data, "lognormal", group="lot", priors={"Intercept": "Normal(3, 50)"}, fixed={"sigma": 0.3}
    )
    fit, sd = model.sample(2500, seed=1), np.linspace(1e-4, 6, 8000)
    means, variance = y.mean(axis=1), sd**2 + 0.09 / each
    weights = (
        stats.norm.pdf(sd, 0, 1.5)
        * variance ** ((1 - groups) / 2)
        * np.exp(-groups * means.var() / (2 * variance))
    )
    assert fit.divergences == 0
    assert fit.params["lot_sd"] == pytest.approx(np.average(sd, weights=weights), rel=0.04)
    shrunk = np.average(sd**2 / variance, weights=weights) * (means - means.mean())
    assert_allclose(
        [fit.params[f"lot[{10 + k}]"] for k in range(groups)], shrunk, atol=0.08 * fit.se["lot[10]"]
    )
    assert list(az.summary(fit.idata, var_names="lot").index[:2]) == ["lot[10]", "lot[11]"]
    typical, first = (
        np.log(fit.quantile(0.5, covariates=at)["estimate"].item()) for at in (None, {"lot": 10})
    )
    assert first - typical == pytest.approx(shrunk[0], abs=0.05)
    assert "lot[10] to lot[17] ~ Normal(mu=0, sigma=lot_sd)" in repr(model)
    assert [variable.name for variable in model.build().free_RVs] == ["Intercept", "lot_sd", "lot"]
    for method in model.mle, model.map, model.bootstrap, model.integrate:
        with pytest.raises(fl.NoEstimateError, match="cannot pool groups"):
            method()


@pytest.mark.slow
def test_pooled_groups_of_fuzzy_weibull_lifetimes():
    truth = {
        "Intercept": 7,
        "temp": -0.02,
        "shape": 2.5,
        "batch_sd": 0.4,
        "batch[a]": 0.4,
        "batch[b]": -0.4,
        "batch[c]": 0,
    }
    exact = Lifetime(layout(90), formula="temp", group="batch").simulate(seed=1, **truth)
    with pytest.warns(fl.FitWarning, match="default prior of voltage_sd"):  # its groups differ 1000-fold
        assert Lifetime(FLUID, group="voltage").sample(seed=1).divergences == 0
    assert_recovered(
        Lifetime(fl.simulation.partition(exact, 5, seed=2), formula="temp", group="batch").sample(seed=1),
        truth,
    )


@pytest.mark.slow
@pytest.mark.parametrize("family", ["exponential", "weibull"])
def test_competing_risks_with_a_formula(family):
    truth = {"Intercept": [6, 3], "temp": [-0.02, 0], **({"shape": [3, 1.2]} if family == "weibull" else {})}
    empty = CompetingRisks(layout(120, cause=[1, 2] * 60), family, formula="temp")
    exact = empty.simulate(seed=1, **truth)
    fit = CompetingRisks(exact, family, formula="temp").mle()
    for cause in 1, 2:
        alone = Lifetime(
            fl.LifeData(exact.times, censored=exact.cause != cause, covariates=exact.covariates),
            family,
            formula="temp",
        ).mle()
        assert {name: fit.params[f"{name}[{cause}]"] for name in alone.params} == pytest.approx(
            alone.params, rel=1e-6
        )
        at = {"covariates": {"temp": 120}}
        assert_allclose(fit.survival(9, cause=cause, **at), alone.survival(9, **at), rtol=1e-5)
    shares = [fit.cumulative_incidence(np.inf, cause=cause, **at)["estimate"].item() for cause in (1, 2)]
    assert sum(shares) == pytest.approx(1)
    model = CompetingRisks(fl.simulation.partition(exact, 1, seed=2), family, formula="temp")
    assert_recovered(
        model.sample(800, seed=1), dict(zip(fit.params, empty._target.complete(truth)[0], strict=True))
    )


@pytest.mark.slow
def test_truncation_in_competing_risks_and_in_a_fit():
    exact = fl.simulation.series(
        4000, {1: {"scale": 9, "shape": 3}, 2: {"scale": 14, "shape": 1}}, "weibull", seed=1
    )
    entry = np.random.default_rng(2).integers(8, size=4000)
    seen = exact.times.cut(1)[0] > entry
    blurred = fl.simulation.partition(exact[seen], 3, seed=3)
    data = fl.LifeData(blurred.times, cause=blurred.cause, entry=entry[seen])
    assert_recovered(
        CompetingRisks(data, "weibull").mle(), {"scale[1]": 9, "shape[1]": 3, "scale[2]": 14, "shape[2]": 1}
    )
    assert_allclose(
        CompetingRisks(data).loglik(mean=[5, 9]),
        CompetingRisks(data, "gamma").loglik(shape=1, rate=[1 / 5, 1 / 9]),
        atol=1e-9,
    )
    # The expected values are mpmath's.
    times = fl.interval([0, 22, 25, 31, 38, 52, 60], [20, 22, 25, 31, 38, 52, np.inf])
    fit = Lifetime(fl.LifeData(times, [14, 1, 1, 1, 1, 1, 1], entry=5), "lognormal").mle()
    assert_allclose(
        [*values(fit), fit.loglik], [1.9702356694674168, 1.1609117184380497, -32.5984604039292], rtol=1e-8
    )


def test_a_level_with_no_failures_is_named():
    with pytest.raises(fl.NoEstimateError, match=r"do not bound C\(temp_c\)\[150\]"):
        Lifetime(MOTORS, formula="0 + C(temp_c)").mle()


def test_a_perfect_fit_is_named():
    with pytest.raises(fl.NoEstimateError, match="keeps rising as sigma falls"):
        Lifetime(fl.LifeData([2, 4, 8], covariates={"x": [1, 2, 3]}), "lognormal", formula="x").mle()


@pytest.mark.parametrize("unit", [1e-12, 1e15])
def test_the_time_unit_changes_only_the_unit(unit):
    def b10(k):
        data = fl.LifeData(
            fl.interval(*(k * end for end in MOTORS.times.cut(0))), MOTORS.count, covariates=MOTORS.covariates
        )
        fits = (
            (Lifetime(data, formula="temp_c"), {"covariates": {"temp_c": 130}}),
            (fl.models.AcceleratedLife(data, "temp_c", use=130), {}),
            (fl.models.StepStress(data, 1000 * k, "weibull"), {}),
        )
        return np.array([model.mle().quantile(0.1, **at) for model, at in fits]) / k

    assert_allclose(b10(unit), b10(1), rtol=1e-5)


def frame(**columns):
    return pd.DataFrame({"time": [3.0, 5, 4, 9], "x": [1, 2, 4, 3], **columns}, index=[11, 12, 13, 14])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (frame(y=[3, 5, 9, 7]), {"formula": "x + y"}, "column for y is collinear with Intercept, x"),
        (frame(y=0), {"formula": "x + y"}, "column for y is the same in every row"),
        (frame(y=[1, None, 3, 2]), {"formula": "y"}, "row 12, column 'y': the value is missing"),
        (frame(y=["1", "2", "n/a", "5"]), {"formula": "y"}, "row 13, column 'y': 'n/a' is text"),
        (frame(), {"formula": "log(x - 1)"}, r"row 11, column 'log\(x - 1\)': the value is not finite"),
        (frame(), {"formula": "z"}, "needs the covariate 'z'"),
        (frame(), {"formula": "time ~ x"}, "right-hand side alone"),
        (frame(), {"formula": "x +* ("}, "cannot be read"),
        (frame(), {"formula": "I(x.sum())"}, "not allowed in a formula"),
        (frame(), {"formula": "print(x)"}, "not allowed in a formula"),
        (frame(), {"formula": "np.load(x)"}, "not allowed in a formula"),
        (frame(g=1), {"group": "g"}, "two or more levels"),
        (frame(), {"group": "x", "priors": {"x[1]": "flat"}}, "is pooled"),
    ],
)
def test_bad_formulas(data, options, message):
    with pytest.raises(ValueError, match=message):
        Lifetime(data, **options)


def test_names_and_cells_are_data_not_code(capsys):
    data = frame(**{"print('a') b": [2, 1, 5, 5], "kind": ["print(1)", "print(1)", "{x}", "{x}"]})
    fit = Lifetime(data, "exponential", formula="`print('a') b` + kind").mle()
    assert list(fit.params) == ["Intercept", "print('a') b", "kind[T.{x}]"]
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({}, "give covariates="),
        ({"covariates": {"x": 1}}, "needs the covariate 'g'"),
        ({"covariates": {"x": 1, "g": "c"}}, "level that the fit has not seen"),
        ({"covariates": {"x": "hot", "g": "a"}}, "not a number"),
        ({"covariates": {"x": 1, "g": "a", "z": 2}}, "does not use the covariate 'z'"),
        ({"stress": 3}, "do not take stress=: it takes covariates="),
    ],
)
def test_bad_predictions(at, message):
    fit = Lifetime(frame(g=list("abab")), "exponential", formula="x + g").mle()
    with pytest.raises((ValueError, TypeError), match=message):
        fit.survival(1, **at)
