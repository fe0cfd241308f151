"""Formulas with groups' terms and offsets."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.inference.bayes.nuts import reuse
from fuzzylife.inference.bayes.nuts.pilot import pilot_of
from fuzzylife.models import CompetingRisks, Lifetime, Model, ProportionalHazards

RNG, ROWS = np.random.default_rng(0), np.arange(60)
TABLE = pd.DataFrame(
    {
        "x": RNG.uniform(1, 3, 60),
        "w": RNG.normal(size=60),
        "plant": np.array(list("ABC"))[ROWS // 20],
        "lot": ROWS // 5 % 4,  # numbered again in each plant
        "shift": np.array(["day", "late", "night"])[ROWS % 3],
    }
)
TIMES = np.exp(2 + RNG.normal(0, 0.6, 12)[ROWS // 5] + 0.3 * RNG.normal(size=60))
DATA = fl.LifeData(TIMES, covariates=TABLE)


def any_values(model):
    """Of the free parameters, by name."""
    names = [model._target.names[i] for i in model._target.free]
    return dict(zip(names, np.random.default_rng(1).uniform(0.2, 0.6, len(names)), strict=True))


def by_row(values, name, labels):
    return np.array([values[f"{name}[{label}]"] for label in labels])


def test_slopes_and_crossed_and_nested_groups_on_any_parameter():
    formula = {"mu": "x + (1 + x | plant/lot) + offset(w / 2)", "sigma": "(1 | shift) + offset(x / 9)"}
    model = Lifetime(DATA, "lognormal", formula=formula)
    v, lots, x = any_values(model), TABLE.plant + ":" + TABLE.lot.astype(str), TABLE.x
    assert [name for name in model.priors if name.endswith(("_sd", "_cor"))] == [
        *("plant_sd", "plant_x_sd", "plant_x_cor", "plant:lot_sd", "plant:lot_x_sd", "plant:lot_x_cor"),
        "sigma_shift_sd",
    ]
    mu = v["Intercept"] + by_row(v, "plant", TABLE.plant) + by_row(v, "plant:lot", lots) + TABLE.w / 2
    mu += x * (v["x"] + by_row(v, "plant_x", TABLE.plant) + by_row(v, "plant:lot_x", lots))
    sigma = np.exp(v["sigma_Intercept"] + by_row(v, "sigma_shift", TABLE["shift"]) + x / 9)
    assert_allclose(model.loglik(**v), stats.lognorm.logpdf(TIMES, sigma, scale=np.exp(mu)))
    target = model._target
    point, moves = target.coordinates(target.complete(v)), 1e-6 * np.eye(len(v))
    ahead, behind = (target.evaluate(point + side * moves, target.counts)[0] for side in (1, -1))
    assert_allclose(target.evaluate(point, target.counts)[1][0], (ahead - behind) / 2e-6, atol=1e-6)


def test_each_cause_has_effects_of_its_own_on_fuzzy_censored_and_truncated_rows():
    times = fl.triangular(0.8 * TIMES, TIMES, 1.1 * TIMES)
    data = fl.LifeData(times, cause=ROWS % 4 % 3, entry=TIMES * (ROWS % 2) / 2, covariates=TABLE)
    model = CompetingRisks(data, "weibull", formula="x + (1 | plant)")
    v = any_values(model)
    common = {name: v[name] for name in ("x[1]", "x[2]", "shape[1]", "shape[2]")}
    levels = {
        f"plant[{plant}][{k}]": v[f"Intercept[{k}]"] + v[f"plant[{k}][{plant}]"]
        for plant in "ABC"
        for k in (1, 2)
    }
    unpooled = CompetingRisks(data, "weibull", formula="0 + plant + x")
    assert_allclose(model.loglik(**v), unpooled.loglik(**common, **levels))
    assert {"plant_sd[1]", "plant_sd[2]"} < model.priors.keys()


def test_a_shared_lognormal_frailty():
    model = ProportionalHazards(DATA, "x + (1 | plant)", baseline="exponential")
    v = any_values(model)
    data = fl.LifeData(TIMES, covariates=TABLE.assign(effect=by_row(v, "plant", TABLE.plant)))
    known = ProportionalHazards(data, "x + offset(effect)", baseline="exponential")
    assert_allclose(model.loglik(**v), known.loglik(**{name: v[name] for name in known.priors}))


def test_the_effects_are_jointly_normal_with_the_reported_correlations():
    model = Lifetime(DATA, "lognormal", formula="(x + w | plant)")
    v, target = any_values(model), model._target
    whole = dict(zip(target.names, (params := target.complete(v))[0], strict=True))
    a, b, c = (whole[f"plant_{pair}_cor"] for pair in ("x", "w", "x_w"))
    assert (c - a * b) / np.sqrt((1 - a * a) * (1 - b * b)) == pytest.approx(v["plant_x_w_partial_cor"])
    sds = np.array([v[f"plant{name}_sd"] for name in ("", "_x", "_w")])
    law = stats.multivariate_normal(cov=np.array([[1, a, b], [a, 1, c], [b, c, 1]]) * np.outer(sds, sds))
    effects = np.transpose([by_row(v, name, "ABC") for name in ("plant", "plant_x", "plant_w")])
    groups = model._likelihood.groups
    assert_allclose(groups.log_densities(params, "plant")[0], law.logpdf(effects))
    drawn = groups.redrawn(params.repeat(3000, axis=0), ["plant"], range(3000))[:, groups.places("plant")]
    assert_allclose(np.cov(drawn.reshape(-1, 3).T), law.cov, atol=0.01)


def test_the_default_prior_of_three_correlations_is_nearly_lkj():
    """Under LKJ(1) each has the standard deviation 1/2, whatever their order."""
    se = Lifetime(DATA, formula="(x + w | plant)").sample_prior(4000, seed=1).idata.prior.std()
    assert_allclose([se[f"plant_{pair}_cor"] for pair in ("x", "w", "x_w")], 0.5, atol=0.02)


def test_a_slope_s_default_prior_follows_its_column_s_unit():
    one, other = (Lifetime(DATA, formula=f"(1 + {x} | plant)").priors for x in ("x", "I(x * 1000)"))
    assert one["plant_x_sd"].arguments["sigma"] == pytest.approx(
        1000 * other["plant_I(x * 1000)_sd"].arguments["sigma"]
    )
    assert one["plant_sd"].arguments["sigma"] == pytest.approx(other["plant_sd"].arguments["sigma"])


def test_a_slope_on_a_covariate_far_from_zero_warns():
    model = Lifetime(DATA, formula="(I(x + 2000) | plant)")
    with pytest.warns(fl.FitWarning, match=r"plant_sd is the spread .* centre them"):
        model.from_draws({name: value + 1e-9 * RNG.random(2000) for name, value in any_values(model).items()})


@pytest.mark.parametrize(("family", "unit"), [("normal", 1e9), ("sev", 1e-9), ("haupt_schabe", 1)])
def test_the_sampler_s_pilot_follows_the_unit_of_time(family, unit):
    """And it is found even where a small move of the effects makes a row impossible."""
    targets = [
        Lifetime(fl.LifeData(TIMES * each, covariates=TABLE), family, group="plant")._target
        for each in (1, unit * 7)
    ]
    one, other = (each.likelihood.unit_values(each.params(pilot_of(each).centre[None])) for each in targets)
    assert_allclose(one, other + np.log(unit * 7), atol=0.05)


def test_group_is_a_term_and_two_bars_drop_the_correlation():
    assert Lifetime(DATA, formula="x", group="plant").priors == Lifetime(DATA, formula="(1|plant) + x").priors
    assert list(Lifetime(DATA, formula="0 + x + (x || plant)").priors) == [
        "x",
        "shape",
        "plant_sd",
        "plant_x_sd",
    ]
    assert list(Lifetime(DATA, formula="(0 + x | plant) + x - 1").priors) == ["x", "shape", "plant_x_sd"]


def test_an_offset_is_a_coefficient_of_1_and_its_unit_moves_only_the_intercept():
    fit = Lifetime(DATA, formula="w + offset(log(x))").mle()
    held = Lifetime(DATA, formula="w + log(x)", fixed={"log(x)": 1}).mle()
    assert fit.params == pytest.approx({name: held.params[name] for name in fit.params})
    at = {"covariates": {"w": 0, "x": [2, 9]}}
    assert_allclose(fit.quantile(0.1, **at), held.quantile(0.1, **at), rtol=1e-6)
    one, other = (Lifetime(DATA, formula=f"w + offset(log({x}))").map() for x in ("x", "x * 1e9"))
    assert_allclose(one.quantile(0.1, **at), other.quantile(0.1, **at), rtol=1e-5)


@pytest.mark.parametrize("key", ["C(shift)", "shift"])
def test_a_factor_s_prior_covers_all_its_levels(key):
    priors = {key: "Normal(0, 1)", "C(shift)[T.night]": "Normal(0, 2)", f"x:{key}": "Normal(0, 3)"}
    found = Lifetime(DATA, formula="x * C(shift)", priors=priors).priors
    sigmas = [prior.arguments["sigma"] for name, prior in found.items() if "shift" in name]
    assert sigmas == [1, 2, 3, 3]
    assert list(Lifetime(DATA, formula={"shape": "C(shift)"}, fixed={f"shape_{key}": 0}).priors) == [
        "scale",
        "shape_Intercept",
    ]


def test_predictions_for_named_typical_and_new_groups_survive_saving(tmp_path):
    model = Lifetime(DATA, "lognormal", formula="(x | plant/lot)")
    v, noise = any_values(model), 1e-9 * RNG.random(2000)
    fit = model.from_draws({name: value + noise for name, value in v.items()})
    fit.save(tmp_path / "fit.nc")
    typical, plant = v["Intercept"], v["plant[B]"] + 2 * v["plant_x[B]"]
    lot = v["plant:lot[B:3]"] + 2 * v["plant:lot_x[B:3]"]
    a, b, r = (v[f"plant:lot_{name}"] for name in ("sd", "x_sd", "x_cor"))
    for each in fit, fl.load(tmp_path / "fit.nc"):
        for at, mu in (
            ({}, typical),
            ({"plant": "B"}, typical + plant),
            ({"plant": "B", "lot": 3}, typical + plant + lot),
        ):
            assert each.quantile(0.5, covariates={"x": 2, **at})["estimate"].item() == pytest.approx(
                np.exp(mu)
            )
        new = each.survival(20, covariates={"x": 2, "plant": "B"}, new_group=True)["estimate"].item()
        spread = np.sqrt(v["sigma"] ** 2 + a * a + 4 * r * a * b + 4 * b * b)
        assert new == pytest.approx(stats.norm.sf(np.log(20), typical + plant, spread), abs=0.02)
    assert set(fit.predictive(seed=1).posterior) >= {"plant", "plant:lot_x", "plant:lot_x_cor"}
    with pytest.raises(ValueError, match="lot alone names no level of plant:lot"):
        fit.survival(20, covariates={"x": 2, "lot": 3})


def test_thousands_of_groups_take_memory_as_the_rows_do():
    lot = np.arange(10_000) // 2
    model = Lifetime(fl.LifeData(1 + RNG.random(10_000), covariates={"lot": lot}), "exponential", group="lot")
    terms = model.loglik(Intercept=0.5, lot=np.linspace(-1, 1, 5000), lot_sd=1)
    assert_allclose(
        terms,
        stats.expon.logpdf(model.data.times.cut(1)[0], scale=np.exp(0.5 + np.linspace(-1, 1, 5000)[lot])),
    )
    assert model._likelihood.design.settings.size < 5 * len(lot)
    with pytest.raises(
        ValueError, match=r"give a value for lot\[0\], lot\[1\], lot\[2\], … and lot\[4999\]$"
    ):
        model.loglik(Intercept=0.5, lot_sd=1)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("x | plant", {}, "is added by itself"),
        ("x * (1 | plant)", {}, "is added by itself"),
        ("x - (1 | plant)", {}, "is added by itself"),
        ("(1 | plant | lot)", {}, "is added by itself"),
        ("( | plant)", {}, "is added by itself"),
        ("x:offset(w)", {}, "is added by itself"),
        ("x - offset(w)", {}, "is added by itself"),
        ("(offset(w) | plant)", {}, "is added by itself"),
        ("(1 | C(plant))", {}, "a column's plain name"),
        ("(1 | 1)", {}, "a column's plain name"),
        ("(1 | mill)", {}, "no covariate 'mill'"),
        ("(print(x) | plant)", {}, "not allowed in a formula"),
        ("offset(print(x))", {}, "not allowed in a formula"),
        ("offset(shift)", {}, "one number for each row"),
        ("offset(log(w))", {}, "not finite"),
        ("plant + (1 | plant)", {}, "cannot be in the formula too"),
        ("(x + I(2 * x) | plant)", {}, "is collinear"),
        ("(1 | plant:lot) + (1 | lot:plant)", {}, "has the term twice"),
        ("0 + (1 | plant)", {}, "needs a common term"),
        ("(1 | plant)", {"group": "plant"}, "has the term twice"),
        ("(x | plant)", {"fixed": {"plant_x[A]": 0}}, "is pooled: give a prior or a value to plant_x_sd"),
        ("(x | plant)", {"fixed": {"plant_x_cor": 1.2}}, "above -1 below 1"),
        ("(x | plant)", {"priors": {"plant_x_cor": "Cauchy(0, 1)"}}, "reaches beyond -1 to 1"),
        ("(x + w | plant)", {"priors": {"plant_x_w_cor": "flat"}}, "follows from other parameters"),
    ],
)
def test_bad_terms(formula, options, message):
    with pytest.raises(ValueError, match=message):
        Lifetime(DATA, formula=formula, **options)


def test_a_group_may_have_the_name_of_the_rows():
    data = fl.LifeData(TIMES, covariates={"row": TABLE.plant})
    assert Lifetime(data, group="row").build()["row"] is not None


def test_a_design_matrix_has_no_groups():
    kind = type("Own", (Model,), {"lifetime": lambda self, x: x.matrix("x + (1 | plant)")})
    with pytest.raises(ValueError, match="more than a design matrix"):
        kind(DATA)


@pytest.mark.slow
def test_crossed_groups_and_correlated_slopes_against_the_exact_posterior():
    """With sigma known, the log times are jointly normal given the spreads, whose prior draws are weighed."""
    priors = {
        "Intercept": "Normal(2, 3)",
        **dict.fromkeys(["lot_sd", "lot_w_sd", "plant_sd"], "HalfNormal(0.5)"),
    }
    model = Lifetime(
        DATA, "lognormal", formula="(w | lot) + (1 | plant)", priors=priors, fixed={"sigma": 0.5}
    )
    fit, rng = model.sample(2000, seed=1, initvals={"lot_sd": 0.3, "plant[B]": 0.1}), np.random.default_rng(0)
    (a, b, c), r = np.abs(rng.normal(0, 0.5, (3, 20_000))), rng.uniform(-1, 1, 20_000)
    lot, plant = (np.equal.outer(*[TABLE[name].to_numpy()] * 2) for name in ("lot", "plant"))
    w = TABLE.w.to_numpy()
    y, logs, effects = np.log(TIMES) - 2, [], []
    for k in range(len(r)):
        within = a[k] ** 2 + r[k] * a[k] * b[k] * np.add.outer(w, w) + b[k] ** 2 * np.outer(w, w)
        covariance = 9 + lot * within + plant * c[k] ** 2 + 0.25 * np.eye(60)
        solved = np.linalg.solve(covariance, y)
        logs.append(-(y @ solved + np.linalg.slogdet(covariance).logabsdet) / 2)
        effects.append([2 + 9 * solved.sum(), c[k] ** 2 * solved[TABLE.plant == "B"].sum()])
    means = np.average(np.column_stack([a, b, c, r, effects]), axis=0, weights=np.exp(logs - np.max(logs)))
    assert fit.divergences == 0
    for name, mean in zip(
        ["lot_sd", "lot_w_sd", "plant_sd", "lot_w_cor", "Intercept", "plant[B]"], means, strict=True
    ):
        assert fit.params[name] == pytest.approx(mean, abs=0.08 * fit.se[name]), name
    assert set(fit.idata.log_prior) == {"Intercept", "lot_sd", "lot_w_sd", "lot_w_cor", "plant_sd"}


@pytest.mark.slow
def test_a_compiled_model_is_reused_with_the_new_sample_s_own_data_and_priors():
    """The second sample is the first in another unit of time, so only the intercept may move."""
    first = Lifetime(DATA, formula="w + (1 | plant:lot)").sample(seed=1)
    latest = reuse._latest[-1]
    second = Lifetime(fl.LifeData(1e9 * TIMES, covariates=TABLE), formula="w + (1 | plant:lot)").sample(
        seed=2
    )
    assert reuse._latest[-1] is latest
    for name, value in first.params.items():
        moved = value + np.log(1e9) * (name == "Intercept")
        assert second.params[name] == pytest.approx(moved, abs=0.12 * first.se[name]), name


def test_rows_that_cannot_be_cut_in_thirds_go_into_a_pymc_model():
    times = fl.triangular([0, 1, 2, 3], [1, 1 + 1e-9, 3, 4], [2, 1 + 2e-9, 4, 5])
    model = Lifetime(fl.LifeData(times, covariates={"lot": list("aabb")}), "exponential", group="lot")
    assert not np.isnan(np.ma.filled(model.build()["times"].get_value(), np.nan)).any()
    ramp = np.log(100 * (1 - np.exp(-0.01)) ** 2)
    assert model.loglik(Intercept=np.log(100), lot=0, lot_sd=1)[0] == pytest.approx(ramp, abs=1e-8)
