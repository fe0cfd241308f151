"""Rows that reach a moving threshold: right at any parameters, and off the slow path near a fit."""

import cases
import numpy as np
import oracle
import pymc as pm
import pytensor.tensor as pt
import pytest
from model_cases import random_sample
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import Methods, pack
from fuzzylife.likelihoods.laws.blends import cured, mixed
from fuzzylife.likelihoods.laws.series import series

PANELS, ADAPTING = Methods(rules=0, tails=False), Methods(panels=False, rules=0)
WEIBULL3, HAUPT_SCHABE = FAMILIES["weibull3"], FAMILIES["haupt_schabe"]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
@pytest.mark.parametrize(
    ("family", "rest"),
    [
        *(("weibull3", (scale, shape)) for scale, shape in [(1, 0.3), (0.5, 1), (2, 1.7), (0.3, 6)]),
        *(("haupt_schabe", (beta,)) for beta in (0.02, 3)),
    ],
)
def test_rows_across_a_threshold_against_mpmath(family, rest, unit, no_adapting):
    rng, law = np.random.default_rng(0), FAMILIES[family]
    params = (unit, unit * rest[0], rest[1]) if family == "weibull3" else (unit, *rest)
    corners = unit * np.sort(np.hstack([rng.uniform(0.3, 0.98, (6, 1)), rng.uniform(0.5, 1.9, (6, 3))]))
    corners[:, 3] += 0.5 * unit
    corners[:2, 2], corners[2, 0] = corners[:2, 1], 0
    found = Integrator(law.law).rows(pack(fl.LifeData(fl.trapezoidal(*corners.T)), methods=PANELS), params)[0]
    positive = [parameter.positive for parameter in law.parameters]
    sizes = np.array([1, *(1 if each else unit for each in positive)])
    served = np.isfinite(found[0])
    assert served.sum() >= 5
    for row, own in zip(found.T[served], corners[served], strict=True):
        expected = oracle.with_gradient(
            lambda at, own=own: oracle.log_probability(family, oracle.trapezoid(*own), at), params, positive
        )
        assert_allclose(row * sizes, expected * sizes, rtol=1e-9, atol=1e-9)


def shifted(rng):
    return rng.uniform(0, 1), cases.log_uniform(rng, 0.05, 5), cases.log_uniform(rng, 0.6, 9)


def bounded(rng):
    return rng.uniform(0.3, 3), cases.log_uniform(rng, 0.01, 10)


def from_hazard():
    def hazard(t, start, scale, shape):
        return pt.switch(t > start, (pt.maximum(t - start, 1e-300) / scale) ** (1 + shape), 0)

    return fl.family("late start", cumulative_hazard=hazard)


LAWS = {
    "weibull3": (lambda: WEIBULL3.law, shifted),
    "haupt_schabe": (lambda: HAUPT_SCHABE.law, bounded),
    "cured": (lambda: cured(WEIBULL3).law, lambda rng: (*shifted(rng), rng.uniform(0.05, 0.9))),
    "mixed": (
        lambda: mixed((WEIBULL3, HAUPT_SCHABE)).law,
        lambda rng: (0.3, 0.7, *shifted(rng), *bounded(rng)),
    ),
    "series": (
        lambda: series((WEIBULL3.law, HAUPT_SCHABE.law)),
        lambda rng: (*shifted(rng), *bounded(rng)),
    ),
    "a hazard": (lambda: from_hazard().law, shifted),
    "pareto": (
        lambda: fl.family("pareto", dist=lambda m, alpha: pm.Pareto.dist(alpha, m)).law,
        lambda rng: shifted(rng)[::2],
    ),
    "uniform": (
        lambda: fl.family("box", dist=lambda start, width: pm.Uniform.dist(start, start + width)).law,
        lambda rng: shifted(rng)[:2],
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_any_law_with_a_threshold_agrees_with_adapting(name):
    """On every kind of row, with late entry."""
    make, draw = LAWS[name]
    rng, data, law = np.random.default_rng(1), random_sample(4), make()
    params, marks = [draw(rng) for _ in range(25)], None
    if law.candidate_causes:
        marks = np.array([np.arange(len(data)) % 3 == j for j in (0, 1)]) & ~data.censored
    found, expected = (
        Integrator(law).rows(pack(data, marks, methods), params) for methods in (PANELS, ADAPTING)
    )
    possible = np.isfinite(expected[:, :1])
    assert possible.mean() > 0.3
    assert_allclose(found[:, 0], expected[:, 0], rtol=1e-9, atol=1e-9)
    assert_allclose(np.where(possible, found, 0), np.where(possible, expected, 0), rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize(
    ("family", "params"), [(WEIBULL3, (50, 100, 2)), (WEIBULL3, (50, 100, 0.8)), (HAUPT_SCHABE, (300, 0.2))]
)
def test_no_row_of_a_sample_from_the_law_needs_the_slow_path(family, params, no_adapting):
    t = family.quantile(np.random.default_rng(2).random(1000), *params)
    model = fl.models.Lifetime(fl.lr(t, 0.4 * t, 0.4 * t), family.name)
    assert np.isfinite(model.loglik(**dict(zip(family.names, params, strict=True)))).all()
