"""Sampling beside the PyMC models that an analyst would write for 1000 triangles of ±20%."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
from designs import lives, triangles
from measuring import row
from rates import SHORT, by_hand, by_library, log_density, rates

import fuzzylife as fl


def quadrature(times: fl.FuzzyArray, log_density: Callable[[Any], Any]) -> Any:
    """16 Gauss-Legendre nodes on each ramp."""
    (x, weights), peak = np.polynomial.legendre.leggauss(16), times.cut(1)[0]
    along = (x[:, None] + 1) / 2
    nodes = np.vstack([end + along * (peak - end) for end in times.cut(0)])
    log_weights = np.vstack([np.log(along * weights[:, None] / 2 * abs(peak - end)) for end in times.cut(0)])
    return pm.math.logsumexp(log_density(nodes) + log_weights, axis=0)


def latent(times: fl.FuzzyArray, log_density: Callable[[Any], Any]) -> Any:
    lower, upper = times.cut(0)
    return log_density(pm.Triangular("life", lower=lower, c=times.cut(1)[0], upper=upper))


def one_family(name: str, times: fl.FuzzyArray) -> None:
    ours = by_library(lambda: fl.models.Lifetime(times, name), SHORT)
    sides = {
        label: by_hand(ours[0], lambda *params, way=way: way(times, log_density(name, *params)))
        for label, way in (("hand-written quadrature", quadrature), ("latent lifetimes", latent))
    }
    found = rates(3, ours=ours, **sides)
    rate, (beside, theirs) = found.pop("ours"), max(found.items(), key=lambda item: item[1])
    row(f"`sample()`, {name}", f"{rate:.0f}/s", beside, f"{theirs:.0f}/s", rate / theirs, 10)


def main() -> None:
    warnings.simplefilter("ignore", fl.FitWarning)  # short runs have few draws
    for name in ("exponential", "weibull", "gamma", "lognormal", "normal"):
        one_family(name, triangles(lives(1000)))
