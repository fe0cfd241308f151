"""Panels that are placed for a law: they change no answer, and they serve every row near that law."""

import numba
import numpy as np
import pytest
from model_cases import random_sample
from numpy.testing import assert_allclose, assert_array_equal

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.integration.fitted_grid import fitted
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.layout import header_of
from fuzzylife.likelihoods.integration.table import Methods, merge
from fuzzylife.models import CompetingRisks, Lifetime

WORN = 30 * np.random.default_rng(0).weibull(8, 400)
WIDE = fl.lr(WORN, 0.6 * WORN, 0.6 * WORN)
MODELS = {
    "triangles": lambda: Lifetime(WIDE),
    "ramps from zero": lambda: Lifetime(fl.triangular(0, WORN, 1.15 * WORN)),
    "gaussian": lambda: Lifetime(fl.lr(WORN, 0.2 * WORN, 0.2 * WORN, "gaussian")),
    "running": lambda: Lifetime(fl.LifeData(WIDE, censored=np.arange(400) % 2 == 0)),
    "on the line": lambda: Lifetime(fl.lr(WORN, 8, 8), "normal"),
    "causes": lambda: CompetingRisks(
        fl.LifeData(fl.lr(WORN, 0.3 * WORN, 0.3 * WORN), cause=np.arange(400) % 2 + 1), "weibull"
    ),
}


@pytest.fixture(params=MODELS)
def placed(request):
    """A law, sets of its parameters near the fit, a table placed for those, and the terms there."""
    fit = MODELS[request.param]().mle()
    law, table, *_ = fit.model._target.likelihood.wiring()
    sets = np.random.default_rng(1).multivariate_normal(list(fit.params.values()), fit.covariance, 8)
    before, new = table.copy(), fitted(law, table, sets)
    assert new is not table
    assert_array_equal(table, before)
    return law, sets, new, Integrator(law).rows(table, sets)


def test_the_first_grid_alone_serves_every_row(placed, no_adapting):
    law, sets, table, expected = placed
    weights = table[header_of(table).fields :].reshape(-1)
    grids, first_of_finer = int(weights[0]), int(weights[3])
    assert weights[2] <= 25
    finer = weights[1 + 2 * grids + first_of_finer :][: int(weights[4]) + 1]
    finer[:] = np.nan
    assert_allclose(Integrator(law).rows(table, sets), expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("seed", [4, 5])
def test_they_are_right_at_any_other_parameters(family, seed):
    rng, data, own = np.random.default_rng(seed), random_sample(seed), FAMILIES[family]
    centre = 0.3 * (not own.positive)
    sets = np.array([own.guess(rng.normal(centre, 0.5), np.exp(rng.uniform(-3, 1))) for _ in range(12)])
    near = np.array([own.guess(centre, 0.3 * seed - 1)])
    table = fitted(own.law, merge(data, methods=Methods(rules=0, tails=False))[0], near)
    adapting, _ = merge(data, methods=Methods(panels=False, rules=0, tails=False))
    found, expected = (Integrator(own.law).rows(each, [*near, *sets])[:, 0] for each in (table, adapting))
    assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


def test_a_large_table_is_the_same_on_any_number_of_threads(monkeypatch):
    t, tables = np.random.default_rng(0).weibull(2, 40_000), []
    for threads in 1, 3:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        tables.append(merge(fl.LifeData(fl.lr(t, 0.2 * t, 0.2 * t)))[0])
    assert_array_equal(*tables)
