"""A study's summary, with the Monte Carlo error of each figure."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.predictions.tables import length_and_shape
from fuzzylife.studies.estimates import Outcome
from fuzzylife.typedefs import Floats

PERCENTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


def tally(outcomes: Sequence[Outcome], methods: Sequence[str], truth: Mapping[str, float]) -> pd.DataFrame:
    rows, untouched = [], set(truth)
    for method in methods:
        groups: dict[tuple[str, str], list[Any]] = {}
        for outcome in outcomes:
            for quantity, interval, *numbers in outcome[method][0]:
                groups.setdefault((quantity, interval), []).append(numbers)
        warned = sum(outcome[method][1] for outcome in outcomes)
        # A method that always failed still gets its rows.
        for (quantity, interval), found in (groups or {(quantity, ""): [] for quantity in truth}).items():
            values = np.reshape(found, (-1, 3))
            values, actual = values[~np.isnan(values[:, 0])], float(truth[quantity])
            labels = {"method": method, "quantity": quantity, "interval": interval, "truth": actual}
            counts = {"fits": len(values), "failed": len(outcomes) - len(values), "warned": warned}
            rows.append({**labels, **_measures(values, actual), **counts})
            untouched.discard(quantity)
    if untouched:
        raise ValueError(f"truth names {', '.join(sorted(untouched))}, which no method estimates")
    return pd.DataFrame(rows)


def _measures(values: Floats, truth: float) -> dict[str, float]:
    """Most are means over the replicates, so their error is the standard deviation over √n."""
    estimate, lower, upper = values.T
    length, shape = length_and_shape(estimate, lower, upper)
    covered = np.where(
        np.isnan(lower) | np.isnan(upper) | math.isnan(truth), np.nan, (lower <= truth) & (truth <= upper)
    )
    measures = {}
    with np.errstate(all="ignore"):
        error = estimate - truth
        each = {
            "average": estimate,
            "bias": error,
            "mse": error**2,
            "length": length,
            "shape": shape,
            "coverage": covered,
        }
        for name, terms in each.items():
            measures[name] = terms.mean() if len(terms) else math.nan
            measures[f"{name}_se"] = terms.std(ddof=1) / math.sqrt(len(terms)) if len(terms) > 1 else math.nan
        ranked = np.quantile(estimate, list(PERCENTILES.values())) if len(estimate) else [math.nan] * 5
    return {**measures, **dict(zip(PERCENTILES, ranked, strict=True))}
