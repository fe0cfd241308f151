"""A row's own Gauss rule, then its slices: right wherever they answer, and enough for a steep regression."""

import cases
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import Methods, methods_for, pack

SLICED = Methods(panels=False, slices=True, tails=False)
WHOLE, ADAPTING = SLICED._replace(slices=False), Methods(panels=False, rules=0, tails=False)


def numbers(rng, t):
    """Of every shape that has a rule, from narrow to wide."""
    left, right = (t * np.exp(rng.uniform(np.log(0.02), np.log(0.6), len(t))) for _ in range(2))
    kinds = [
        fl.triangular(t - left, t, t + right),
        fl.triangular(t, t, t + right),
        fl.trapezoidal(t - left, t - left / 3, t + right / 2, t + right),
        fl.interval(t - left, t + right),
        fl.lr(t, left, right, "quadratic"),
    ]
    return fl.LifeData(fl.concatenate([each[k :: len(kinds)] for k, each in enumerate(kinds)]))


def test_each_row_under_a_law_of_its_own_agrees_with_adapting(family):
    rng, own = np.random.default_rng(0), FAMILIES[family]
    data = numbers(rng, np.exp(rng.normal(0, 0.2, 1500)))
    centres = rng.normal(0 if own.positive else 1, 0.25, len(data))
    params = np.array([own.guess(centre, cases.log_uniform(rng, 0.01, 1)) for centre in centres])
    found, expected = (
        Integrator(own.law).rows_each(pack(data, methods=m), params) for m in (SLICED, ADAPTING)
    )
    assert_allclose(found[0], expected[0], rtol=3e-9, atol=3e-9)
    possible = np.isfinite(expected[0])
    assert_allclose(found[1:, possible], expected[1:, possible], rtol=3e-7, atol=3e-7)


@pytest.mark.parametrize("shape", [8, 12])
def test_rows_that_only_their_slices_resolve_against_mpmath(shape, no_adapting):
    rng, law = np.random.default_rng(1), Integrator(FAMILIES["weibull"].law)
    times = rng.weibull(shape, 12)
    data = fl.LifeData(fl.triangular(0.85 * times, times, 1.2 * times))
    whole, sliced = (law.rows(pack(data, methods=m), [1, shape])[0] for m in (WHOLE, SLICED))
    served = np.flatnonzero(np.isfinite(sliced[0]) & ~np.isfinite(whole[0]))
    assert len(served) >= 6
    for i in served:
        pieces = oracle.trapezoid(0.85 * times[i], times[i], times[i], 1.2 * times[i])
        expected = oracle.with_gradient(
            lambda at, pieces=pieces: oracle.log_probability("weibull", pieces, at), [1, shape], [True, True]
        )
        assert_allclose(sliced[0, i], expected[0], rtol=1e-9)
        assert_allclose(sliced[1:, i], expected[1:], rtol=1e-7, atol=1e-7)


@pytest.fixture
def steep_regression():
    rng = np.random.default_rng(2)
    x = rng.standard_normal(500)
    t = rng.weibull(8, 500) * np.exp(0.3 * x)
    return fl.models.Lifetime(
        fl.LifeData(fl.lr(t, 0.15 * t, 0.15 * t), covariates={"x": x}), formula="x"
    ).mle()


def test_a_steep_regression_seldom_needs_the_slow_path_at_its_fit(steep_regression, no_adapting):
    terms = steep_regression.model.loglik(**steep_regression.params)
    assert np.isfinite(terms).mean() >= 0.98


@pytest.mark.parametrize("name", ["gompertz", "sev", "normal", "weibull"])
def test_the_widest_rows_that_a_rule_accepts(name, request):
    """In log time, the first three laws are less smooth than their last coefficients suggest."""
    rng, own = np.random.default_rng(1), FAMILIES[name]
    starts = np.exp(rng.uniform(-2, 0.5, 400))
    stops = starts * np.exp(rng.uniform(0.8, 2, 400))
    data = fl.LifeData(fl.triangular(starts, rng.uniform(starts, stops), stops))
    params = [own.guess(rng.normal(0 if own.positive else 1, 0.3), each) for each in np.geomspace(0.2, 2, 40)]
    expected = Integrator(own.law).rows(pack(data, methods=ADAPTING), params)[:, 0]
    request.getfixturevalue("no_adapting")
    found = Integrator(own.law).rows(pack(data, methods=WHOLE), params)[:, 0]
    served = np.isfinite(found)
    assert served.mean() > 0.2
    assert (np.abs(found - expected) / np.maximum(1, np.abs(expected)))[served].max() < 4e-9


def from_zero(rng, ends):
    """Rows that start at 0, with ramps and vertical sides."""
    first, second = np.sort(rng.uniform(0, ends, (2, len(ends))), axis=0)
    kinds = [
        fl.triangular(0, first, ends),
        fl.triangular(0, 0, ends),
        fl.triangular(0, ends, ends),
        fl.trapezoidal(0, first, second, ends),
    ]
    return fl.LifeData(fl.concatenate([each[k :: len(kinds)] for k, each in enumerate(kinds)]))


def test_a_rule_from_zero_agrees_with_adapting_under_any_law(family):
    rng, own = np.random.default_rng(0), FAMILIES[family]
    data = from_zero(rng, np.exp(rng.normal(0, 1, 1200)))
    centres = rng.normal(0 if own.positive else 1, 0.5, len(data))
    params = np.array([own.guess(centre, cases.log_uniform(rng, 0.1, 3)) for centre in centres])
    found, expected = (
        Integrator(own.law).rows_each(pack(data, methods=m), params)
        for m in (WHOLE._replace(from_zero=True), ADAPTING)
    )
    assert_allclose(found[0], expected[0], rtol=3e-9, atol=3e-9)
    possible = np.isfinite(expected[0])
    assert_allclose(found[1:, possible], expected[1:, possible], rtol=3e-7, atol=3e-7)


@pytest.mark.parametrize(("name", "params"), [("exponential", [0.7]), ("normal", [0.5, 1.5])])
def test_an_entire_density_s_rows_from_zero_take_their_own_rule(name, params, no_adapting):
    law = FAMILIES[name].law
    table = pack(fl.LifeData(fl.triangular(0, [0.3], 1)), methods=methods_for(law, shared=True))
    expected = oracle.log_probability(name, oracle.trapezoid(0, 0.3, 0.3, 1), params)
    assert_allclose(Integrator(law).rows(table, params)[0, 0], float(expected), rtol=1e-10)
