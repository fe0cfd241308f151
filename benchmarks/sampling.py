"""Effective samples a second on 1000 triangles, beside exact times and a hand-written quadrature.

    python benchmarks/sampling.py [FAMILY]

Each side has the same priors and runs nutpie on one core: 4 chains of 500 tuning steps and 1000 draws.
Compiling is left out. The figure is the smallest bulk ESS over wall time, as the median of interleaved runs.
"""

import platform
import sys
import time
from collections.abc import Callable
from typing import Any

import arviz as az
import numpy as np
import nutpie
import pymc as pm

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES

ROWS, RUNS = 1000, 5
SETTINGS = {"draws": 1000, "tune": 500, "chains": 4, "cores": 1}
Sampler = Callable[[int], dict[str, np.ndarray]]


def by_hand(model: fl.models.Lifetime, observe: Callable[[Any], Any]) -> Sampler:
    """nutpie on a plain PyMC model with this model's priors."""
    family = FAMILIES[model.family]
    with pm.Model() as plain:
        params = [getattr(pm, type(p).__name__)(name, **p.arguments) for name, p in model.priors.items()]
        observe(getattr(pm, family.pymc).dist(**family.to_pymc(*params)))
    compiled = nutpie.compile_pymc_model(plain)

    def sample(seed: int) -> dict[str, np.ndarray]:
        trace = nutpie.sample(compiled, seed=seed, progress_bar=False, save_warmup=False, **SETTINGS)
        return {name: trace.posterior[name].to_numpy() for name in family.names}

    return sample


def by_library(model: fl.models.Lifetime) -> Sampler:
    def sample(seed: int) -> dict[str, np.ndarray]:
        draws = model.sample(seed=seed, progress=False, **SETTINGS)._dataset()
        return {name: draws[name].to_numpy() for name in model.priors}

    return sample


def main(family: str = "weibull") -> None:
    peak = 100 * np.random.default_rng(0).weibull(2, ROWS)
    lower, upper = 0.8 * peak, 1.2 * peak
    fuzzy, exact = (fl.models.Lifetime(x, family) for x in (fl.triangular(lower, peak, upper), peak))

    x, weights = np.polynomial.legendre.leggauss(16)
    along = (x[:, None] + 1) / 2
    nodes = np.vstack([end + along * (peak - end) for end in (lower, upper)])
    log_weights = np.vstack(
        [np.log(along * weights[:, None] / 2 * abs(peak - end)) for end in (lower, upper)]
    )

    def quadrature(law: Any) -> Any:
        return pm.Potential("t", pm.math.logsumexp(pm.logp(law, nodes) + log_weights, axis=0).sum())

    sides = {
        "fuzzylife, triangles": (fuzzy, by_library(fuzzy)),
        "PyMC, exact times": (exact, by_hand(exact, lambda law: pm.Potential("t", pm.logp(law, peak).sum()))),
        "PyMC, 32-node quadrature": (fuzzy, by_hand(fuzzy, quadrature)),
    }
    rates: dict[str, list[float]] = {label: [] for label in sides}
    for seed in range(RUNS + 1):
        for label, (model, sample) in sides.items():
            start = time.perf_counter()
            draws = sample(seed)
            seconds = time.perf_counter() - start
            rates[label].append(min(float(az.ess(chains)) for chains in draws.values()) / seconds)
            # With so many rows, a right posterior sits on the MLE.
            mle = model.mle()
            for name, chains in draws.items():
                if abs(chains.mean() - mle.params[name]) > 0.25 * mle.se[name]:
                    sys.exit(f"{label}: the posterior mean of {name} is wrong")

    print(f"{family}, Python {platform.python_version()}, PyMC {pm.__version__}")
    medians = {label: np.median(found[1:]) for label, found in rates.items()}  # the first run warms up
    for label, rate in medians.items():
        print(f"{label:26}{rate:8.0f} a second   fuzzylife is {medians['fuzzylife, triangles'] / rate:.2f}×")


if __name__ == "__main__":
    main(*sys.argv[1:2])
