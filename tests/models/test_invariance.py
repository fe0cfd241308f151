"""What must change no result, in every registered model and family, on samples with every kind of row."""

import functools
import re
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from model_cases import BUILT_IN, OWN, ROWS, Case, cases, random_sample
from scipy import special

import fuzzylife as fl
from fuzzylife.data.lifedata import changed
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.models import CompetingRisks, Lifetime, Mixture, ProportionalHazards, StepStress

pytestmark = pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")

assert_allclose = functools.partial(np.testing.assert_allclose, equal_nan=False)

# The cases whose samples have no MLE.
NO_MLE = {
    "Frailty",  # a free frailty for each lot can take the level's place
    "Lifetime-gengamma",  # q runs off
    "CompetingRisks-formula-weibull3",  # with a threshold, one lot need never fail by cause 1
    # A bathtub's beta runs off where the hazard only rises.
    "CompetingRisks-haupt_schabe",
    "CompetingRisks-formula-haupt_schabe",
    "Lifetime-formula-haupt_schabe",
    "StepStress-haupt_schabe",
    "TypeIICensored-likelihood-haupt_schabe",
}


@pytest.fixture(params=list(cases()))
def case(request):
    *choice, label = request.param
    case = Case(*choice, random_sample(zlib.crc32(label.encode())))
    try:
        case.model()
    except ValueError as error:
        if re.search("unknown family", str(error)):
            pytest.skip(str(error))
        raise
    return case


def variants(case):
    data, rng = case.data, np.random.default_rng(0)
    yield "the order of rows", replace(case, data=data[rng.permutation(ROWS)])
    yield "repeated rows", replace(case, data=changed(data[np.repeat(np.arange(ROWS), data.count)], count=1))
    if case.family != "chen":  # its law has a unit of its own
        unit = rng.choice([1e-4, 3600.0])
        yield (
            "the unit",
            replace(case, data=changed(data, times=data.times * unit, entry=data.entry * unit), unit=unit),
        )
    if case.conditions():
        names, (load, lot) = ("Intercept", "Young's µ"), (cells for _, cells in data.covariates.items())
        names = case.names if case.option == "own" else names  # whose code names its columns
        stored = load.astype("Int8"), pd.Categorical(lot.astype("string"), ["z", "a", "b"])
        table = dict(zip(names, stored, strict=True))
        yield "names and dtypes", replace(case, data=changed(data, covariates=table), names=names)


def assert_same(case, found, expected, **options):
    """NaN is not equal to NaN. Only a threshold's fit may lack intervals, and then every one of them."""
    has_threshold = case.family in FAMILIES and FAMILIES[case.family].threshold
    if has_threshold and np.isnan([found, expected])[..., 1:].all():
        found, expected = found[:, 0], expected[:, 0]
    assert_allclose(found, expected, **options)


def test_invariances(case, tmp_path, request):
    expected = case.results()
    assert (expected["mle"] is None) == (request.node.callspec.id in NO_MLE)
    assert expected["map"] is not None
    for change, variant in variants(case):
        for method, figures in variant.results().items():
            assert (figures is None) == (expected[method] is None), (change, method)
            if figures is not None:
                assert_same(case, figures, expected[method], rtol=1e-5, err_msg=f"{change}, {method}")
    method = next(name for name, figures in expected.items() if figures is not None)
    getattr(variant.model(), method)().save(tmp_path / "fit.nc")
    loaded = fl.load(tmp_path / "fit.nc", models=OWN)
    assert_same(case, variant.figures(loaded), expected[method], rtol=1e-5)
    assert_allclose(loaded.model.loglik(**loaded.params), variant.model().loglik(**loaded.params), rtol=1e-12)


def test_a_unit_in_service_is_a_new_one_that_has_lasted(case):
    fit, at = case.model().map(), case.conditions()

    def estimate(method, *points, **options):
        return getattr(fit, method)(*points, **options, **at)["estimate"].to_numpy()

    lasting, age = estimate("survival", [0.5, 0.9]), fl.triangular(0.499, 0.5, 0.501)
    assert_allclose(estimate("survival", 0.9, given=age), share := lasting[1] / lasting[0], rtol=1e-4)
    assert_allclose(estimate("quantile", 1 - share, given=0.5), 0.9, rtol=1e-9)
    assert_allclose(estimate("forecast", 0.4, [0.5, 0.5], interval="laplace"), 2 * (1 - share), rtol=1e-9)
    # The mean is that of the units that fail by an age, and of those that do not.
    if np.isfinite(mean := estimate("mean_life")):
        p, weights = special.roots_sh_legendre(200)
        early = (1 - lasting[0]) * weights @ estimate("quantile", p * (1 - lasting[0]))
        assert_allclose(early + lasting[0] * estimate("mean_life", given=0.5), mean, rtol=1e-4)


def answers(case, fit):
    at, unit = case.conditions(), case.unit
    tables = [fit.quantile(0.3, given=fl.interval(0.2, 0.5) * unit, **at) / unit, fit.forecast(0.3 * unit)]
    tables += [fit.survival(0.8 * unit, interval=kind, **at) for kind in ("profile", "adjusted")]
    tables += [fit.prediction_interval(side="lower", **at) / unit]
    return np.vstack([*tables, fl.outlives(fit, fit, at_a={"given": 0.3 * unit}, **at)])


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILT_IN)
def test_the_answers_ignore_how_rows_are_listed_and_outlast_saving(name, tmp_path):
    kind = getattr(fl.models, name)
    case = Case(kind, "weibull", "formula" if kind is Lifetime else None, random_sample(4))
    expected = answers(case, case.model().mle())
    assert ((expected[:, 1] < expected[:, 0]) & (expected[:, 0] < expected[:, 2])).all()
    for change, variant in variants(case):
        variant.model().mle().save(tmp_path / "fit.nc")
        assert_allclose(answers(variant, fl.load(tmp_path / "fit.nc")), expected, rtol=2e-4, err_msg=change)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_seed_s_resamples_and_a_fuzzy_estimate_ignore_how_rows_are_listed(name):
    case = Case(getattr(fl.models, name), "exponential", None, random_sample(1))
    expected = case.figures(case.model().bootstrap(40, seed=1))
    has_cuts = name != "Mixture"
    cuts = has_cuts and case.model().fuzzy_estimate([0.5]).quantile(0.3, **case.conditions()).cut(0.5)
    for change, variant in variants(case):
        model, unit = variant.model(), variant.unit
        assert_allclose(variant.figures(model.bootstrap(40, seed=1)), expected, rtol=1e-6, err_msg=change)
        if has_cuts:
            found = model.fuzzy_estimate([0.5]).quantile(0.3, **variant.conditions()).cut(0.5)
            assert_allclose(np.divide(found, unit), cuts, rtol=1e-6, err_msg=change)


@pytest.mark.parametrize(
    "name",
    [k if k == "exponential" else pytest.param(k, marks=pytest.mark.slow) for k in FAMILIES],
)
def test_a_model_that_reduces_to_a_simpler_one_has_its_numbers(name):
    data, family = random_sample(2), FAMILIES[name]
    plain = Lifetime(data, name)
    params = dict(zip(family.names, plain._landscape.starts({})[0], strict=True))
    expected, scale = plain.loglik(**params), params.pop(family.scale.name)
    found = [Lifetime(data, name, formula="1").loglik(Intercept=family.to_predictor(scale), **params)]
    found.append(Lifetime(data, name, cure=True).loglik(**{family.scale.name: scale}, **params, cured=0))
    found.append(Mixture(data, [name] * 2).loglik(**{family.scale.name: scale, "weight[1]": 0.3}, **params))
    one_cause = changed(data, cause=np.where(data.censored, None, 1))
    found.append(CompetingRisks(one_cause, name).loglik(**{family.scale.name: scale}, **params))
    plain_hazards = ProportionalHazards(data, "1", name)
    found.append(plain_hazards.loglik(**{family.scale.name: scale}, **params, Intercept=0))
    steps = StepStress(data, [0.4, 0.9], name)
    scales = {"stretch": 1, family.scale.name: scale} if steps.fixed else {family.scale.name: [scale] * 3}
    found.append(steps.loglik(**scales, **params))
    for terms in found:
        assert_allclose(terms, expected, rtol=1e-8, atol=1e-8)


def test_the_posterior_ignores_how_rows_are_listed_and_their_unit():
    case = Case(Lifetime, "weibull", None, random_sample(3))
    expected = case.model().integrate().summary()
    for change, variant in variants(case):
        found = variant.model().integrate().summary().div([variant.unit, 1], axis=0)
        assert_allclose(found, expected, rtol=1e-5, err_msg=change)


def test_derived_answers_agree_with_the_plain_ones(case):
    fit, at = case.model().map(), case.conditions()

    def lasting(t, **at):
        return fl.derive(lambda f: f.survival(t, **at), fit)["estimate"].to_numpy()

    twice = fl.derive(lambda f: 2 * f.hazard(0.7, **at), fit).to_numpy()
    assert_same(case, twice, 2 * fit.hazard(0.7, **at).to_numpy(), rtol=1e-5)
    times = np.linspace(0.3, 1.2, 4001)
    area = np.trapezoid(curve := lasting(times, **at), times)
    assert_allclose(np.diff(fit.mean_life(until=[0.3, 1.2], **at)["estimate"]), area, 1e-5)
    assert_allclose(fit.mean_life(until=1.2, given=0.3, **at)["estimate"], 0.3 + area / curve[0], 1e-5)
    if at:
        rows = case.data.covariates[:5]
        mixed = lasting(0.7, **{key: rows[fit.model._columns()] for key in at}).mean()
        assert_allclose(lasting(0.7, average_over=rows), mixed, 1e-9)
        assert_allclose(fit.quantile(1 - mixed, average_over=rows)["estimate"], 0.7, 1e-7)
