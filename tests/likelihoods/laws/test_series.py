"""The series system's law, against mpmath."""

import cases
import mpmath as mp
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.data.lifedata import is_survivor, raw_sample
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import pack
from fuzzylife.likelihoods.laws.series import series

pytestmark = pytest.mark.slow

inf = np.inf


def series_rows(families, table, params):
    return Integrator(series(tuple(FAMILIES[name].law for name in families))).rows(table, params)


def term(families, params, data, allowed):
    data = data if isinstance(data, fl.LifeData) else fl.LifeData(data)
    return series_rows(families, pack(data, np.array(allowed, bool)[:, None]), np.array(params))[0, :, 0]


def assert_within_promise(found, expected):
    assert found[0] == pytest.approx(expected[0], rel=1e-8, abs=1e-8)
    assert found[1:] == pytest.approx(expected[1:], rel=1e-6, abs=1e-6)


def survival(family, t, params):
    if family in oracle.ON_THE_LINE or t > 0:
        return mp.exp(oracle.log_probability(family, [(t, mp.inf, [1])], params))
    return 1


def by_quadrature(families, params, pieces, cause, breaks=()):
    first = len(FAMILIES[families[0]].parameters)

    def integral(at):
        own, other = (at[:first], at[first:])[:: 1 - 2 * cause]

        def integrand(t, weight):
            density = (
                oracle.DENSITIES[families[cause]](t, *own)
                if t > 0 or families[cause] in oracle.ON_THE_LINE
                else 0
            )
            return (
                sum(c * t**k for k, c in enumerate(weight))
                * density
                * survival(families[1 - cause], t, other)
            )

        return mp.log(
            sum(
                mp.quad(
                    lambda t, w=w: integrand(t, w), [a, *(x for x in sorted({0, *breaks}) if a < x < b), b]
                )
                for a, b, w in pieces
            )
        )

    positive = [parameter.positive for name in families for parameter in FAMILIES[name].parameters]
    return oracle.with_gradient(integral, params, positive, digits=20)


def test_weibulls_of_one_shape_in_any_tail():
    """Their system is a Weibull, and the cause is independent of the time: so there is a closed form."""
    for seed in range(160):
        (scale, shape), data, pieces = cases.random_case(seed, "weibull")
        shares = np.random.default_rng(seed).dirichlet([1, 1, 1])
        scales, allowed = scale * shares ** (-1 / shape), [[1, 0, 0], [0, 1, 1], [1, 1, 1]][seed % 3]
        allowed = [1, 1, 1] if data.censored[0] else allowed

        def closed_form(at, pieces=pieces, allowed=allowed):
            rates = [each ** -at[3] for each in at[:3]]
            pooled = oracle.log_probability("weibull", pieces, [sum(rates) ** (-1 / at[3]), at[3]])
            return pooled + mp.log(mp.fdot(rates, allowed) / sum(rates))

        marks = np.array(allowed) * ~is_survivor(data)
        found = term(["weibull"] * 3, np.column_stack([scales, [shape] * 3]).ravel(), data, marks)
        expected = oracle.with_gradient(closed_form, [*scales, shape], [True] * 4)
        assert_within_promise([found[0], *found[1::2], found[2::2].sum()], expected)


@pytest.mark.parametrize("cause", [0, 1])
def test_every_family_beside_another(fixed_support, cause):
    family = fixed_support
    other = "normal" if family == "weibull" else "weibull"
    families = [family, other]
    params = [
        x
        for name in families
        for x in FAMILIES[name].guess(*((6.0, 3.0) if name in oracle.ON_THE_LINE else (2.0, 0.8)))
    ]
    for corners in (9, 10, 10, 11), (-2, 1, 4, 12):
        found = term(families, params, fl.trapezoidal(*corners), np.arange(2) == cause)
        assert_within_promise(found, by_quadrature(families, params, oracle.trapezoid(*corners), cause))


@pytest.mark.parametrize("at", [8.3, 10.5, 11.97])
def test_another_cause_that_strikes_all_at_once(at):
    """At 11.97 its survival is 1 at every node of the row's own rule."""
    families, params = ["weibull", "normal"], [20, 1.5, at, 0.002]
    found = term(families, params, fl.interval(8, 12), [1, 0])
    breaks = at + 0.002 * np.array([-9, -3, 0, 3, 9, 20])
    expected = by_quadrature(families, params, oracle.trapezoid(8, 8, 12, 12), 0, breaks)
    assert found[0] == pytest.approx(expected[0], abs=1e-9)


def test_the_causes_share_all_the_probability(fixed_support):
    family = fixed_support
    for seed in range(40):
        rng = np.random.default_rng(seed)
        other = rng.choice([name for name, law in FAMILIES.items() if not law.threshold])
        centre, spreads = rng.uniform(-10, 20), [cases.log_uniform(rng, 0.003, 8) for _ in range(2)]
        params = [
            x
            for name, spread in zip((family, other), spreads, strict=True)
            for x in FAMILIES[name].guess(
                *(
                    np.exp(centre) * np.array([1, spread])
                    if name in oracle.ON_THE_LINE
                    else (centre + rng.normal(), spread)
                )
            )
        ]
        found = term([family, other], params, raw_sample(fl.interval(-inf, inf)), [1, 1])
        assert found[0] == pytest.approx(0, abs=1e-9), (other, params)


def test_many_rows_of_several_kinds_match_a_closed_form():
    rng = np.random.default_rng(1)
    t, cause = rng.weibull(2, 900), rng.integers(3, size=900)  # 2 is either cause
    spread, allowed = t * rng.choice([0, 0.005, 0.2, 0.9], 900), np.array([cause != 1, cause != 0])
    table = pack(fl.LifeData(fl.interval(t - spread, t + spread)), allowed)
    found = series_rows(["weibull"] * 2, table, np.array([2, 2, 1, 2.0]))[0, 0]
    # The hazards are t / 2 and 2t.
    within = np.exp(-1.25 * (t - spread) ** 2) * np.where(spread > 0, -np.expm1(-5 * t * spread), 2.5 * t)
    assert_allclose(found, np.log(within * ([0.2, 0.8] @ allowed)), atol=1e-9)


def test_ties_counts_and_invalid_parameters():
    data = fl.LifeData(fl.triangular([1, 4, 1, 1], [2, 5, 2, 2], [3, 6, 3, 3]), count=[1, 2, 3, 4])
    allowed, families = np.array([[1, 1, 0, 1], [0, 0, 1, 0]], bool), ["gamma", "lognormal"]
    found = series_rows(families, pack(data, allowed), np.array([[2, 1, 1, 0.5], [2, -1, 1, 0.5]]))
    for i in range(4):
        assert_allclose(found[0, :, i], term(families, [2, 1, 1, 0.5], data[i], allowed[:, i]), rtol=1e-14)
    assert (found[1, 0] == -inf).all()
