"""Leave-one-unit-out cross-validation, by ArviZ's Pareto-smoothed importance sampling."""

import math
from typing import NamedTuple

import numpy as np

from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.typedefs import Floats

_CELLS = 25_000_000  # draws × rows held at once: 200 MB


class Loo(NamedTuple):
    """The arrays are for one unit of each row."""

    elpd: float
    se: float
    p: float  # the effective number of parameters
    unreliable: int  # units whose Pareto k is too high
    elpd_i: Floats
    pareto_k: Floats

    def __repr__(self) -> str:
        lines = [
            f"{'PSIS-LOO':10}{'estimate':>10}{'se':>8}",
            f"{'elpd':10}{self.elpd:10.2f}{self.se:8.2f}",
            f"{'p':10}{self.p:10.2f}",
            f"Pareto k is at most {self.pareto_k.max():.2f}, "
            f"and too high for {self.unreliable or 'none'} of the units",
        ]
        return "\n".join(lines)


def total_and_error(each: Floats, counts: Floats) -> tuple[float, float]:
    total, n = float(counts @ each), float(counts.sum())
    return total, math.sqrt(counts @ (each - total / n) ** 2 * n / (n - 1)) if n > 1 else math.nan


def loo(target: LogPosterior, draws: Floats, chains: int, efficiency: float) -> Loo:
    """UnitsAtRisk of a counted row are alike, so each distinct row is smoothed once."""
    from fuzzylife.inference.bayes import stack

    counts, size, parts = target.counts, max(_CELLS // len(draws), 1), []
    for start in range(0, len(counts), size):
        terms = target.likelihood.unit_values(draws, slice(start, start + size))
        peak = terms.max(axis=0)
        fitted = peak + np.log(np.exp(terms - peak).mean(axis=0))
        # A term that hardly varies has no tail to fit, and leaving it out changes nothing.
        found, varies = np.array([fitted, np.zeros_like(fitted), fitted]), np.ptp(terms, axis=0) > 1e-9
        if varies.any():
            found[:2, varies] = stack.psis_loo(terms[:, varies].reshape(chains, -1, varies.sum()), efficiency)
        parts.append(found)
    elpd, k, fitted = np.concatenate(parts, axis=1)
    high = ~(k <= min(1 - 1 / math.log10(len(draws)), 0.7))  # Vehtari et al. (2024)
    rows = target.likelihood.distinct_row
    return Loo(
        *total_and_error(elpd, counts),
        float(counts @ (fitted - elpd)),
        int(counts @ high),
        elpd[rows],
        k[rows],
    )
