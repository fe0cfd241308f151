"""The log-likelihood of one or two parameters as a Chebyshev series, on a box that holds the posterior.

A sampler asks for many thousands of gradients there, and a few hundred fix the series. It is made from the
values alone, so the gradients at its nodes are an independent test of it. Outside the box, or if it fails
that test, the integrator is used.
"""

from typing import Any

import numpy as np
from numba import carray, types
from numpy.polynomial import chebyshev

from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.compiler.jit import exported, imported
from fuzzylife.likelihoods.integration.threads import in_slabs
from fuzzylife.typedefs import Floats

_FEWEST_ROWS = 200  # below which the integrator costs little more than the sampler's own work
_WHEN_STOPPED = 50  # about how many rows one costs as much as, under a scheme's exact likelihood
_REACH = 4.5  # of the box, in standard deviations
_WIDEST = 1.5  # that reach in units, past which the corners are slow to evaluate, and a series is hopeless
_NODES = (12, 22, 32)  # on each axis, tried in turn
_ABSOLUTE, _RELATIVE = 1e-8, 1e-11  # the error that is allowed
# A series is laid out flat, and always for two coordinates: the box's centre, the matrix that takes offsets
# from there to the unit square, the number of nodes, and the coefficients.
_CENTRE, _MATRIX, _COUNT, _COEFFICIENTS = 0, 2, 6, 7


def series_for(target: LogPosterior, centre: Floats, basis: Floats, cores: int | None) -> Floats | None:
    """For a posterior that is about normal, with this square root of its covariance; if one serves."""
    size, axes = len(centre), _REACH * basis
    if size > 2 or len(target.counts) * (_WHEN_STOPPED if target.likelihood.stopped else 1) < _FEWEST_ROWS:
        return None
    if not (np.abs(axes).sum(axis=1) < _WIDEST * target.units).all():
        return None
    for count in _NODES:
        coefficients, error = _interpolate(target, centre, axes, count, cores)
        allowed = _ABSOLUTE + _RELATIVE * abs(coefficients[0, 0])
        if error <= allowed:
            exported("Chebyshev_series", _SIGNATURE, _entry)
            matrix = np.pad(np.linalg.inv(axes), (0, 2 - size))
            return np.concatenate([np.pad(centre, (0, 2 - size)), matrix, count, coefficients], axis=None)
        if not min(error, 1) ** (_NODES[-1] / count) < allowed:  # as errors fall about geometrically
            break
    return None


def _interpolate(
    target: LogPosterior, centre: Floats, axes: Floats, count: int, cores: int | None
) -> tuple[Floats, float]:
    """The coefficients, and about their greatest error. That is NaN if the likelihood is not finite."""
    size, nodes = len(centre), chebyshev.chebpts2(count)  # which include the box's edges
    shape = count, count if size == 2 else 1
    x = centre + np.stack(np.meshgrid(*[nodes] * size, indexing="ij"), axis=-1).reshape(-1, size) @ axes.T
    params = target.params(x)

    def totals_of(start: int, stop: int) -> Floats:
        return target.likelihood.totals(params[start:stop], target.counts)

    totals = np.vstack(in_slabs(totals_of, range(0, len(x), count), len(x), cores))
    to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
    with np.errstate(all="ignore"):
        slopes = target.gradient_of(totals, x) @ axes
        # Less its level, whose rounding would show in every coefficient.
        level = totals[0, 0]
        values = np.broadcast_to((totals[:, 0] - level).reshape(shape), (count, count))
        coefficients = np.einsum("ia,ab,jb->ij", to_coefficients, values, to_coefficients)
        own = [
            chebyshev.chebgrid2d(nodes, nodes, chebyshev.chebder(coefficients, axis=k)) for k in range(size)
        ]
        misses = np.stack(own, axis=-1) - slopes.reshape(*shape, size)
        coefficients[0, 0] += level
    # The error is about a multiple of the polynomial that is 0 at the nodes, and is so steep there.
    return coefficients, float(np.abs(misses).max()) / (count - 1)


def _entry(series_at: Any, size: int, x_at: Any, out_at: Any) -> None:
    """Put the log-likelihood at x in `out`, and then its gradient; unless x is outside the box."""
    head = carray(series_at, _COEFFICIENTS, np.float64)
    count = int(head[_COUNT])
    series = carray(series_at, _COEFFICIENTS + count * count, np.float64)
    x, out = carray(x_at, size, np.float64), carray(out_at, 1 + size, np.float64)
    polynomials = np.zeros((2, 2, count))  # along each axis: their values, and their slopes
    for axis in range(2):
        place, own = 0.0, polynomials[axis]
        for j in range(size):
            place += head[_MATRIX + 2 * axis + j] * (x[j] - head[_CENTRE + j])
        if not abs(place) <= 1.0:
            return
        own[0, 0], own[0, 1], own[1, 1] = 1.0, place, 1.0
        for k in range(2, count):
            own[0, k] = 2.0 * place * own[0, k - 1] - own[0, k - 2]
            own[1, k] = 2.0 * (place * own[1, k - 1] + own[0, k - 1]) - own[1, k - 2]
    value = along_first = along_second = 0.0
    for i in range(count):
        height = slope = 0.0
        for k in range(count):
            height += series[_COEFFICIENTS + i * count + k] * polynomials[1, 0, k]
            slope += series[_COEFFICIENTS + i * count + k] * polynomials[1, 1, k]
        value += polynomials[0, 0, i] * height
        along_first += polynomials[0, 1, i] * height
        along_second += polynomials[0, 0, i] * slope
    out[0] = value
    for j in range(size):
        out[1 + j] = along_first * head[_MATRIX + j] + along_second * head[_MATRIX + 2 + j]


_SIGNATURE = types.void(types.voidptr, types.intp, types.voidptr, types.voidptr)
evaluate_series = imported("Chebyshev_series", _SIGNATURE)
