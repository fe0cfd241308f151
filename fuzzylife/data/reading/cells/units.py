"""Units of life, in headers and in cells."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.reading.cells.numerals import as_floats
from fuzzylife.errors import Checks, DataError

_DAY = 86400
_YEAR = 365.25 * _DAY
_CLOCK = {
    "s sec secs second seconds": 1,
    "min mins minute minutes": 60,
    "h hr hrs hour hours": 3600,
    "d day days": _DAY,
    "wk wks week weeks": 7 * _DAY,
    "month months": _YEAR / 12,
    "y yr yrs year years": _YEAR,
}
_USE = (
    "cycles cycle",
    "kilocycles kcycles",
    "km kilometres kilometers",
    "miles mi",
    "revolutions revs",
    "operations",
)
_SAME = {word: words.split()[0] for words in (*_CLOCK, *_USE) for word in words.split()}
_SECONDS = {words.split()[0]: seconds for words, seconds in _CLOCK.items()}
WORDS = frozenset(_SAME)
# Alone, "min", "d" or "year" is more often something else than a lifetime's header.
_PLURALS = "|".join(word for word in WORDS if word == "km" or (len(word) > 2 and word.endswith("s")))
_AS_HEADER = re.compile(rf"(?:(?:hundreds?|thousands?|millions?) (?:of )?)?(?:{_PLURALS})")
_PHYSICAL = re.compile(
    r"(?:°|deg(?:rees?)? ?)?[cfk]|celsius|kelvin|[kmg]?(?:hz|v|w|pa|ohms?)|m?a|k?n|nm"
    r"|m?bar|[pk]si|k?g|lbs?|[cm]m|rpm|%.*"
)
_AFTER_NUMBER = re.compile(rf"(?i)(?:(?<=[\d.+)\]%])|(?<=\dk)|(?<=ish)) ?({'|'.join(WORDS)})\b\.?")
# Such as "1 days 02:30:00", "PT36H" and "1 d 12 h".
_DURATION = re.compile(
    r"(?:\d+ days?,? )?\d+:\d\d:\d\d(?:\.\d+)?|P(?:\d+D)?(?:T[\dHMS.]+)?(?<!P)"
    r"|(?:\d+ ?(?:d|days?) )?\d+ ?(?:h|hours?) \d+ ?(?:min|minutes?)|\d+ ?(?:d|days?) \d+ ?(?:h|hours?)"
)


def names_a_life(name: str) -> bool:
    """Whether a header is a unit of life and no more, such as "hours" or "millions_of_operations"."""
    return bool(_AS_HEADER.fullmatch(name.replace("_", " ")))


def is_physical(unit: str) -> bool:
    """Whether it measures a temperature, a load or the like, and so no life and no count."""
    return bool(_PHYSICAL.fullmatch(unit.lower()))


def is_of_life(unit: str) -> bool:
    return unit.lower().rpartition(" ")[2] in WORDS


def plain_unit(unit: str) -> str:
    """One spelling for each unit."""
    return _SAME.get(unit.lower(), unit.lower())


def in_unit(durations: pd.Series, unit: str) -> pd.Series:
    if plain_unit(unit) not in _SECONDS:
        raise DataError(f"dates and durations cannot be counted in {unit}: give unit='hours' or the like")
    return durations / pd.Timedelta(seconds=1) / _SECONDS[plain_unit(unit)]


class Timed(NamedTuple):
    cells: dict[str, pd.Series]  # by role, with no unit in them
    factors: pd.DataFrame  # by role, what takes each cell to `unit`
    unit: str | None


def in_one_unit(
    cells: Mapping[str, pd.Series],
    stated: Mapping[str, str],
    beside: Mapping[str, pd.Series],
    unit: str | None,
) -> Timed:
    """Only a given `unit` converts anything.

    `stated` has each role's unit as its header gives it, or ""; and `beside`, any column of its rows' units.
    """
    size, bare = len(next(iter(cells.values()))), dict(cells)
    own = dict.fromkeys(cells, none := pd.Series("", range(size), object))
    found = [each for each in stated.values() if each]
    for role, column in cells.items():
        if as_floats(column) is None:
            bare[role], own[role] = _without_units(_without_durations(column, unit or stated[role]), role)
        if role in beside:
            own[role] = own[role].where(own[role] != "", beside[role].astype(str).str.replace("(s)", "s"))
        if own[role] is not none:
            found += [each for each in own[role].unique() if each]
    kinds = list({plain_unit(each): each for each in reversed(found)}.values())[::-1]
    headers = ", ".join(repr(str(column.name)) for column in cells.values())
    if len(kinds) > 1 and not (unit and all(plain_unit(each) in _SECONDS for each in kinds)):
        convertible = all(plain_unit(each) in _SECONDS for each in kinds)
        remedy = f"give unit={kinds[0]!r} to convert them" if convertible else "convert them to one"
        raise DataError(f"the times in {headers} are in different units ({', '.join(kinds)}): {remedy}")
    factors, checks = pd.DataFrame(1.0, range(size), list(cells)), Checks()
    for role in cells if unit and kinds else ():
        default = stated[role] or (kinds[0] if len(kinds) == 1 else "")
        units = own[role].where(own[role] != "", default)
        checks.refuse(
            (units == "") & bare[role].notna().to_numpy(), role, "it has no unit, where others differ"
        )
        factors[role] = units.map({each: _factor(each, str(unit), headers) for each in units.unique()})
    checks.raise_any()
    return Timed(bare, factors, unit or (found[0] if found else None))


def _factor(source: str, target: str, headers: str) -> float:
    have, want = plain_unit(source), plain_unit(target)
    if have in ("", want):
        return 1.0
    if have not in _SECONDS or want not in _SECONDS:
        raise DataError(f"the times in {headers} are in {source}, which is not {target}: leave unit= out")
    return _SECONDS[have] / _SECONDS[want]


def _without_durations(cells: pd.Series, unit: str) -> pd.Series:
    """Each duration as a number and the unit, in text if other cells are."""
    if cells.dtype.kind == "O":
        codes, distinct = pd.factorize(cells)
        durations = pd.Series([*map(_duration, distinct), pd.NaT], dtype="m8[us]").iloc[codes]
    elif cells.dtype.kind == "m":
        durations = cells
    if cells.dtype.kind not in "Om" or durations.isna().all():
        return cells
    if not unit:
        raise DataError(
            f"column {cells.name!r} holds dates or durations: give unit='hours', or another to count them in"
        )
    texts = [f"{number!r} {unit}" for number in in_unit(durations, unit).tolist()]
    rest = cells.astype(object).where(cells.notna(), None)
    return rest.where(durations.isna().to_numpy(), np.array(texts, object))


def _duration(cell: Any) -> Any:
    if isinstance(cell, str):
        if len(cell) > 60 or not _DURATION.fullmatch(cell):
            return pd.NaT
        cell = re.sub(r"(?<=\d) ?d\b", " days", cell)
    elif hasattr(cell, "hour") and not hasattr(cell, "day"):  # as a workbook gives a duration under a day
        cell = str(cell)
    elif not isinstance(cell, np.timedelta64) and not hasattr(cell, "total_seconds"):
        return pd.NaT
    try:
        return pd.Timedelta(cell).as_unit("us")
    except (ValueError, OverflowError):
        return pd.NaT


def _without_units(cells: pd.Series, role: str) -> tuple[pd.Series, pd.Series]:
    """The cells, and the unit that each had, or ""."""
    units = pd.Series("", range(len(cells)), object)
    if cells.dtype.kind != "O":
        return cells, units
    codes, distinct = pd.factorize(cells)
    if not _AFTER_NUMBER.search("\n".join(cell for cell in distinct if isinstance(cell, str))):
        return cells, units
    found = [_AFTER_NUMBER.findall(cell) if isinstance(cell, str) else [] for cell in distinct]
    mixed, checks = [len(set(map(plain_unit, each))) > 1 for each in found], Checks()
    checks.refuse(np.append(mixed, False)[codes], role, lambda i: f"{cells.iloc[i][:40]!r} has two units")
    checks.raise_any()
    bare = [_AFTER_NUMBER.sub("", cell) if each else cell for cell, each in zip(distinct, found, strict=True)]
    units[:] = np.array([*(each[0] if each else "" for each in found), ""], object)[codes]
    return pd.Series(np.fromiter([*bare, None], object)[codes], cells.index, object, cells.name), units
