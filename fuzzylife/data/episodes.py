"""Each subject's rows in order of age, checked to be episodes of one life."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.sample_columns import Columns
from fuzzylife.errors import Checks
from fuzzylife.typedefs import Flags, Floats, Indices

ROUNDING = 1e-12  # ages that were summed, or converted from another unit, may differ by this share


class Episodes(NamedTuple):
    """Each has a value for each row. In data with no subjects, a row is a subject of one episode."""

    codes: Indices  # its subject, numbered in order of first appearance
    previous: Indices  # the row of its subject's episode before it; -1 if there is none
    is_last: Flags
    abuts: Flags  # whether it starts just where the one before it ends

    @property
    def is_split(self) -> bool:
        """Whether any subject has more than one episode."""
        return not self.is_last.all()


def episodes_of(columns: Columns) -> Episodes:
    size = len(columns.count)
    previous, is_last, abuts = np.full(size, -1), np.ones(size, bool), np.zeros(size, bool)
    if columns.subject is None:
        return Episodes(np.arange(size), previous, is_last, abuts)
    codes, entry, (first, last) = pd.factorize(columns.subject)[0], _entry(columns), sightings(columns)
    order = np.lexsort([~columns.censored, last, entry, codes])
    follows = np.diff(codes[order]) == 0
    before, after = order[:-1][follows], order[1:][follows]
    previous[after], is_last[before] = before, False
    abuts[after] = same_age(first[before], entry[after]) & same_age(last[before], entry[after])
    return Episodes(codes, previous, is_last, abuts)


def sightings(columns: Columns) -> tuple[Floats, Floats]:
    """The ends of each row's time. Both ends of "later than t" are t, when the unit was last seen."""
    knots, (first, last) = columns.times._knots, columns.times.cut(0)
    return first, np.where(np.isinf(knots.core_upper) & (first == knots.core_lower), first, last)


def same_age(one: Floats, other: Floats) -> Flags:
    return np.isclose(one, other, rtol=ROUNDING, atol=0)


def check_episodes(columns: Columns, episodes: Episodes) -> None:
    """Refuse rows that cannot follow one another in one unit's life."""
    if columns.subject is None or not episodes.is_split:
        return
    checks, labels, before = Checks(), columns.subject, episodes.previous
    entry, ends, later = _entry(columns), sightings(columns)[1][before], before >= 0
    overlaps = later & (entry < ends) & ~same_age(entry, ends)
    checks.refuse(
        overlaps,
        "subject",
        lambda i: (
            f"{labels[i]!r} is watched from {entry[i]:g} here, but its row before lasts until {ends[i]:g}. "
            "Each episode needs an entry at or after the end of the last. Units that merely belong together "
            "are a group, not a subject"
        ),
    )
    checks.refuse(
        later & ~overlaps & ~columns.censored[before],
        "subject",
        lambda i: (
            f"{labels[i]!r} has failed by {ends[i]:g}, before this row. A subject has one life: for a "
            "repairable system, give each life its own label, or give no subject"
        ),
    )
    for name, column in ("count", columns.count), ("right_truncation", columns.right_truncation):
        if column is not None:
            differs = later & (column != column[before])
            checks.refuse(differs, name, lambda i: f"must be the same in every episode of {labels[i]!r}")
    checks.raise_any()


def _entry(columns: Columns) -> Floats:
    return np.zeros(len(columns.count)) if columns.entry is None else columns.entry
