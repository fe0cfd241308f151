"""A sample of lifetimes."""

from collections.abc import Mapping, Sized
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fuzzylife.data.cause_labels import UNKNOWN, is_malformed, parse_causes, tidied
from fuzzylife.errors import Checks, DataError
from fuzzylife.fuzzy.array import Floats, FuzzyArray
from fuzzylife.fuzzy.constructors import exact
from fuzzylife.limits import LIMITS, within_limit


class Doubt(NamedTuple):
    """A warning for any fit to a sample that was read; or, about a column, for one that does not use it."""

    column: Any
    message: str


class Origin(NamedTuple):
    """What is known of a sample besides its rows."""

    unit: str | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()


class LifeData:
    """An immutable sample of lifetimes, one row for each unit or group of like units.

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
        such as "1|2", or "?" if it may be any.
    entry
        The age from which each unit was watched.
    covariates
        A DataFrame, or a dict of columns, matched to the rows by position.
    unit
        Of the times, such as "h", for tables and plots to show.
    """

    _origin = Origin()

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
    ) -> None:
        causes = None if cause is None else tidied(parse_causes(cause), words_too=True)
        self._fill(times, count, censored, causes, entry, covariates)
        self._origin = Origin(checked_unit(unit))
        self._require_lifetimes()

    @classmethod
    def _checked(cls, times: FuzzyArray, count: Any, censored: Any, cause: Any, entry: Any) -> "LifeData":
        """As the constructor, but every word among the causes is a label: the reader has settled them."""
        data, causes = (
            cls.__new__(cls),
            None if cause is None else tidied(parse_causes(cause), words_too=False),
        )
        data._fill(times, count, censored, causes, entry, None)
        data._require_lifetimes()
        return data

    def _require_lifetimes(self) -> None:
        checks = Checks()
        start, stop = self._times.cut(1)
        # A ramp may reach below zero, and so may the core of "rounded to 0" or of "any time before".
        negative = (start < 0) & (start != -stop) & np.isfinite(start) | (stop < 0)
        checks.refuse(negative, "times", "a lifetime cannot be negative")
        if self._entry is not None:
            first, last = self._times.cut(0)
            late = (self._entry > 0) & ((self._entry > last) | ((self._entry == last) & (first < last)))
            checks.refuse(late, "entry", "the unit enters after its time")
        checks.raise_any()

    @classmethod
    def _signed(
        cls, times: FuzzyArray | ArrayLike, count: Any = None, censored: Any = None, cause: Any = None
    ) -> "LifeData":
        """A sample that may hold negative values, as the normal law's can."""
        data = cls.__new__(cls)
        data._fill(times, count, censored, cause, None, None)
        return data

    def _fill(self, times: Any, count: Any, censored: Any, cause: Any, entry: Any, covariates: Any) -> None:
        fuzzy = times if isinstance(times, FuzzyArray) else exact(times)
        self._times = fuzzy if fuzzy.ndim else fuzzy[None]
        if self._times.ndim != 1:
            raise DataError(f"times must be one-dimensional, not of shape {fuzzy.shape}")
        if not len(self):
            raise DataError("the sample has no rows")
        within_limit(len(self), "rows")

        checks = Checks()
        causes = None if cause is None else self._column(parse_causes(cause), "cause")
        if causes is not None and censored is None:
            censored = ~causes.astype(bool) & (causes != UNKNOWN)
        counts = self._column(checks.numbers(1 if count is None else count, "count"), "count")
        flags = self._column(checks.numbers(0 if censored is None else censored, "censored"), "censored")
        self._entry = None if entry is None else self._column(checks.numbers(entry, "entry"), "entry")
        checks.raise_any()
        whole = (counts >= 1) & (counts <= LIMITS["units"]) & (counts == np.floor(counts))
        checks.refuse(~whole, "count", lambda i: f"{_shown(counts[i])} is not a positive whole number")
        checks.refuse(~np.isin(flags, (0, 1)), "censored", lambda i: f"{_shown(flags[i])} is not 0 or 1")
        open_ended = np.isinf(self._times._upper[:, -1])
        endless = (flags == 1) & ~open_ended
        endless[endless] = np.isinf(self._times[endless]._area())
        checks.refuse(endless, "censored", "a unit still running needs a bounded time")
        if self._entry is not None:
            checks.refuse(
                ~(np.isfinite(self._entry) & (self._entry >= 0)), "entry", "must be an age, 0 or more"
            )
        checks.raise_any()

        within_limit(counts.sum(), "units")
        self._count = self._column(counts.astype(np.int64), "count")
        self._censored = self._column((flags == 1) | open_ended, "censored")
        self._cause = None if causes is None else self._column(_checked(causes, self._censored), "cause")
        self._covariates = None if covariates is None else by_position(covariates, "covariates")
        if self._covariates is not None and len(self._covariates) != len(self):
            raise DataError(f"covariates has {len(self._covariates)} rows, but there are {len(self)} times")
        self._labels = pd.RangeIndex(len(self))  # what errors call the rows; a file's are its line numbers

    def _column(self, values: NDArray[Any], name: str) -> NDArray[Any]:
        if values.shape not in ((), (len(self),)):
            raise DataError(f"{name} has shape {values.shape}, but there are {len(self)} times")
        return np.broadcast_to(values, len(self))  # read-only

    @property
    def times(self) -> FuzzyArray:
        return self._times

    @property
    def count(self) -> NDArray[np.int64]:
        return self._count

    @property
    def censored(self) -> NDArray[np.bool_]:
        return self._censored

    @property
    def cause(self) -> NDArray[np.object_] | None:
        """A label, a frozenset of labels, or None: the unit is censored, or its cause is unknown."""
        return self._cause

    @property
    def entry(self) -> Floats | None:
        return self._entry

    @property
    def covariates(self) -> pd.DataFrame:
        return pd.DataFrame(index=range(len(self))) if self._covariates is None else self._covariates.copy()

    @property
    def unit(self) -> str | None:
        """Of the times, if it is known."""
        return self._origin.unit

    def __len__(self) -> int:
        return len(self._times)

    def __getitem__(self, rows: Any) -> "LifeData":
        index = np.atleast_1d(np.arange(len(self))[rows])
        cause, entry = (None if column is None else column[index] for column in (self._cause, self._entry))
        covariates = None if self._covariates is None else self._covariates.iloc[index]
        return self._with(
            times=self._times[index],
            count=self._count[index],
            censored=self._censored[index],
            cause=cause,
            entry=entry,
            covariates=covariates,
            labels=self._labels[index],
        )

    def _with(self, **changes: Any) -> "LifeData":
        """A copy with some columns replaced."""
        data, names = (
            LifeData.__new__(LifeData),
            ("times", "count", "censored", "cause", "entry", "covariates"),
        )
        data._fill(*(changes.get(name, getattr(self, f"_{name}")) for name in names))
        data._labels = changes.get("labels", self._labels)
        data._origin = self._origin._replace(unit=changes.get("unit", self.unit))
        return data

    def _typical(self) -> Floats:
        """One plain number for each row: the middle of its core, or the core's only finite end."""
        start, stop = self._times._lower[:, -1], self._times._upper[:, -1]
        start = np.where(np.isfinite(start), start, np.where(np.isfinite(stop), stop, 0.0))
        return start + (np.where(np.isfinite(stop), stop, start) - start) / 2

    def _survived(self) -> NDArray[np.bool_]:
        """The censored rows, but for "roughly later than", which describes the failure itself."""
        lower, upper = self._times._lower, self._times._upper
        return self._censored & (np.isfinite(upper[:, -1]) | (lower[:, 0] == lower[:, -1]))

    def _describe(self) -> str:
        lower, upper = self._times._lower, self._times._upper
        point = lower[:, 0] == upper[:, 0]
        crisp = (lower[:, 0] == lower[:, -1]) & (upper[:, 0] == upper[:, -1])
        kinds = {
            "exact": point & ~self._censored,
            "fuzzy": ~crisp & ~self._censored,
            "interval": crisp & ~point & ~self._censored,
            "censored": self._censored,
        }
        tally = ", ".join(f"{self._count[rows].sum()} {kind}" for kind, rows in kinds.items() if rows.any())
        units = self._count.sum()
        grouped = f" in {len(self)} row{'s' * (len(self) != 1)}" if units != len(self) else ""
        return f"{units} unit{'s' * int(units != 1)}{grouped} ({tally})" + f", in {self.unit}" * bool(
            self.unit
        )

    def __repr__(self) -> str:
        extra = [name for name in ("cause", "entry") if getattr(self, name) is not None]
        extra += [str(name) for name in self.covariates.columns]
        return f"LifeData: {self._describe()}" + (f", with {', '.join(extra)}" if extra else "")


def checked_unit(unit: Any) -> str | None:
    if unit is not None and not (isinstance(unit, str) and unit.strip()):
        raise ValueError(f"unit must be text, such as 'hours', not {unit!r}")
    return unit and " ".join(unit.split())


def by_position(columns: Any, name: str) -> pd.DataFrame:
    """A new table. pandas would line up the Series of a dict by their indexes."""
    if isinstance(columns, Mapping):
        columns = {key: x.array if isinstance(x, pd.Series) else x for key, x in columns.items()}
        lengths = {
            key: len(x) for key, x in columns.items() if pd.api.types.is_list_like(x) and isinstance(x, Sized)
        }
        if len(set(lengths.values())) > 1:
            sizes = ", ".join(f"{key!r} has {length}" for key, length in lengths.items())
            raise DataError(f"the columns of {name} differ in length: {sizes}")
    return pd.DataFrame(columns).reset_index(drop=True).copy()


def _checked(causes: NDArray[np.object_], censored: NDArray[np.bool_]) -> NDArray[np.object_]:
    checks, named = Checks(), causes.astype(bool)
    checks.refuse((causes == 0) & ~censored, "cause", "0 marks a censored row, but this one is a failure")
    for cell in filter(is_malformed, set(causes.tolist())):
        checks.refuse(causes == cell, "cause", "a set of causes cannot hold 0, a blank or an unknown")
    checks.raise_any()
    return np.where(named, causes, np.array(None))


def _shown(value: float) -> str:
    return "a missing value" if np.isnan(value) else f"{value:.15g}"
