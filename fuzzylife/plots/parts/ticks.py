"""Numbers on an axis, all in one style: 20,000 and 0.005; or, if any is too long for that, 2×10⁴."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

_SMALLEST, _LARGEST = 1e-5, 1e7  # that are written in full
# The ticks in each decade of a log axis whose ends have more than this ratio. Long numbers need more room.
_CLOSE = (2000, (1,)), (150, (1, 3)), (8, (1, 2, 5))
_SPARSE = (1000, (1,)), (60, (1, 3)), (12, (1, 2, 5)), (4, (1, 2, 3, 5))
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def in_full(x: float) -> str:
    whole, point, rest = np.format_float_positional(abs(x), 12, fractional=False, trim="-").partition(".")
    return f"{'−' * bool(x < 0)}{int(whole):,}{point}{rest}"


def as_power(x: float) -> str:
    if x == 0:
        return "0"
    digits, _, power = f"{x:.11e}".partition("e")
    return f"{in_full(float(digits))}×10{str(int(power)).translate(_RAISED)}".removeprefix("1×")


def readable(x: float) -> str:
    """One number for a legend, to four digits."""
    if not np.isfinite(x):
        return str(x)
    return (in_full if is_short(x) else as_power)(float(f"{x:.4g}"))


def is_short(x: float) -> bool:
    return x == 0 or _SMALLEST <= abs(x) < _LARGEST


class _Numbers(ticker.ScalarFormatter):
    """With no offset or multiplier at the end of the axis, which readers miss."""

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        self.set_locs(values)
        is_linear = self.axis.get_scale() == "linear"
        if is_linear:  # where a tick at 0 may be a rounding error away from it
            values = [x if abs(x) > 1e-9 * (high - low) else 0.0 for x in values]
        if not all(is_short(x) for x in values if low <= x <= high):
            return [as_power(x) for x in values]
        texts = [in_full(x) for x in values]
        decimals = max((len(text.partition(".")[2]) for text in texts), default=0)
        return [f"{x:,.{decimals}f}".replace("-", "−") for x in values] if is_linear else texts

    def get_offset(self) -> str:
        return ""


def plain_numbers_on(ax: Axes) -> None:
    """On each axis whose labels are still matplotlib's own."""
    for axis in ax.xaxis, ax.yaxis:
        if axis.isDefault_majfmt and type(axis.get_major_formatter()) is ticker.ScalarFormatter:
            axis.set_major_formatter(_Numbers())
    if isinstance(ax.xaxis.get_major_locator(), ticker.AutoLocator) and max(map(abs, ax.get_xlim())) >= 1e4:
        ax.locator_params("x", nbins=5)  # long numbers need room


def plain_log(axis: Any, lower: float, upper: float) -> None:
    """Round ticks on a log axis."""
    are_long = axis.axis_name == "x" and (upper >= 1e4 or lower < 1e-3)
    steps = [each for least, each in (_SPARSE if are_long else _CLOSE) if upper / lower > least]
    even = ticker.MaxNLocator(4 if are_long else 6)
    axis.set_major_locator(ticker.LogLocator(subs=steps[0], numticks=8) if steps else even)
    axis.set_major_formatter(_Numbers())
    axis.set_minor_locator(ticker.NullLocator())
