"""Coordinates that follow a posterior's ridge.

With few failures, what the data say of the scale depends on the shape: the posterior is a curved, narrowing
ridge, on which a sampler diverges and a grid does not converge. Given the shape, though, the other parameters
are about normal. So their conditional mode and spread are tabulated along each shape, and taken out. A law's
location makes such a ridge in a sample of any size, and then takes the shape's part.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.newton import maximise
from fuzzylife.typedefs import Floats

_STEP, _MOST_STEPS = 0.5, 80  # along a shape, in its standard deviations at the mode
_LOG_NEGLIGIBLE = -25.0
NODES = 33
_PROBE, _BEND = 2.0, 3.0  # so far along a shape, a mode that is so far off a straight line makes a ridge


class Ridge(NamedTuple):
    """From z, which is about a round normal, to a target's coordinates. The shapes come first in z."""

    centre: Floats
    basis: Floats
    nodes: Floats  # (shapes, nodes)
    # Natural cubic splines of each shape, for the others' offsets and then the logs of their spreads:
    # (shapes, 2 × others, 2 + nodes), the coefficients of 1, z, and each |z - node|³.
    splines: Floats

    def place(self, z: Floats) -> tuple[Floats, Floats]:
        """The coordinates at z, (sets, free), and the log of the Jacobian."""
        along, across = np.split(z, [len(self.nodes)], axis=1)
        along = along[:, :, None]
        powers = np.concatenate([np.ones_like(along), along, np.abs(along - self.nodes) ** 3], axis=2)
        offsets, log_spreads = np.split(np.einsum("nsk,sck->nc", powers, self.splines), 2, axis=1)
        moved = np.hstack([along[:, :, 0], offsets + np.exp(log_spreads) * across])
        return self.centre + np.einsum("ij,nj->ni", self.basis, moved), log_spreads.sum(axis=1)

    def position(self, x: Floats) -> Floats:
        """The inverse of `place`, at one point."""
        z, shapes = np.linalg.solve(self.basis, x - self.centre), len(self.nodes)
        ends = np.hstack([np.tile(z[:shapes], (2, 1)), np.outer([0, 1], np.ones(len(z) - shapes))])
        at_zero, at_one = np.linalg.solve(self.basis, (self.place(ends)[0] - self.centre).T).T[:, shapes:]
        return np.append(z[:shapes], (z[shapes:] - at_zero) / (at_one - at_zero))


def straight(centre: Floats, basis: Floats) -> Ridge:
    """With no shape to follow: the coordinates are centre + basis @ z."""
    return Ridge(centre, basis, np.empty((0, 0)), np.empty((0, 2 * len(centre), 2)))


def is_bent(target: LogPosterior, centre: Floats, basis: Floats, shapes: list[int]) -> bool:
    """A quick test, from the mode and a square root of the covariance there."""
    basis = _shapes_first(basis, shapes)
    steps = _PROBE * basis[:, : len(shapes)].T
    slopes = target.evaluate(centre + np.vstack([steps, -steps]), target.counts)[1] @ basis[:, len(shapes) :]
    return not (np.abs(slopes) < _BEND).all()


def follow_ridge(target: LogPosterior, centre: Floats, basis: Floats, shapes: list[int]) -> Ridge | None:
    """None if there is no shape, or no other parameter, or if those have no conditional mode."""
    if not 0 < len(shapes) < len(centre):
        return None
    basis, nodes, splines = _shapes_first(basis, shapes), [], []
    for along in basis[:, : len(shapes)].T:
        before, after = (_walk(target, centre, side * along, basis[:, len(shapes) :]) for side in (-1, 1))
        if min(len(before), len(after)) < 2:
            return None
        walked = _STEP * np.arange(1 - len(before), len(after))
        nodes.append(np.linspace(walked[0], walked[-1], NODES))
        values = scipy.interpolate.CubicSpline(walked, before[:0:-1] + after)(nodes[-1])
        splines.append(natural_spline(nodes[-1], values))
    return Ridge(centre, basis, np.array(nodes), np.array(splines))


def shapes_of(target: LogPosterior) -> list[int]:
    """Their places among the free parameters, if a ridge may run along them."""
    shapes = [j for j, i in enumerate(target.free) if target.likelihood.parameters[i].sets_spread]
    return shapes if not target.landscape.thresholds and len(shapes) < len(target.free) else []


def locations_of(target: LogPosterior) -> list[int]:
    """The places, among the free parameters, of those at which a law starts."""
    names = {threshold.name for threshold in target.thresholds if not threshold.is_end}
    return [j for j, i in enumerate(target.free) if target.names[i] in names]


def _shapes_first(basis: Floats, shapes: list[int]) -> Floats:
    """Another root of the same covariance, in which only the first axes move the shapes."""
    order = [*shapes, *(j for j in range(len(basis)) if j not in shapes)]
    return np.linalg.qr(basis[order].T, mode="r").T[np.argsort(order)]


def _walk(target: LogPosterior, centre: Floats, along: Floats, across: Floats) -> list[Floats]:
    """The others' offsets and log spreads, in units of `across`, at each step until no mass is left."""
    size = across.shape[1]
    rows: list[Floats] = []
    offset, before, spread, heights = np.zeros(size), np.zeros(size), np.eye(size), []
    for step in range(_MOST_STEPS):

        def objective(offsets: Floats, _: Any, start: Floats = centre + step * _STEP * along) -> Any:
            value, gradient = target.evaluate(start + offsets @ across.T, target.counts)
            return value, gradient @ across

        with np.errstate(all="ignore"):
            found = maximise(objective, (2 * offset - before)[None], spread, np.linalg.norm(spread, axis=1))
        if not found.converged[0]:
            break
        before, offset, spread = offset, found.x[0], found.basis[0]
        log_spreads = np.log(np.linalg.norm(spread, axis=1))
        rows.append(np.append(offset, log_spreads))
        heights.append(found.value[0] + log_spreads.sum())
        if heights[-1] < max(heights) + _LOG_NEGLIGIBLE:
            break
    return rows


def natural_spline(nodes: Floats, values: Floats) -> Floats:
    """Through `values`, (nodes, curves), and straight beyond the nodes."""
    lines = np.column_stack([np.ones(len(nodes)), nodes])
    system = np.block([[lines, np.abs(nodes[:, None] - nodes) ** 3], [np.zeros((2, 2)), lines.T]])
    return np.linalg.solve(system, np.vstack([values, np.zeros((2, values.shape[1]))])).T
