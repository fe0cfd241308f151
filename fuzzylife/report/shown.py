"""The figures of a fit that every report shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fuzzylife.inference.result import Result

_MOST_FACTORS = 12


@dataclass(frozen=True, eq=False)
class Shown:
    result: Result
    summary: pd.DataFrame
    predictions: dict[str, pd.Series]  # by label: estimate, lower and upper
    conditions: Mapping[str, Any]
    warnings: list[str]


def show(
    result: Result, level: float, at: Mapping[str, Any] | None, times: Sequence[float], warnings: list[str]
) -> Shown:
    """Predictions are made under the conditions `at`, and left out if that is None."""
    model, tables = result.model, {}
    if at is not None:
        causes = getattr(model, "causes", ())
        whose = "system " * bool(causes)
        tables[f"{whose}B10 life"] = result.quantile(0.1, level, **at)
        tables[f"{whose}mean life"] = result.mean_life(level, **at)
        for t in times:
            tables[f"{whose}reliability at {t:g}"] = result.survival(t, level, **at)
            for cause in causes:
                tables[f"failed of {cause} by {t:g}"] = result.cumulative_incidence(
                    t, level, cause=cause, **at
                )
    predictions = {label: table.iloc[0] for label, table in tables.items()}
    if getattr(model, "use", None) and len(model._stress.levels) <= _MOST_FACTORS:
        for stress, row in result.acceleration_factor(None, level).iterrows():
            values = stress if isinstance(stress, tuple) else (stress,)
            predictions[f"acceleration at {', '.join(map(str, values))}"] = row
    return Shown(result, result.summary(level), predictions, (at or {}).get("covariates", {}), warnings)
