"""Times in words, as engineers report them."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.reading.cells.numerals import Numerals, is_numeral
from fuzzylife.errors import Checks, is_real, without_clocks
from fuzzylife.fuzzy.array import FuzzyArray, from_knots
from fuzzylife.fuzzy.checks import error_shares, rising_corners
from fuzzylife.fuzzy.knots import reported_sides
from fuzzylife.public import public

_GUESS = r"approximately|approx\.?|roughly|estimated|est\.?"
_VAGUE = re.compile(rf"(?:about|around|{_GUESS}|almost|essentially|circa|ca?\.|ca?(?= ?\d)|~|≈) ?")
_VAGUE_AFTER = re.compile(rf",? ?(?:or so|or thereabouts|-?ish|{_GUESS}|\((?:{_GUESS}|estimate)\))$")
_FAILED = re.compile(r"(?:failed|broke|died) (?:at (?!most|least))?")
_RUNNING = re.compile(
    r"(?:(?:still )?(?:running|working|alive|ok|in service)|survived|suspended|censored"
    r"|no failure|not failed) (?:at |after |to )?"
)
_NUMBER = r"([\d.,][\d.,'’ ]*?(?:e[-+]?\d+)?k?)"
_FORMS = {
    "before": re.compile(
        rf"(?:<=?|≤|(?:less|lower|earlier) than|before|by|within|below|under|at most|up to) ?{_NUMBER}"
        rf"|{_NUMBER} or less"
    ),
    "after": re.compile(
        rf"(?:>=?|≥|(?:more|higher|greater|later) than|after|above|over|at least) ?{_NUMBER}"
        rf"|{_NUMBER} ?(?:\+|or more)"
    ),
    "between": re.compile(rf"(?:from )?{_NUMBER} ?(?:[-–—−]|to) ?{_NUMBER}|between {_NUMBER} and {_NUMBER}"),
    "margin": re.compile(rf"{_NUMBER} ?(?:±|\+/?[-−]) ?{_NUMBER}"),
    "share": re.compile(rf"{_NUMBER} ?(?:±|\+/?[-−]) ?{_NUMBER} ?%"),
    "just before": re.compile(
        rf"(?:nearly|(?:just|a little|slightly) (?:under|below|before|short of)) ?{_NUMBER}"
    ),
    "just after": re.compile(rf"(?:just|a little|slightly) (?:over|above|after|past) ?{_NUMBER}"),
    "at": re.compile(_NUMBER),
}
_AT_OR_LATER = "may mean at that time or later: write 'failed at', an interval, or for a survivor '>' alone"
# Phrases that could mean two things, and what to write for each.
_AMBIGUOUS = {
    re.compile(r"(?:failed|broke|died) after .*"): _AT_OR_LATER,
    re.compile(r"(?:removed|replaced|retired|stopped) .*\d.*"): (
        "does not say whether the unit had failed: write 'failed at' or 'still running at'"
    ),
}
_EXAMPLES = "such as 12, 10-14, <12, >12, (10, 12, 15) or about 12"


class Vagueness(NamedTuple):
    """How far a vague word's ramps reach: a time plus a share of the value, or a relative error."""

    time: float = 0.0
    share: float = 0.0
    error: float = 0.0

    def reach(self, t: float, side: int) -> float:
        """The end of the ramp that leads from t, downwards if `side` is -1 and upwards if it is 1."""
        return t / (1 - side * self.error) + side * (self.time + self.share * t) if t < math.inf else t


def vagueness_of(spread: float | str | None, error: float | str | None) -> Vagueness:
    if spread is not None and error is not None:
        raise ValueError(
            "give spread= or error=, not both: they are two readings of a time such as 'about 12'"
        )
    if error is not None:
        if np.ndim(error) or not (share := float(error_shares(error))):
            raise ValueError(f"error must be one positive share, such as '20%', not {error!r}")
        return Vagueness(error=share)
    if spread is None:
        return Vagueness()
    try:
        size = float(str(spread).removesuffix("%"))
    except ValueError:
        size = math.nan
    if not 0 < size < math.inf:
        raise ValueError(f"spread must be a positive time, or a share such as '10%', not {spread!r}")
    return Vagueness(share=size / 100) if str(spread).endswith("%") else Vagueness(time=size)


@public
def parse(
    texts: Any,
    *,
    spread: float | str | None = None,
    error: float | str | None = None,
    decimal: str | None = None,
) -> FuzzyArray:
    """Times in words, as fuzzy numbers: one, or a list.

    "1000-1200", "1100 ± 100", "<1200", "120+" and "still running at 120" are intervals, and
    "(2.9, 3.63, 3.99)" has three or four corners. "about 1000", "1.8k or so" and "roughly less than 45"
    gain ramps, and "nearly 2000" and "just over 900" gain one. Those need `error` or `spread`.

    Parameters
    ----------
    texts
        One text, or a list of them.
    spread
        The width of each ramp, which is straight: a time, or a share of the value as text, such as "10%".
    error
        In place of `spread`: the most by which a guess is off, as a share of the true time, such as "20%".
        Each ramp is then that side of `fl.reported`.
    decimal
        "." or ",", for a number such as 1,200 that may be read either way.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> fl.parse(["120+", "about 50 to 70", "roughly less than 45"], spread="10%")
    FuzzyArray([[120, inf], (45, 50, 70, 77), (0, 0, 45, 49.5)])
    """
    without_clocks(texts, "texts")
    cells, checks = np.array(texts, object, ndmin=1), Checks()
    numerals = Numerals(numbers_in(cells.ravel()), decimal)
    times = times_in(cells.ravel(), numerals, vagueness_of(spread, error), checks)
    return times[np.arange(cells.size).reshape(np.shape(texts))]


def numbers_in(cells: Any) -> Iterator[str]:
    """The text of each number in these cells."""
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            yield from (text.replace(" k", "k") for text in _split(cell).numbers)


def holds_times(cells: pd.Series) -> bool:
    """Whether most of the cells that are filled have the form of a time."""
    readable = [
        bool(_split(str(cell)).form or re.match(r"[\d.,]+ ?[a-z]+$", str(cell))) for cell in cells.dropna()
    ]
    return 2 * sum(readable) > len(readable)


def say_failed(cells: pd.Series) -> Any:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return np.array([bool(_FAILED.match(str(cell).lower())) for cell in distinct], bool)[codes]


def times_in(
    cells: Any, numerals: Numerals, vagueness: Vagueness, checks: Checks, factors: Any = 1.0
) -> FuzzyArray:
    """Each cell's time. `factors` take it to the spread's unit.

    A bad cell raises an error, with any faults that `checks` already has.
    """
    codes, texts = pd.factorize(cells, use_na_sentinel=False)
    places, scales = pd.factorize(np.broadcast_to(factors, len(cells)))
    codes, distinct = pd.factorize(codes * len(scales) + places)
    corners, is_vague, reasons = np.zeros((len(distinct), 4)), np.zeros(len(distinct), bool), {}
    for k, (text, place) in enumerate(zip(*np.divmod(distinct, max(len(scales), 1)), strict=True)):
        try:
            own = vagueness._replace(time=vagueness.time / scales[place])
            corners[k], is_vague[k] = _corners(texts[text], numerals, own)
        except ValueError as error:
            reasons[k] = str(error)
    checks.refuse(np.isin(codes, list(reasons)), "time", lambda i: reasons[codes[i]])
    checks.raise_any()
    a, b, c, d = corners[codes].T * factors
    a, b, c, d = rising_corners(lower=a, core_lower=b, core_upper=c, upper=d)
    knots = reported_sides(a, b, c, d, is_vague[codes] & (vagueness.error > 0))
    return from_knots(knots, vagueness.share if vagueness.share and is_vague.any() else None)


class _Phrase(NamedTuple):
    vague: bool
    form: str
    numbers: list[str]


def _split(cell: str) -> _Phrase:
    text = " ".join(cell.lower().split())
    if is_numeral(text):
        return _Phrase(False, "at", [text])
    if len(text) > 2000 or any(pattern.fullmatch(text) for pattern in _AMBIGUOUS):
        return _Phrase(False, "", [])
    running, failed = _RUNNING.match(text), _FAILED.match(text)
    text = text[said.end() :] if (said := running or failed) else text
    plain = _VAGUE_AFTER.sub("", text[vague.end() :] if (vague := _VAGUE.match(text)) else text)
    if not running and (listed := re.fullmatch(r"[(\[](.*)[)\]]", plain)):
        between = ";" if ";" in plain else ", " if ", " in plain else ","
        return _Phrase(plain != text, "corners", [part.strip() for part in listed[1].split(between)])
    for form, pattern in _FORMS.items():
        if len(plain) < 100 and (match := pattern.fullmatch(plain)):
            if running:
                form = "after" if form == "at" and plain == text else "running"
            return _Phrase(plain != text, form, [part.strip() for part in match.groups() if part])
    return _Phrase(False, "", [])


def _values(phrase: _Phrase, numerals: Numerals, shown: str) -> list[float]:
    """With k for a thousand, and a margin's two ends in place of it and its middle."""
    x = [numerals.value(text.removesuffix("k").strip(), text.endswith("k")) for text in phrase.numbers]
    in_thousands = [text.endswith("k") for text in phrase.numbers]
    if (
        len(x) > 1
        and in_thousands[-1]
        and not in_thousands[0]
        and 0 < x[0] <= x[-1] * (1000 if phrase.form == "margin" else 1)
    ):
        raise ValueError(f"{shown} may have a k for one number or for each: write them out")
    x = [float(f"{value * 1000:.15g}") if k else value for value, k in zip(x, in_thousands, strict=True)]
    if phrase.form in ("margin", "share"):
        margin = x[1] * x[0] / 100 if phrase.form == "share" else x[1]
        return [max(x[0] - margin, 0), x[0] + margin]
    return x


def _corners(cell: Any, numerals: Numerals, vagueness: Vagueness) -> tuple[list[float], bool]:
    """The four corners, and whether a vague word gave the ramps."""
    if cell is None or cell is pd.NA or (isinstance(cell, float) and math.isnan(cell)):
        raise ValueError("the value is missing")
    plain = is_real(cell) and not isinstance(cell, bool)
    phrase = _split(cell) if isinstance(cell, str) else _Phrase(False, "at" * plain, [])
    vague, form, shown = phrase.vague, phrase.form, repr(str(cell)[:40])
    x = [float(cell)] if plain else _values(phrase, numerals, shown)
    for pattern, reason in () if form else _AMBIGUOUS.items():
        if pattern.fullmatch(str(cell).lower()):
            raise ValueError(f"{shown} {reason}")
    if form == "after" and _FAILED.match(" ".join(cell.lower().split())):
        raise ValueError(f"{shown} {_AT_OR_LATER}")
    if form == "running":
        raise ValueError(
            f"{shown} is a survivor's vague time: give the time alone, with a column for the flag"
        )
    if not form or (form == "corners" and (vague or not 2 <= len(x) <= 4)):
        raise ValueError(f"{shown} is not a number, or a time {_EXAMPLES}")
    if (
        x != sorted(x)
        or not np.isfinite(x[: (len(x) + 1) // 2]).all()
        or np.isinf(x[-1]) != np.isinf(x[len(x) // 2])
    ):
        raise ValueError(f"{shown} has its numbers out of order, or a ramp with no end")
    if len(x) > 2:
        return [x[0], x[1], x[-2], x[-1]], False
    start, stop = 0 if form == "before" else x[0], math.inf if form == "after" else x[-1]
    if not vague and not form.startswith("just"):
        return [start, start, stop, stop], False
    if not any(vagueness):
        raise ValueError(
            f"{shown} is vague: say how vague with error=, if a guess is off by up to a share of the true "
            "time such as '20%'; or with spread=, a ramp's width as a time or as a share such as '10%'"
        )
    first = start if form in ("before", "just after") else vagueness.reach(start, -1)
    return [first, start, stop, stop if form == "just before" else vagueness.reach(stop, 1)], True
