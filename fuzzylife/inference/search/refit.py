"""The MLE again under many sets of weights, as a bootstrap needs it."""

from dataclasses import replace
from typing import Any

import numpy as np

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.search.climbing import MARGIN
from fuzzylife.inference.search.labels import in_order
from fuzzylife.inference.search.landscapes.base import Landscape
from fuzzylife.inference.search.landscapes.cured import NONE_CURED
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import Mode, find_mode
from fuzzylife.inference.search.newton import Maxima, maximise
from fuzzylife.inference.search.rivals import valleys_crossed
from fuzzylife.inference.search.running_off import Searches, negligible
from fuzzylife.inference.search.secant import CLOSE, Start, refit_by_secant
from fuzzylife.typedefs import Flags, Floats, Indices

_MOST_STEPS = 50  # from the original MLE; a search that takes more is running off
_EDGE_STEPS = 15  # from near a limit, enough to tell how high it is
# A search that has changed a spread by this much in logs, and is still below a limit, is on its way there.
# Following it further would take most of a bootstrap's time. A secant search is judged by where its next step
# would lead, and Newton's method by where it is after so many.
_RUN_OFF, _FIRST_STEPS = 3.0, 8


def refit(target: LogPosterior, mode: Mode, weights: Floats) -> Floats:
    """The MLE under each set of weights. NaN where none exists or was found."""
    params = _from_peak(target, mode, weights)
    may_turn = any(target.likelihood.parameters[i].is_multimodal for i in target.free)
    if target.thresholds or not (mode.rivals or may_turn):
        return params

    def objective(x: Floats, rows: Indices) -> tuple[Floats, Floats]:
        return target.evaluate(x, weights[rows])

    every, x = np.arange(len(weights)), target.coordinates(params)
    is_lost = np.isnan(params).any(axis=1)
    x[is_lost] = mode.x
    best = objective(x, every)[0]
    for rival in mode.rivals:
        # A search from a peak gains about half a unit for each parameter.
        own = every[objective(np.tile(rival.x, (len(every), 1)), every)[0] > best - 3 - len(rival.x)]
        if len(own):
            other = _from_peak(target, rival, weights[own])
            heights = objective(target.coordinates(other), own)[0]
            is_higher = (heights > best[own] + MARGIN) & ~np.isnan(other).any(axis=1)
            params[own[is_higher]], best[own[is_higher]] = other[is_higher], heights[is_higher]
    rows, gain = every[~is_lost], negligible(len(target.counts))
    for turned, starts in valleys_crossed(
        target, lambda x, i: objective(x, rows[i]), x[rows], mode.basis, best[rows]
    ):
        own = rows[turned]
        searches = Searches(lambda x, i, own=own: objective(x, own[i]), target.units, gain)  # type: ignore[misc]
        found = searches.run(starts, mode.basis, False, _MOST_STEPS)
        is_higher = found.value > best[own] + MARGIN
        ended = np.where(found.converged[:, None], target.params(found.x), np.nan)
        params[own[is_higher]], best[own[is_higher]] = ended[is_higher], found.value[is_higher]
    return params


def _from_peak(target: LogPosterior, mode: Mode, weights: Floats) -> Floats:
    """Each set's maximum that lies nearest to one of the original peaks."""
    likelihood, landscape, to_beat = target.likelihood, target.landscape, np.full(len(weights), -np.inf)
    if target.thresholds:
        if any(each.is_end for each in target.thresholds) or mode.cornered:
            return np.array([_from_scratch(target, each) for each in weights])
        # A resample may lack the row that bounds the location, so the search takes no bound.
        bounded, target = target, replace(target, weights=0 * target.counts)
        x = target.coordinates(bounded.params(mode.x[None]))
        mode = mode._replace(x=x[0], basis=(bounded.slopes(mode.x[None]) / target.slopes(x)).T * mode.basis)
    floor, ceiling = (
        np.full((2, len(weights)), -np.inf) if target.fixed else landscape.supremum_bounds(weights)
    )
    params = None if target.fixed else landscape.solve(weights, target.params(mode.x[None])[0])
    params = np.full((len(weights), len(target.names)), np.nan) if params is None else params
    nears = {}

    def find_suprema(replicates: Indices) -> None:
        for i in replicates:
            ceiling[i] = -np.inf
            if supremum := landscape.supremum(weights[i]):
                to_beat[i] = np.inf if supremum.unbeatable else np.fmax(supremum.loglik + MARGIN, -np.inf)
                params[i] = params[i] if to_beat[i] == -np.inf else np.nan
                if supremum.near is not None:
                    nears[i] = supremum.near

    def search(starts: Floats, basis: Floats, rows: Any, most: int) -> Maxima:
        return maximise(
            lambda x, i: target.evaluate(x, weights[rows[i]]), starts, basis, target.units, most=most
        )

    find_suprema(np.flatnonzero(ceiling > -MARGIN))  # as no search may be needed
    left = np.flatnonzero(np.isnan(params[:, 0]) & (to_beat < np.inf))
    starts, basis = np.tile(mode.x, (len(left), 1)), mode.basis
    if len(left) and _is_plain(landscape):
        found, astray = _settled(target, mode, weights[left])
        is_over = found.converged | astray
        find_suprema(left[is_over & (found.value >= floor[left]) & (found.value < ceiling[left] + MARGIN)])
        beaten = is_over & (found.value < np.maximum(floor, to_beat)[left])
        clear = found.converged & (found.value >= np.maximum(ceiling + MARGIN, to_beat)[left])
        clear &= ~np.isin(left, list(nears))
        params[left[clear]] = in_order(target, target.params(found.x))[clear]
        left, starts, basis = (each[~(beaten | clear)] for each in (left, found.x, found.basis))
    if not len(left):
        return params

    found = search(starts, basis, left, _FIRST_STEPS)
    find_suprema(left[found.value < ceiling[left] + MARGIN])
    has_run_off = _is_far(target, mode, found.x) & (found.value < to_beat[left])
    if (on := ~(found.level | has_run_off)).any():
        further = search(found.x[on], found.basis[on], left[on], _MOST_STEPS - _FIRST_STEPS)
        for field in "x", "value", "converged", "level":
            getattr(found, field)[on] = getattr(further, field)

    for i in nears.keys() & set(left[found.converged].tolist()):
        heights = search(
            target.coordinates(nears[i]), mode.basis, np.full(len(nears[i]), i), _EDGE_STEPS
        ).value
        to_beat[i] = heights.max() - 10 * MARGIN  # such a search may come back to the same peak
    ended, good = target.params(found.x), found.converged
    if likelihood.components:
        good = good & ~likelihood.components.collapsed(ended, weights[left]).any(axis=1)
    elif likelihood.parameters[-1].is_share and target.names[-1] not in target.fixed:
        # With no cured share the MLE lies on a bound. To drop such replicates would bias the interval.
        on_bound = found.level & (ended[:, -1] < NONE_CURED)
        good, ended[on_bound, -1] = good | on_bound, 0
    good = good & (found.value >= to_beat[left])
    params[left[good]] = in_order(target, ended)[good]
    return params


def _is_plain(landscape: Landscape) -> bool:
    """Whether any resample's likelihood is a sum of the same terms, and should have one peak."""
    return not (landscape.is_multimodal or landscape.likelihood.stopped or landscape.likelihood.components)


def _is_far(target: LogPosterior, mode: Mode, x: Floats) -> Flags:
    spreads = [j for j, i in enumerate(target.free) if target.likelihood.parameters[i].sets_spread]
    return (np.abs(x - mode.x)[:, spreads] > _RUN_OFF).any(axis=1)


def _settled(target: LogPosterior, mode: Mode, weights: Floats) -> tuple[Maxima, Flags]:
    """The rows' terms beside the original MLE give every resample its first step."""

    def at(x: Floats) -> tuple[Floats, Floats]:
        terms = target.likelihood.unit_terms(target.params(x[None]))[0]
        totals = np.einsum("br,kr->bk", weights, terms)
        return totals[:, 0], np.einsum("bi,ij->bj", target.gradient_of(totals, x[None]), mode.basis)

    with np.errstate(all="ignore"):
        value, slope = at(mode.x)
        curvature = np.stack([slope - at(mode.x + CLOSE * axis)[1] for axis in mode.basis.T], axis=1) / CLOSE
    return refit_by_secant(
        lambda x, i: target.evaluate(x, weights[i]),
        mode.x,
        mode.basis,
        target.units,
        Start(value, slope, curvature),
        lambda x: _is_far(target, mode, x),
    )


def _from_scratch(target: LogPosterior, weights: Floats) -> Floats:
    resampled = replace(target, weights=weights)
    try:
        return resampled.params(find_mode(resampled).x[None])[0]
    except NoEstimateError:
        return np.full(len(target.names), np.nan)
