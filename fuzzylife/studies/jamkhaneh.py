"""Example 5.1 of Jamkhaneh (2012), the only one of its examples that has numbers."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

import pandas as pd
from scipy import special

from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.fuzzy.constructors import lr
from fuzzylife.models import MeanLife

REPLICATES = 0
SIMULATED, REAL = (), ("5.1",)
KEYS = ["quantity", "method"]

_LEVEL, _SIGMA = 0.9, 0.03
_PRINTED_VARIANCE = 0.0008  # which has the slip in the third D²


def compute(
    tables: Collection[str], study: Callable[..., pd.DataFrame], seed: int
) -> Iterator[tuple[Any, ...]]:
    """Rows of: table, the KEYS, column, value, Monte Carlo error, failed fits."""
    for quantity, method, figure in _figures():
        columns = {"value": figure}
        if isinstance(figure, FuzzyArray):
            columns = {"left": figure.cut(0)[0], "value": figure.cut(1)[0], "right": figure.cut(0)[1]}
        for column, value in columns.items():
            yield "5.1", quantity, method, column, float(value), math.nan, 0


def _figures() -> Iterator[tuple[str, str, Any]]:
    times = lr([0.72, 0.75, 0.82, 0.75], 0.02, 0.02)
    mean, n = times.mean(), len(times)
    yield "mean", "sample", mean
    for k, distance in enumerate(times.distance(mean), 1):
        yield f"D^2 of time {k}", "sample", distance**2
    yield "DS^2", "sample", times.var()
    yield "DS", "sample", math.sqrt(times.var())
    for method, fixed, printed_sigma in (
        ("sigma known", {"sigma": _SIGMA}, _SIGMA),
        ("sigma unknown", None, math.sqrt(_PRINTED_VARIANCE)),
    ):
        lower, upper = MeanLife(times, "normal", fixed=fixed).bounds(_LEVEL)
        yield "lower bound", method, lower.mean
        yield "upper bound", method, upper.mean
        # The paper's own arithmetic, which takes Student's quantile for both.
        margin = special.stdtrit(n - 1, (1 + _LEVEL) / 2) * printed_sigma / math.sqrt(n)
        yield "lower bound", f"{method} (as printed)", mean - margin
        yield "upper bound", f"{method} (as printed)", mean + margin
