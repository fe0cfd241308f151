"""The posterior of one or two parameters, integrated on a grid: no sampler, and no Monte Carlo error.

Each axis is a coordinate of the target, stretched by sinh about the mode. There the trapezoidal rule
converges geometrically, so agreement with every other node shows that it has converged.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.data.stored import Arrays
from fuzzylife.errors import NoEstimateError
from fuzzylife.fuzzy.array import Floats, FuzzyArray
from fuzzylife.inference.draws import KINDS, draws_estimate, stacked
from fuzzylife.inference.quantities import Quantity
from fuzzylife.inference.result import Result, equal_tails
from fuzzylife.inference.search import climb
from fuzzylife.inference.target import Target

_STRAIGHT = 2.5  # standard deviations within which nodes are about evenly spaced
_NEGLIGIBLE = 1e-9  # the share of the mass, or of the variance, on the grid's rim
_AGREEMENT = 1e-3  # in standard deviations; the finer grid's error is about its square
_MOST_NODES = 300_000
_FINE = np.linspace(0, 1, 2001)
_LATTICE = (75025, 46368)  # Fibonacci numbers: the points, and the stride that spreads them evenly
_DRAWS = 20_000
_CHUNK = 4096


def _stretched(z: Floats) -> Floats:
    return _STRAIGHT * np.sinh(z / _STRAIGHT)


def place_grid(target: Target) -> tuple[Floats, Floats]:
    """Roughly the posterior's mode, and a square root of its covariance."""
    found = climb(target.for_sampling(), rough=True)
    if not found.converged[0]:
        raise NoEstimateError("the posterior has no clear peak to put a grid around: use sample()")
    return found.x[0], found.basis[0]


class Quadrature(Result):
    """The posterior by quadrature. Estimates are posterior means, and `se` standard deviations."""

    method = "quadrature"
    interval_kinds = KINDS

    def __init__(self, model: Any, target: Target, centre: Floats, basis: Floats) -> None:
        self._density, size = target.for_sampling(), len(target.free)
        self._centre, self._basis = centre, basis
        self._sizes = np.linalg.norm(self._basis, axis=1)
        farthest = np.where(
            [target.scheme.parameters[i].positive for i in target.free], 300, 1e15 * self._sizes
        )
        reach, density = 7, 2  # in z, and in nodes for each unit of it
        while True:
            self._z = np.linspace(-reach, reach, 2 * reach * density + 1)
            if len(self._z) ** size > _MOST_NODES or (self._sizes * _stretched(self._z[-1]) > farthest).any():
                raise NoEstimateError(
                    "the posterior is too heavy-tailed or too sharp for a grid, and may have no mean or "
                    "variance: use sample(), or tighter priors"
                )
            index = np.indices((len(self._z),) * size).reshape(size, -1).T
            params, weights = self._weigh(self._z[index], np.diag(self._sizes))
            values, rim = params[:, target.free], ((index == 0) | (index == len(self._z) - 1)).any(axis=1)
            mean, sd = _moments(values, weights)
            coarse = np.array(_moments(values, weights * (index % 2 == 0).all(axis=1)))
            if not (weights[rim] @ (1 + ((values[rim] - mean) / sd) ** 2) < _NEGLIGIBLE).all():
                reach += 1
            elif not (np.abs(coarse - [mean, sd]) < _AGREEMENT * sd).all():
                density *= 2
            else:
                break
        self._marginals = [np.bincount(index[:, j], weights) for j in range(size)]
        self._nodes, self._weights = params[weights > 0], weights[weights > 0]
        estimates, se = params[0].copy(), np.zeros(len(target.names))
        estimates[target.free], se[target.free] = mean, sd
        super().__init__(model, target, estimates, se)

    def _weigh(self, z: Floats, basis: Floats) -> tuple[Floats, Floats]:
        """The parameters at evenly spread points z, and each one's share of the posterior."""
        x, counts = self._centre + _stretched(z) @ basis.T, self._density.scheme.counts
        logs = np.concatenate(
            [self._density.evaluate(x[i : i + _CHUNK], counts)[0] for i in range(0, len(x), _CHUNK)]
        )
        weights = np.exp(logs - logs.max()) * np.cosh(z / _STRAIGHT).prod(axis=1)
        return self._density.params(x), weights / weights.sum()

    @functools.cached_property
    def _curves(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each free parameter: rising values, with its distribution function and log density at them."""
        curves = []
        for j, marginal in enumerate(self._marginals):
            held = marginal > 1e-16  # further out, the log falls too fast for a spline
            nodes = self._z[held]
            z = nodes[0] + _FINE * (nodes[-1] - nodes[0])
            spline = scipy.interpolate.make_interp_spline(
                nodes, np.log(marginal[held]), 5, check_finite=False
            )
            logs = spline(z)
            x = self._centre + _stretched(z)[:, None] * self._sizes
            params, slopes, _ = self._density._unpack(x)
            values, slopes = params[:, self._target.free[j]], slopes[:, j]
            order = slice(None, None, 1 if values[-1] > values[0] else -1)
            mass = np.exp(logs)[order]
            below = np.cumsum(mass) - (mass + mass[0]) / 2
            log_density = logs - np.log(np.abs(slopes) * np.cosh(z / _STRAIGHT))
            curves.append((values[order], below / below[-1], log_density[order]))
        return curves

    def fuzzy_number(self, quantity: str | Callable[[dict[str, Floats]], Any]) -> FuzzyArray:
        """A parameter, or a function of the dict of draws, as HPD intervals stacked from 99% to a point."""
        return stacked(self._target.names, self._draws, quantity)

    def _parameter_bounds(self, level: float, kind: str) -> Floats:
        bounds = []
        for values, below, log_density in self._curves:
            start = equal_tails(level)[0, 0]
            if kind == "HPD":
                # The shortest interval has the same density at both ends, unless it meets a bound.
                starts = _FINE[::4] * (1 - level)
                lower, upper = (np.interp(starts + share, below, values) for share in (0, level))
                near = slice(max(np.argmin(upper - lower) - 10, 0), np.argmin(upper - lower) + 11)
                rise = np.interp(lower[near], values, log_density) - np.interp(
                    upper[near], values, log_density
                )
                crosses = rise[0] < 0 < rise[-1]
                start = np.interp(0, rise, starts[near]) if crosses else starts[np.argmin(upper - lower)]
            bounds.append(np.interp([start, start + level], below, values))
        return np.transpose(bounds)

    @functools.cached_property
    def _draws(self) -> Floats:
        """Equally weighted points that stand for the posterior. Unlike a grid's, no two are in line."""
        count, stride = _LATTICE
        steps = np.arange(count)[:, None] * [1, stride][: len(self._centre)]
        params, weights = self._weigh(((steps % count + 0.5) / count * 2 - 1) * self._z[-1], self._basis)
        return params[np.searchsorted(np.cumsum(weights), (np.arange(_DRAWS) + 0.5) / _DRAWS)]

    def _point(self, quantity: Quantity) -> Floats:
        held = self._weights > 1e-18
        return self._weights[held] @ quantity(self._nodes[held])

    def _estimate(self, quantity: Quantity, level: float, kind: str) -> Floats:
        return np.vstack([self._point(quantity), draws_estimate(quantity, self._draws, level, kind)[1:]])

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        return {}, {"mode": (("free",), self._centre), "basis": (("free", "axis"), self._basis)}

    def _describe(self) -> str:
        return f"Posterior: quadrature on {' × '.join([str(len(self._z))] * len(self._centre))} nodes"


def _moments(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    mean = weights @ values / weights.sum()
    with np.errstate(over="ignore", invalid="ignore"):
        return mean, np.sqrt(weights @ (values - mean) ** 2 / weights.sum())
