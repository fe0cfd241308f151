"""A log-likelihood about its maximum, and the slopes there of what is estimated from it."""

import functools
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import linalg, special

from fuzzylife.inference.classical.histories import Histories
from fuzzylife.inference.search.mode import Peak
from fuzzylife.typedefs import Floats

Function = Callable[[Floats], Floats]  # from (sets, coordinates) to (sets, values)

_DIFFERENCE = 1e-4  # in standard errors


class Surface:
    """Of one fit, or of independent ones with their coordinates and parameters side by side."""

    def __init__(self, *peaks: Peak) -> None:
        self._targets, modes = [peak.target for peak in peaks], [peak.mode for peak in peaks]
        ends = np.cumsum([0, *(len(mode.x) for mode in modes)]).tolist()
        self._parts = [
            (target, slice(*pair)) for target, pair in zip(self._targets, pairwise(ends), strict=True)
        ]
        self.x, self.value = np.concatenate([mode.x for mode in modes]), sum(mode.value for mode in modes)
        self.basis: Floats = _side_by_side([mode.basis for mode in modes])
        self.units = np.concatenate([target.units for target in self._targets])
        # Whether each coordinate is a log, or a logit.
        self.is_logged = np.concatenate([np.isfinite(target.bounds).any(axis=1) for target in self._targets])
        parameters = [target.likelihood.parameters[i] for target in self._targets for i in target.free]
        self.sets_spread = np.array([each.sets_spread for each in parameters])
        # Those that lead to a limit of the law with a sharp end, as `gengamma`'s q does.
        self.sharpens = np.array([each.is_multimodal for each in parameters]) & ~self.is_logged
        self.is_multimodal = any(target.landscape.is_multimodal for target in self._targets)

    def params(self, x: Floats) -> Floats:
        return np.concatenate([target.params(x[:, own]) for target, own in self._parts], axis=1)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        """The height, and its gradient."""
        height, gradient = np.zeros(len(x)), np.empty(x.shape)
        for target, own in self._parts:
            part, gradient[:, own] = target.evaluate(x[:, own], target.counts)
            height += part
        return height, gradient

    @functools.cached_property
    def histories(self) -> list[Histories]:
        return [Histories(target.likelihood) for target in self._targets]

    def unit_terms(self, x: Floats, by_history: bool = False) -> Floats:
        """At one point, a unit's term and gradient in each distinct row or history: (1 + axes, any)."""
        heights, gradients = [], []
        for k, (target, own) in enumerate(self._parts):
            terms = target.likelihood.unit_terms(target.params(x[None, own]))[0]
            terms = self.histories[k].summed(terms) if by_history else terms
            heights.append(terms[0])
            gradients.append(terms[1:][target.free] * target.chain(x[None, own]).T)
        return np.vstack([np.concatenate(heights), _side_by_side(gradients)])

    def log_measure(self, x: Floats) -> Floats:
        """The log density, in x, of the measure against which the surface's tails are weighed.

        For a likelihood it is flat in a location and in the log of a spread, which makes those tails the
        confidence levels of a location-scale law; and Jeffreys's for a share. A posterior has its own.
        """
        total = np.zeros(len(x))
        for target, own in self._parts:
            shares = [target.likelihood.parameters[i].is_share for i in target.free]
            powers = np.multiply(shares, 0.5) if target.is_likelihood else np.ones(len(shares))
            total += special.xlogy(powers, np.abs(target.slopes(x[:, own]))).sum(axis=1)
            total -= target.change_of_variable(target.params(x[:, own]))
        return total

    @functools.cached_property
    def inverse_basis(self) -> Floats:
        sizes = np.maximum(np.linalg.norm(self.basis, axis=1), np.finfo(float).tiny)
        return np.linalg.pinv(self.basis / sizes[:, None]) / sizes

    @functools.cached_property
    def difference(self) -> float:
        """The step for a derivative. A huge intercept, as from a timestamp, would round a short one away."""
        rounding = np.abs(self.inverse_basis) @ np.spacing(np.abs(self.x))
        return float(np.clip(np.cbrt(rounding.max()), _DIFFERENCE, 100 * _DIFFERENCE))

    def sensitivity(self, function: Function) -> Floats:
        """The derivative at the maximum along each of the basis's axes: (coordinates, values)."""
        forward, backward = (function(self.x + side * self.difference * self.basis.T) for side in (1, -1))
        return (forward - backward) / (2 * self.difference)

    def along_each(self, distance: float) -> Floats:
        """The normal approximation's highest points with each coordinate so many standard errors out."""
        errors = np.linalg.norm(self.basis, axis=1, keepdims=True)
        return self.x + distance * self.basis @ self.basis.T / errors


def _side_by_side(blocks: list[Floats]) -> Floats:
    return linalg.block_diag(*blocks) if blocks[1:] else blocks[0]
