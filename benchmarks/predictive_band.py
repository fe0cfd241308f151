"""How often the data lie outside the 95% band of `predictive_check`, under a right and a wrong model."""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import fuzzylife as fl
from fuzzylife.models import Model
from fuzzylife.plots.parts.replicated import replicated

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "helpers"))
from watched_lives import WAYS


def share_outside(way: Callable[[np.random.Generator, str], Model], family: str, seed: int) -> float:
    model = way(rng := np.random.default_rng(seed), family)
    posterior = model.sample(150, tune=150, chains=2, cores=1, seed=seed, progress=False)
    return float(replicated(model, posterior._draws, 0.95, rng).is_outside.mean())


if __name__ == "__main__":
    warnings.simplefilter("ignore", fl.FitWarning)  # the chains are short
    print("| the data | Weibull | its standard error | exponential |\n|---|---|---|---|")
    for way in WAYS:
        right = np.array([share_outside(way, "weibull", seed) for seed in range(100, 160)])
        wrong = np.mean([share_outside(way, "exponential", seed) for seed in range(10)])
        error = right.std(ddof=1) / np.sqrt(len(right))
        print(f"| {way.__name__} | {right.mean():.1%} | {error:.1%} | {wrong:.0%} |", flush=True)
