"""Times in words, as engineers report them."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.reading.numerals import Numerals, is_numeral
from fuzzylife.errors import Checks, is_real, without_clocks
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.fuzzy.constructors import trapezoidal
from fuzzylife.public import public
from fuzzylife.typedefs import Floats

_VAGUE = re.compile(r"(?:about|around|approximately|approx\.?|roughly|almost|essentially|circa|ca\.|~|≈) ?")
_NUMBER = r"([\d.,][\d.,'’ ]*?(?:e[-+]?\d+)?)"
_FORMS = {
    "before": re.compile(
        rf"(?:<=?|≤|(?:less|lower|earlier) than|before|below|under|at most|up to) ?{_NUMBER}"
    ),
    "after": re.compile(
        rf"(?:>=?|≥|(?:more|higher|greater|later) than|after|above|over|at least) ?{_NUMBER}|{_NUMBER} ?\+"
    ),
    "between": re.compile(rf"(?:from )?{_NUMBER} ?(?:[-–—−]|to) ?{_NUMBER}|between {_NUMBER} and {_NUMBER}"),
    "at": re.compile(_NUMBER),
}
_EXAMPLES = "such as 12, 10-14, <12, >12, (10, 12, 15) or about 12"


@public
def parse(texts: Any, *, spread: float | str | None = None, decimal: str | None = None) -> FuzzyArray:
    """Times in words, as fuzzy numbers: one, or a list.

    "1000-1200", "<1200", ">120" and "120+" are intervals, and "(2.9, 3.63, 3.99)" has three or four corners.
    "about 1000", "about 50 to 70" and "roughly less than 45" gain ramps, `spread` wide: a time, or text such
    as "10%". `decimal` is "." or ",", for a number such as 1,200 that may be read either way.

    Parameters
    ----------
    texts
        One text, or a list of them.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> fl.parse(["120+", "about 50 to 70", "roughly less than 45"], spread="10%")
    FuzzyArray([[120, inf], (45, 50, 70, 77), (0, 0, 45, 49.5)])
    """
    without_clocks(texts, "texts")
    cells, checks = np.array(texts, object, ndmin=1), Checks()
    corners = corners_of(cells.ravel(), Numerals(numbers_in(cells.ravel()), decimal), spread, checks)
    checks.raise_any()
    return trapezoidal(*corners.reshape(4, *np.shape(texts)))


def numbers_in(cells: Any) -> Iterator[str]:
    """The text of each number in these cells."""
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            yield from _split(cell).numbers


def corners_of(cells: Any, numerals: Numerals, spread: float | str | None, checks: Checks) -> Floats:
    """The four corners of each cell's time. A cell that cannot be read is noted."""
    ramp = _ramp(spread)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    corners, reasons = np.zeros((len(distinct), 4)), {}
    for k, cell in enumerate(distinct):
        try:
            corners[k] = _corners(cell, numerals, ramp)
        except ValueError as error:
            reasons[k] = str(error)
    checks.refuse(np.isin(codes, list(reasons)), "time", lambda i: reasons[codes[i]])
    return corners[codes].T


class _Phrase(NamedTuple):
    vague: bool
    form: str
    numbers: list[str]


def _split(cell: str) -> _Phrase:
    text = " ".join(cell.lower().split())
    if is_numeral(text):
        return _Phrase(False, "at", [text])
    vague = _VAGUE.match(text)
    text = text[vague.end() :] if vague else text
    if listed := re.fullmatch(r"[(\[](.*)[)\]]", text):
        between = ";" if ";" in text else ", " if ", " in text else ","
        return _Phrase(bool(vague), "corners", [part.strip() for part in listed[1].split(between)])
    for form, pattern in _FORMS.items():
        if len(text) < 100 and (match := pattern.fullmatch(text)):
            return _Phrase(bool(vague), form, [part for part in match.groups() if part])
    return _Phrase(False, "", [])


def _ramp(spread: float | str | None) -> tuple[float, float] | None:
    """A ramp's width, as a time plus a share of where it starts."""
    if spread is None:
        return None
    try:
        size = float(str(spread).removesuffix("%"))
    except ValueError:
        size = math.nan
    if not 0 < size < math.inf:
        raise ValueError(f"spread must be a positive time, or a share such as '10%', not {spread!r}")
    return (0, size / 100) if str(spread).endswith("%") else (size, 0)


def _corners(cell: Any, numerals: Numerals, ramp: tuple[float, float] | None) -> list[float]:
    if cell is None or cell is pd.NA or (isinstance(cell, float) and math.isnan(cell)):
        raise ValueError("the value is missing")
    plain = is_real(cell) and not isinstance(cell, bool)
    vague, form, texts = (
        (False, "at", []) if plain else _split(cell) if isinstance(cell, str) else (False, "", [])
    )
    x = [float(cell)] if plain else [numerals.value(text) for text in texts]
    shown = repr(str(cell)[:40])
    if not form or (form == "corners" and (vague or not 2 <= len(x) <= 4)):
        raise ValueError(f"{shown} is not a number, or a time {_EXAMPLES}")
    if (
        x != sorted(x)
        or not np.isfinite(x[: (len(x) + 1) // 2]).all()
        or np.isinf(x[-1]) != np.isinf(x[len(x) // 2])
    ):
        raise ValueError(f"{shown} has its numbers out of order, or a ramp with no end")
    if len(x) > 2:
        return [x[0], x[1], x[-2], x[-1]]
    start, stop = 0 if form == "before" else x[0], math.inf if form == "after" else x[-1]
    if not vague:
        return [start, start, stop, stop]
    if ramp is None:
        raise ValueError(
            f"{shown} is vague: say how vague with spread=, as a time or as a share such as '10%'"
        )
    early, late = (ramp[0] + ramp[1] * t if t < math.inf else 0 for t in (start, stop))
    return [start - early * (form != "before"), start, stop, stop + late]
