"""A sample's units, where several rows may be episodes of one."""

from typing import Any

import numpy as np

from fuzzylife.data.episodes import ROUNDING, same_age, sightings
from fuzzylife.data.lifedata import LifeData, changed, watched
from fuzzylife.typedefs import Flags, Floats, Indices


def subject_codes(data: LifeData) -> Indices | None:
    """Each row's subject, from 0 to n - 1 in order of first appearance; None if the data have no subjects.

    All the episodes of a subject have one `count`. Above 1, it is that many independent units, each with
    the subject's whole history. So one unit's log-likelihood is the sum of one unit's term in each of its
    rows, and the sample has `count` such terms for that subject.
    """
    return None if data.subject is None else data._episodes.codes


def unit_count(data: LifeData) -> int:
    return int(data.count[data._episodes.is_last].sum())


def still_running(data: LifeData) -> Flags:
    """The rows at whose time a unit was last seen running. An episode that another follows is none."""
    return data.censored & data._episodes.is_last


def subject_counts(data: LifeData) -> Indices:
    """How many units each subject stands for, by its code. With no subjects, each row's count."""
    return data.count[last_rows(data)]


def last_episodes(data: LifeData) -> Indices:
    """For each unit, subject by subject, the row in which it failed or was last seen."""
    return np.repeat(last_rows(data), subject_counts(data))


def last_rows(data: LifeData) -> Indices:
    """The row of each subject's last episode, by its code."""
    rows = np.flatnonzero(data._episodes.is_last)
    return rows[np.argsort(data._episodes.codes[rows])]


def earlier_episodes(data: LifeData, rows: Indices) -> tuple[Indices, Indices]:
    """Each episode that comes before one of `rows` in its subject: that one's place, and its own row."""
    places, found = np.arange(len(rows)), [np.empty((2, 0), np.intp)]
    while (goes_on := data._episodes.previous[rows] >= 0).any():
        places, rows = places[goes_on], data._episodes.previous[rows[goes_on]]
        found.append(np.array([places, rows]))
    places, rows = np.hstack(found)
    return places, rows


def first_entries(data: LifeData) -> Floats:
    """For each row, the age from which its subject was first watched."""
    return watched(data).entry[_run_starts(data, data._episodes.previous >= 0)]


def joined(data: LifeData, kinds: Any = None) -> LifeData:
    """With each run of abutting episodes as one row, which has the covariates of the last.

    A run ends where `kinds`, a number for each row, changes.
    """
    episodes, entry = data._episodes, watched(data).entry
    if not episodes.abuts.any():
        return data
    # The entry cuts off whatever part of a vague time lies before it, so such a row must keep its own.
    first = data.times.cut(0)[0]
    continues = episodes.abuts & ((first >= entry) | same_age(first, entry)) & _is_as_before(data, kinds)
    kept = np.ones(len(data), bool)
    kept[episodes.previous[continues]] = False
    return changed(data[kept], entry=entry[_run_starts(data, continues)][kept])


def cut_at_changes(data: LifeData, kinds: Any) -> LifeData:
    """The same rows, with a new subject wherever `kinds`, a number for each row, changes within one."""
    if not data._episodes.is_split:
        return data
    return changed(data, subject=_run_starts(data, _is_as_before(data, kinds)))


def _is_as_before(data: LifeData, kinds: Any) -> Flags:
    previous = data._episodes.previous
    return (previous >= 0) & (True if kinds is None else kinds == kinds[previous])


def _run_starts(data: LifeData, continues: Flags) -> Indices:
    """The first row of each row's run, given which rows continue the episode before them."""
    starts = np.where(continues, data._episodes.previous, np.arange(len(data)))
    while ((further := starts[starts]) != starts).any():
        starts = further
    return starts


def unlabelled_episodes(data: LifeData, rows: Flags) -> Flags:
    """Those of `rows` that end at the age at which another row enters, in data that have no subjects."""
    if data.subject is not None or data.entry is None:
        return np.zeros(len(data), bool)
    (first, last), entries = sightings(data._columns), np.sort(data.entry[data.entry > 0])
    low, high = (last * (1 + side * ROUNDING) for side in (-1, 1))
    others = np.searchsorted(entries, high, "right") - np.searchsorted(entries, low)
    return rows & (first == last) & (others > same_age(data.entry, last))
