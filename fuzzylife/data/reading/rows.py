"""From each row's cells to its time, its state and its cause."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fuzzylife.data.cause_labels import censored_by, parse_causes, tidied
from fuzzylife.data.lifedata import LifeData, changed, raw_sample, require_lifetimes
from fuzzylife.data.reading.cells.flags import (
    FAILED,
    INTERVAL,
    LEFT,
    RIGHT,
    RUNNING,
    words_in,
)
from fuzzylife.data.reading.cells.numerals import Numerals, numbers_of, plain_floats
from fuzzylife.data.reading.cells.words import Vagueness, say_failed, times_in
from fuzzylife.data.reading.known import TIME_ROLES, TIME_SETS, WINDOW_ROLES
from fuzzylife.data.reading.layouts import Layout
from fuzzylife.errors import Checks
from fuzzylife.fuzzy.array import FuzzyArray, from_knots
from fuzzylife.fuzzy.checks import rising_corners
from fuzzylife.fuzzy.constructors import elapsed, exact, interval, trapezoidal, triangular
from fuzzylife.typedefs import Flags, Floats

_CONSTRUCTORS: dict[tuple[str, ...], Callable[..., FuzzyArray]] = dict(
    zip(TIME_SETS, (exact, interval, triangular, trapezoidal), strict=True)
)
NUMERIC = (*TIME_ROLES, *WINDOW_ROLES, "last_seen", "count", "entry", "right_truncation")
States = NDArray[np.object_]


def assemble(
    cells: Mapping[str, pd.Series],
    factors: pd.DataFrame,
    layout: Layout,
    numerals: Numerals,
    vagueness: Vagueness,
) -> LifeData:
    """`cells` are by role; "state" has each row's, if the table says it. `factors` convert units."""
    checks, roles = Checks(), tuple(role for role in TIME_ROLES if role in cells)
    worded = "time" in cells and plain_floats(cells["time"], numerals) is None
    numbers = {
        role: numbers_of(cells[role], role, numerals, checks) for role in NUMERIC[worded:] if role in cells
    }
    if worded:
        times = times_in(
            cells["time"].to_numpy(object), numerals, vagueness, checks, factors["time"].to_numpy()
        )
    checks.raise_any()
    for role in numbers.keys() & factors.keys():
        numbers[role] *= factors[role].to_numpy()
    states = cells["state"].to_numpy(object) if "state" in cells else np.full(len(factors), None)
    flag = layout.flag or ("cause" if "cause" in cells else "time")
    if roles == ("lower", "upper"):
        numbers["lower"], numbers["upper"] = _ends(numbers["lower"], numbers["upper"], states, layout, checks)
    elif "core_upper" in roles:
        open_end = np.isnan(numbers["upper"]) & (
            np.isnan(numbers["core_upper"]) | np.isinf(numbers["core_upper"])
        )
        numbers["core_upper"][open_end] = numbers["upper"][open_end] = np.inf
    checks.raise_any()
    entry, limit = _truncation(numbers, cells.get("truncation"), layout, checks)
    censored = np.isin(states, (RUNNING, RIGHT)) if "state" in cells else None
    # Words that mean no failure have been settled, so every word that is left is a label.
    causes = tidied(parse_causes(cells["cause"]), words_too=False) if "cause" in cells else None
    running = censored_by(causes) if censored is None else censored
    if worded:
        checks.refuse(
            running & say_failed(cells["time"]), flag, "says still running, but the time says failed"
        )
    elif roles:
        times = _CONSTRUCTORS[roles](*(numbers[role] for role in roles))
    else:
        times = _elapsed(numbers, states == LEFT, running)
        vague, reason = (
            numbers["start_lower"] < numbers["start_upper"],
            "a fit cannot allow for it, as the start is vague",
        )
        checks.refuse(vague & (entry is not None and entry > 0), "entry", reason)
        checks.refuse(vague & (limit is not None and np.isfinite(limit)), "right_truncation", reason)
    first, last = times.cut(0)
    checks.refuse(
        np.isin(states, (FAILED, LEFT)) & np.isinf(last), flag, "says failed, but the time has no upper end"
    )
    checks.refuse(
        (states == INTERVAL) & (first == last), flag, "says interval, but the row has only one time"
    )
    checks.raise_any()
    if (left := states == LEFT).any():
        times = from_knots(times._knots.with_vertical_start(left, 0.0), times._spread)
    data = raw_sample(times, numbers.get("count"), censored, causes, entry, limit)
    require_lifetimes(data)
    return changed(data, spread=times._spread)


def _elapsed(numbers: Mapping[str, Floats], left: Flags, running: Any) -> FuzzyArray:
    """From two windows. An end whose window opens at no known time may have come at any."""
    since = np.where(running, numbers.get("last_seen", numbers["end_lower"]), numbers["end_lower"])
    start = rising_corners(start_lower=numbers["start_lower"], start_upper=numbers["start_upper"])
    end = rising_corners(
        end_lower=np.where(left | np.isnan(since), -np.inf, since), end_upper=numbers["end_upper"]
    )
    times = elapsed(interval(*start), interval(*end))
    (a, d), (b, c) = times.cut(0), times.cut(1)
    if not (early := running & (a < 0)).any():
        return times
    # A survivor's term is a mean over its membership, which must then leave out the ages below 0.
    level, a = np.where(early, times.membership(0.0), 0.5), np.where(early, 0.0, a)
    lower, upper = np.where(early, 0.0, (a + b) / 2), d + level * (c - d)
    return FuzzyArray(
        np.column_stack([0 * a, level, 1 + 0 * a]),
        np.column_stack([a, lower, b]),
        np.column_stack([d, upper, c]),
    )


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
        checks.refuse(
            (words == "").to_numpy() & (ages > 0) & (ages < np.inf), "truncation", "the value is missing"
        )
        if right.any():
            limit = np.minimum(np.where(right, ages, np.inf), np.inf if limit is None else limit)
        return np.where(left, ages, 0), limit
    if ages is not None and layout.blank_entry_is_none:
        ages = np.where(np.isnan(ages) | (ages == -np.inf), 0, ages)
    return ages, limit
