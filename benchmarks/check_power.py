"""How often `check()` finds a misfit, in true models and wrong ones.

    python benchmarks/check_power.py [replicates]

A misfit is any `p` below 0.02, as in the report.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime

MOTORS = fl.datasets.load("imotor").expand()
ARRHENIUS = {"stress": "temp_c", "law": "arrhenius", "temperature_unit": "C"}


def motors(rng: np.random.Generator) -> fl.LifeData:
    """Simulated at imotor's own fit, with its temperatures and the ends of its four tests."""
    model, heat = AcceleratedLife(MOTORS, **ARRHENIUS), MOTORS.covariates["temp_c"]
    lives = model.simulate(seed=rng, **model.mle().params).times.cut(1)[0]
    ends = heat.map({150: 8064, 170: 5448, 190: 1680, 220: 528}).to_numpy()
    return fl.LifeData(np.minimum(lives, ends), censored=lives > ends, covariates={"temp_c": heat})


def causes(rng: np.random.Generator, by_time: bool) -> CompetingRisks:
    lives = rng.exponential(10, 60)
    cause = 1 + (lives > np.median(lives) if by_time else rng.random(60) < 0.5)
    return CompetingRisks(fl.simulation.partition(fl.LifeData(lives, cause=cause), 2, seed=rng))


def censored(rng: np.random.Generator, shape: float, family: str) -> Lifetime:
    return Lifetime(fl.censoring.type2(rng.weibull(shape, 200), r=20), family)


def with_idle_columns(rng: np.random.Generator) -> Lifetime:
    times = fl.simulation.partition(fl.censoring.type1(rng.weibull(2, 60), 1.2), 0.2, seed=rng)
    columns = {"x": rng.random(60), "lot": rng.choice(list("abcde"), 60), "shift": rng.integers(2, size=60)}
    units = times.expand()
    return Lifetime(fl.LifeData(units.times, censored=units.censored, covariates=columns))


DESIGNS: dict[str, Callable[[np.random.Generator], Any]] = {
    "true: exponential causes": lambda rng: causes(rng, by_time=False),
    "wrong: the early failures have one cause": lambda rng: causes(rng, by_time=True),
    "true: motors, Arrhenius": lambda rng: AcceleratedLife(motors(rng), **ARRHENIUS),
    "wrong: motors, no temperature": lambda rng: Lifetime(motors(rng)),
    "true: exponential, 90% censored": lambda rng: censored(rng, 1, "exponential"),
    "true: Weibull, 90% censored": lambda rng: censored(rng, 3, "weibull"),
    "wrong: exponential for a shape of 3": lambda rng: censored(rng, 3, "exponential"),
    "wrong: exponential for a shape of 1.5": lambda rng: censored(rng, 1.5, "exponential"),
    "true: Weibull, three idle columns": with_idle_columns,
}


def main(replicates: int) -> None:
    warnings.simplefilter("ignore", fl.FitWarning)
    for name, design in DESIGNS.items():
        found = 0
        for seed in range(replicates):
            posterior = design(np.random.default_rng(seed)).sample(
                200, tune=200, chains=2, cores=1, seed=seed, progress=False
            )
            found += posterior.check()["p"].min() < 0.02
        print(f"{name:45}{100 * found / replicates:6.1f}%", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
