"""Numbers as text, in one style: in a table's cell, and more briefly in a sentence."""

import math
import re
from collections.abc import Callable

import pandas as pd

from fuzzylife.predictions.tables import PREDICTION

_MOST_EXTRA_DIGITS = 6


def number(value: float, digits: int) -> str:
    """With an exponent only below 0.0001, or from ten million."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e7 else f"{value:#.{digits}g}".rstrip(".")


def rounded(value: float, digits: int = 2, direction: Callable[[float], float] = round) -> str:
    """The same, with zeros in place of any further digits."""
    if not value or not math.isfinite(value):
        return f"{value:g}"
    step = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    return number(direction(round(value / step, 6)) * step, digits)


def stated(value: float) -> str:
    """A number that was given, and so is not rounded."""
    return restyled(f"{value:g}")


def restyled(label: str) -> str:
    """A label keeps `1e+06` as a key of the JSON, and is shown with 1000000."""
    return re.sub(r"(?<![\w.])\d(\.\d+)?e\+06\b", lambda match: f"{float(match[0]):.0f}", label)


def p_value(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"


def cell(row: pd.Series, side: str | None = None) -> str:
    """An estimate, with a line for each of its intervals."""
    if row["lower"] == math.inf:
        return "infinite"
    # Four digits, or as many more as tell the interval's ends from the estimate.
    size, width = abs(row["estimate"]), float(row["upper"]) - float(row["lower"])
    digits = max(4, math.ceil(math.log10(size / width)) + 2) if 0 < width < size < math.inf else 4

    if "cuts" in row:
        return "\n".join(
            f"α = {alpha:g}: " + " to ".join(dict.fromkeys(number(end, digits) for end in (lower, upper)))
            for alpha, lower, upper, _ in row["cuts"]
        )
    error = row.get("se", math.nan)

    def span(prefix: str, side: str | None) -> str:
        ends = row[f"{prefix}lower"], row[f"{prefix}upper"]
        is_count = _is_count(row, *ends)
        lower, upper = (f"{end:.0f}" if is_count else number(end, digits) for end in ends)
        return _span(lower, upper, side)

    lines = [number(row["estimate"], digits) + f" ± {number(error, 3)}" * (not math.isnan(error))]
    lines[0] = "no estimate" if math.isnan(row["estimate"]) else lines[0] + " (median)" * ("median" in row)
    lines.append(
        "no interval" if math.isnan(row["lower"]) else span("", side) + " (prediction)" * (PREDICTION in row)
    )
    if "hpd_lower" in row and not side:
        lines.append(f"{span('hpd_', None)} (HPD)")
    if "adjusted_lower" in row:
        lines.append(f"{span('adjusted_', side)} (adjusted)")
    return "\n".join(lines)


def ends_of(row: pd.Series) -> tuple[float, float]:
    """The interval to quote: the adjusted one, if the row has it."""
    prefix = "adjusted_" * ("adjusted_lower" in row)
    return row[f"{prefix}lower"], row[f"{prefix}upper"]


def phrase(row: pd.Series, unit: str = "", side: str | None = None, threshold: float | None = None) -> str:
    """Such as "5.9 hours (2.6 to 9.8)", with the digits that the interval's width leaves a meaning.

    The unit "%" takes a share. No figure is rounded onto the `threshold`, such as a ratio's 1.
    """
    is_share = unit == "%"
    estimate, lower, upper = (float(x) * (100 if is_share else 1) for x in (row["estimate"], *ends_of(row)))
    if math.isclose(lower, upper, rel_tol=1e-13):  # a fuzzy estimate of exact data, but for rounding
        upper = lower
    digits, threshold = _digits(estimate, lower, upper, side), 100 if is_share else threshold
    sign, unit = ("%", "") if is_share else ("", f" {unit}".rstrip())
    is_count = _is_count(row, lower, upper)

    def text(value: float, direction: Callable[[float], float] = round) -> str:
        each = [rounded(value, own, direction) for own in range(digits, digits + _MOST_EXTRA_DIGITS)]
        return next((words for words in each if float(words) != threshold), each[0]) + sign

    def end(value: float, outward: Callable[[float], float]) -> str:
        # A bound that stands alone is a promise, so it is rounded to the safe side.
        return f"{value:.0f}" if is_count else text(value, outward if side or math.isnan(estimate) else round)

    least, most = end(lower, math.floor), end(upper, math.ceil)
    if math.isnan(estimate):
        if math.isnan(lower):
            return "not known"
        return (
            f"at least {least}" if upper == math.inf or (lower > 0 and not is_count) else f"at most {most}"
        ) + unit
    if lower == math.inf:
        return "infinite"
    centre = "infinite" if estimate == math.inf else text(estimate) + unit
    if math.isnan(lower) or lower == upper:
        return centre
    return f"{centre} ({f'{least} or more' if upper == math.inf and not side else _span(least, most, side)})"


def _digits(estimate: float, lower: float, upper: float, side: str | None) -> int:
    width = {"lower": 2 * (estimate - lower), "upper": 2 * (upper - estimate)}.get(side or "", upper - lower)
    digits = 3 if math.isnan(lower) or lower == upper else 2
    if 0 < width < math.inf and 0 < abs(estimate) < math.inf:
        digits = max(2, math.floor(math.log10(abs(estimate))) - math.floor(math.log10(width / 5)) + 1)
    return digits


def _is_count(row: pd.Series, lower: float, upper: float) -> bool:
    return PREDICTION in row and float(lower).is_integer() and float(upper).is_integer()


def _span(lower: str, upper: str, side: str | None) -> str:
    return {"lower": f"at least {lower}", "upper": f"at most {upper}"}.get(side or "", f"{lower} to {upper}")
