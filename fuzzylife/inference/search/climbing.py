"""Searches from a scheme's starts, and the best of their ends."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzylife.inference.search.labels import in_order
from fuzzylife.inference.search.newton import MOST_STEPS, Maxima, maximise
from fuzzylife.inference.search.settling import Start, settle
from fuzzylife.inference.search.target import Target
from fuzzylife.likelihoods.algebra.machine import BLOCK
from fuzzylife.typedefs import Floats

MARGIN = 1e-7  # in log-likelihood, by which a maximum must beat a rival, or the edge of the parameter space
_MOST_STARTS = 30
_MANY_ROWS, _KEPT = 20_000, 128  # from which a search begins on so many blocks alone
_SHARP = 0.03  # a standard error in units, below which the curvature that `settle` measures is accurate
_FIRST_STEPS, _MOST_FOLLOWED = 12, 2  # of a mixture's short searches


def climb(
    target: Target, near: Floats | None = None, rough: bool = False, hint: Floats | None = None
) -> Maxima:
    """One search, from the best of the scheme's starts and a `hint`; from the others and `near` if it may
    have missed."""
    scheme, counts = target.scheme, target.counts
    if (thinned := _thinned(target)) and (found := _from_stand_in(target, thinned)).converged[0]:
        return found
    starts = scheme.starts(target.fixed)
    solved = None if rough else scheme.solve(counts[None], starts[0])
    starts = solved if solved is not None and np.isfinite(solved).all() else in_order(target, starts)
    starts = target.coordinates(starts if hint is None else np.vstack([starts, hint]))
    if len(starts) > 1:
        heights = target.evaluate(starts, counts)[0]
        order = np.argsort(-heights)
        with np.errstate(invalid="ignore"):
            is_repeat = np.append(False, np.diff(heights[order]) > -1e-9)
        starts = starts[order[~is_repeat][:_MOST_STARTS]]
    if scheme.components:
        return _best_mixture(target, starts, rough)
    tries = []
    for start in starts if near is None else [*starts, *target.coordinates(near)]:
        tries.append(_search(target, start, rough))
        if tries[-1].converged[0] and not (
            scheme.has_rivals
            or (not (rough or target.jacobian) and scheme.may_have_edge(counts))
            or any(each.is_end for each in scheme.thresholds)
        ):
            break
    return _best(target, tries)


def _thinned(target: Target) -> Target | None:
    """A large sample's stand-in, which has about the same peak and curvature: a few blocks of its rows,
    spread evenly over the units. The integrator passes over the rest."""
    scheme, counts = target.scheme, target.counts
    if len(counts) < _MANY_ROWS or target.weights is not None or scheme.design or not scheme.independent:
        return None
    if scheme.has_rivals or scheme.components or scheme.thresholds or scheme.may_have_edge(counts):
        return None
    units = np.add.reduceat(counts, np.arange(0, len(counts), BLOCK))
    chosen = np.searchsorted(np.cumsum(units), (np.arange(_KEPT) + 0.5) * units.sum() / _KEPT)
    factors = np.bincount(chosen, minlength=len(units)) * units.sum() / _KEPT / units
    return replace(target, weights=counts * factors.repeat(BLOCK)[: len(counts)])


def _from_stand_in(target: Target, thinned: Target) -> Maxima:
    if not (like := climb(thinned, rough=True)).converged[0]:
        return like

    def objective(x: Floats, _: Any = None) -> tuple[Floats, Floats]:
        return target.evaluate(x, target.counts)

    (value, gradient), basis = objective(like.x), like.basis[0]
    start = Start(value, gradient @ basis, np.eye(len(basis))[None])
    found, _ = settle(objective, like.x[0], basis, target.units, start)
    if found.converged[0] and np.abs(found.basis[0] / target.units[:, None]).max() < _SHARP:
        return found
    return maximise(objective, found.x, found.basis, target.units)


def _best(target: Target, tries: list[Maxima]) -> Maxima:
    if any(not each.is_end for each in target.scheme.thresholds):
        # As a location nears an exact failure the likelihood has no bound: a peak elsewhere is the estimate.
        tries = [found for found in tries if found.converged[0]] or tries
    return max(tries, key=lambda found: found.value[0] + MARGIN * found.converged[0])


def _best_mixture(target: Target, starts: Floats, rough: bool) -> Maxima:
    """Every start gets a short search, and the best go on. One that loses a component is out."""
    components = target.scheme.components
    assert components

    def is_whole(found: Maxima) -> bool:
        params = target.params(found.x)
        return not (
            components.collapsed(params, target.counts) | components.empty(params, target.counts)
        ).any()

    short = sorted(
        (_search(target, start, rough, _FIRST_STEPS) for start in starts), key=lambda each: -each.value[0]
    )
    tries: list[Maxima] = []
    for found in filter(is_whole, short):
        if not found.converged[0] and len(tries) < _MOST_FOLLOWED:
            found = _search(target, found.x[0], rough)
        if found.converged[0] or len(tries) < _MOST_FOLLOWED:
            tries += [found] * is_whole(found)
    if not tries:
        return short[0]._replace(converged=np.zeros(1, bool))
    best = _best(target, tries)
    ordered = target.coordinates(in_order(target, target.params(best.x)))[0]
    return _search(target, ordered, rough) if best.converged[0] else best


def _search(target: Target, start: Floats, rough: bool, most: int = MOST_STEPS) -> Maxima:
    counts = target.counts
    with np.errstate(all="ignore"):
        axes, sizes = target.axes(start), 1 / math.sqrt(counts.sum())
        # A stand-in's scores would cost more than its whole search.
        if target.weights is None or len(counts) < _MANY_ROWS:
            information = (np.einsum("ij,ir->jr", axes, scores(target, start)) ** 2 * counts).sum(axis=1)
            sizes = np.fmin(1 / np.sqrt(information), sizes)
    basis = axes * np.maximum(sizes, 1e-9)
    return maximise(lambda x, _: target.evaluate(x, counts), start[None], basis, target.units, rough, most)


def scores(target: Target, x: Floats) -> Floats:
    """The gradient in x of one unit's term in each distinct row: (free parameters, rows)."""
    terms = target.scheme.unit_terms(target.params(x[None]))[0]
    return terms[1:][target.free] * target.chain(x[None]).T
