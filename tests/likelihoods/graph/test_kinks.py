"""Laws of one's own with kinks and cycles, against closed forms."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from own_laws import terms, triangle_by_parts, with_slopes

import fuzzylife as fl

inf = np.inf


KINKS = {
    "clip": (lambda t, a, b, m: t / a + m.clip(t - b, 0, 3), lambda a, b: [b, b + 3]),
    "powers": (lambda t, a, b, m: m.maximum(t / a, (t / b) ** 3), lambda a, b: [np.sqrt(b**3 / a)]),
    "shifts": (
        lambda t, a, b, m: (m.floor(4 * t / b) + m.minimum(2 * (4 * t / b % 1), 1)) / a + t / 50,
        lambda a, b: b / 8 * np.arange(40),
    ),
}


@pytest.mark.parametrize("name", KINKS)
def test_a_kink_that_moves(name):
    hazard, kinks = KINKS[name]
    law = fl.family(name, cumulative_hazard=lambda t, a, b: hazard(t, a, b, pt))
    cores, params = np.linspace(3.1, 21.2, 12), np.array([30, 14.0])

    def precise(a, b):
        rows = ((0.7 * t, t, 1.3 * t) for t in cores)
        return np.array(
            [triangle_by_parts(lambda t: np.exp(-hazard(t, a, b, np)), r, kinks(a, b)) for r in rows]
        )

    found = terms(fl.triangular(0.7 * cores, cores, 1.3 * cores), law, *params)
    assert_allclose(found[0], precise(*params), rtol=1e-9)
    assert_allclose(found, with_slopes(precise, params), rtol=1e-6, atol=1e-6)


def test_a_density_with_no_logcdf_whose_jump_is_not_linear_in_time():
    def logp(t, a):
        inside = pt.switch(t * t < a, pt.log(0.25), pt.log(0.75) - (t / pt.sqrt(a) - 1))
        return pt.switch(t > 0, inside - pt.log(a) / 2, -inf)

    def precise(a):
        def survival(t):
            return 1 - t / np.sqrt(a) / 4 if t * t < a else 0.75 * np.exp(1 - t / np.sqrt(a))

        return np.array([triangle_by_parts(survival, (1, 2.5, 4), [np.sqrt(a)]), np.log(survival(2))])

    law = fl.family("stepped", dist=lambda a: pm.CustomDist.dist(a, logp=logp))
    data = fl.trapezoidal([1, 2], [2.5, 2], [2.5, inf], [4, inf])
    assert_allclose(terms(data, law, 9), with_slopes(precise, np.array([9.0])), rtol=1e-7)


def test_a_daily_cycle_years_on():
    w, t = 2 * np.pi / 24, np.array([12.0, 1212, 24012])
    law = fl.family(
        "daily", cumulative_hazard=lambda t, mean, a: (t + a / (1 + a) * pt.sin(w * t) / w) / mean
    )

    def precise(mean, a):
        return np.log((1 + a / (1 + a) * np.cos(w * t)) / mean) - (t + a / (1 + a) * np.sin(w * t) / w) / mean

    assert_allclose(terms(t, law, 1e4, 4), with_slopes(precise, np.array([1e4, 4])), rtol=1e-8)


def test_the_mean_under_a_duty_cycle():
    law = fl.family(
        "duty", cumulative_hazard=lambda t, a, b: a * t + b * (pt.floor(t) / 4 + pt.minimum(t % 1, 0.25))
    )
    a, b = 0.01, np.array([0.2, 2, 8])
    cycle = -np.expm1(-(a + b) / 4) / (a + b) - np.exp(-(a + b) / 4) * np.expm1(-0.75 * a) / a
    assert_allclose(law.mean(a, b), cycle / -np.expm1(-a - b / 4), rtol=1e-8)
