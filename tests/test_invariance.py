"""What must change no result, in every registered model and family, on samples with every kind of row.

A model is built from its signature. One with a new required argument fails here until `ARGUMENTS` has it.
"""

import inspect
import re
import zlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.models import CompetingRisks, Lifetime, StepStress

pytestmark = pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")

ROWS, TIMES = 55, np.array([0.5, 1.1])
MEMBERSHIPS = [
    lambda t, w: fl.exact(t),
    lambda t, w: fl.interval(t - w, t + w),
    lambda t, w: fl.interval(0, t + w),
    lambda t, w: fl.triangular(t - w, t, t + 2 * w),
    lambda t, w: fl.triangular(-w, t, t + w),
    lambda t, w: fl.trapezoidal(t - w, t - w / 3, t + w / 2, t + w),
    lambda t, w: fl.trapezoidal(t - w, t, np.inf, np.inf),
    lambda t, w: fl.lr(t, w, w, "quadratic"),
    lambda t, w: fl.lr(t, w / 2, w / 3, "gaussian"),
    lambda t, w: fl.lr(t, w / 3, w / 2, ("linear", "exponential")),
    lambda t, w: fl.from_cuts([0, 0.3, 1], [t - w, t - w / 4, t], [t + w, t + w / 2, t]),
]
ARGUMENTS = {"stress": lambda case: case.names[0], "changes": lambda case: [0.8 * case.unit]}
# Each makes one more case of every model that has the argument.
OPTIONS = {"formula": lambda case: "`{}` + `{}`".format(*case.names), "likelihood": lambda case: "exact"}


def random_sample(seed):
    rng = np.random.default_rng(seed)
    load, lot = rng.integers(1, 4, ROWS), rng.choice(["a", "b"], ROWS)
    lives = 0.05 + rng.weibull(2, ROWS) * load**-0.3
    kinds = rng.permutation(np.arange(ROWS) % len(MEMBERSHIPS))
    widths = lives * rng.uniform(0.02, 0.5, ROWS)
    times = fl.concatenate(MEMBERSHIPS[k](t, w) for k, t, w in zip(kinds, lives, widths, strict=True))
    censored = (rng.random(ROWS) < 0.25) | np.isinf(times.cut(1)[1])
    cause = np.where(censored, None, rng.choice(np.array([1, 1, 2, 2, "?"], object), ROWS))
    entry = np.where(rng.random(ROWS) < 0.25, times.cut(1)[0] * rng.uniform(0.3, 0.9, ROWS), 0)
    return fl.LifeData(times, rng.integers(1, 4, ROWS), censored, cause, entry, {"load": load, "lot": lot})


@dataclass(frozen=True)
class Case:
    kind: type
    family: str
    option: str | None
    data: fl.LifeData
    unit: float = 1.0
    names: tuple[str, str] = ("load", "lot")

    def model(self):
        signature, data = inspect.signature(self.kind).parameters, self.data
        required = [name for name, each in signature.items() if each.default is each.empty]
        arguments = {name: ARGUMENTS[name](self) for name in required[1:]}
        if self.option:
            arguments[self.option] = OPTIONS[self.option](self)
        if self.option == "likelihood":  # a test that stopped at its last failure
            data = data[~data._survived()]._with(entry=None)
            arguments["n"] = int(data.count.sum()) + 9
        if self.kind is fl.models.MeanLife and self.family == "weibull":
            arguments["fixed"] = {"shape": 2}
        return self.kind(data, family=self.family, **arguments)

    def conditions(self):
        if self.option == "formula":
            return {"covariates": dict(zip(self.names, (2, "b"), strict=True))}
        return {"stress": 2} if self.kind is fl.models.AcceleratedLife else {}

    def figures(self, fit):
        """Predictions with their intervals, in the first unit of time."""
        at, unit = self.conditions(), self.unit
        tables = [fit.survival(TIMES * unit, **at), fit.hazard(TIMES[0] * unit, **at) * unit]
        return np.vstack([*tables, fit.quantile(0.3, **at) / unit, fit.mean_life(**at) / unit])

    def results(self):
        """By method, its figures; or None if it has no estimate."""
        model, found = self.model(), {}
        for name, method in ("mle", model.mle), ("map", model.map):
            try:
                found[name] = self.figures(method())
            except fl.NoEstimateError:
                found[name] = None
        return found


def cases():
    for name in fl.models.__all__:
        kind = getattr(fl.models, name)
        for option in None, *(key for key in OPTIONS if key in inspect.signature(kind).parameters):
            for family in FAMILIES:
                label = "-".join(filter(None, [name, option, family]))
                quick = family in ("exponential", "weibull") or (kind is Lifetime and not option)
                yield pytest.param(
                    (kind, family, option, label), id=label, marks=[pytest.mark.slow] * (not quick)
                )


@pytest.fixture(params=list(cases()))
def case(request):
    *choice, label = request.param
    case = Case(*choice, random_sample(zlib.crc32(label.encode())))
    try:
        case.model()
    except ValueError as error:
        if re.search("take another|unknown family", str(error)):
            pytest.skip(str(error))
        raise
    return case


def variants(case):
    data, rng = case.data, np.random.default_rng(0)
    yield "the order of rows", replace(case, data=data[rng.permutation(ROWS)])
    yield "repeated rows", replace(case, data=data[np.repeat(np.arange(ROWS), data.count)]._with(count=1))
    if case.family != "chen":  # its law has a unit of its own
        unit = rng.choice([1e-4, 3600.0])
        yield (
            "the unit",
            replace(case, data=data._with(times=data.times * unit, entry=data.entry * unit), unit=unit),
        )
    if case.conditions():
        names, (load, lot) = ("Intercept", "Young's µ"), (cells for _, cells in data.covariates.items())
        stored = load.astype("Int8"), pd.Categorical(lot.astype("string"), ["z", "a", "b"])
        table = dict(zip(names, stored, strict=True))
        yield "names and dtypes", replace(case, data=data._with(covariates=table), names=names)


def test_invariances(case, tmp_path):
    expected = case.results()
    assert any(figures is not None for figures in expected.values())
    for change, variant in variants(case):
        for method, figures in variant.results().items():
            assert (figures is None) == (expected[method] is None), (change, method)
            if figures is not None:
                assert_allclose(figures, expected[method], rtol=1e-5, err_msg=f"{change}, {method}")
    method = next(name for name, figures in expected.items() if figures is not None)
    getattr(variant.model(), method)().save(tmp_path / "fit.nc")
    loaded = fl.load(tmp_path / "fit.nc")
    assert_allclose(variant.figures(loaded), expected[method], rtol=1e-5)
    assert_allclose(loaded.model.loglik(**loaded.params), variant.model().loglik(**loaded.params), rtol=1e-12)


@pytest.mark.parametrize("name", fl.models.__all__)
def test_a_seed_s_resamples_and_a_fuzzy_estimate_ignore_how_rows_are_listed(name):
    case = Case(getattr(fl.models, name), "exponential", None, random_sample(1))
    expected = case.figures(case.model().bootstrap(40, seed=1))
    cuts = case.model().fuzzy_estimate([0.5]).quantile(0.3, **case.conditions()).cut(0.5)
    for change, variant in variants(case):
        model, unit = variant.model(), variant.unit
        assert_allclose(variant.figures(model.bootstrap(40, seed=1)), expected, rtol=1e-6, err_msg=change)
        found = model.fuzzy_estimate([0.5]).quantile(0.3, **variant.conditions()).cut(0.5)
        assert_allclose(np.divide(found, unit), cuts, rtol=1e-6, err_msg=change)


@pytest.mark.parametrize(
    "name",
    [k if k in ("exponential", "weibull") else pytest.param(k, marks=pytest.mark.slow) for k in FAMILIES],
)
def test_a_model_that_reduces_to_a_simpler_one_has_its_numbers(name):
    data, family = random_sample(2), FAMILIES[name]
    plain = Lifetime(data, name)
    params = dict(zip(family.names, plain._scheme.starts({})[0], strict=True))
    expected, scale = plain.loglik(**params), params.pop(family.scale.name)
    found = [Lifetime(data, name, formula="1").loglik(Intercept=family.to_predictor(scale), **params)]
    if not family.threshold:
        one_cause = data._with(cause=np.where(data.censored, None, 1))
        found.append(CompetingRisks(one_cause, name).loglik(**{family.scale.name: scale}, **params))
    if not family.threshold and family.scale.stretches:
        found.append(StepStress(data, [0.4, 0.9], name).loglik(**{family.scale.name: [scale] * 3}, **params))
    for terms in found:
        assert_allclose(terms, expected, rtol=1e-8, atol=1e-8)


def test_the_posterior_ignores_how_rows_are_listed_and_their_unit():
    case = Case(Lifetime, "weibull", None, random_sample(3))
    expected = case.model().integrate().summary()
    for change, variant in variants(case):
        found = variant.model().integrate().summary().div([variant.unit, 1], axis=0)
        assert_allclose(found, expected, rtol=1e-5, err_msg=change)
