"""A model that a user declares, beside the built-in model that it equals and closed forms."""

import inspect
import json
import pickle

import numpy as np
import pandas as pd
import places
import pymc as pm
import pytensor.tensor as pt
import pytest
from model_cases import random_sample
from numpy.testing import assert_allclose
from own_models import Frailty, Piecewise, SharedShape
from scipy import special, stats

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime, Mixture, Model

DATA, AT = random_sample(5), {"covariates": {"load": 2, "lot": "b"}}
PRIORS = {
    "Intercept": "Normal(0, 3)",
    "load": "Normal(0, 3)",
    "lot[T.b]": "Normal(0, 3)",
    "shape": "Gamma(2, 1)",
}


class Regression(Model):
    def lifetime(self, x):
        design = x.matrix("load + lot")
        beta, shape = pm.Normal("beta", 0, 3, dims="term"), pm.Gamma("shape", 2, 1)
        return pm.Weibull.dist(shape, pt.exp(design @ beta))


def declared(function, data=DATA, **options):
    return type("Own", (Model,), {"lifetime": function})(data, **options)


@pytest.fixture(scope="module")
def pair():
    return Regression(DATA), Lifetime(DATA, formula="load + lot", priors=PRIORS)


def answers(fit, **options):
    return np.vstack(
        [
            fit.summary(**options)[["estimate", "lower", "upper"]],
            fit.survival([0.5, 1], given=fl.interval(0.1, 0.3), **AT, **options),
            fit.quantile(0.1, covariates=DATA.covariates[:3], **options),
            fit.mean_life(**AT, **options),
        ]
    )


@pytest.mark.parametrize("interval", ["log-Wald", "profile", "adjusted"])
def test_a_regression_has_lifetime_s_mle(pair, interval):
    own, usual = (model.mle() for model in pair)
    assert own.loglik == pytest.approx(usual.loglik, abs=1e-8)
    assert_allclose(answers(own, interval=interval), answers(usual, interval=interval), 2e-5, equal_nan=False)


def test_and_its_other_fits(pair):
    for fit in lambda model: model.map(), lambda model: model.bootstrap(40, seed=1):
        assert_allclose(*(answers(fit(model)) for model in pair), 2e-5, equal_nan=False)
    assert_allclose(*(model.mle().forecast([0.2, 1]) for model in pair), 1e-6)
    (own, usual), values = pair, [0.1, -0.2, 0.3]
    named = dict(zip(usual.priors, [*values, 1.7], strict=True))
    assert_allclose(own.loglik(beta=values, shape=1.7), usual.loglik(**named), 1e-12)
    drawn = own.simulate(seed=1, beta=values, shape=1.7), usual.simulate(seed=1, **named)
    assert_allclose(*(each.times.cut(1) for each in drawn), 1e-12)
    few = fl.datasets.load("batteries")[::3]
    models = declared(lambda self, x: weibull(pm.Gamma("scale", 2, 1)), few), Lifetime(few)
    assert_allclose(*(model.fuzzy_estimate([0.5]).params["shape"].cut(0.5) for model in models), 1e-5)


def test_and_its_answers_from_the_same_draws(pair, tmp_path):
    own, usual = pair
    theirs = usual.sample(seed=1, progress=False)
    draws = theirs.idata["posterior"]
    beta = np.stack([draws[name] for name in list(usual.priors)[:3]], axis=-1)
    ours = own.from_draws({"beta": beta, "shape": draws["shape"].values})
    assert_allclose(answers(ours), answers(theirs), 1e-9, equal_nan=False)
    assert_allclose(ours.check(seed=1), theirs.check(seed=1), 1e-6)
    assert ours.loo().elpd == pytest.approx(theirs.loo().elpd)
    assert len(fl.compare(ours, own.mle(), predictions=True, at=AT)) == 12
    constants = ours.idata["constant_data"]
    assert constants["lot"].values.tolist() == DATA.covariates["lot"].repeat(DATA.count).tolist()
    assert_allclose(theirs.idata["constant_data"]["load"], DATA.covariates["load"].repeat(DATA.count))
    ours.save(tmp_path / "fit.nc")
    assert_allclose(answers(fl.load(tmp_path / "fit.nc", models=[Regression])), answers(ours), 1e-12)


def test_a_piecewise_hazard_s_mle_is_failures_over_time_at_risk():
    times = np.random.default_rng(0).weibull(2, 60)
    data, edges = fl.LifeData(times.clip(0, 1.3), censored=times > 1.3), np.array([0, 0.5, 0.9, 1.3])
    failures = np.histogram(times[times < 1.3], edges)[0]
    rates = failures / (times[:, None].clip(edges[:-1], edges[1:]) - edges[:-1]).sum(axis=0)
    fit = Piecewise(data, edges[1:3], fixed={"step": 1}).mle()
    assert_allclose(list(fit.params.values())[1:], np.log(rates), atol=1e-7)
    assert_allclose(list(fit.se.values())[1:], failures**-0.5, 1e-4)
    hazards = np.cumsum(rates * np.diff(edges))
    assert_allclose(fit.quantile(-np.expm1(-hazards))["estimate"], edges[1:], 1e-6)
    areas = -np.diff(np.exp(-np.array([0, *hazards[:2], np.inf]))) / rates
    assert fit.mean_life()["estimate"].item() == pytest.approx(areas.sum(), 1e-6)


def test_causes_that_share_a_shape():
    own, usual = SharedShape(DATA), CompetingRisks(DATA, "weibull")
    assert_allclose(own.loglik(shape=1.7, first=1, second=2), usual.loglik(shape=1.7, scale=[1, 2]), 1e-12)
    fit = own.mle()
    held = CompetingRisks(DATA, "weibull", fixed={"shape": fit.params["shape"]}).mle()
    assert fit.loglik == pytest.approx(held.loglik, abs=1e-8)
    assert_allclose(*(each.cumulative_incidence(1, cause=2)["estimate"] for each in (fit, held)), 1e-6)
    # A deterministic variable has the delta method's error, and its interval is symmetric in its log.
    slopes = np.array([1, -1]) / [fit.params["first"], fit.params["second"]]
    error = np.sqrt(slopes @ fit.covariance.loc[["first", "second"], ["first", "second"]] @ slopes)
    ratio, row = fit.params["first"] / fit.params["second"], fit.summary().loc["ratio"]
    assert_allclose(row, ratio * np.array([1, error, *np.exp(stats.norm.interval(0.95, 0, error))]), 1e-5)
    assert {*own.simulate(seed=1, **fit.params).cause} == {1, 2}


def test_fuzzy_takes_a_dict_of_causes():
    expected = CompetingRisks(DATA, {1: "weibull", 2: "lognormal"}).loglik(
        scale=1, shape=2, mu=0.3, sigma=0.5
    )
    with pm.Model() as model:
        laws = {2: pm.LogNormal.dist(0.3, 0.5), 1: pm.Weibull.dist(2, 1)}
        fl.Fuzzy("plain", laws, observed=DATA)
        fl.Fuzzy("packed", laws, observed=pm.Data("times", fl.Fuzzy.pack(DATA, laws)))
    assert_allclose(model.compile_logp(sum=False, mode="FAST_COMPILE")({}), [expected] * 2, 1e-7)


def test_weights_on_a_simplex():
    def lifetime(self, x):
        mu = pm.Normal("mu", [0, 2, 4], 1)
        return pm.Mixture.dist(pm.Dirichlet("w", np.ones(3)), pm.LogNormal.dist(mu, 0.25))

    rng = np.random.default_rng(0)
    times = np.exp(rng.choice([0, 2, 4], 90, p=[0.2, 0.3, 0.5]) + rng.normal(0, 0.25, 90))
    own, usual = (
        declared(lifetime, times).mle(),
        Mixture(times, ["lognormal"] * 3, fixed={"sigma": 0.25}).mle(),
    )
    rows = [f"{name}[{k}]" for name in ("mu", "weight") for k in (1, 2, 3)]
    assert_allclose(own.summary(), usual.summary().loc[rows], 1e-4)


def test_a_matrix_of_parameters():
    def lifetime(self, x):
        lot, design = x.group("lot"), x.matrix("load")
        return pm.Exponential.dist(
            scale=pt.exp((design * pm.Normal("b", dims=("lot", "term"))[lot]).sum(axis=1))
        )

    model = declared(lifetime)
    alone = Lifetime(DATA[np.array(DATA.covariates["lot"] == "b")], "exponential", formula="load").mle()
    assert model.mle().params["b[b, load]"] == pytest.approx(alone.params["load"], abs=1e-6)
    prior = model.sample_prior(50, seed=1)
    draws = prior.idata["prior"]
    assert draws["b"].sel(lot="b", term="load").median() == pytest.approx(prior.params["b[b, load]"])


def test_priors_and_fixed_replace_a_variable(pair):
    changes = {"fixed": {"beta[load]": -0.3}, "priors": {"shape": pm.LogNormal.dist(1, 0.1)}}
    own = Regression(DATA, **changes)
    priors = {"shape": "LogNormal(1, 0.1)", "Intercept": PRIORS["Intercept"], "lot[T.b]": PRIORS["lot[T.b]"]}
    usual = Lifetime(DATA, formula="load + lot", fixed={"load": -0.3}, priors=priors)
    for method in "map", "mle":
        assert_allclose(answers(getattr(own, method)()), answers(getattr(usual, method)()), 2e-5)
    graph = own.build()
    logp = graph.compile_logp([graph["lifetime"]], mode="FAST_COMPILE")
    found = logp({"beta_unfixed": [0.1, 99, 0.3], "shape_log__": 0.5})
    assert found == pytest.approx(
        own.loglik(**{"beta[Intercept]": 0.1, "beta[lot[T.b]]": 0.3}, shape=np.exp(0.5)).sum()
    )


def test_a_new_group_is_drawn_from_its_prior():
    """A gamma frailty integrates out to Burr's law."""
    known = {"shape": 2, "variance": 0.7, "level": 0, "slope": -0.2}
    model, t = Frailty(DATA, fixed=known), np.array([0.3, 1, 2])
    fit = model.from_draws({"frailty": np.random.default_rng(0).uniform(5, 6, (4000, 2))})
    found = fit.survival(t, covariates={"load": 1}, new_group=True)
    assert_allclose(found["estimate"], (1 + 0.7 * (t / np.exp(-0.2)) ** 2) ** (-1 / 0.7), atol=0.012)
    assert found.equals(fit.survival(t, covariates={"load": 1}, new_group=True))
    with pytest.raises(ValueError, match="For a new lot, give new_group=True"):
        fit.survival(t, covariates={"load": 1})
    with pytest.raises(ValueError, match="drawn from the priors, which the map lacks"):
        model.map().survival(t, covariates={"load": 1}, new_group=True)


@pytest.mark.parametrize(
    "effects",
    [
        lambda: pm.Normal("u", pm.Normal("slope") * np.array([1, 2]), dims="lot"),
        lambda: pm.Normal("u", 0, [1, 2], dims="lot"),
        lambda: pm.GaussianRandomWalk("u", init_dist=pm.Normal.dist(), dims="lot"),
    ],
)
def test_a_new_group_does_not_borrow_a_fitted_one_s_prior(effects):
    def lifetime(self, x):
        lot = x.group("lot")
        return pm.LogNormal.dist(effects()[lot], 1)

    with pytest.raises(ValueError, match="the prior of u tells one lot from another"):
        declared(lifetime).sample_prior(4).survival(1, new_group=True)


def test_a_new_group_is_plotted():
    fit = Frailty(DATA).sample_prior(50, seed=1)
    (line,) = fl.plots.survival(fit, [0.5, 1], covariates={"load": 1}, new_group=True).lines
    assert_allclose(
        line.get_ydata(), fit.survival([0.5, 1], covariates={"load": 1}, new_group=True)["estimate"]
    )


def test_a_cured_share_has_no_mean_life():
    def lifetime(self, x):
        def logcdf(t, rate):
            return pm.logcdf(pm.Exponential.dist(rate), t) - np.log(2)

        return pm.CustomDist.dist(pm.Gamma("rate", 2, 1), logp=half_failing, logcdf=logcdf)

    fit = declared(lifetime).map()
    assert fit.mean_life()["estimate"].item() == np.inf
    assert fit.quantile(0.25)["estimate"].item() == pytest.approx(np.log(2) / fit.params["rate"])


def test_a_model_whose_lifetime_has_changed_is_not_run_again():
    usual = {"load": 0}
    model = declared(lambda self, x: weibull(pt.exp(pm.Normal("b") * (x["load"] - usual["load"]))))
    model.build()
    usual["load"] = 2
    for again in model.build, lambda: fl.sensitivity(model, method="mle"):
        with pytest.raises(ValueError, match="now declares another model"):
            again()


def test_prior_draws_of_group_effects_follow_their_spread():
    own = Frailty(DATA).sample_prior(1500, seed=1).idata["prior"]
    shares = special.gammainc(1 / own["variance"], own["frailty"] / own["variance"])
    usual = Lifetime(DATA, group="lot").sample_prior(1500, seed=1).idata["prior"]
    for each in shares, special.ndtr(usual["lot"] / usual["lot_sd"]):
        first, second = each.values[0].T
        assert stats.kstest(np.append(first, second), "uniform").pvalue > 0.01
        assert abs(np.corrcoef(first, second)[0, 1]) < 0.08


def spread_over(lower, upper):
    """A thousand draws, evenly."""
    return lower + (upper - lower) * (np.random.default_rng(0).permutation(1000) + 0.5) / 1000


def weibull(scale):
    return pm.Weibull.dist(pm.Gamma("shape", 2, 1), scale)


def half_failing(t, rate):
    return pm.logp(pm.Exponential.dist(rate), t) - np.log(2)


MISTAKES = {
    "must return a lifetime's law": lambda self, x: None,
    "returned the variable t": lambda self, x: pm.Weibull("t", pm.Gamma("shape", 2, 1), 1),
    "continuous distribution": lambda self, x: pm.Poisson.dist(pm.Gamma("rate", 2, 1)),
    "declares no variable": lambda self, x: pm.Weibull.dist(2, 1),
    "declares the discrete k": lambda self, x: weibull(1 + pm.Poisson("k", 2)),
    "declares 'size'": lambda self, x: weibull(pm.Gamma("size", 2, 1)),
    "a random parameter with no name": lambda self, x: weibull(pm.Gamma.dist(2, 1)),
    "declares slope, but nothing depends": lambda self, x: (pm.Normal("slope"), weibull(1))[1],
    "no covariate 'lode'": lambda self, x: weibull(x["lode"]),
    r"needs numbers.*x.group\('lot'\)": lambda self, x: weibull(x["lot"]),
    r"the shape \(3,\)": lambda self, x: weibull(pm.Gamma("scale", 2, 1, shape=3)),
    "more than that row of x": lambda self, x: weibull(
        pt.exp(pm.Normal("b") * (x["load"] - x["load"].mean()))
    ),
    "not from self.data": lambda self, x: weibull(self.data.covariates["load"].to_numpy()),
    "an effect of each unit": lambda self, x: weibull(x["load"] * pm.Gamma("u", 2, 1, shape=len(self.data))),
    "the data have cause 2": lambda self, x: {1: weibull(1), 3: pm.Exponential.dist(1)},
    "integrates to 0.5": lambda self, x: pm.CustomDist.dist(pm.Gamma("rate", 2, 1), logp=half_failing),
    "row 0 is impossible": lambda self, x: weibull(-pm.Gamma("scale", 2, 1)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises((TypeError, ValueError, fl.NoEstimateError), match=message):
        declared(MISTAKES[message]).mle()


def test_a_dimension_that_is_used_too_soon_is_explained():
    with pytest.raises(KeyError, match="call that on an earlier line"):
        declared(lambda self, x: weibull(pm.Gamma("u", 2, 1, dims="lot")[x.group("lot")]))


def test_what_a_model_cannot_have_is_refused():
    for method in "mle", "bootstrap", "map":
        with pytest.raises(fl.NoEstimateError, match="the prior of frailty depends on variance"):
            getattr(Frailty(DATA), method)()
    with pytest.raises(ValueError, match=r"priors names 'shap'.*did you mean shape"):
        Frailty(DATA, priors={"shap": "Gamma(1, 1)"})
    with pytest.raises(ValueError, match="variance is declared positive, but its new prior Normal"):
        Frailty(DATA, priors={"variance": "Normal(0, 1)"})
    with pytest.raises(fl.NoEstimateError, match=r"k grows to 0\.2, where its declared prior ends"):
        declared(lambda self, x: pm.Weibull.dist(pm.Uniform("k", 0.1, 0.2), 1)).mle()
    with pytest.raises(ValueError, match="ratio follows from other parameters"):
        SharedShape(DATA, fixed={"ratio": 1})
    with pytest.raises(TypeError, match="declares no model"):
        Model(DATA)
    with pytest.raises(TypeError, match="which a built-in model would not use"):
        type("Own", (Lifetime,), {"lifetime": Frailty.lifetime})(DATA)
    unlabelled = declared(lambda self, x: weibull(pm.Gamma("scale", 2, 1, shape=2)[x.group("lot")]))
    with pytest.raises(ValueError, match="not a variable with dims='lot'"):
        unlabelled.sample_prior(4).survival(1, new_group=True)
    # No failure bounds the life in lot b.
    spared = fl.LifeData([1, 2, 3, 4, 5], censored=[0, 0, 0, 1, 1], covariates={"lot": list("aaabb")})
    with pytest.raises(fl.NoEstimateError, match="no MLE was found"):
        type(unlabelled)(spared).mle()


@pytest.mark.parametrize("power", [1, 0.5, -0.5])
def test_non_centred_effects_have_no_mode(power):
    def lifetime(self, x):
        lot = x.group("lot")
        return weibull(pt.exp(pm.Gamma("spread", 2, 1) ** power * pm.Normal("z", dims="lot")[lot]))

    with pytest.raises(fl.NoEstimateError, match="spread is the spread of the effects z"):
        declared(lifetime).map()
    assert declared(lifetime, fixed={"spread": 1}).map().se["z[a]"] > 0


@pytest.mark.parametrize("law", [weibull, lambda scale: pm.LogNormal.dist(pm.Normal("shape"), scale)])
def test_no_law_is_asked_outside_its_range(law):
    model = declared(lambda self, x: law(10 - pm.Gamma("slope", 2, 1) * x["load"]))
    fit = model.from_draws({"shape": spread_over(1, 2), "slope": spread_over(0.5, 1.25)})
    assert fit.survival(1, covariates={"load": 7}).notna().all(axis=None)
    at = {"covariates": {"load": 10}}
    for question in (
        lambda: fit.quantile(0.5, **at),
        lambda: fit.prediction_interval(**at),
        lambda: fit.forecast(1, [0], **at),
        lambda: fl.outlives(fit, fit, **at),
    ):
        with pytest.raises(ValueError, match="no law under 333 of the 1000 sets"):
            question()
    with pytest.raises(ValueError, match="no law under these parameters"):
        model.simulate(shape=1, slope=20)


def test_a_deterministic_changes_no_other_answer():
    def lifetime(self, x):
        shape = pm.Gamma("shape", 2, 1)
        pm.Deterministic("partial", pt.log(shape - 1.3))
        pm.Deterministic("wears", shape > 1)
        return pm.Weibull.dist(shape, pm.LogNormal("scale", 3, 2))

    own, usual = declared(lifetime, data := fl.datasets.load("batteries")), Lifetime(data)
    found, expected = (model.bootstrap(100, seed=1).summary() for model in (own, usual))
    assert_allclose(found.loc[expected.index], expected, 1e-4)
    assert found.loc["partial", ["lower", "upper"]].isna().all()
    with pytest.warns(fl.FitWarning, match="has no interval"):
        found, expected = (model.mle().summary(interval="profile") for model in (own, usual))
    assert_allclose(found.loc[expected.index], expected, 1e-4)
    draws = {"shape": spread_over(0.99, 1.99), "scale": spread_over(20, 30)}
    assert own.from_draws(draws).params["wears"] == pytest.approx(0.99)


class Cut(Lifetime):
    def __init__(self, data, until):
        self.until = until
        super().__init__(data, "lognormal")


def test_saving_by_name(tmp_path):
    path = tmp_path / "fit.nc"
    (fit := Piecewise(DATA, (0.5, 0.9), fixed={"step": 1}).map()).save(path)
    with pytest.raises(fl.DataError, match=r"fl.load\(path, models=\[Piecewise\]\)"):
        fl.load(path)
    loaded = fl.load(path, models=Piecewise)
    assert loaded.model.knots == (0.5, 0.9)
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).quantile(0.5), fit.quantile(0.5))

    declared(lambda self, x: weibull(1)).mle().save(path)
    for other in lambda self, x: weibull(1.01), lambda self, x: pm.Weibull.dist(pm.Gamma("shape", 3, 1), 1):
        with pytest.raises(fl.DataError, match="another law or other priors"):
            fl.load(path, models=[type(declared(other))])
    with pytest.raises(ValueError, match="argument knots holds a Series"):
        Piecewise(DATA, pd.Series([0.5], [-1]), fixed={"step": 1}).mle().save(path)

    for until in 5, print:  # a subclass's fit opens even if its own arguments cannot be kept
        (fit := Cut(DATA, until).mle()).save(path)
        loaded = fl.load(path, models=[Cut])
        assert (type(loaded.model), loaded.params) == (Cut, fit.params)
        assert getattr(loaded.model, "until", print) == until


def test_sensitivity_keeps_what_followed_the_data():
    model = SharedShape(DATA)
    shrunk = fl.LifeData(DATA.times * 0.5, DATA.count, DATA.censored, DATA.cause)
    assert model._remade(shrunk).sample_prior(4, seed=1).params == model.sample_prior(4, seed=1).params
    table = fl.sensitivity(model, method="mle", memberships="interval", spreads=[])
    assert table.loc[("shape", "as given"), "estimate"] == model.mle().params["shape"]


@pytest.mark.slow
def test_a_study_in_worker_processes():
    model = SharedShape(DATA)
    truth = {"shape": 2, "first": 1, "second": 2}
    methods = {"mle": lambda data, rng: SharedShape(data).mle()}
    tables = [
        fl.studies.run(
            lambda rng: model.simulate(seed=rng, **truth),
            methods,
            truth,
            4,
            seed=1,
            workers=n,
            progress=False,
        )
        for n in (1, 2)
    ]
    pd.testing.assert_frame_equal(*tables)
    assert_allclose(*(model.bootstrap(600, seed=1, workers=n, progress=False).replicates for n in (1, 2)))


@pytest.mark.parametrize("kind", [Frailty, Piecewise, SharedShape])
def test_the_manual_and_the_notebook_show_the_models_that_are_tested(kind):
    source = inspect.getsource(kind).rstrip()
    cells = json.loads((places.ROOT / "notebooks/own-pymc-model.ipynb").read_text("utf-8"))["cells"]
    assert source in (places.ROOT / "docs/own-model.md").read_text("utf-8")
    assert any(source in "".join(cell["source"]) for cell in cells)
    assert len(source.splitlines()) < 30
