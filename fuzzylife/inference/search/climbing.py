"""Searches from a landscape's starts, and the best of their ends."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fuzzylife.inference.search.labels import in_order
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.newton import MOST_STEPS, Maxima
from fuzzylife.inference.search.rivals import scattered, valleys_crossed
from fuzzylife.inference.search.running_off import Searches, negligible
from fuzzylife.typedefs import Floats

Search = Callable[[Floats, int], Maxima]  # from starts, in at most so many steps

MARGIN = 1e-7  # in log-likelihood, by which a maximum must beat a rival, or the edge of the parameter space
WITHIN_REACH = 10.0  # how far below the best a peak may lie, and be the highest for other weights
APART = 1e-3  # two heights that are nearer are taken for one peak's
_MOST_STARTS, MOST_RIVALS = 30, 12
_FIRST_STEPS, _MOST_FOLLOWED = 12, 2  # of short searches from many starts
_SCATTERED, _RACERS = 60, 4  # for each parameter of a user's law: points that are tried, and searched from
_RACE_ROWS = 100  # of a larger sample, on which they are


def climb(target: LogPosterior, rough: bool = False, hint: Floats | None = None) -> Maxima:
    """The end of the best search."""
    return all_ends(target, rough=rough, hint=hint)[0]


def climb_from(target: LogPosterior, params: Floats) -> Maxima:
    """The end of one search, from one set of parameters."""
    return _searcher(target, False)(target.coordinates(params[None]), MOST_STEPS)


def all_ends(
    target: LogPosterior, near: Floats | None = None, rough: bool = False, hint: Floats | None = None
) -> list[Maxima]:
    """The ends of searches, with the best first.

    There is one from the best of the landscape's starts and a `hint`. If it may have missed, there are more:
    from the others, from `near`, and from wherever else a peak may lie.
    """
    landscape, counts = target.landscape, target.counts
    starts = landscape.starts(target.fixed)
    solved = None if rough else landscape.solve(counts[None], starts[0])
    starts = solved if solved is not None and np.isfinite(solved).all() else in_order(target, starts)
    starts = target.coordinates(starts if hint is None else np.vstack([starts, hint]))
    if len(starts) > 1:
        heights = target.evaluate(starts, counts)[0]
        order = np.argsort(-heights)
        with np.errstate(invalid="ignore"):
            is_repeat = np.append(False, np.diff(heights[order]) > -1e-9)
        starts = starts[order[~is_repeat][:_MOST_STARTS]]
    search = _searcher(target, rough)
    if target.likelihood.components:
        return _mixture_ends(target, starts, search)
    tries = []
    for start in starts if near is None else [*starts, *target.coordinates(near)]:
        tries.append(search(start[None], MOST_STEPS))
        if tries[-1].converged[0] and not (
            landscape.is_multimodal
            or (not (rough or target.jacobian) and landscape.may_have_supremum(counts))
            or any(each.is_end for each in landscape.thresholds)
        ):
            break
    if not (rough or target.jacobian):  # a posterior's searches have the MLE for a hint
        tries += [search(x[None], MOST_STEPS) for x in _further(target, starts, _ranked(target, tries)[0])]
    return _ranked(target, tries)


def _further(target: LogPosterior, starts: Floats, best: Maxima) -> Iterator[Floats]:
    """Starts that may lead higher than the best end so far."""
    x, basis = (best.x, best.basis[0]) if best.converged[0] else (starts[:1], target.axes(starts[0]))
    for _, turned in valleys_crossed(
        target, lambda x, _: target.evaluate(x, target.counts), x, basis, best.value
    ):
        yield turned[0]
    if target.landscape.is_unknown:
        yield from _raced(target, np.vstack([x, starts]))


def _raced(target: LogPosterior, starts: Floats) -> Floats:
    """The leaders of short searches from the highest of many scattered points, unless they near the first
    start."""
    likelihood, counts = target.likelihood, target.counts
    size, followed = (
        min(len(target.free), sum(len(family.parameters) for family in likelihood.families)),
        _MOST_FOLLOWED,
    )
    has_change_point = any(time.op != "number" for time in likelihood.laws.law.breaks)
    # Any of a law's parameters may be a time. A declared model's start already shows their sizes.
    times = (
        likelihood.typical_times[counts > 0]
        if has_change_point or not target.landscape.written_prior
        else None
    )
    if np.count_nonzero(counts) > 2 * _RACE_ROWS and not likelihood.stopped:
        target = replace(target, weights=_spread_evenly(counts, _RACE_ROWS))
    elif has_change_point:
        # In a small sample, a change point has a peak in most gaps between the times.
        size, followed = 4 * size, MOST_RIVALS
    with np.errstate(all="ignore"):
        points = scattered(target, starts, times, _SCATTERED * size)
        heights = target.evaluate(points, target.counts)[0]
    # The highest points may all lie about one peak, so each racer is the highest of a part of them.
    parts = heights.reshape(_RACERS * size, -1)
    racers = points.reshape(*parts.shape, -1)[np.arange(len(parts)), parts.argmax(axis=1)]
    found = _searcher(target, False)(np.vstack([starts[:1], racers]), _FIRST_STEPS)
    order = np.argsort(-found.value)
    with np.errstate(invalid="ignore"):
        is_new = np.append(True, np.diff(found.value[order]) < -APART)
        is_new &= (np.abs(found.value - found.value[0]) > APART)[order]
    return found.x[order[is_new & (found.value[order] > found.value.max() - WITHIN_REACH)][:followed]]


def _spread_evenly(counts: Floats, kept: int) -> Floats:
    """Weights on about so many rows, which stand for all the units."""
    chosen = np.searchsorted(np.cumsum(counts), (np.arange(kept) + 0.5) * counts.sum() / kept)
    return np.bincount(chosen, minlength=len(counts)) * counts.sum() / kept


def _ranked(target: LogPosterior, tries: list[Maxima]) -> list[Maxima]:
    # As a location nears an exact failure the likelihood has no bound: a peak elsewhere is the estimate.
    # A user's law may have such a location.
    peaks_first = target.landscape.is_unknown or any(not each.is_end for each in target.landscape.thresholds)
    return sorted(
        tries,
        key=lambda found: (peaks_first and found.converged[0], found.value[0] + MARGIN * found.converged[0]),
        reverse=True,
    )


def _mixture_ends(target: LogPosterior, starts: Floats, search: Search) -> list[Maxima]:
    """Every start gets a short search, and the best go on. One that loses a component is out."""
    components = target.likelihood.components
    assert components

    def is_whole(found: Maxima) -> bool:
        params = target.params(found.x)
        return not (
            components.collapsed(params, target.counts) | components.empty(params, target.counts)
        ).any()

    short = sorted((search(start[None], _FIRST_STEPS) for start in starts), key=lambda each: -each.value[0])
    tries: list[Maxima] = []
    for found in filter(is_whole, short):
        if not found.level[0] and len(tries) < _MOST_FOLLOWED:
            found = search(found.x, MOST_STEPS)
        if found.converged[0] or len(tries) < _MOST_FOLLOWED:
            tries += [found] * is_whole(found)
    if not tries:
        return [short[0]._replace(converged=np.zeros(1, bool))]
    best, *others = _ranked(target, tries)
    ordered = target.coordinates(in_order(target, target.params(best.x)))
    if best.converged[0]:  # under any labels it is a peak, and the search gives its curvature under these
        best = search(ordered, MOST_STEPS)._replace(converged=best.converged)
    return [best, *others]


def _searcher(target: LogPosterior, rough: bool) -> Search:
    counts = target.counts
    # A posterior falls away on every side.
    gain = 0.0 if target.jacobian else negligible(int(np.count_nonzero(counts)))
    searches = Searches(lambda x, _: target.evaluate(x, counts), target.units, gain)
    return lambda starts, most: searches.run(
        starts, np.array([_basis_at(target, x) for x in starts]), rough, most
    )


def _basis_at(target: LogPosterior, start: Floats) -> Floats:
    counts = target.counts
    with np.errstate(all="ignore"):
        axes = target.axes(start)
        information = (np.einsum("ij,ir->jr", axes, scores(target, start)) ** 2 * counts).sum(axis=1)
        sizes = np.fmin(1 / np.sqrt(information), 1 / math.sqrt(counts.sum()))
    return axes * np.maximum(sizes, 1e-9)


def scores(target: LogPosterior, x: Floats) -> Floats:
    """The gradient in x of one unit's term in each distinct row: (free parameters, rows)."""
    terms = target.likelihood.unit_terms(target.params(x[None]))[0]
    return terms[1:][target.free] * target.chain(x[None]).T
