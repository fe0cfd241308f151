"""Bundel and Tomer's sampler: Metropolis-Hastings within Gibbs, proposing from each MLE's normal law."""

from typing import Any

import numpy as np

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import find_mode
from fuzzylife.typedefs import Floats


def run(target: LogPosterior, seed: int, draws: int, tune: int, chains: int) -> tuple[Floats, Any, list[str]]:
    """Draws of the free parameters, (chains, draws, free); the sampler's statistics; and its own doubts."""
    import xarray as xr

    likelihood = target.likelihood_only()
    try:
        mode = find_mode(likelihood)
    except NoEstimateError as error:
        raise NoEstimateError(
            f"the Gibbs sampler proposes from the MLE, so take NUTS instead: {error}"
        ) from None
    if mode.cornered:
        raise NoEstimateError("the Gibbs sampler needs a standard error for every parameter: use NUTS")
    mle = likelihood.params(mode.x[None])
    centres = mle[0, target.free]
    errors = np.abs(likelihood.slopes(mode.x[None])[0]) * np.linalg.norm(mode.basis, axis=1)

    rng = np.random.default_rng(seed)
    state = np.repeat(target.params(target.coordinates(mle)), chains, axis=0)
    density = target.log_density(state)
    values = np.empty((chains, tune + draws, len(target.free)))
    accepted = np.empty(values.shape, bool)
    for sweep in range(tune + draws):
        for j, i in enumerate(target.free):
            new, old = rng.standard_normal(chains), (state[:, i] - centres[j]) / errors[j]
            proposal = state.copy()
            proposal[:, i] = centres[j] + errors[j] * new
            proposed = target.log_density(proposal)
            # The proposal does not move with the chain, so its own densities stay in the ratio.
            with np.errstate(invalid="ignore"):
                taken = -rng.standard_exponential(chains) < proposed - density + (new**2 - old**2) / 2
            state[taken], density[taken], accepted[:, sweep, j] = proposal[taken], proposed[taken], taken
        values[:, sweep] = state[:, target.free]

    # Chains that all miss a tail agree with each other, so R-hat and ESS cannot be left to notice.
    beyond = (np.abs(values[:, tune:] - centres) > 2.5 * errors).mean(axis=(0, 1)) > 0.02
    doubts = [
        f"the posterior of {target.names[target.free[j]]} reaches past the normal proposal (use NUTS)"
        for j in np.flatnonzero(beyond)
    ]
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    stats = xr.Dataset({"acceptance_rate": (("chain", "draw"), accepted[:, tune:].mean(axis=2))}, coords)
    return values[:, tune:], stats, doubts
