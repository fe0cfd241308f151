"""One gradient of a regression on 2000 rows, beside that of a Weibull on plain triangles, in CPU time."""

import functools
import itertools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from designs import KINDS, SHAPES, SPREADS, lives, triangles
from measuring import limit_row, race, require_close

import fuzzylife as fl
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import Methods, pack
from fuzzylife.models import CompetingRisks, Lifetime, ProportionalHazards

ROWS, CALLS = 2000, 25  # so many calls in a turn that the first, with its cold cache, hardly counts
X = np.random.default_rng(1).standard_normal(ROWS)
OWN = fl.family("own", cumulative_hazard=lambda t, scale, shape: (t / scale) ** shape)


class Case(NamedTuple):
    lives: np.ndarray
    most: float | None  # times the cost of plain triangles
    model: Callable[[fl.LifeData], Any] = functools.partial(Lifetime, formula="x")
    blurred: Callable[[np.ndarray, float], Any] = triangles
    censored: np.ndarray | None = None
    cause: np.ndarray | None = None

    def on(self, times: Any) -> Any:
        return self.model(fl.LifeData(times, censored=self.censored, cause=self.cause, covariates={"x": X}))


def cases(shape: float) -> dict[str, Case]:
    t, other = (lives(ROWS, shape, seed) * np.exp(0.3 * X) for seed in (0, 2))
    twelfths, thirds = (np.quantile(t, np.arange(1, n) / n).tolist() for n in (12, 3))
    return {
        "triangles": Case(t, None),
        "Gaussian sides": Case(t, 8, blurred=KINDS["Gaussian sides"]),
        "ramps from zero": Case(t, 8, blurred=KINDS["ramps from zero"]),
        "a user's law": Case(t, 8, lambda data: Lifetime(data, OWN, formula="x")),
        "two causes": Case(
            np.minimum(t, other),
            8,
            lambda data: CompetingRisks(data, "weibull", formula="x"),
            cause=1 + (other < t),
        ),
        "half still running": Case(t, None, censored=np.arange(ROWS) % 2 == 0),
        "twelve pieces": Case(t, 15, lambda data: ProportionalHazards(data, "x", "piecewise", twelfths)),
        "a spline": Case(t, 15, lambda data: ProportionalHazards(data, "x", "spline", thirds)),
    }


def gradient(name: str, case: Case, spread: float) -> Callable[[], Any]:
    """At the MLE of the exact lives, as wide numbers may have none. Adaptive quadrature must agree."""
    params = np.array([list(case.on(case.lives).mle().params.values())])
    likelihood = case.on(case.blurred(case.lives, spread))._likelihood
    law, values = likelihood.laws.law, likelihood.laws.map(params)
    causes = None if case.cause is None else np.array([case.cause == 1, case.cause == 2])
    table = pack(likelihood.data, causes, Methods(panels=False, rules=0))
    expected = Integrator(law).rows_each(table, values[0, likelihood.distinct_row])[0]
    found = likelihood.unit_values(params)[0, likelihood.distinct_row]
    require_close(name, found, expected, 1e-8 * np.maximum(1, np.abs(expected)))
    return lambda: [likelihood.totals(params, likelihood.counts) for _ in range(CALLS)]


def main() -> None:
    for shape, spread in itertools.product(SHAPES, SPREADS):
        each = cases(shape)
        sides = {name: gradient(name, case, spread) for name, case in each.items()}
        seconds = {name: spent / CALLS for name, spent in race(sides, 9, clock=time.process_time)[0].items()}
        for name in list(each)[1:]:
            work = f"a gradient: {name}, shape {shape}, ±{spread:.0%}"
            limit_row(work, seconds[name], "triangles", seconds["triangles"], each[name].most)
