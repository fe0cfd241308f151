"""A design in the basis where its columns are orthonormal, for starts and default priors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import linalg

from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.families.base import Link
from fuzzylife.priors.defaults import DefaultPrior
from fuzzylife.typedefs import Floats


class Standardised:
    """A design on rows with these weights, seen through the basis in which its columns are orthonormal."""

    def __init__(self, design: Design, weights: Floats, link: Link, label: Any = None) -> None:
        self.design, self.link, self._roots = design, link, np.sqrt(weights / weights.sum())
        self.parameters = tuple(p if label is None else p.along("cause", label) for p in design.parameters)
        # ‖root @ change‖ is the typical change in η.
        self.root = np.linalg.qr(design.matrix * self._roots[:, None], mode="r")
        self.sizes = np.linalg.norm(linalg.solve_triangular(self.root, np.eye(len(self.root))), axis=1)

    def _fit(self, eta: Floats, fixed: Mapping[str, float]) -> Floats:
        """The coefficients, with positive ones in logs, that come nearest to these predictors."""
        design, linear = self.design, np.zeros(len(self.parameters))
        free = np.ones(len(linear), bool)
        for j, parameter in enumerate(self.parameters):
            if parameter.name in fixed:
                free[j], linear[j] = (
                    False,
                    np.log(fixed[parameter.name]) if parameter.positive else fixed[parameter.name],
                )
        rest = (eta - design.offset - design.matrix @ linear) * self._roots
        scaled = design.matrix[:, free] * self._roots[:, None] * self.sizes[free]
        linear[free] = np.linalg.lstsq(scaled, rest, rcond=1e-14)[0] * self.sizes[free]
        return linear

    def start(self, eta: Floats, fixed: Mapping[str, float]) -> Floats:
        linear = self._fit(eta, fixed)
        return np.where(self.design.positive, np.exp(linear * self.design.positive), linear)

    def default_priors(
        self, prior: DefaultPrior, excess: Floats, reach: float = 2.0, usual_offset: float = 0.0
    ) -> list[DefaultPrior]:
        """Default priors, from the family's own for the parameter, and each row's rough excess over that.

        A real coefficient is centred on no effect, and may move η by `reach` times the family's spread
        for each standard deviation of its column that the other columns leave unexplained. The family's
        prior is that of a row with the `usual_offset`.
        """
        centre, spread, lower, dependence = prior
        centre = self.link.sign * centre if lower is None else self.link.to_predictor(centre)
        offset = self.design.offset
        etas = centre + offset - usual_offset, centre + excess, 1 + offset
        level, own, shares = (self._fit(eta, {}) for eta in etas)
        level[np.abs(level) < 1e-9 * spread * self.sizes] = 0  # rounding
        shares = np.round(self.link.sign * shares, 12)  # of a move in every row, that each coefficient makes
        plain = [
            DefaultPrior(own[j], spread)
            if parameter.positive
            else DefaultPrior(level[j], reach * spread * self.sizes[j])
            for j, parameter in enumerate(self.parameters)
        ]
        return [
            each._replace(dependence=dependence.times(shares[j])) if dependence else each
            for j, each in enumerate(plain)
        ]
