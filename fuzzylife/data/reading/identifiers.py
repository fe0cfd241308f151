"""The column that says which unit each row is an episode of."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.episodes import episodes_of, sightings
from fuzzylife.data.lifedata import Doubt, LifeData, changed, row_labels, watched
from fuzzylife.data.reading.cells.units import in_unit
from fuzzylife.data.reading.headers import Headers, mapping, split
from fuzzylife.data.reading.known import COVARIATE, SUBJECT
from fuzzylife.data.subjects import unlabelled_episodes
from fuzzylife.errors import Checks, DataError, relabelled
from fuzzylife.typedefs import Flags

_UNIT = (
    "subject|subj|patient|pat|pt|person|participant|individual|customer|animal"
    "|unit|item|asset|serial|system|sys|machine|device|equipment|engine|vehicle|specimen"
)
_ID_NAME = re.compile(rf"u?id|identifier|s_?n|usubjid|(id_)?({_UNIT})(_?(id|no|nr|num|number|code|name))?")
_FEWEST_JOINS = 2  # in a column whose header does not say that it is an id


class Subjects(NamedTuple):
    """The sample, with its subjects if it has any; and what the user must be told."""

    data: LifeData
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    column: Any = None  # if it surely has no other role


class Starts(NamedTuple):
    """For lives that were read from dates, when each row starts."""

    dates: pd.Series
    are_vague: Flags


def find_subjects(data: LifeData, headers: Headers, starts: Starts | None) -> Subjects:
    """`data` has the columns with no other role for its covariates. Each stays one."""
    table = data.covariates
    if given := [header for header in table if headers.given(header) == SUBJECT]:
        if given[1:]:
            raise DataError(f"columns {given[0]!r} and {given[1]!r} both mean subject: choose one")
        labelled = _Column(data, given[0], table[given[0]], starts).labelled
        if isinstance(labelled, DataError):
            raise labelled
        return Subjects(labelled, doubts=_misspelt(labelled, given[0]), column=given[0])
    on_one_clock = data if starts is None else _aged(data, starts, np.zeros(len(data)))
    has_episodes = unlabelled_episodes(on_one_clock, data.censored | (starts is None)).any()
    columns = [
        _Column(data, header, cells, starts)
        for header, cells in table.items()
        if not headers.given(header)
        and (_is_id(header) or (has_episodes and cells.dtype.kind != "f"))
        and _repeats(cells)
    ]
    columns = sorted((each for each in columns if each.is_likely()), key=lambda each: not _is_id(each.header))
    found = chain(*(each.as_subjects() for each in columns), *(each.as_separate() for each in columns))
    return next(found, Subjects(data))


def _is_id(header: Any) -> bool:
    return bool(_ID_NAME.fullmatch(split(header).name))


def _repeats(cells: pd.Series) -> bool:
    try:
        return not cells.dropna().is_unique
    except TypeError:  # lists, say, which are no labels
        return False


def _aged(data: LifeData, starts: Starts, codes: Any) -> LifeData:
    """With each row's ages counted from the first start of the rows that share its code."""
    dates = starts.dates.reset_index(drop=True)
    since = in_unit(dates - dates.groupby(codes).transform("min"), str(data.unit)).to_numpy()
    if not since.any():
        return data
    limit = None if data.right_truncation is None else data.right_truncation + since
    return changed(data, times=data.times + since, entry=watched(data).entry + since, right_truncation=limit)


class _Column:
    """One whose labels repeat."""

    def __init__(self, data: LifeData, header: Any, cells: pd.Series, starts: Starts | None) -> None:
        self._apart, self.header, self._cells, self._starts = data, header, cells, starts
        # A row with no label is nobody's episode.
        rows = np.arange(len(cells))
        codes: Any = np.where(cells.isna(), -1 - rows, pd.factorize(cells)[0]) if _repeats(cells) else rows
        self._data = data if starts is None else _aged(data, starts, codes)
        self._episodes = episodes_of(self._data._columns._replace(subject=codes))

    def is_likely(self) -> bool:
        """Whether it labels units. The less its header says so, the more its rows must."""
        joins, later = int(self._episodes.abuts.sum()), int((self._episodes.previous >= 0).sum())
        if _is_id(self.header):
            return joins > 0 or self._cells.nunique() > 1
        if split(self.header).name.endswith("_id"):  # of a pump, or perhaps of a lot
            return joins > 0 and (joins == later or isinstance(self.labelled, LifeData))
        return joins == later >= _FEWEST_JOINS and self._explains_all()

    def _explains_all(self) -> bool:
        """Whether no subject starts just where another is left running, as it would if it were cut in two."""
        data, episodes = self._data, self._episodes
        starts = watched(data).entry[episodes.previous < 0]
        left = sightings(data._columns)[1][data.censored & episodes.is_last]
        return not np.isin(starts[starts > 0], left).any()

    def _has_long_gaps(self) -> bool:
        """Between dates, where a unit may not have aged. An episode may start on the day after one ends."""
        if self._starts is None or self._data is self._apart:
            return False
        before, day = (
            self._episodes.previous,
            in_unit(pd.Series([pd.Timedelta(hours=25)]), str(self._data.unit))[0],
        )
        gaps = watched(self._data).entry - sightings(self._data._columns)[1][before]
        return bool((gaps[before >= 0] > day).any())

    def as_subjects(self) -> Iterator[Subjects]:
        """If the rows of each label can follow one another."""
        if isinstance(self.labelled, LifeData) and self._has_long_gaps():
            message = (
                f"rows with the same {self.header!r} were taken as separate lives. Give "
                f"{mapping(self.header, SUBJECT)} if they are episodes of one unit, which aged from its "
                f"first start and through the gaps, or else {mapping(self.header, COVARIATE)}"
            )
            yield Subjects(self._apart, doubts=(Doubt(self.header, message),))
        elif isinstance(self.labelled, LifeData):
            aged = ", aged from its first start" * (self._data is not self._apart)
            note = (
                f"rows with the same {self.header!r} were taken as episodes of one unit{aged}. If each is a "
                f"unit of its own, give {mapping(self.header, COVARIATE)}"
            )
            column = self.header if _is_id(self.header) else None
            yield Subjects(self.labelled, (note,), _misspelt(self.labelled, self.header), column)

    def as_separate(self) -> Iterator[Subjects]:
        """What to say of an id whose rows are not the episodes of one life."""
        data, header, episodes = self._apart, self.header, self._episodes
        failures = np.bincount(episodes.codes, ~data.censored)[episodes.codes]
        goes_on = episodes.abuts & ~data.censored[episodes.previous]
        if (again := (failures > 1) | goes_on).any():
            label = self._cells.tolist()[again.argmax()]
            what = "fails more than once" if failures[again.argmax()] > 1 else "goes on after it fails"
            note = (
                f"{header} {label!r} {what}, as a repairable system does: the rows are taken as independent "
                "lives, unless the model has that column as a group"
            )
            yield Subjects(data, (note,))
        elif (episodes.abuts.any() or self._vague_episodes().any()) and isinstance(self.labelled, DataError):
            row, column, why = self.labelled.faults[0]
            message = (
                f"rows with the same {header!r} seem to be episodes of one unit, but each was taken as a "
                f"unit of its own, because of row {row}, column {column!r}: {why}. Mend that, or give "
                f"{mapping(header, COVARIATE)}"
            )
            yield Subjects(data, doubts=(Doubt(header, message),))

    def _vague_episodes(self) -> Flags:
        """The rows that would follow a running one from a vague date, or be followed from one."""
        before, vague = (
            self._episodes.previous,
            self._starts.are_vague if self._starts else np.zeros(len(self._data), bool),
        )
        return (before >= 0) & self._data.censored[before] & (vague | vague[before])

    @cached_property
    def labelled(self) -> LifeData | DataError:
        checks = Checks()
        checks.refuse(
            self._vague_episodes(), SUBJECT, "an episode needs an exact age at entry, and so exact dates"
        )
        try:
            checks.raise_any()
            return changed(self._data, subject=self._cells)
        except DataError as error:
            return relabelled(error, row_labels(self._data), {SUBJECT: str(self.header)})


def _misspelt(data: LifeData, header: Any) -> tuple[Doubt, ...]:
    """A doubt, if rows abut whose labels differ only in case, spaces or punctuation."""
    assert data.subject is not None
    codes, labels = pd.factorize(data.subject)
    if not any(isinstance(label, str) for label in labels):
        return ()
    letters = [re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(x))).casefold() for x in labels]
    alike = episodes_of(data._columns._replace(subject=np.array(letters, object)[codes]))
    if not (apart := alike.abuts & (codes != codes[alike.previous])).any():
        return ()
    one, other = data.subject[[alike.previous[apart.argmax()], apart.argmax()]]
    message = (
        f"in column {header!r}, {other!r} starts where {one!r} ends, but they were taken as two units. If "
        "they are one, spell it in one way"
    )
    return (Doubt(None, message),)
