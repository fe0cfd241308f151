"""The law of each row's true time of failure, given its record, averaged over sets of parameters.

Each set's law is normalised on its own. Panels are split and tails lengthened until the average is resolved.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fuzzylife.data.lifedata import row_labels
from fuzzylife.errors import NoEstimateError
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.predictions.rows.panels import FIRST_HALF, NODES, WHOLE, Panels, joined, roughness
from fuzzylife.predictions.rows.records import Records
from fuzzylife.predictions.rows.stopped import stopped_tests
from fuzzylife.typedefs import Flags, Floats, Indices

_TOLERANCE, _OF_DRAWS = 1e-6, 2e-4  # of a panel's error, beside the probability in the interval's tail
_STEADY = 0.003  # the error that thinning the draws may add, in standard deviations of the row's law
_FIRST_SETS, _FEWEST_SETS = 4, 64  # that shape the panels; and that give an answer
_CHEAP = 10_000_000  # sets × nodes, up to which nothing is thinned
_CELLS = 100_000  # held at once
_MOST_ROWS, _MOST_PANELS = 2000, 3000  # in a batch; and of one row
_FAR = 1e150  # beyond this time, a tail is taken to be a power's
_MOST_DOUBT = 1e-4  # the share of a mean that may come from where the formula has lost its digits


class TrueTimes(NamedTuple):
    """Along a last axis of distinct rows."""

    never: Floats  # the probability that the unit never fails
    mean: Floats  # NaN if the law's formula cannot give it
    median_if_it_fails: Floats
    quantiles: Floats


class _Average(NamedTuple):
    """Over the sets. The first three are by panel, and the others by row. See `Weighed`."""

    density: Floats
    halfway: Floats  # the distribution function in the middle of the panel
    halfway_squared: Floats
    earlier: Floats
    later: Floats
    never: Floats
    at_end: Floats
    doubtful: Floats
    beyond: Floats  # what the late tail adds to the mean, if it is a power of the time


class _UnresolvedError(Exception):
    """Its argument is a distinct row."""


@np.errstate(all="ignore")
def true_times(likelihood: Likelihood, jumps: Floats, sets: Floats, shares: Floats, p: Floats) -> TrueTimes:
    """Under sets of parameters whose `shares` add up to 1, with the quantiles at `p`.

    Only the rows in which a subject's record ends are worked out.
    """
    records = Records(likelihood, jumps)
    found = np.tile(np.where(records.is_exact, records.knots.core_lower, np.nan), (3 + len(p), 1))
    found[0], wanted = 0, np.zeros(len(records.start), bool)
    wanted[likelihood.distinct_row[likelihood.data._episodes.is_last]] = True
    wanted &= ~records.is_exact
    batches: list[tuple[Records, Indices]] = []
    for stopped in stopped_tests(likelihood, jumps):
        batches.append((stopped, np.flatnonzero(stopped.tied)))
        wanted &= ~stopped.tied
    rows = np.flatnonzero(wanted)
    batches += [(records, rows[first : first + _MOST_ROWS]) for first in range(0, len(rows), _MOST_ROWS)]
    is_cheap = 4 * NODES * len(sets) * sum(len(own) for _, own in batches) <= _CHEAP
    try:
        for each, own in batches:
            _fill(found, each, own, sets, shares, p, len(sets) if is_cheap else _FEWEST_SETS)
    except _UnresolvedError as error:
        label = row_labels(likelihood.data)[likelihood.first_rows[error.args[0]]]
        raise NoEstimateError(
            f"row {label} has no accurate true time: under the fit's parameters it is impossible, or the "
            "law's formula is too rough there or has lost its digits"
        ) from None
    return TrueTimes(found[0], found[1], found[2], found[3:])


def _fill(
    found: Floats, records: Records, rows: Indices, sets: Floats, shares: Floats, p: Floats, size: int
) -> None:
    """Start with `size` of the sets, and take more for the rows in which they differ much."""
    tail = min(p.min(), 1 - p.max(), 0.025)
    tolerance = max(tail * (_TOLERANCE if len(sets) == 1 else _OF_DRAWS), 1e-11)
    panels = records.panels(rows)
    if len(missing := np.setdiff1d(rows, panels.rows)):
        raise _UnresolvedError(missing[0])
    if len(sets) > _FIRST_SETS:
        shaped = _resolved(records, panels, *_thinned(sets, shares, _FIRST_SETS), tolerance)
        panels = joined([own for own, _ in shaped])
    while len(panels):
        unsteady = []
        for own, average in _resolved(records, panels, *_thinned(sets, shares, size), tolerance):
            found[:, own.rows] = _figures(own, average, p)
            below, between_sets = average.halfway, average.halfway_squared - average.halfway**2
            differs = between_sets > size * _STEADY**2 * np.maximum(below * (1 - below), tail)
            again = records.together(np.logical_or.reduceat(differs, own.first)) & (size < len(sets))
            unsteady.append(own[again[own.row_of]])
        panels, size = joined(unsteady), 4 * size


def _figures(panels: Panels, average: _Average, p: Floats) -> Floats:
    """The fields of `TrueTimes`, stacked."""
    density = average.density
    moment, fails = (
        panels.by_row(density * panels.times @ WHOLE),
        panels.by_row(density @ WHOLE) + average.later,
    )
    is_unknown = (average.doubtful > _MOST_DOUBT * np.abs(moment)) | (panels.lower[panels.first] <= -_FAR)
    mean = np.where(
        is_unknown, np.nan, moment + np.where(panels.upper[panels.last] >= _FAR, average.beyond, 0)
    )
    median = panels.quantiles(density / fails[panels.row_of, None], np.array([0.5]))
    return np.vstack(
        [
            average.never,
            np.where(average.never > 0, np.inf, mean / fails),
            np.where(fails > 0, median, np.nan),
            panels.quantiles(density, p),
        ]
    )


def _thinned(sets: Floats, shares: Floats, size: int) -> tuple[Floats, Floats]:
    """Evenly, by their shares."""
    if size >= len(sets):
        return sets, shares
    places = np.searchsorted(np.cumsum(shares), (np.arange(size) + 0.5) / size)
    kept, counts = np.unique(places, return_counts=True)
    return sets[kept], counts / size


def _resolved(
    records: Records, panels: Panels, sets: Floats, shares: Floats, tolerance: float
) -> Iterator[tuple[Panels, _Average]]:
    """The rows that pass every test, round by round."""
    while len(panels):
        average = _averaged(records, panels, sets, shares)
        is_rough, earlier, later = _faults(panels, average, tolerance)
        earlier, later = records.together(earlier), records.together(later)
        again = records.together(np.logical_or.reduceat(is_rough, panels.first) | earlier | later)
        is_lost = ~again & ~np.isfinite(panels.by_row(average.density @ WHOLE))
        if (is_lost := is_lost | (panels.last - panels.first > _MOST_PANELS)).any():
            raise _UnresolvedError(panels.rows[is_lost.argmax()])
        if not again.all():
            done = ~again[panels.row_of]
            yield panels[done], _Average(*(x[done] for x in average[:3]), *(x[~again] for x in average[3:]))

        start, stop, size = panels.lower[panels.first], panels.upper[panels.last], records.size[panels.rows]
        before = Panels(panels.rows, -_further(-start, size), start)[earlier]
        after = Panels(panels.rows, stop, _further(stop, size))[later]
        panels = records.split(panels, is_rough)
        panels = joined([panels[again[panels.row_of]], before, after])


def _further(time: Floats, size: Floats) -> Floats:
    """The next step into a tail. Steps grow as squares, so that a few reach any time."""
    return np.minimum(time + np.maximum(np.abs(time), size) * np.maximum(np.abs(time) / size, 3), _FAR)


def _faults(panels: Panels, average: _Average, tolerance: float) -> tuple[Flags, Flags, Flags]:
    """The panels that are too rough; and the rows that reach too little into their early and late tails.

    Both the probability and the mean are tested, among the units that fail at all.
    """
    density, moment = average.density, average.density * panels.times
    allowed, in_mean = (tolerance * panels.by_row(np.abs(x) @ WHOLE) for x in (density, moment))
    in_mean = np.maximum(in_mean, average.doubtful)
    is_rough = (roughness(density) > allowed[panels.row_of]) | (roughness(moment) > in_mean[panels.row_of])
    start, stop = panels.lower[panels.first], panels.upper[panels.last]
    # A tail that falls slowly holds many times its first stretch.
    earlier, later = (
        (100 * mass * np.abs(end) > in_mean) | (100 * mass > allowed)
        for mass, end in ((average.earlier, start), (np.maximum(average.later, average.at_end), stop))
    )
    return is_rough & panels.can_split, earlier & (start > -_FAR), later & (stop < _FAR)


def _averaged(records: Records, panels: Panels, sets: Floats, shares: Floats) -> _Average:
    weights, step = records.weights(panels), max(_CELLS // (len(panels) * NODES), 1)
    totals: list[Floats] = [np.zeros(())] * len(_Average._fields)
    for first in range(0, len(sets), step):
        law, own = records.weighed(panels, weights, sets[first : first + step]), shares[first : first + step]
        masses = law.density @ WHOLE
        # Until the panels resolve it, a polynomial's integral may be anything.
        scale = 1 / (panels.by_row(np.abs(masses)) + law.earlier + law.later + law.never)
        in_panels, power = scale[:, panels.row_of], law.at_end / law.later
        beyond = np.where(power > 1 + 1e-9, law.at_end / (power - 1), np.inf)
        beyond = np.where(law.later > 0, beyond * panels.upper[panels.last], 0)
        halfway = panels.before(masses * in_panels) + law.density @ FIRST_HALF * in_panels
        parts = [
            np.einsum("sp,spn->pn", own[:, None] * in_panels, law.density),
            own @ halfway,
            own @ halfway**2,
            *(own @ (x * scale) for x in (*law[1:], beyond)),
        ]
        totals = [total + part for total, part in zip(totals, parts, strict=True)]
    return _Average(*totals)
