"""Leaving out one unit or one group at a time, by ArviZ's Pareto-smoothed importance sampling."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.formulas.grouping import Grouping
from fuzzylife.data.subjects import subject_codes, subject_counts
from fuzzylife.errors import DataError
from fuzzylife.inference.bayes.checks.marginal import group_terms
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.typedefs import Floats

_CELLS = 25_000_000  # draws × rows held at once: 200 MB


class Loo(NamedTuple):
    """The arrays are for one unit of each row. For subjects or groups they are Series, by label."""

    elpd: float
    se: float
    p: float  # the effective number of parameters
    unreliable: int  # units or groups whose Pareto k is too high
    elpd_i: Any
    pareto_k: Any

    def __repr__(self) -> str:
        is_grouped = isinstance(self.elpd_i, pd.Series) and self.elpd_i.index.name != "subject"
        lines = [
            f"{'PSIS-LOO':10}{'estimate':>10}{'se':>8}",
            f"{'elpd':10}{self.elpd:10.2f}{self.se:8.2f}",
            f"{'p':10}{self.p:10.2f}",
            f"Pareto k is at most {self.pareto_k.max():.2f}, "
            f"and too high for {self.unreliable or 'none'} of the {'groups' if is_grouped else 'units'}",
        ]
        return "\n".join(lines)


def total_and_error(each: Floats, counts: Floats) -> tuple[float, float]:
    total, n = float(counts @ each), float(counts.sum())
    return total, math.sqrt(counts @ (each - total / n) ** 2 * n / (n - 1)) if n > 1 else math.nan


def loo(likelihood: Likelihood, draws: Floats, efficiency: float, by: str | None, seed: int) -> Loo:
    """`draws` is (chains, draws, parameters)."""
    data, sets = likelihood.data, np.concatenate(draws)
    size = max(_CELLS // len(sets), 1)
    counts: Any
    if by is not None:
        grouping = Grouping(
            data, (by,) if by in data.covariates or not isinstance(by, str) else tuple(by.split(":"))
        )
        codes, labels = grouping.places(data.covariates, ""), pd.Index(grouping.labels, name=by)
        if len(labels) < 2:
            raise DataError(f"{by} has one level, so to leave it out would leave no data")
        counts, weights = np.ones(len(labels)), data.count
    elif (subjects := subject_codes(data)) is not None:
        labels = pd.Index(np.asarray(data.subject)[np.unique(subjects, return_index=True)[1]], name="subject")
        codes, counts, weights = subjects, subject_counts(data), np.ones_like(data.count)
    else:
        # The units of a counted row are alike, so each distinct row is smoothed once.
        parts = (
            likelihood.unit_values(sets, slice(k, k + size)) for k in range(0, len(likelihood.counts), size)
        )
        found = _smoothed(parts, likelihood.counts, len(draws), efficiency)
        rows = likelihood.distinct_row
        return found._replace(elpd_i=found.elpd_i[rows], pareto_k=found.pareto_k[rows])
    terms = group_terms(likelihood, sets, codes, weights, np.random.default_rng(seed))
    found = _smoothed(np.split(terms, range(size, len(labels), size), axis=1), counts, len(draws), efficiency)
    return found._replace(elpd_i=pd.Series(found.elpd_i, labels), pareto_k=pd.Series(found.pareto_k, labels))


def _smoothed(parts: Iterable[Floats], counts: Floats, chains: int, efficiency: float) -> Loo:
    """From the terms of what is left out, (draws, points), in several parts."""
    from fuzzylife.inference.bayes import stack

    figures = []
    for terms in parts:
        peak = terms.max(axis=0)
        fitted = peak + np.log(np.exp(terms - peak).mean(axis=0))
        # A term that hardly varies has no tail to fit, and leaving it out changes nothing.
        found, varies = np.array([fitted, np.zeros_like(fitted), fitted]), np.ptp(terms, axis=0) > 1e-9
        if varies.any():
            found[:2, varies] = stack.psis_loo(terms[:, varies].reshape(chains, -1, varies.sum()), efficiency)
        figures.append(found)
    elpd, k, fitted = np.concatenate(figures, axis=1)
    high = ~(k <= min(1 - 1 / math.log10(len(terms)), 0.7))  # Vehtari et al. (2024)
    return Loo(*total_and_error(elpd, counts), float(counts @ (fitted - elpd)), int(counts @ high), elpd, k)
