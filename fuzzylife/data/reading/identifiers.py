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
from fuzzylife.data.reading.headers import COVARIATE, SUBJECT, Headers, mapping, split
from fuzzylife.data.subjects import unlabelled_episodes
from fuzzylife.errors import DataError, relabelled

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


def find_subjects(data: LifeData, headers: Headers) -> Subjects:
    """`data` has the columns with no other role for its covariates. Each stays one."""
    table = data.covariates
    if given := [header for header in table if headers.given(header) == SUBJECT]:
        if given[1:]:
            raise DataError(f"columns {given[0]!r} and {given[1]!r} both mean subject: choose one")
        data = _with_subjects(data, given[0], table[given[0]])
        return Subjects(data, doubts=_misspelt(data, given[0]), column=given[0])
    has_episodes = unlabelled_episodes(data, np.ones(len(data), bool)).any()
    columns = [
        _Column(data, header, cells)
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


class _Column:
    """One whose labels repeat."""

    def __init__(self, data: LifeData, header: Any, cells: pd.Series) -> None:
        self._data, self.header, self._cells = data, header, cells
        # A row with no label is nobody's episode.
        codes = np.where(cells.isna(), -1 - np.arange(len(cells)), pd.factorize(cells)[0])
        self._episodes = episodes_of(data._columns._replace(subject=codes))

    def is_likely(self) -> bool:
        """Whether it labels units. The less its header says so, the more its rows must."""
        joins, later = int(self._episodes.abuts.sum()), int((self._episodes.previous >= 0).sum())
        if _is_id(self.header):
            return joins > 0 or self._cells.nunique() > 1
        if split(self.header).name.endswith("_id"):  # of a pump, or perhaps of a lot
            return joins > 0 and (joins == later or isinstance(self._labelled, LifeData))
        return joins == later >= _FEWEST_JOINS and self._explains_all()

    def _explains_all(self) -> bool:
        """Whether no subject starts just where another is left running, as it would if it were cut in two."""
        data, episodes = self._data, self._episodes
        starts = watched(data).entry[episodes.previous < 0]
        left = sightings(data._columns)[1][data.censored & episodes.is_last]
        return not np.isin(starts[starts > 0], left).any()

    def as_subjects(self) -> Iterator[Subjects]:
        """If the rows of each label can follow one another."""
        if isinstance(self._labelled, LifeData):
            note = (
                f"rows with the same {self.header!r} were taken as episodes of one unit. If each is a unit "
                f"of its own, give {mapping(self.header, COVARIATE)}"
            )
            column = self.header if _is_id(self.header) else None
            yield Subjects(self._labelled, (note,), _misspelt(self._labelled, self.header), column)

    def as_separate(self) -> Iterator[Subjects]:
        """What to say of an id whose rows are not the episodes of one life."""
        data, header, episodes = self._data, self.header, self._episodes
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
        elif episodes.abuts.any() and isinstance(self._labelled, DataError):
            row, column, why = self._labelled.faults[0]
            message = (
                f"rows with the same {header!r} seem to be episodes of one unit, but each was taken as a "
                f"unit of its own, because of row {row}, column {column!r}: {why}. Mend that, or give "
                f"{mapping(header, COVARIATE)}"
            )
            yield Subjects(data, doubts=(Doubt(header, message),))

    @cached_property
    def _labelled(self) -> LifeData | DataError:
        try:
            return _with_subjects(self._data, self.header, self._cells)
        except DataError as error:
            return error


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


def _with_subjects(data: LifeData, header: Any, cells: pd.Series) -> LifeData:
    try:
        return changed(data, subject=cells)
    except DataError as error:
        raise relabelled(error, row_labels(data), {SUBJECT: str(header)}) from None
