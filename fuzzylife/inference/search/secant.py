"""Peaks that lie near a known one, as a resample's lies near the sample's, in few evaluations.

The curvature is learnt from the steps (BFGS), and is measured only at the end. A peak counts only if the two
agree. Any search that is less plain than that is left unfinished, for `newton.maximise`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fuzzylife.inference.search.newton import STILL, Maxima, Objective
from fuzzylife.typedefs import Flags, Floats, Indices

CLOSE = 3e-4  # in standard errors: a distance over which the curvature hardly changes
_MOST_STEPS = 20
_FLATTEST = 1e-2  # a curvature, beside the known peak's. A flat ridge may seem to have less


class Start(NamedTuple):
    """Each function at the known peak. Derivatives are along that peak's basis."""

    value: Floats
    slope: Floats
    curvature: Floats  # the negative Hessian, roughly


def refit_by_secant(
    objective: Objective,
    peak: Floats,
    basis: Floats,
    units: Floats,
    start: Start,
    is_astray: Callable[[Floats], Flags],
) -> tuple[Maxima, Flags]:
    """Where each search ended; and whether that was because its next point `is_astray`."""

    def evaluate(z: Floats, problems: Indices) -> tuple[Floats, Floats]:
        value, gradient = objective(peak + _times(basis, z), problems)
        return value, np.where(np.isfinite(value)[:, None], _times(basis.T, gradient), np.nan)

    def length(steps: Floats) -> Floats:
        return np.abs(_times(basis, steps) / units).max(axis=1)

    value, slope, z = start.value.copy(), start.slope.copy(), np.zeros(start.slope.shape)
    close, astray, longest = np.zeros(len(z), bool), np.zeros(len(z), bool), np.ones(len(z))
    active = np.flatnonzero(np.isfinite(value + slope.sum(axis=1) + start.curvature.sum(axis=(1, 2))))
    inverse, steps = np.zeros(start.curvature.shape), 0
    inverse[active] = _inverse(start.curvature[active], least=0.2)
    with np.errstate(all="ignore"):
        while len(active) and steps < _MOST_STEPS:
            steps, step = steps + 1, _times(inverse[active], slope[active])
            distance = np.sqrt((step * slope[active]).sum(axis=1))
            step /= np.maximum(length(step) / longest[active], 1)[:, None]
            close[active] = (distance < CLOSE) & (length(step) < STILL)
            astray[active] = ~close[active] & is_astray(peak + _times(basis, z[active] + step))
            going = ~(close | astray)[active] & np.isfinite(distance)
            active, step, distance = active[going], step[going], distance[going]
            if not len(active):
                break
            new_value, new_slope = evaluate(z[active] + step, active)
            inverse[active] = _learnt(inverse[active], step, slope[active] - new_slope)
            # So near the top, a gain may be smaller than the value's rounding error.
            gains = (new_value > value[active]) | ((distance < 1e-2) & np.isfinite(new_value))
            longest[active], moved = np.where(gains, 1, length(step) / 2), active[gains]
            z[moved], value[moved], slope[moved] = z[moved] + step[gains], new_value[gains], new_slope[gains]

        axes, converged = np.tile(np.eye(len(peak)), (len(z), 1, 1)), np.zeros(len(z), bool)
        if len(ended := np.flatnonzero(close)):
            curvature = _curvature(evaluate, z[ended], slope[ended], ended)
            converged[ended] = agrees = _agree(curvature, inverse[ended])
            measured = _inverse(curvature[agrees], _FLATTEST)
            step, axes[converged] = _times(measured, slope[converged]), np.linalg.cholesky(measured)
            z[converged] += step
            value[converged] += (step * slope[converged]).sum(axis=1) / 2
    return Maxima(peak + _times(basis, z), value, basis @ axes, converged, converged.copy(), steps), astray


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def _inverse(curvature: Floats, least: float) -> Floats:
    """With no eigenvalue of the curvature taken as less than that."""
    values, vectors = np.linalg.eigh((curvature + curvature.transpose(0, 2, 1)) / 2)
    return np.einsum("bik,bk,bjk->bij", vectors, 1 / np.maximum(values, least), vectors)


def _learnt(inverse: Floats, step: Floats, fall: Floats) -> Floats:
    """The inverse curvature, after a step over which the slope had this fall. If it rose, steps lengthen."""
    bend = (step * fall).sum(axis=1)[:, None, None]
    turn = np.eye(step.shape[1]) - step[:, :, None] * fall[:, None] / bend
    updated = turn @ inverse @ turn.transpose(0, 2, 1) + step[:, :, None] * step[:, None] / bend
    return np.where(bend > 0, updated, np.where(bend <= 0, 2 * inverse, inverse))


def _curvature(evaluate: Objective, z: Floats, slope: Floats, problems: Indices) -> Floats:
    """By forward differences; 0 where they are not finite."""
    size = z.shape[1]
    points = (z[:, None] + CLOSE * np.eye(size)).reshape(-1, size)
    matrix = (slope[:, None] - evaluate(points, problems.repeat(size))[1].reshape(-1, size, size)) / CLOSE
    is_finite = np.isfinite(matrix).all(axis=(1, 2), keepdims=True)
    return np.where(is_finite, (matrix + matrix.transpose(0, 2, 1)) / 2, 0)


def _agree(curvature: Floats, inverse: Floats) -> Flags:
    ratios = np.linalg.eigvals(curvature @ inverse).real
    return ((ratios > 0.25) & (ratios < 4)).all(axis=1) & (np.linalg.eigvalsh(curvature)[:, 0] > _FLATTEST)
