"""A sample of lifetimes."""

from collections.abc import Collection
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fuzzylife.data import schemes
from fuzzylife.data.cause_labels import parse_causes, tidied
from fuzzylife.data.episodes import Episodes, check_episodes, episodes_of
from fuzzylife.data.sample_columns import Columns, checked_columns
from fuzzylife.errors import Checks
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.limits import within_limit
from fuzzylife.public import public
from fuzzylife.typedefs import Flags, Floats, Indices


class Doubt(NamedTuple):
    """A warning for any fit to a sample that was read; or, about a column, for one that does not use it."""

    column: Any
    message: str


UNUSED = "is not used, but could be"  # in a doubt about a column's role


class Origin(NamedTuple):
    """What is known of a sample besides its columns."""

    labels: pd.Index  # what errors call the rows; a file's are its line numbers
    unit: str | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    spread: float | None = None  # the share of t that the reader put on each side of "about t"
    scheme: schemes.Scheme | None = None  # how the test stopped, if `fl.censoring` was told


class LifeData:
    """An immutable sample of lifetimes, one row for each unit, group of like units, or episode of a unit.

    Parameters
    ----------
    times
        A one-dimensional FuzzyArray, or plain numbers for exact times.
    count
        How many units share each row.
    censored
        True where the unit was still running at its time. A time with no upper end is censored anyway.
    cause
        Any label for each failure, and 0 or None on a censored row. A masked cause is a set of labels, text
        such as "1|2", or "?" if it may be any. A doubtful one has weights: `{1: 1, 2: 0.4}`, or "1|2:0.4".
    entry
        The age from which each unit was watched.
    covariates
        A DataFrame, or a dict of columns, matched to the rows by position.
    unit
        Of the times, such as "h", for tables and plots to show.
    right_truncation
        The age by which each unit had to fail, to be in the data at all; `inf` if there is none.
    subject
        A label for each row, or the name of a covariate that holds them. Rows with one label are episodes of
        one unit, each from its `entry` to its time, and only the last may be a failure.
    """

    @public
    def __init__(
        self,
        times: FuzzyArray | ArrayLike,
        count: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        cause: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        covariates: Any = None,
        *,
        unit: str | None = None,
        right_truncation: ArrayLike | None = None,
        subject: ArrayLike | None = None,
    ) -> None:
        causes = None if cause is None else tidied(parse_causes(cause), words_too=True)
        self._columns = checked_columns(
            times, count, censored, causes, entry, covariates, right_truncation, subject
        )
        self._origin = Origin(pd.RangeIndex(len(self)), checked_unit(unit), spread=self.times._spread)
        require_lifetimes(self)
        _require_episodes(self)

    @property
    def times(self) -> FuzzyArray:
        return self._columns.times

    @property
    def count(self) -> NDArray[np.int64]:
        return self._columns.count

    @property
    def censored(self) -> Flags:
        return self._columns.censored

    @property
    def cause(self) -> NDArray[np.object_] | None:
        """A label, a frozenset of labels, a dict of their weights, or None: censored, or cause unknown."""
        return self._columns.cause

    @property
    def entry(self) -> Floats | None:
        return self._columns.entry

    @property
    def right_truncation(self) -> Floats | None:
        return self._columns.right_truncation

    @property
    def subject(self) -> NDArray[np.object_] | None:
        """Each row's label, if rows are episodes of units."""
        return self._columns.subject

    @property
    def covariates(self) -> pd.DataFrame:
        table = self._columns.covariates
        return pd.DataFrame(index=range(len(self))) if table is None else table.copy()

    @property
    def unit(self) -> str | None:
        """Of the times, if it is known."""
        return self._origin.unit

    def expand(self) -> "LifeData":
        """The same sample with rows for each unit, and no counts. Counted subjects are numbered afresh."""
        within_limit(int(self.count.sum()), "rows", "Keep the counts")
        rows = np.repeat(np.arange(len(self)), self.count)
        if self.subject is None or len(rows) == len(self):
            return changed(self[rows], count=None)
        return changed(changed(self, subject=None)[rows], count=None, subject=unit_codes(self))

    @property
    def _scheme(self) -> schemes.Scheme | None:
        return self._origin.scheme

    @cached_property
    def _episodes(self) -> Episodes:
        return episodes_of(self._columns)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: Any) -> "LifeData":
        index = np.atleast_1d(np.arange(len(self))[rows])
        own = self._columns
        optional = own.cause, own.entry, own.right_truncation, own.subject
        cause, entry, limit, subject = (None if column is None else column[index] for column in optional)
        covariates = None if own.covariates is None else own.covariates.iloc[index]
        columns = checked_columns(
            own.times[index], own.count[index], own.censored[index], cause, entry, covariates, limit, subject
        )
        scheme = self._scheme and schemes.of_rows(self._scheme, own, index)
        return _assembled(columns, self._origin._replace(labels=self._origin.labels[index], scheme=scheme))

    def __repr__(self) -> str:
        optional = "cause", "entry", "right_truncation", "subject"
        extra = [name for name in optional if getattr(self, name) is not None]
        extra += [str(name) for name in self.covariates.columns if name not in extra]
        return f"LifeData: {describe_sample(self)}" + (f", with {', '.join(extra)}" if extra else "")


def _assembled(columns: Columns, origin: Origin) -> LifeData:
    data = LifeData.__new__(LifeData)
    data._columns, data._origin = columns, origin
    _require_episodes(data)
    return data


def _require_episodes(data: LifeData) -> None:
    if data.subject is not None:
        check_episodes(data._columns, data._episodes)


def unit_codes(data: LifeData) -> Indices:
    """The unit that each row of `data.expand()` is of, numbered subject by subject."""
    codes, counts = data._episodes.codes, np.zeros(len(data), np.int64)
    counts[codes] = data.count
    first_unit, first_row = np.cumsum(counts) - counts, np.cumsum(data.count) - data.count
    return np.repeat(first_unit[codes] - first_row, data.count) + np.arange(data.count.sum())


def row_labels(data: LifeData) -> pd.Index:
    """What errors call the rows."""
    return data._origin.labels


def doubts_for(data: LifeData, used: Collection[Any] = ()) -> list[str]:
    """The reader's warnings to a fit that uses these columns. Unused ones share one, led by the gravest."""
    doubts = [each for each in data._origin.doubts if each.column not in used]
    unused = [each for each in doubts if each.column is not None and UNUSED in each.message]
    messages = [each.message for each in doubts if each not in unused[1:]]
    if others := ", ".join(repr(each.column) for each in unused[1:]):
        messages[messages.index(unused[0].message)] += (
            f". These could have a role too, and are settled in the same way: {others}"
        )
    return messages


def changed(data: LifeData, **changes: Any) -> LifeData:
    """A copy with other values for some of the fields of `Columns` and `Origin`.

    Survivors follow the failure at which they left. A change that breaks the scheme forgets it.
    """
    columns, is_inherited = data._columns, "scheme" not in changes
    origin = data._origin._replace(**{name: changes.pop(name) for name in Origin._fields if name in changes})
    if changes:
        columns = checked_columns(**columns._asdict() | changes)
    if origin.scheme and is_inherited and not schemes.still_holds(origin.scheme, data._columns, columns):
        origin = origin._replace(scheme=None)
    if origin.scheme and "times" in changes:
        scheme, times = schemes.in_step(origin.scheme, columns)
        columns, origin = columns._replace(times=times), origin._replace(scheme=scheme)
    return _assembled(columns, origin)


def raw_sample(
    times: FuzzyArray | ArrayLike,
    count: Any = None,
    censored: Any = None,
    cause: Any = None,
    entry: Any = None,
    right_truncation: Any = None,
) -> LifeData:
    """As `LifeData`, but times may be negative, as the normal law's can, and each cause stays as it is."""
    columns = checked_columns(times, count, censored, cause, entry, None, right_truncation)
    return _assembled(columns, Origin(pd.RangeIndex(len(columns.times))))


def have_same_rows(one: LifeData, other: LifeData, by_cause: bool = False) -> bool:
    columns = ((x.count, x.censored, *watched(x), x.cause if by_cause else 0) for x in (one, other))
    return all(map(np.array_equal, *columns)) and bool(one.times.equals(other.times).all())


def require_lifetimes(data: LifeData) -> None:
    checks = Checks()
    knots = data.times._knots
    start, stop = knots.core_lower, knots.core_upper
    # A ramp may reach below zero, and so may the core of "rounded to 0" or of "any time before".
    negative = (start < 0) & (start != -stop) & np.isfinite(start) | (stop < 0)
    checks.refuse(negative, "times", "a lifetime cannot be negative")
    if (entry := data.entry) is not None:
        first, last = data.times.cut(0)
        late = (entry > 0) & ((entry > last) | ((entry == last) & (first < last)))
        checks.refuse(late, "entry", "the unit enters after its time")
    if (limit := data.right_truncation) is not None:
        first, last = data.times.cut(0)
        early = (limit < first) | ((limit == first) & ((first < last) | data.censored))
        checks.refuse(early, "right_truncation", "the unit fails after that, so it could not be in the data")
        checks.refuse(~early & (limit <= watched(data).entry), "right_truncation", "must be after the entry")
    checks.raise_any()


class Window(NamedTuple):
    """The ages between which each unit had to fail, to be in the data."""

    entry: Floats  # 0 if it was watched from new
    limit: Floats  # infinite if it need not have failed

    def clip(self, first: Floats, last: Floats) -> tuple[Floats, Floats]:
        """Each row's ends, brought within its window. A unit watched from new keeps a negative start."""
        return np.where(self.entry > 0, np.maximum(first, self.entry), first), np.minimum(last, self.limit)


def watched(data: LifeData) -> Window:
    entry, limit = data.entry, data.right_truncation
    return Window(
        np.broadcast_to(0.0, len(data)) if entry is None else entry,
        np.broadcast_to(np.inf, len(data)) if limit is None else limit,
    )


def is_truncated(data: LifeData) -> bool:
    entry, limit = watched(data)
    return bool(entry.any() or np.isfinite(limit).any())


def refuse_right_truncation(data: LifeData, what: str) -> None:
    checks = Checks()
    checks.refuse(np.isfinite(watched(data).limit), "right_truncation", f"{what} cannot allow for it")
    checks.raise_any(row_labels(data))


def typical_times(data: LifeData) -> Floats:
    """One plain number for each row: the middle of its core, or the core's only finite end."""
    return schemes.middles(data.times)


def is_survivor(data: LifeData) -> Flags:
    return schemes.survivors_in(data._columns)


def some_units(data: LifeData, most: int, rng: np.random.Generator) -> Indices:
    """The last row of each unit; or of so many of them, chosen at random, if there are more."""
    total = int((counts := data.count * data._episodes.is_last).sum())
    units = np.arange(total) if total <= most else np.sort(rng.choice(total, most, replace=False))
    return np.searchsorted(np.cumsum(counts), units, side="right")


def describe_sample(data: LifeData) -> str:
    knots, failed, is_last = data.times._knots, ~data.censored, data._episodes.is_last
    kinds = {
        "exact": knots.is_exact & failed,
        "fuzzy": ~knots.is_crisp & failed,
        "interval": knots.is_crisp & ~knots.is_exact & failed,
        "censored": data.censored & is_last,
    }
    tally = ", ".join(f"{data.count[rows].sum()} {kind}" for kind, rows in kinds.items() if rows.any())
    units, is_split = data.count[is_last].sum(), data._episodes.is_split
    rows = f"{len(data)} {'episode' if is_split else 'row'}{'s' * (len(data) != 1)}"
    grouped = f" in {rows}" if is_split or units != len(data) else ""
    in_unit = f", in {data.unit}" if data.unit else ""
    return f"{units} unit{'s' * int(units != 1)}{grouped} ({tally}){in_unit}"


def checked_unit(unit: Any) -> str | None:
    if unit is not None and not (isinstance(unit, str) and unit.strip()):
        raise ValueError(f"unit must be text, such as 'hours', not {unit!r}")
    return unit and " ".join(unit.split())
