"""From each row's cells to its time, its state and its cause."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fuzzylife.data.cause_labels import parse_causes, tidied
from fuzzylife.data.lifedata import LifeData, raw_sample, require_lifetimes
from fuzzylife.data.reading.flags import (
    FAILED,
    INTERVAL,
    LEFT,
    RIGHT,
    RUNNING,
    words_in,
)
from fuzzylife.data.reading.headers import LAYOUTS, TIME_ROLES
from fuzzylife.data.reading.layouts import Layout
from fuzzylife.data.reading.numerals import Numerals
from fuzzylife.data.reading.words import corners_of
from fuzzylife.errors import Checks, without_clocks
from fuzzylife.fuzzy.array import FuzzyArray, from_knots
from fuzzylife.fuzzy.constructors import exact, interval, trapezoidal, triangular
from fuzzylife.typedefs import Floats

_CONSTRUCTORS: dict[tuple[str, ...], Callable[..., FuzzyArray]] = dict(
    zip(LAYOUTS, (exact, interval, triangular, trapezoidal), strict=True)
)
NUMERIC = (*TIME_ROLES, "count", "entry", "right_truncation")
States = NDArray[np.object_]


def assemble(
    cells: Mapping[str, pd.Series], factors: pd.DataFrame, layout: Layout, numerals: Numerals, spread: Any
) -> LifeData:
    """`cells` are by role; "state" has each row's, if the table says it. `factors` convert units."""
    checks, roles = Checks(), tuple(role for role in TIME_ROLES if role in cells)
    worded = "time" in cells and _plain(cells["time"], numerals) is None
    numbers = {
        role: numbers_of(cells[role], role, numerals, checks) for role in NUMERIC[worded:] if role in cells
    }
    corners: Any = corners_of(cells["time"].to_numpy(object), numerals, spread, checks) if worded else []
    checks.raise_any()
    for role in numbers.keys() & factors.keys():
        numbers[role] *= factors[role].to_numpy()
    states = cells["state"].to_numpy(object) if "state" in cells else np.full(len(factors), None)
    flag = layout.flag or "time"
    if roles == ("lower", "upper"):
        numbers["lower"], numbers["upper"] = _ends(numbers["lower"], numbers["upper"], states, layout, checks)
    elif "core_upper" in roles:
        open_end = np.isnan(numbers["upper"]) & (
            np.isnan(numbers["core_upper"]) | np.isinf(numbers["core_upper"])
        )
        numbers["core_upper"][open_end] = numbers["upper"][open_end] = np.inf
    checks.raise_any()
    if worded:
        times = trapezoidal(*corners * factors["time"].to_numpy())
    else:
        times = _CONSTRUCTORS[roles](*(numbers[role] for role in roles))
    first, last = times.cut(0)
    checks.refuse(
        np.isin(states, (FAILED, LEFT)) & np.isinf(last), flag, "says failed, but the time has no upper end"
    )
    checks.refuse(
        (states == INTERVAL) & (first == last), flag, "says interval, but the row has only one time"
    )
    entry, limit = _truncation(numbers, cells.get("truncation"), layout, checks)
    checks.raise_any()
    if (left := states == LEFT).any():
        knots = times._knots
        times = from_knots(knots.with_ends(lower=np.where(left[:, None], 0.0, knots.lower)))
    censored = np.isin(states, (RUNNING, RIGHT)) if "state" in cells else None
    # Words that mean no failure have been settled, so every word that is left is a label.
    causes = tidied(parse_causes(cells["cause"]), words_too=False) if "cause" in cells else None
    data = raw_sample(times, numbers.get("count"), censored, causes, entry, limit)
    require_lifetimes(data)
    return data


def _ends(
    lower: Floats, upper: Floats, states: States, layout: Layout, checks: Checks
) -> tuple[Floats, Floats]:
    """An absent end is open, unless the row's state says that its one time is all that it needs."""
    checks.refuse(np.isnan(lower) & np.isnan(upper), "lower", "the value is missing")
    running = np.isin(states, (RUNNING, RIGHT))
    if layout.upper_only_for_intervals:
        unused = (states != INTERVAL) & (states == INTERVAL).any() & ~np.isnan(lower)
        upper = np.where(unused | (np.isnan(upper) & (states == FAILED)), lower, upper)
    lower = np.where(
        running & np.isfinite(upper) & (np.isnan(lower) | layout.survivors_at_upper), upper, lower
    )
    upper = np.where((states == LEFT) & np.isnan(upper), lower, upper)
    two = (lower < upper) & np.isfinite(upper)
    for state, rows in (LEFT, two & (lower > 0)), (RIGHT, two):
        checks.refuse(
            (states == state) & rows, str(layout.flag), f"says {state}-censored, but the row has two times"
        )
    return np.where(np.isnan(lower), 0, lower), np.where(np.isnan(upper), np.inf, upper)


def _truncation(
    numbers: Mapping[str, Floats], sides: pd.Series | None, layout: Layout, checks: Checks
) -> tuple[Floats | None, Floats | None]:
    """The entries and the limits. With `sides`, the one column of ages holds both."""
    ages, limit = numbers.get("entry"), numbers.get("right_truncation")
    if limit is not None:
        limit = np.where(np.isnan(limit), np.inf, limit)
    if ages is not None and sides is not None:
        words = words_in(sides)
        left, right = (words.isin([side, side[0]]).to_numpy() for side in ("left", "right"))
        none = words.isin(["", "exact", "none", "no", "na"]).to_numpy()
        checks.refuse(
            ~(left | right | none),
            "truncation",
            lambda i: f"it says {str(sides.iloc[i])[:40]!r}, not left, right or none",
        )
        if right.any():
            limit = np.minimum(np.where(right, ages, np.inf), np.inf if limit is None else limit)
        return np.where(left, ages, 0), limit
    if ages is not None and layout.blank_entry_is_none:
        ages = np.where(np.isnan(ages) | (ages == -np.inf), 0, ages)
    return ages, limit


def _plain(cells: pd.Series, numerals: Numerals) -> Floats | None:
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(float, na_value=np.nan, copy=True)
    if cells.dtype.kind in "mMc":
        without_clocks(cells, f"column {cells.name!r}")
    values = cells.to_numpy(object, na_value=np.nan)
    return None if {bool, np.timedelta64, np.datetime64} & set(map(type, values)) else numerals.plain(values)


def numbers_of(cells: pd.Series, role: str, numerals: Numerals, checks: Checks) -> Floats:
    """NaN where a cell is empty. One that is no number is noted."""
    if (plain := _plain(cells, numerals)) is not None:
        return plain
    codes, distinct = pd.factorize(cells)
    values, reasons = np.full(len(distinct) + 1, np.nan), {}
    for k, cell in enumerate(distinct):
        try:
            values[k] = cell if type(cell) in (int, float) else numerals.value(str(cell).strip())
        except (ValueError, OverflowError) as error:
            reasons[k] = str(error)
    checks.refuse(np.isin(codes, list(reasons)), role, lambda i: reasons[codes[i]])
    return values[codes]
