"""Whatever a study's method returns, as plain rows."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.models.model import Model
from fuzzylife.predictions.tables import NO_INTERVAL, interval_label
from fuzzylife.results.result import Result


class Estimate(NamedTuple):
    quantity: str
    interval: str
    value: float
    lower: float = math.nan
    upper: float = math.nan


Outcome = dict[str, tuple[list[Estimate], bool]]  # by method: its estimates, and whether it warned

_POINT = interval_label(0, NO_INTERVAL)


def estimates_of(fit: Result[Model], level: float, kind: str | None = None) -> list[Estimate]:
    """A fit's parameters, without the cost of a DataFrame."""
    asked = fit._confidence(level, kind, None)
    rows = zip(fit.params.items(), fit._estimator.bounds(asked).T.tolist(), strict=True)
    return [Estimate(name, asked.label, value, *ends) for (name, value), ends in rows]


def estimates_in(returned: Any, level: float) -> Iterator[Estimate]:
    if isinstance(returned, Estimate):
        yield returned
    elif isinstance(returned, Result):
        yield from estimates_of(returned, level)
    elif isinstance(returned, list | tuple):
        for part in returned:
            yield from estimates_in(part, level)
    elif isinstance(returned, pd.DataFrame) and {"estimate", "lower", "upper"} <= set(returned):
        for key, numbers in zip(
            returned.index, returned[["estimate", "lower", "upper"]].to_numpy(float).tolist(), strict=True
        ):
            name, kind = key if isinstance(key, tuple) else (key, returned.attrs.get("interval", "interval"))
            yield Estimate(str(name), interval_label(returned.attrs.get("level", level), kind), *numbers)
    elif isinstance(returned, Mapping):
        for name, value in returned.items():
            if isinstance(value, pd.DataFrame) and len(value) == 1:
                yield next(estimates_in(value, level))._replace(quantity=name)
            elif np.shape(value) in ((), (3,)):
                yield Estimate(
                    name, "interval" if np.ndim(value) else _POINT, *np.ravel(value).astype(float).tolist()
                )
            else:
                raise TypeError(f"{name} must be a number, (estimate, lower, upper), or a table with one row")
    else:
        raise TypeError(f"a method must return a fit, one of its tables, a dict or a list, not {returned!r}")
