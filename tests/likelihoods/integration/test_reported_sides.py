"""Times with a relative error, under each of the integrator's methods."""

import cases
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.fuzzy.array import from_knots
from fuzzylife.fuzzy.knots import reported_sides
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import Methods, pack
from fuzzylife.likelihoods.laws.series import series

ADAPTING = Methods(panels=False, rules=0, tails=False)
FAST = {
    "rules": ADAPTING._replace(rules=np.inf),
    "panels": ADAPTING._replace(panels=True),
    "slices": ADAPTING._replace(slices=True),
    "thirds and slices": ADAPTING._replace(rules=np.inf, slices=True),
}
# The report, its error, whether the unit was still running, its entry and its limit.
ROWS = [
    (1.0, 0.2, False, 0, np.inf),
    (0.7, 0.5, False, 0, np.inf),
    (2.0, 0.99, False, 0, np.inf),
    (1.5, 2.0**-20, False, 0, np.inf),
    (1.2, 0.5, True, 0, np.inf),
    (0.9, 0.4, True, 0.8, np.inf),
    (1.1, 0.5, False, 0.9, 1.6),
    (0.5, 0.3, False, 0, np.inf),
]


def by_mpmath(row, location, scale, shape):
    """A Weibull's term, from the chance of the report."""
    g, error, running, entry, limit = map(mp.mpf, row)

    def chance(t):
        return g / t * max(0, 1 - abs(g / t - 1) / error)

    def hazard(t):
        return (max(t - location, 0) / scale) ** shape

    def survival(t):
        return mp.exp(-hazard(t)) if t < mp.inf else 0

    first, last = max(g / (1 + error), entry), min(g / (1 - error), limit)
    ends = sorted({min(max(t, first), last) for t in (first, location, g, 3 * g, last)})
    if running:
        mass = mp.quad(lambda t: chance(t) * survival(t), ends) / mp.quad(chance, ends)
    else:  # in the cumulative hazard, where the density has no pole
        mass = mp.quad(
            lambda h: chance(location + scale * h ** (1 / shape)) * mp.exp(-h), sorted(set(map(hazard, ends)))
        )
    return mp.log(mass / (survival(entry) - survival(limit)))


def exact_terms(location, scale, shape):
    """With the derivatives in the location, and in the others' logs."""
    with mp.workdps(25):
        location, scale, shape, step = *map(mp.mpf, (location, scale, shape)), mp.mpf("1e-7")
        moves = (
            lambda d: (location + d, scale, shape),
            lambda d: (location, scale * mp.exp(d), shape),
            lambda d: (location, scale, shape * mp.exp(d)),
        )
        return np.array(
            [
                [
                    by_mpmath(row, location, scale, shape),
                    *(
                        (by_mpmath(row, *move(step)) - by_mpmath(row, *move(-step))) / (2 * step)
                        for move in moves[location == 0 :]
                    ),
                ]
                for row in ROWS
            ],
            float,
        ).T


def sample():
    g, error, running, entry, limit = map(list, zip(*ROWS, strict=True))
    return fl.LifeData(fl.reported(g, error), censored=running, entry=entry, right_truncation=limit)


@pytest.mark.slow
def test_every_method_against_mpmath():
    integrator, expected = Integrator(FAMILIES["weibull"].law), exact_terms(0, 1.3, 2.5)
    for methods in ADAPTING, *FAST.values():
        found = integrator.rows(pack(sample(), methods=methods), [1.3, 2.5])[0]
        assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


@pytest.mark.slow
def test_a_pole_inside_a_side_against_mpmath():
    found = Integrator(FAMILIES["weibull3"].law).rows(pack(sample()), [0.62, 1.3, 0.7])[0]
    expected = exact_terms(0.62, 1.3, 0.7)
    assert_allclose(found[0], expected[0], rtol=1e-9, atol=1e-9)
    assert_allclose(found[1:], expected[1:], rtol=1e-7, atol=1e-7)


def any_rows(rng, t):
    """From hairlines to nearly 100%; with a core, open at either end, cut short, running or truncated."""
    n = len(t)
    errors = rng.uniform(0.02, 0.6, n), 10 ** rng.uniform(-11, 0, n), 1 - 10 ** rng.uniform(-6, 0, n)
    e = np.choose(rng.choice(3, n, p=[0.7, 0.15, 0.15]), errors)
    a, d, endless = t / (1 + e), t / (1 - e), np.full(n, np.inf)
    whole, stop = fl.reported(t, e), t + (d - t) * rng.uniform(0.05, 0.5, n)
    level = whole.membership(stop)
    cut_short = fl.FuzzyArray(
        np.transpose([0 * t, level, 0 * t + 1]),
        np.transpose([a, whole.cut(level)[0], t]),
        np.transpose([stop, stop, t]),
        whole._knots.sides,
    )
    others = (a, t, 1.2 * t, 1.2 * d), (0 * t, 0 * t, t, d), (a, t, endless, endless)
    kinds = [whole, cut_short, *(from_knots(reported_sides(*corners)) for corners in others)]
    kind, running, cut = rng.choice(5, n, p=[0.6, *[0.1] * 4]), rng.random(n) < 0.2, rng.random((2, n)) < 0.1
    return fl.LifeData(
        fl.concatenate(kinds)[kind * n + np.arange(n)],
        censored=running,
        entry=np.where(cut[0], (a + t) / 2, 0),
        right_truncation=np.where(cut[1] & ~running & (kind != 4), (t + stop) / 2, np.inf),
    )


def served(request, law, data, params, marks=None):
    """The share of rows that each fast method answers. Each must agree with adaptive quadrature."""
    expected, shares = Integrator(law).rows(pack(data, marks, ADAPTING), params), {}
    request.getfixturevalue("no_adapting")
    for name, methods in FAST.items():
        found = Integrator(law).rows(pack(data, marks, methods._replace(from_zero=law.is_entire)), params)
        answered = np.isfinite(found[:, 0]) & ~np.isnan(expected[:, 0])
        ours, theirs = (terms.transpose(1, 0, 2)[:, answered] for terms in (found, expected))
        errors = np.abs(ours - theirs) / np.maximum(1, np.abs(theirs))
        assert errors[0].max(initial=0) < 3e-9, name
        assert errors[1:].max(initial=0) < 3e-7, name
        shares[name] = answered[0].mean()
    return shares


@pytest.mark.slow
def test_the_fast_methods_agree_with_adapting(family, request):
    rng, own = np.random.default_rng(0), FAMILIES[family]
    centre = 0.3 * (not own.positive) + 1
    params = [own.guess(centre, 0.6)]
    params += [own.guess(rng.normal(centre, 0.5), cases.log_uniform(rng, 0.02, 3)) for _ in range(6)]
    t = np.abs(own.quantile(rng.uniform(0.02, 0.98, 250), *params[0]))
    shares = served(request, own.law, any_rows(rng, t), params)
    assert shares["panels"] > 0.2 and shares["slices"] > 0.3
    assert shares["rules"] > 0.05


@pytest.mark.slow
def test_under_competing_causes(request):
    rng = np.random.default_rng(1)
    data = any_rows(rng, rng.weibull(2, 250))
    marks = np.array([np.arange(len(data)) % 3 != j for j in (0, 1)]) & ~data.censored
    law = series((FAMILIES["weibull"].law, FAMILIES["lognormal"].law))
    shares = served(request, law, data, [[1, 2, 0.3, 0.8], [0.7, 9, 0, 0.1]], marks)
    assert min(shares["panels"], shares["slices"]) > 0.5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["weibull3", "haupt_schabe"])
def test_rows_that_reach_a_threshold_need_no_adapting(name, request):
    rng, own = np.random.default_rng(2), FAMILIES[name]
    t, e = (
        rng.uniform(0.8, 1.6, 200) if name == "weibull3" else rng.uniform(0.7, 1.2, 200),
        rng.uniform(0.3, 0.6, 200),
    )
    kinds = fl.reported(t, e), fl.triangular(t / (1 + e), t, t / (1 - e))
    data = fl.LifeData(fl.concatenate(kinds)[np.arange(200) + 200 * (rng.random(200) < 0.2)])
    if name == "weibull3":
        params = [[1, 1, 1.5], *np.exp(rng.uniform([-7, -2, -1.5], [0.6, 2, 2.5], (40, 3)))]
    else:
        params = [[1, 0.5], *np.exp(rng.uniform([-0.7, -4], [1.5, 3], (40, 2)))]
    assert served(request, own.law, data, params)["panels"] > 0.95
