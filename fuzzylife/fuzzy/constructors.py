"""Ways to make a FuzzyArray. Arguments broadcast against each other."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.errors import Checks, DataError
from fuzzylife.fuzzy.arithmetic import as_knots
from fuzzylife.fuzzy.array import FuzzyArray, from_knots
from fuzzylife.fuzzy.checks import error_shares, finite_columns, rising_corners
from fuzzylife.fuzzy.knots import reported_sides, trapezoid
from fuzzylife.fuzzy.shapes import LINEAR, shape_code
from fuzzylife.public import public
from fuzzylife.typedefs import Floats


@public
def exact(t: ArrayLike) -> FuzzyArray:
    """Times `t` that are known exactly."""
    return from_knots(as_knots(t))


@public
def interval(lower: ArrayLike, upper: ArrayLike) -> FuzzyArray:
    """Times known to lie between `lower` and `upper`. Either may be infinite."""
    a, d = rising_corners(lower=lower, upper=upper)
    return _trapezoid(a, a, d, d)


@public
def triangular(lower: ArrayLike, peak: ArrayLike, upper: ArrayLike) -> FuzzyArray:
    """Membership rises from 0 at `lower` to 1 at `peak`, and falls to 0 at `upper`."""
    a, b, d = rising_corners(lower=lower, peak=peak, upper=upper)
    return _trapezoid(a, b, b, d)


@public
def trapezoidal(
    lower: ArrayLike, core_lower: ArrayLike, core_upper: ArrayLike, upper: ArrayLike
) -> FuzzyArray:
    """Membership is 1 from `core_lower` to `core_upper`, and falls to 0 at `lower` and `upper`.

    With the last two infinite, it means "roughly later than".
    """
    return _trapezoid(*rising_corners(lower=lower, core_lower=core_lower, core_upper=core_upper, upper=upper))


@public
def floored(t: ArrayLike, a: ArrayLike = 0.5, b: ArrayLike = 0.5, unit: ArrayLike = 1) -> FuzzyArray:
    """Readings cut down to a whole `unit`: the trapezoid t + unit × (0, a, b, 1), with 0 ≤ a ≤ b ≤ 1.

    This is equation (6) of Bundel and Tomer. With a = 0 and b = 1 it is the plain interval.

    Parameters
    ----------
    t
        The readings.
    a, b
        Where the core starts and ends, as shares of the unit.
    """
    time, start, stop, step = finite_columns(t=t, a=a, b=b, unit=unit)
    if not np.all((start >= 0) & (start <= stop) & (stop <= 1)):
        raise DataError(f"floored needs 0 <= a <= b <= 1, not a={a} and b={b}")
    _check_unit(time, step)
    return _trapezoid(time, time + start * step, time + stop * step, time + step)


@public
def rounded(t: ArrayLike, unit: ArrayLike = 1) -> FuzzyArray:
    """Readings rounded to the nearest `unit`: the interval t ± unit / 2.

    Parameters
    ----------
    t
        A time, or a list of times.
    """
    time, step = finite_columns(t=t, unit=unit)
    _check_unit(time, step)
    return interval(time - step / 2, time + step / 2)


@public
def elapsed(start: FuzzyArray | ArrayLike, end: FuzzyArray | ArrayLike) -> FuzzyArray:
    """The time between two events, each exact or known only to lie in an interval.

    For a start in [a, b] and an end in [c, d], it is the trapezoid (c - b, min(c - a, d - b),
    max(c - a, d - b), d - a). The start is taken as uniform in its window. No end comes before its start,
    so b is first brought down to d, and c up to a, if they lie beyond.

    Parameters
    ----------
    start, end
        Plain numbers or `fl.interval`s, on one clock. An end's interval may be open.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> fl.elapsed(fl.interval(0, 4), fl.interval(6, 7))
    FuzzyArray((2, 3, 6, 7))
    """
    checks, windows = Checks(), []
    for name, event in ("start", start), ("end", end):
        event = event if isinstance(event, FuzzyArray) else exact(*finite_columns(**{name: event}))
        checks.refuse(~event._knots.is_crisp, name, "must be exact or an interval, with no ramp")
        windows.append(event.cut(0))
    checks.raise_any()
    (a, b), (c, d) = windows
    finite_columns(start=b - a, end=np.zeros_like(d))  # a start needs both bounds, and the shapes must match
    checks.refuse((d < a) | ((d == a) & (c < d)), "end", "it comes before the start")
    checks.raise_any()
    b, c = np.minimum(b, d), np.maximum(c, a)
    return trapezoidal(c - b, np.minimum(c - a, d - b), np.maximum(c - a, d - b), d - a)


@public
def reported(t: ArrayLike, error: ArrayLike) -> FuzzyArray:
    """Times that were reported with a triangular error, of up to a share of the true time.

    The membership of a true time x is (t / x) max(0, 1 - |t / x - 1| / error), which is proportional to the
    chance of that report. It peaks at t, and runs from t / (1 + error) to t / (1 - error).

    Parameters
    ----------
    t
        The times as they were reported.
    error
        The largest error, below 100%: a share such as 0.2, or text such as "20%". Or one for each time.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> fl.reported(120, error="20%")
    FuzzyArray((100, 120, 150; reported))
    """
    (time, share), checks = finite_columns(t=t, error=error_shares(error)), Checks()
    checks.refuse(time < 0, "t", "a time with a relative error cannot be negative")
    checks.raise_any()
    with np.errstate(over="ignore"):
        lower, upper = rising_corners(lower=time / (1 + share), t=time, upper=time / (1 - share))[::2]
    return from_knots(reported_sides(lower, time, time, upper))


@public
def lr(
    peak: ArrayLike, left: ArrayLike, right: ArrayLike, shape: str | tuple[str, str] = "linear"
) -> FuzzyArray:
    """LR numbers: membership is L((peak - t) / left) below the peak and R((t - peak) / right) above it.

    `shape` names both functions, or is a pair of names: "linear" (1 - x), "quadratic" (1 - x²),
    "gaussian" (exp(-x²)) or "exponential" (exp(-x)).

    Parameters
    ----------
    peak
        The time at which membership is 1.
    left, right
        The spreads below and above the peak.
    """
    first, second = shape if isinstance(shape, tuple | list) else (shape, shape)
    middle, below, above = finite_columns(peak=peak, left=left, right=right)
    checks = Checks()
    checks.refuse(below < 0, "left", "a spread cannot be negative")
    checks.refuse(above < 0, "right", "a spread cannot be negative")
    checks.raise_any()
    lower, upper = middle - below, middle + above
    spread = np.stack([lower < middle, upper > middle], axis=-1)
    sides = np.where(spread, [shape_code(first), shape_code(second)], LINEAR)
    return _trapezoid(lower, middle, middle, upper, sides)


@public
def from_cuts(alphas: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> FuzzyArray:
    """Numbers from nested cuts. The last axis of `lower` and `upper` runs over `alphas`, which include 1.

    Membership is linear between the given levels, and 0 outside the widest cut.
    """
    levels = np.atleast_1d(np.array(alphas, float))
    order = np.argsort(levels)
    levels = levels[order]
    if levels.ndim != 1 or not levels.size or levels[0] < 0 or levels[-1] != 1 or 0 in np.diff(levels):
        raise DataError(f"alphas must be distinct levels from 0 to 1, and include 1; got {alphas}")
    low, high = rising_corners(lower=lower, upper=upper)
    if low.shape[-1:] != levels.shape:
        raise DataError(
            f"the cuts have shape {low.shape}, but their last axis must have {len(levels)} alphas"
        )
    if levels[0] > 0:
        levels, order = np.append(0.0, levels), np.append(order[0], order)
    low, high = low[..., order], high[..., order]
    checks = Checks()
    for name, knots in (("lower", low), ("upper", -high)):
        widening = (knots[..., 1:] < knots[..., :-1]).any(axis=-1)
        checks.refuse(widening, name, "the cuts are not nested: one widens as alpha rises")
        checks.refuse(np.isinf(knots[..., 0]) & np.isfinite(knots[..., 1]), name, "a ramp cannot be infinite")
    checks.raise_any()
    return FuzzyArray(levels, low, high)


@public
def from_transition(t: ArrayLike, signal: ArrayLike) -> FuzzyArray:
    """When a measured signal changed: between readings, membership is its slope's size over the steepest.

    The slopes must rise to one peak and then fall, so smooth a noisy signal first.

    Parameters
    ----------
    t
        The times of the readings, in rising order.
    signal
        The value that was read at each.
    """
    times, values = finite_columns(t=t, signal=signal)
    if times.ndim != 1 or len(times) < 2 or (np.diff(times) <= 0).any() or not np.ptp(values):
        raise DataError("a transition needs rising times, and a signal that changes between them")
    slopes = np.abs(np.diff(values) / np.diff(times))
    grades = np.round(slopes / slopes.max(), 10)  # so that rounding makes no second peak
    levels = np.unique(grades[grades > 0])
    above = grades >= levels[:, None]
    first, last = above.argmax(axis=1), len(grades) - above[:, ::-1].argmax(axis=1)
    if (above.sum(axis=1) < last - first).any():
        raise DataError("the signal's slope has more than one peak, so some cuts are not single intervals")
    # Membership rises in steps: each cut holds from just above the level below it.
    alphas = np.column_stack([np.append(0, levels[:-1] + 1e-13), levels]).ravel()
    return from_cuts(alphas, np.repeat(times[first], 2), np.repeat(times[last], 2))


def as_fuzzy(value: Any) -> FuzzyArray:
    return value if isinstance(value, FuzzyArray) else exact(value)


def _trapezoid(a: Floats, b: Floats, c: Floats, d: Floats, sides: ArrayLike = LINEAR) -> FuzzyArray:
    return from_knots(trapezoid(a, b, c, d, sides))


def _check_unit(time: Floats, unit: Floats) -> None:
    checks = Checks()
    checks.refuse(time + unit / 2 <= time, "unit", "must be positive, and large enough to change the reading")
    checks.raise_any()
