"""Newton's method on many maximisations at once, so that a bootstrap has no Python loop over replicates.

The Hessian is a central difference of the analytic gradient along a basis in which it is about the
identity. Steps are thus measured in standard errors, whatever the units and correlations.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzylife.typedefs import Floats

# Takes points and the indices of their problems; returns values and gradients.
Objective = Callable[[Floats, NDArray[np.intp]], tuple[Floats, Floats]]

MOST_STEPS = 150
_MOST_HALVINGS = 30
_MOST_IDLE = 6  # steps in a row that gain nothing, after which a search that has not arrived is given up
_DIFFERENCE = 2e-3  # in standard errors
_ARRIVED = 1e-5  # the last step, in standard errors
STILL = 1e-4  # and in `units`: on a slope that only levels off, steps are small in the first sense alone
_LONGEST_STEP = 3.0  # in units, or in standard errors where those are larger
_COASTING = 0.2  # the ratio of two steps, below which the Hessian is good for another
_WIDEST = 1e6  # a standard error, in units
# How far the Hessian may change with a difference that is so many times as long. The second allows for a
# curvature that jumps, as where a change point passes a membership's corner.
_AGREEMENTS = (2, 1e-3), (10, 0.3)


class Maxima(NamedTuple):
    x: Floats
    value: Floats
    basis: Floats  # where converged, basis @ basis.T is the inverse of the negative Hessian
    converged: NDArray[np.bool_]
    level: NDArray[np.bool_]  # the value has stopped rising, though x may not have stopped moving
    steps: int  # of the longest search

    def at(self, chosen: Any) -> "Maxima":
        return Maxima._make([*(field[chosen] for field in self[:-1]), self.steps])


def maximise(
    objective: Objective,
    start: Floats,
    basis: Floats,
    units: Floats,
    rough: bool = False,
    most: int = MOST_STEPS,
    is_over: Callable[[Floats, Floats, Floats], NDArray[np.bool_]] | None = None,
) -> Maxima:
    """Climb from each start. `basis` is about a square root of the covariance, for all or for each.

    A `rough` search ends within a fraction of a standard error, which is enough to place a grid.
    `is_over` is shown every x, value and basis after each step, and may give searches up.
    """
    x, problems = start.copy(), np.arange(len(start))
    basis = np.broadcast_to(basis, (*x.shape, x.shape[1])).copy()
    value, gradient = objective(x, problems)
    converged = np.zeros(len(x), bool)
    active, idle = problems[np.isfinite(value)], np.zeros(len(x), int)
    steps = 0
    while len(active) and steps < most:
        steps += 1
        curvature = _curvature(objective, x[active], basis[active], active, units, _DIFFERENCE)
        measured = np.isfinite(curvature).all(axis=(1, 2))
        # A difference that left the region of finite values was too long: shorten it.
        curvature[~measured] = 1e4 * np.eye(x.shape[1])
        eigenvalues, vectors = np.linalg.eigh(curvature)
        used, whitened = (
            basis[active],
            basis[active] @ (vectors / np.sqrt(np.maximum(np.abs(eigenvalues), 1e-3))[:, None]),
        )
        whitened /= np.maximum(np.abs(whitened / units[:, None]).max(axis=1, keepdims=True) / _WIDEST, 1)
        basis[active] = whitened
        slope = np.einsum("bij,bi->bj", whitened, gradient[active])
        step = np.einsum("bij,bj->bi", whitened, slope)
        with np.errstate(over="ignore"):
            distance, length = np.linalg.norm(slope, axis=1), np.abs(step / units).max(axis=1)
        sound = ((eigenvalues > 0.25) & (eigenvalues < 4)).all(axis=1)

        arrived = sound & (distance < 0.5 if rough else (distance < _ARRIVED) & (length < STILL))
        if arrived.any():
            done = active[arrived]
            converged[done] = rough or _is_peak(
                objective, x[done], used[arrived], done, units, curvature[arrived]
            )
            x[done] += step[arrived]
            if arrived.all():
                active = active[:0]
                break

        limit = np.where(units == 1.0, 1.0, np.maximum(units, np.abs(whitened).max(axis=2))) * _LONGEST_STEP
        step /= np.maximum(np.abs(step / limit).max(axis=1, keepdims=True), 1)
        # So near the top, a gain is smaller than the value's rounding error.
        trusted = sound & (distance < 1e-2) & (length < 1e-1)
        active, measured = active[~arrived], measured[~arrived]
        before, place = value[active], x[active]
        _advance(objective, x, value, gradient, active, step[~arrived], trusted[~arrived])
        _coast(objective, x, value, gradient, basis, units, active, distance[~arrived])
        # A step that no halving saves is dear, and the next would be much the same.
        is_stuck = measured & (x[active] == place).all(axis=1)
        idle[active] = np.where(value[active] - before < 1e-9, idle[active] + np.where(is_stuck, 3, 1), 0)
        active = active[idle[active] < _MOST_IDLE]
        if is_over:
            active = active[~is_over(x, value, basis)[active]]
    return Maxima(x, value, basis, converged, ~np.isin(problems, active), steps)


def _is_peak(
    objective: Objective,
    x: Floats,
    basis: Floats,
    problems: NDArray[np.intp],
    units: Floats,
    curvature: Floats,
) -> NDArray[np.bool_]:
    """Along a flat ridge, curvature is an artefact of the difference."""
    agrees = np.zeros(len(x), bool)
    for times, tolerance in _AGREEMENTS:
        if len(own := np.flatnonzero(~agrees)):
            again = _curvature(objective, x[own], basis[own], problems[own], units, times * _DIFFERENCE)
            agrees[own] = (np.abs(again - curvature[own]) < tolerance).all(axis=(1, 2))
    return agrees


def _coast(
    objective: Objective,
    x: Floats,
    value: Floats,
    gradient: Floats,
    basis: Floats,
    units: Floats,
    problems: NDArray[np.intp],
    before: Floats,
) -> None:
    """Step on without a new Hessian, for as long as each step is far shorter than the one before."""
    while True:
        with np.errstate(over="ignore", invalid="ignore"):
            slope = np.einsum("bij,bi->bj", basis[problems], gradient[problems])
            step, distance = np.einsum("bij,bj->bi", basis[problems], slope), np.linalg.norm(slope, axis=1)
            going = (distance < _COASTING * before) & (distance > _ARRIVED / 2)
            going &= np.abs(step / units).max(axis=1) < 1e-1
        if not going.any():
            return
        problems, before = problems[going], distance[going]
        _advance(objective, x, value, gradient, problems, step[going], before < 1e-2)


def _curvature(
    objective: Objective,
    x: Floats,
    basis: Floats,
    problems: NDArray[np.intp],
    units: Floats,
    difference: float,
) -> Floats:
    """The negative Hessian in the basis; NaN where it could not be measured."""
    size = x.shape[1]
    # Shorter where a standard error is so large that the function bends within it.
    h = difference / np.clip(np.abs(basis / units[:, None]).max(axis=1), 1, 100).T[:, :, None]
    steps = h * basis.transpose(2, 0, 1)
    with np.errstate(all="ignore"):
        points = np.concatenate([x + steps, x - steps]).reshape(-1, size)
        values, gradients = objective(points, np.tile(problems, 2 * size))
        forward, backward = np.where(np.isfinite(values)[:, None], gradients, np.nan).reshape(2, *steps.shape)
        matrix = np.einsum("bij,kbi->bjk", basis, (backward - forward) / (2 * h))
        return (matrix + matrix.transpose(0, 2, 1)) / 2


def _advance(
    objective: Objective,
    x: Floats,
    value: Floats,
    gradient: Floats,
    problems: NDArray[np.intp],
    step: Floats,
    trusted: NDArray[np.bool_],
) -> None:
    """Halve each step until it gains, and update the state in place."""
    moved = np.zeros(len(problems), bool)
    for halvings in range(_MOST_HALVINGS):
        waiting = np.flatnonzero(~moved)
        if not len(waiting):
            break
        index = problems[waiting]
        trial = x[index] + step[waiting] / 2**halvings
        trial_value, trial_gradient = objective(trial, index)
        better = (trial_value > value[index]) | (trusted[waiting] & np.isfinite(trial_value))
        index, moved[waiting] = index[better], better
        x[index], value[index], gradient[index] = trial[better], trial_value[better], trial_gradient[better]
