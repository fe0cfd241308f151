"""The posterior of one or two parameters, integrated on a grid: no sampler, and no Monte Carlo error.

Each axis is a coordinate of the target, stretched by sinh about the mode. There the trapezoidal rule
converges geometrically, so agreement with every other node shows that it has converged. Nodes are visited
outwards from the mode, and only as far as they hold any mass: far from the data, a likelihood is slow.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.data.stored import Arrays
from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.bayes.draws import Draws, draws_bounds, fuzzy_number, is_shortest, is_step
from fuzzylife.inference.bayes.ridge import Ridge, follow_ridge, shapes_of
from fuzzylife.inference.search.climbing import climb
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.tables import Confidence
from fuzzylife.results import function
from fuzzylife.results.fit import M
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

_STRAIGHT = 2.5  # standard deviations within which nodes are about evenly spaced
_NEGLIGIBLE = 1e-9  # the share of the mass, or of the variance, on the grid's rim
_LOG_NO_MASS = -42.0  # a node's, beside the heaviest, in the mass and in the variance
_LOG_NO_DRAW = -25.0  # and where no draw would lie
_FIRST_REACH = 6.0  # standard deviations, within which every node is visited at once
_AGREEMENT = 1e-3  # in standard deviations; the finer grid's error is about its square
_MOST_NODES = 300_000
_FARTHEST = 1000.0  # along or across a ridge, in standard deviations
_FINE = np.linspace(0, 1, 2001)
_SHARES = (np.arange(2001) + 0.5) / 2001  # at whose quantiles a parameter's marginal is summarised
_LATTICE = (75025, 46368)  # Fibonacci numbers: the points, and the stride that spreads them evenly
_DRAWS = 20_000
_CHUNK = 4096


def _stretched(z: Floats) -> Floats:
    return _STRAIGHT * np.sinh(z / _STRAIGHT)


def _log_stretch(z: Floats) -> Floats:
    return np.log(np.cosh(z / _STRAIGHT)).sum(axis=1)


def place_grid(target: LogPosterior, mle: Floats | None) -> tuple[Floats, Floats]:
    """Roughly the posterior's mode, and a square root of its covariance."""
    found = climb(density := target.for_sampling(), rough=True)
    if (
        mle is not None
        and density.evaluate(density.coordinates(mle), density.counts)[0][0] > found.value[0] + 1
    ):
        found = climb(density, rough=True, hint=mle)  # the first search ended on a lower peak
    if not found.converged[0]:
        raise NoEstimateError("the posterior has no clear peak to put a grid around: use sample()")
    return found.x[0], found.basis[0]


class _Nodes(NamedTuple):
    z: Floats  # the nodes along each axis
    index: Any  # each node's place on each axis
    params: Floats
    weights: Floats
    logs: Floats  # of the density in z, with an axis for each coordinate; NaN where it was not needed


class Grid(Draws):
    """A posterior on a grid that has converged."""

    _most_skew = np.inf  # no seed could turn its mean into a median

    def __init__(self, target: LogPosterior, centre: Floats, basis: Floats) -> None:
        self.target, self._density = target, target.for_sampling()
        self._centre, self._basis = centre, basis
        self._sizes = np.linalg.norm(self._basis, axis=1)
        self._ridge: Ridge | None = None
        if (grid := self._converged(in_coordinates=False)) is None:
            # A parameter may have no mean or variance, though its log has; and few failures make a ridge.
            self._ridge = follow_ridge(self._density, centre, basis, shapes_of(target))
            grid = self._converged(in_coordinates=True)
        if grid is None:
            raise NoEstimateError(
                "the posterior is too heavy-tailed or too sharp for a grid: use sample(), or tighter priors"
            )
        self._z, self._logs = grid.z, grid.logs
        self._marginals = [np.bincount(places, grid.weights) for places in grid.index.T]
        self._nodes, self._weights = grid.params[grid.weights > 0], grid.weights[grid.weights > 0]
        if self._ridge:  # the grid's lines then cross each parameter's
            marginals = self.draws[:, target.free]
        else:
            marginals = np.transpose([np.interp(_SHARES, below, values) for values, below, _ in self._curves])
        self._summarise(target, *_moments(self._nodes[:, target.free], self._weights), marginals)

    def _converged(self, in_coordinates: bool) -> _Nodes | None:
        """The first grid that has the mean and variance of each parameter, or else of each coordinate."""
        target, size = self.target, len(self._centre)
        farthest = np.where(
            [target.likelihood.parameters[i].positive for i in target.free], 300, 1e15 * self._sizes
        )
        reach, density = 7, 2  # in z, and in nodes for each unit of it
        logs = np.full((2 * reach * density + 1,) * size, np.nan)
        while True:
            z = np.linspace(-reach, reach, 2 * reach * density + 1)
            too_far = _stretched(z[-1]) > (_FARTHEST if self._ridge else (farthest / self._sizes).min())
            if len(z) ** size > _MOST_NODES or too_far:
                return None
            index = np.indices((len(z),) * size).reshape(size, -1).T
            params = self._density.params(self._place(z[index])[0])
            values = _stretched(z[index]) if in_coordinates else params[:, target.free]
            self._flood(logs, z[index], values)
            weights = _weights(logs.ravel())
            rim = ((index == 0) | (index == len(z) - 1)).any(axis=1)
            mean, sd = _moments(values, weights)
            halved = weights * (index % 2 == 0).all(axis=1)
            # One node that hits a narrow ridge would give both grids the same moments, but not the same mass.
            coarse, same_mass = np.array(_moments(values, halved)), abs(2**size * halved.sum() - 1) < 0.01
            with np.errstate(all="ignore"):
                if not (weights[rim] @ (1 + ((values[rim] - mean) / sd) ** 2) < _NEGLIGIBLE).all():
                    reach, logs = reach + 1, np.pad(logs, density, constant_values=np.nan)
                elif not (same_mass and (np.abs(coarse - [mean, sd]) < _AGREEMENT * sd).all()):
                    density, known, logs = 2 * density, logs, np.full((2 * len(z) - 1,) * size, np.nan)
                    logs[(slice(None, None, 2),) * size] = known
                else:
                    return _Nodes(z, index, params, weights, logs)

    def _flood(self, logs: Floats, z: Floats, values: Floats) -> None:
        """Fill in `logs` beside each node that counts in the mass, or in the variance of the `values`."""
        middle, flat = len(z) // 2, logs.reshape(-1)
        with np.errstate(all="ignore"):
            spread = np.ptp(values[np.abs(z).max(axis=1) <= 1], axis=0) / 2
            leverage = np.log1p(np.nan_to_num(((values - values[middle]) / spread) ** 2)).max(axis=1)
        # Ring by ring from the mode alone, a small sample's time would go on the calls and not on the nodes.
        away = _stretched(z) if self._ridge else _stretched(z) * self._sizes @ np.linalg.inv(self._basis).T
        heavy = np.linalg.norm(away, axis=1) < _FIRST_REACH
        while True:
            heavy |= flat + leverage > np.fmax.reduce(flat) + _LOG_NO_MASS
            beside = scipy.ndimage.maximum_filter(heavy.reshape(logs.shape), 3).ravel()
            if not (new := beside & np.isnan(flat)).any():
                return
            flat[new] = self._log_density(z[new])

    def _place(self, z: Floats) -> tuple[Floats, Floats]:
        """The coordinates at z, and the log of the Jacobian."""
        if not self._ridge:
            return self._centre + _stretched(z) * self._sizes, _log_stretch(z)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = [
                self._ridge.place(_stretched(part)) for part in np.split(z, range(_CHUNK, len(z), _CHUNK))
            ]
        x, logs = map(np.concatenate, zip(*parts, strict=True))
        return x, logs + _log_stretch(z)

    def _log_density(self, z: Floats) -> Floats:
        x, logs = self._place(z)
        for start in range(0, len(x), _CHUNK):
            logs[start : start + _CHUNK] += self._density.evaluate(
                x[start : start + _CHUNK], self._density.counts
            )[0]
        return np.where(np.isnan(logs), -np.inf, logs)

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
            values, slopes = self._density.params(x)[:, self.target.free[j]], self._density.slopes(x)[:, j]
            order = slice(None, None, 1 if values[-1] > values[0] else -1)
            mass = np.exp(logs)[order]
            below = np.cumsum(mass) - (mass + mass[0]) / 2
            log_density = logs - np.log(np.abs(slopes) * np.cosh(z / _STRAIGHT))
            curves.append((values[order], below / below[-1], log_density[order]))
        return curves

    def parameter_bounds(self, asked: Confidence) -> Floats:
        if self._ridge:
            return draws_bounds(self.draws[:, self.target.free], asked)
        bounds, level = [], asked.level
        for values, below, log_density in self._curves:
            tails = asked.tails[:, 0]
            if is_shortest(asked):
                # The shortest interval has the same density at both ends, unless it meets a bound.
                starts = _FINE[::4] * (1 - level)
                lower, upper = (np.interp(starts + share, below, values) for share in (0, level))
                near = slice(max(np.argmin(upper - lower) - 10, 0), np.argmin(upper - lower) + 11)
                rise = np.interp(lower[near], values, log_density) - np.interp(
                    upper[near], values, log_density
                )
                crosses = rise[0] < 0 < rise[-1]
                start = np.interp(0, rise, starts[near]) if crosses else starts[np.argmin(upper - lower)]
                tails = np.array([start, start + level])
            bounds.append(np.interp(tails, below, values))
        return np.transpose(bounds)

    @functools.cached_property
    def draws(self) -> Floats:  # type: ignore[override]
        """Equally weighted points that stand for the posterior. Unlike a grid's, no two are in line."""
        count, stride = _LATTICE
        steps = np.arange(count)[:, None] * [1, stride][: len(self._centre)]
        z = own = ((steps % count + 0.5) / count * 2 - 1) * self._z[-1]
        if not self._ridge:  # the lattice is turned to the posterior's axes
            z = _STRAIGHT * np.arcsinh(_stretched(own) @ self._basis.T / self._sizes / _STRAIGHT)
        kept = self._has_mass(z)
        z, own = z[kept], own[kept]
        logs = self._log_density(z) + _log_stretch(own) - _log_stretch(z)
        chosen = np.searchsorted(np.cumsum(_weights(logs)), (np.arange(_DRAWS) + 0.5) / _DRAWS)
        return self._density.params(self._place(z[chosen])[0])

    def _has_mass(self, z: Floats) -> Any:
        """Whether the grid has any near each point. Beyond its rim, that is judged by the rim."""
        near = scipy.ndimage.maximum_filter(self._logs > np.nanmax(self._logs) + _LOG_NO_DRAW, 3)
        places = np.rint((z - self._z[0]) / (self._z[1] - self._z[0])).clip(0, len(self._z) - 1)
        return near[tuple(places.astype(int).T)]

    def cloud(self) -> tuple[Floats, Floats]:
        return self._nodes, self._weights

    def point(self, quantity: Quantity) -> Floats:
        held = self._weights > 1e-18
        return self._weights[held] @ quantity(self._nodes[held])

    def _mean(self, quantity: Quantity, values: Floats) -> Floats:
        """The nodes are too far apart for a user's function that jumps. There the draws serve."""
        if not quantity.is_users:
            return self.point(quantity)
        held = self._weights > 1e-18
        at_nodes, weights = quantity(self._nodes[held]), self._weights[held]
        miss = values.mean(axis=0) - weights @ at_nodes.clip(values.min(axis=0), values.max(axis=0))
        jumps = is_step(values) | (np.abs(miss) > 10 * _AGREEMENT * values.std(axis=0))
        return weights @ at_nodes + np.where(jumps, miss, 0)


class Quadrature(Result[M]):
    """The posterior by quadrature. Estimates are posterior means, and `se` standard deviations.

    Where a mean rests on the far tail, the estimate is the median, and the table's corner says so.
    """

    method = "quadrature"
    interval_kinds = ("equal-tailed", "HPD")
    fuzzy_number = fuzzy_number
    draws = function.draws
    _estimator: Grid

    def __init__(self, subject: M, target: LogPosterior, centre: Floats, basis: Floats) -> None:
        self._hold(subject, Grid(target, centre, basis))

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        return {}, {
            "mode": (("free",), self._estimator._centre),
            "basis": (("free", "axis"), self._estimator._basis),
        }

    def _describe(self) -> str:
        grid = self._estimator
        return f"Posterior: quadrature on {' × '.join([str(len(grid._z))] * len(grid._centre))} nodes"


def _weights(logs: Floats) -> Floats:
    weights = np.nan_to_num(np.exp(logs - np.nanmax(logs)))
    return weights / weights.sum()


def _moments(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    with np.errstate(over="ignore", invalid="ignore"):
        values, weights = values[weights > 0], weights[weights > 0]
        mean = weights @ values / weights.sum()
        return mean, np.sqrt(weights @ (values - mean) ** 2 / weights.sum())
