"""Effective draws a second: the least bulk ESS over wall time, with compiling left out.

Every side has the same priors, runs nutpie on one core, and tunes for half as many steps as it draws.
Ours includes making the model and finding its mode.
"""

import functools
from collections.abc import Callable
from typing import Any

import arviz as az
import numpy as np
import nutpie
import pymc as pm
from measuring import require_close, timed

from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.priors.conditional import Conditional, moments

FULL = {"draws": 1000, "tune": 500, "chains": 4, "cores": 1}
SHORT = {"draws": 500, "tune": 250, "chains": 2, "cores": 1}
Side = tuple[Any, Callable[[int], np.ndarray]]  # the model whose mode it must match; from a seed, the draws


def by_library(make: Callable[[], Any], settings: dict[str, int] = FULL) -> Side:
    make().sample(4, tune=10, chains=1, seed=0, progress=False)  # compiles
    return make(), lambda seed: make().sample(seed=seed, progress=False, **settings)._values


def by_hand(model: Any, observe: Callable[..., Any], settings: dict[str, int] = SHORT) -> Side:
    """nutpie on a plain PyMC model with this model's priors."""
    with pm.Model() as plain:
        made: dict[str, Any] = {}
        for name, prior in sorted(model.priors.items(), key=lambda pair: isinstance(pair[1], Conditional)):
            if isinstance(prior, Conditional):
                made[name] = getattr(pm, prior.law.__name__)(
                    name, *moments(made[prior.given], **prior.arguments)
                )
            else:
                made[name] = getattr(pm, type(prior).__name__)(name, **prior.arguments)
        params = [made[name] for name in model.priors]
        pm.Potential("t", observe(*params).sum())
    compiled = nutpie.compile_pymc_model(plain, var_names=[param.name for param in params])

    def sample(seed: int) -> np.ndarray:
        trace = nutpie.sample(compiled, seed=seed, progress_bar=False, save_warmup=False, **settings)
        return np.stack([trace.posterior[param.name] for param in params], axis=-1)

    return model, sample


def rates(runs: int, **sides: Side) -> dict[str, float]:
    found: dict[str, list[float]] = {name: [] for name in sides}
    for seed in range(1, runs + 1):
        for name, (model, sample) in sides.items():
            seconds, draws = timed(functools.partial(sample, seed))
            found[name].append(min(float(az.ess(chains)) for chains in np.moveaxis(draws, 2, 0)) / seconds)
            # With so many rows, a right posterior sits on its mode. It is skew if a threshold moves.
            mode, slack = (model.mle(), 1.5) if model._landscape.thresholds else (model.map(), 0.6)
            centre, spreads = np.median(draws, axis=(0, 1)), draws.std(axis=(0, 1))
            require_close(f"{name}'s posterior", centre, list(mode.params.values()), slack * spreads)
    return {name: float(np.median(each)) for name, each in found.items()}


def log_density(name: str, *params: Any) -> Callable[[Any], Any]:
    family = FAMILIES[name]
    return functools.partial(pm.logp, getattr(pm, family.pymc).dist(**family.to_pymc(*params)))
