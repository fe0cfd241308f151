"""A forecast for many unlike units, from a weighted few of them, against sums over them all."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime
from fuzzylife.predictions.forecasts import fleet
from fuzzylife.predictions.forecasts.chances import Batch
from fuzzylife.predictions.forecasts.thinning import rule_for, thinned_sums


def test_a_rule_has_the_same_sums_from_few_rows():
    rng = np.random.default_rng(0)
    terms = rng.random((5000, 1)) ** np.arange(8) * rng.integers(1, 9, (5000, 1))
    terms[:, 3], terms[17, 3] = 0, 1e-200  # one row alone has this sum
    rows, factors = rule_for(terms, rng)
    assert (len(rows) <= 8, factors.min() > 0) == (True, True)
    assert_allclose(factors @ terms[rows], terms.sum(axis=0), 1e-9)
    assert rule_for(terms * (np.arange(8) > 0), rng) is None


def thinned(table):
    """Of a table of terms, (rows, sets)."""

    def terms_at(sets):
        return table[:, sets[:, 0].astype(int), None]

    def sums_by(rule, sets):
        return np.log(np.tensordot(rule.factors, terms_at(sets)[rule.rows], 1))

    return thinned_sums(terms_at, sums_by, np.arange(table.shape[1])[:, None] * 1.0, np.array([1e-5]))


def test_sets_unlike_the_others_are_summed_in_full_and_noise_is_given_up():
    rng = np.random.default_rng(0)
    table = np.exp(np.outer(rng.random(2000), np.linspace(-3, 3, 500)))
    table[:, [101, 233, 377]] = rng.random((2000, 3))
    assert_allclose(thinned(table)[:, 0], np.log(table.sum(axis=0)), atol=1e-5)
    assert thinned(rng.random((2000, 500))) is None


def test_with_many_covariates_the_error_is_far_below_the_draws_scatter():
    rng = np.random.default_rng(0)
    x, draws = rng.normal(size=(6000, 6)), 0.06 * rng.normal(size=(2000, 7))

    def terms_at(sets, rows=slice(None)):
        return np.exp(sets[:, 0] + x[rows] @ sets[:, 1:].T)[..., None]

    def sums_by(rule, sets):
        return np.log(np.tensordot(rule.factors, terms_at(sets, rule.rows), 1))

    full = np.log(terms_at(draws).sum(axis=0))
    errors = (thinned_sums(terms_at, sums_by, draws, np.array([1e-5])) - full) / full.std()
    assert (np.abs(errors).max() < 0.05, abs(errors.mean()) < 0.003) == (True, True)


def sample(rows, seed, scale=2.5):
    rng = np.random.default_rng(seed)
    x, ages = rng.normal(size=rows), rng.uniform(0, 2, rows)
    lives = 0.1 + scale * rng.weibull(1.5, rows) * np.exp(0.4 * x)
    cause = np.where(lives > ages, None, rng.integers(1, 3, rows))
    return fl.LifeData(np.minimum(lives, ages), censored=lives > ages, cause=cause, covariates={"x": x})


def many_units(vague=0.0):
    rng = np.random.default_rng(1)
    ages, x = rng.uniform(0, 2, 1200), np.append(rng.normal(size=1199), -6)  # the last is like no other
    times = fl.triangular(ages * (1 - vague), ages, ages * (1 + vague))
    return fl.LifeData(times, rng.integers(1, 4, 1200), covariates={"x": x})


DATA, SOLD = sample(60, 0), {"warranty": 1.8, "sales": {0.2: 5000, 0.7: 30}, "covariates": {"x": 1}}
FEW = {"draws": 100, "seed": 1}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")  # of so few draws
@pytest.mark.parametrize(
    ("fitted", "vague", "asked"),
    [
        (lambda: Lifetime(DATA, formula="x").sample(**FEW), 0, SOLD),
        (lambda: Lifetime(DATA, formula="x").mle(), 0, SOLD),
        slow(lambda: Lifetime(DATA).integrate(), 0, {}),
        slow(lambda: Lifetime(DATA, "lognormal", formula="x").sample(**FEW), 0.2, {"warranty": 1.8}),
        slow(lambda: CompetingRisks(DATA, "weibull", formula="x").sample(**FEW), 0, {"cause": 2}),
    ],
)
def test_thinning_saves_work_and_changes_no_answer(fitted, vague, asked, monkeypatch):
    fit, units, cells, chances = fitted(), many_units(vague), [], Batch._chances

    def counted(batch, spans, params, rows, ages):
        cells.append(len(params) * ages.size)
        return chances(batch, spans, params, rows, ages)

    monkeypatch.setattr(Batch, "_chances", counted)
    found, work = fit.forecast(0.5, units, **asked), sum(cells)
    monkeypatch.setattr(fleet, "_MANY_ROWS", np.inf)
    full = fit.forecast(0.5, units, **asked)
    assert_allclose(found["estimate"], full["estimate"], 1e-6)
    assert_allclose(found, full, atol=1)
    assert work < 0.5 * (sum(cells) - work)


@pytest.mark.parametrize("rows", [800, 2500])
def test_a_law_with_a_threshold_is_right_under_every_set(rows):
    """Each unit's chance has a kink of its own, and under some sets none can fail."""
    rng, model = np.random.default_rng(0), Lifetime(DATA, "weibull3")
    drawn = {"scale": rng.uniform(2, 3, 300), "shape": rng.uniform(1, 2, 300), "location": rng.random(300)}
    ages = rng.uniform(0, 0.6, (rows, 1))
    for horizon in 0.2, 0.5:
        start, stop = (
            (np.maximum(t - drawn["location"], 0) / drawn["scale"]) ** drawn["shape"]
            for t in (ages, ages + horizon)
        )
        params = np.column_stack([drawn[name] for name in model._target.names])
        with np.errstate(all="ignore"):
            found = fleet.Fleet(model, ages[:, 0], None, {}).expected(np.array([horizon]))(params)
        assert_allclose(found[:, 0], -np.expm1(start - stop).sum(axis=0), 2e-5)
