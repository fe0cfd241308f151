"""The sources' own iterations towards the MLE.

A slow iteration takes small steps long before it arrives, and any iteration may stall where there is no
maximum. So each runs until it reaches the peak that the library's search has verified.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import Mode
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.typedefs import Floats

Step = Callable[[Floats], Floats]  # from one set of parameters to the next

_ARRIVED = 1e-8  # in standard errors
_MOST_STEPS = 100_000
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)


def iterate(target: LogPosterior, peak: Mode, step: Step, start: Floats) -> tuple[Mode, Floats]:
    """Where the iteration arrives, and every set of parameters on its way."""
    goal, held = target.params(peak.x[None])[0], np.isin(target.names, list(target.fixed))
    margin = np.zeros(len(goal))
    margin[~held] = np.abs(target.slopes(peak.x[None])[0]) * np.linalg.norm(peak.basis, axis=1) * _ARRIVED
    margin += 1e-11 * np.abs(goal)  # the peak's own rounding
    path = [np.where(held, goal, start)]
    while len(path) == 1 or not (np.abs(path[-1] - goal) <= margin).all():
        path.append(np.where(held, goal, step(path[-1])))
        if len(path) > _MOST_STEPS or not np.isfinite(path[-1]).all():
            raise NoEstimateError(
                f"the iteration had not reached the maximum after {len(path) - 1} steps: use method='newton'"
            )
    return peak._replace(x=target.coordinates(path[-1][None])[0], steps=len(path) - 1), np.array(path)


def newton_raphson(likelihood: Likelihood) -> Step:
    """Khoolenjani and Shahsanaie's (3.6), in the exponential's mean."""

    def step(mean: Floats) -> Floats:
        points = mean * [1 - 1e-5, 1, 1 + 1e-5]
        behind, slope, ahead = likelihood.totals(points[:, None], likelihood.counts)[:, 1] / points
        bend = (ahead - behind) / (2e-5 * mean)
        # Well above the maximum the log-likelihood is convex, and the plain step leads away or below 0.
        return mean - slope / bend if bend < 0 and slope / bend < mean else mean * 2 ** np.sign(slope)

    return step


def expectation_maximisation(likelihood: Likelihood, free: list[int]) -> Step:
    """Their (3.10) for the exponential: the mean of the lifetimes' expectations, given the data.

    In other families the M-step is one step of scoring on the complete data, halved until it gains.
    """
    (family,) = likelihood.families
    units, positive = (
        likelihood.counts.sum(),
        np.array([parameter.positive for parameter in likelihood.parameters]),
    )

    def exactly(mean: Floats) -> Floats:
        return mean * (1 + likelihood.totals(mean[None], likelihood.counts)[0, 1] / units)

    def by_scoring(params: Floats) -> Floats:
        value, *gradient = likelihood.totals(params[None], likelihood.counts)[0]
        times = family.quantile(special.ndtr(_NODES), *params)[None]
        scores = Integrator(family.law).crisp_terms(times, True, params[None])[0, 1:][free]
        move = np.zeros(len(params))
        information = units * (scores * _WEIGHTS / _WEIGHTS.sum()) @ scores.T
        move[free] = np.linalg.solve(information, np.array(gradient)[free])
        move /= max(np.abs(move[positive]).max(), 1)
        for _ in range(60):
            trial = np.where(positive, params * np.exp(move * positive), params + move)
            if likelihood.totals(trial[None], likelihood.counts)[0, 0] >= value - 1e-12 * (
                abs(value) + units
            ):
                return trial
            move /= 2
        return params * np.nan

    return exactly if family.name == "exponential" else by_scoring
