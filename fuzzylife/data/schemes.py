"""How a life test stopped, and so which failure or stop each of its survivors left at."""

from typing import NamedTuple

import numpy as np

from fuzzylife.data.sample_columns import Columns
from fuzzylife.fuzzy.array import FuzzyArray, where
from fuzzylife.fuzzy.constructors import exact
from fuzzylife.typedefs import Flags, Floats, Indices

TYPE1, TYPE2, PROGRESSIVE = KINDS = "Type I", "Type II", "progressive"
_CUTS = 1024  # among which a fuzzy stop is drawn


class Scheme(NamedTuple):
    """Survivors left at the last failure of their own stage; or under Type I, all at one stop.

    Under Type II each stage is a test of its own. A progressive test's stages are in order of time.
    """

    kind: str
    stage: Indices  # of each row

    @property
    def test(self) -> Indices:
        """Of each row. Tests are independent."""
        return self.stage if self.kind == TYPE2 else np.zeros_like(self.stage)


def middles(times: FuzzyArray) -> Floats:
    """The middle of each core, or the core's only finite end."""
    start, stop = times._knots.core_lower, times._knots.core_upper
    start = np.where(np.isfinite(start), start, np.where(np.isfinite(stop), stop, 0.0))
    stop = np.where(np.isfinite(stop), stop, start)
    return start + (stop - start) / 2


def survivors_in(columns: Columns) -> Flags:
    """The censored rows, but for "roughly later than", which describes the failure itself."""
    knots = columns.times._knots
    return columns.censored & (np.isfinite(knots.core_upper) | (knots.outer_lower == knots.core_lower))


def of_rows(scheme: Scheme, columns: Columns, rows: Indices) -> Scheme | None:
    """The scheme of a slice, which must hold the whole of each test that it has a part of.

    Under Type I no unit tells of another's time, so any slice that keeps the stop will do.
    """
    left_out = np.ones(len(scheme.stage), bool)
    left_out[rows] = False
    if scheme.kind == TYPE1:
        holds = bool(survivors_in(columns)[rows].any())
    else:
        holds = not np.isin(scheme.test[left_out], scheme.test[rows]).any()
    return scheme._replace(stage=scheme.stage[rows]) if holds else None


def still_holds(scheme: Scheme, old: Columns, new: Columns) -> bool:
    """Whether the same units survived, and all were watched from new. Type I needs one stop."""
    survived = survivors_in(new)
    if not np.array_equal(survivors_in(old), survived):
        return False
    if (new.entry is not None and new.entry.any()) or new.right_truncation is not None:
        return False
    return scheme.kind != TYPE1 or bool(new.times[survived].equals(new.times[survived][0]).all())


def in_step(scheme: Scheme, columns: Columns) -> tuple[Scheme, FuzzyArray]:
    """The scheme and the times, made to agree once the failures have their memberships.

    Survivors take the latest peak of their stage. Stages that cannot have come in their order are sorted by
    that. Under Type I, a failure that lies wholly after the stop did come before it, and is put there.
    """
    times, survived = columns.times, survivors_in(columns)
    typical, (first, last) = middles(times), times.cut(0)
    if scheme.kind == TYPE1:
        stop = survived.argmax()
        is_late = ~columns.censored & (first >= last[stop]) & (last > last[stop])
        return scheme, _put(times, is_late, np.full(len(times), typical[stop]))
    latest, order = np.full(scheme.stage.max() + 1, -np.inf), failure_order(scheme, columns)
    np.maximum.at(latest, scheme.stage[order], typical[order])
    times = _put(times, survived, latest[scheme.stage])
    if scheme.kind == PROGRESSIVE and not _may_be_in_order(first[order], last[order]):
        scheme = scheme._replace(stage=np.argsort(np.argsort(latest, kind="stable"))[scheme.stage])
    return scheme, times


def failure_order(scheme: Scheme, columns: Columns) -> Indices:
    """The rows of the failures, stage by stage."""
    order = np.lexsort([middles(columns.times), scheme.stage])
    return order[~survivors_in(columns)[order]]


def _may_be_in_order(first: Floats, last: Floats) -> bool:
    """Only exact times can tie."""
    earliest = np.maximum.accumulate(np.where(first < last, np.nextafter(first, np.inf), first))
    return bool(np.where(first < last, earliest < last, earliest <= last).all())


def _put(times: FuzzyArray, rows: Flags, at: Floats) -> FuzzyArray:
    return where(rows, exact(at), times) if rows.any() else times


def leaving_times(
    scheme: Scheme, columns: Columns, units: Indices, lives: Floats, rng: np.random.Generator
) -> Floats:
    """When each unit is taken off a test that is run again, with these `lives`: both (runs, units).

    `units` are rows of the data, which say only what test each unit is in, and how many leave at each stage.
    A time is infinite if the unit stays until it fails, or if too few ever fail for its turn to come.
    """
    survived, found = survivors_in(columns)[units], np.full(lives.shape, np.inf)
    if scheme.kind == TYPE1:
        stop = columns.times[int(units[survived][0])]
        return np.broadcast_to(_drawn_from(stop, len(lives), rng)[:, None], lives.shape)
    for test in np.unique(scheme.test):
        # Those that are withdrawn are the first still running, in a random order.
        members = np.flatnonzero(scheme.test[units] == test)
        stage, own, runs = scheme.stage[units[members]], survived[members], np.arange(len(lives))[:, None]
        members = rng.permuted(np.tile(members, (len(lives), 1)), axis=1)
        staying, left = lives[runs, members], np.full(members.shape, np.inf)
        for each, removed in zip(*np.unique(stage[own], return_counts=True), strict=True):
            last = np.count_nonzero(~own & (stage <= each)) - 1
            now = np.partition(staying, last, axis=1)[:, [last]]
            running = (staying > now) & (left == np.inf)
            leaves = running & (running.cumsum(axis=1) <= removed)
            staying, left = np.where(leaves, np.inf, staying), np.where(leaves, now, left)
        found[runs, members] = left
    return found


def _drawn_from(number: FuzzyArray, size: int, rng: np.random.Generator) -> Floats:
    """Times whose density is the membership: a cut by its length, and a time within it."""
    lower, upper = number.cut((np.arange(_CUTS) + rng.random()) / _CUTS)
    lengths = upper - lower
    chosen = rng.choice(_CUTS, size, p=lengths / lengths.sum() if lengths.any() else None)
    return lower[chosen] + rng.random(size) * lengths[chosen]
