"""How often the 95% interval of a mean life covers it, under each likelihood of a test that stops early.

    python benchmarks/scheme_coverage.py [replicates [design ...]]

Lives are exponential, with a mean of 1. Each failure is recorded as one member of a fuzzy partition. The
interval is the MLE's default.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import fuzzylife as fl
from fuzzylife.running.warning import collected_warnings

Design = Callable[[np.random.Generator], fl.LifeData]


def progressive(removed: list[int], spacing: float) -> Design:
    return lambda rng: fl.simulation.partition(
        fl.simulation.progressive(removed, mean=1, seed=rng), spacing, seed=rng
    )


def type2(n: int, r: int, spacing: float) -> Design:
    return lambda rng: fl.simulation.partition(fl.simulation.type2(n, r, mean=1, seed=rng), spacing, seed=rng)


def fuzzy_stop(n: int, stop: float, spread: float, spacing: float) -> Design:
    """The true stop is drawn from its membership. With no spacing, the failures are exact."""

    def sample(rng: np.random.Generator) -> fl.LifeData:
        lives = rng.exponential(1, n)
        seen: Any = lives[lives < rng.triangular(stop - spread, stop, stop + spread)]
        seen = fl.simulation.partition(seen, spacing, seed=rng) if spacing else seen
        return fl.censoring.type1(seen, fl.lr(stop, spread, spread), n=n)

    return sample


DESIGNS = {
    "each-narrow": progressive([9] * 20, 0.05),
    "each-wide": progressive([9] * 20, 0.5),
    "last-five": progressive([0] * 15 + [36] * 5, 0.1),
    "last-five-wide": progressive([0] * 15 + [36] * 5, 0.25),
    "type2": type2(200, 20, 0.25),
    "stop": fuzzy_stop(1000, 0.2, 0.06, 0),
    "stop-and-failures": fuzzy_stop(1000, 0.2, 0.06, 0.1),
}


def trial(data: fl.LifeData, likelihood: str) -> tuple[str, float, bool, bool] | None:
    """The estimate, whether its interval covers, and whether the fit warned of the scheme."""
    with collected_warnings() as said:
        try:
            row = fl.models.Lifetime(data, "exponential", likelihood=likelihood).mle().summary().loc["mean"]
        except fl.NoEstimateError:
            return None
    return likelihood, row["estimate"], row["lower"] <= 1 <= row["upper"], any('"exact"' in x for x in said)


def main(replicates: int, names: list[str]) -> None:
    for name in names or DESIGNS:
        samples = (
            DESIGNS[name](np.random.default_rng([seed, list(DESIGNS).index(name)]))
            for seed in range(replicates)
        )
        rows = [row for data in samples for kind in ("published", "exact") if (row := trial(data, kind))]
        groups = pd.DataFrame(rows, columns=["likelihood", "average", "covered", "warned"]).groupby(
            "likelihood"
        )
        print(f"{name}\n{groups.mean().round(3).assign(fits=groups.size()).to_string()}\n", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400, sys.argv[2:])
