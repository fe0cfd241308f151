"""Haupt and Schäbe's (1992) law: F(t) = sqrt(beta² + (1 + 2 beta) t / t0) - beta, from 0 to `t0`.

beta is above -1/2, and the hazard is a bathtub if it is between -1/3 and 1. If it is negative, a share
-2 beta of the units fail at time 0 itself.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from fuzzylife.likelihoods.families.base import Density, Family, Parameter, Scale, Tail, Threshold
from fuzzylife.likelihoods.numerics.elementary import log
from fuzzylife.likelihoods.numerics.jit import Gradient


class HauptSchabe(NamedTuple):
    t0: float
    beta: float
    c: float  # 1 + 2 beta
    log_constant: float

    def at(self, params: Any) -> "HauptSchabe":
        c = 1.0 + 2.0 * params[1]
        return HauptSchabe(params[0], params[1], c, math.log(c / 2.0) - math.log(params[0]))

    def positive(self) -> bool:
        return True

    def density(self, t: float, u: float) -> Density:
        x = t / self.t0
        square = max(self.beta * self.beta + self.c * x, 1e-307)
        # Time 0 may hold an atom, beside which a density means nothing.
        value = self.log_constant - 0.5 * log(square) if t > 0.0 else math.inf
        return value, (0.5 * self.c * x / square - 1.0, 2.0 / self.c - (self.beta + x) / square), 3.0

    def tail(self, t: float, u: float) -> Tail:
        beta, c, x = self.beta, self.c, t / self.t0
        root = math.sqrt(beta * beta + c * x)
        failed = c * x / (root + beta) if beta > 0.0 else root - beta
        log_density, growth = self.log_constant - math.log(root), 0.5 * c * x / root
        if failed < 0.5:
            gradient = -growth / failed, (x / failed - 1.0) / root
            return False, math.log(failed), gradient, log_density - math.log(failed)
        left, total = max(self.t0 - t, 0.0) / self.t0, 1.0 + beta + root
        log_survival = math.log(c * left / total)
        gradient = x / left + growth / total, 2.0 / c - (1.0 + (beta + x) / root) / total
        return True, log_survival, gradient, log_density - log_survival

    def longest(self) -> float:
        return self.t0

    def with_edge(self, gradient: Gradient, slope: float) -> Gradient:
        return slope * self.t0, gradient[1]


def _quantile(p: Any, t0: Any, beta: Any) -> Any:
    past_atom = p + 2 * beta
    return t0 * p * (past_atom + abs(past_atom)) / (2 + 4 * beta)


def _mean(t0: Any, beta: Any) -> Any:
    atom = abs(beta) - beta
    return t0 * (1 / 3 + beta + atom**3 / 6) / (1 + 2 * beta)


def _runaway(params: Mapping[str, float]) -> str | None:
    if params["beta"] > 1e3:
        return (
            "the likelihood keeps rising as beta grows and the law becomes uniform: the data have no excess "
            "of early failures. Take another family"
        )
    return None


FAMILY = Family(
    name="haupt_schabe",
    parameters=(Parameter("t0"), Parameter("beta", positive=False, floor=-0.5)),
    blank=HauptSchabe(0.0, 0.0, 0.0, 0.0),
    scale=Scale("t0"),
    quantile=_quantile,
    mean=_mean,
    guess=lambda centre, spread: (math.exp(centre + 1.5), 0.5 / spread - 0.2),
    plausible=lambda life: ((math.log(2.5 * life), 2.5), (0.0, 1.0, -0.5)),
    any_spread=False,
    rising=("t0",),
    threshold=Threshold(
        "t0",
        is_end=True,
        starts=lambda times, shares, bound: [
            (1.2 * max(bound, times.max()), beta) for beta in (0.05, 1, -0.15)
        ],
        runaway=_runaway,
    ),
)
