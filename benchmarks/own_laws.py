"""CPU time to make a law of one's own, and for one log-likelihood and gradient of 1000 rows under it.

python benchmarks/own_laws.py
"""

import time

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import fuzzylife as fl

RNG = np.random.default_rng(0)
LIVES = 10 * RNG.weibull(1.5, 1000)
DATA = {
    "exact, µs": fl.LifeData(LIVES, censored=RNG.random(1000) < 0.3),
    "intervals, µs": fl.interval(0.8 * LIVES, 1.2 * LIVES),
    "triangles, µs": fl.lr(LIVES, 0.2 * LIVES, 0.2 * LIVES),
}
LAWS = {
    "Lomax": ({"cumulative_hazard": lambda t, s, k: k * pt.log1p(t / s)}, [20, 3]),
    "exponentiated Weibull": ({"cdf": lambda t, s, k, a: (1 - pt.exp(-((t / s) ** k))) ** a}, [10, 1.3, 1.2]),
    "a kink, found by bisection": (
        {"cumulative_hazard": lambda t, a, b: pt.maximum(t / a, (t / b) ** 3)},
        [20, 14],
    ),
    "pm.Wald": ({"dist": lambda mu, lam: pm.Wald.dist(mu=mu, lam=lam)}, [10, 9]),
    "pm.SkewNormal": ({"dist": lambda m, s, a: pm.SkewNormal.dist(mu=m, sigma=s, alpha=a)}, [3, 9, 1]),
}
REPEATS = 30


def measured(name: str) -> dict[str, float]:
    arguments, params = LAWS[name]
    start = time.process_time()
    law = fl.family(name, **arguments)
    found, sets = {"making it, s": time.process_time() - start}, np.tile(params, (REPEATS, 1)).astype(float)
    for kind, data in DATA.items():
        likelihood = fl.models.Lifetime(data, law)._likelihood
        likelihood.totals(sets[:1], likelihood.counts)
        start = time.process_time()
        likelihood.totals(sets, likelihood.counts)
        found[kind] = (time.process_time() - start) / REPEATS * 1e6
    return found


if __name__ == "__main__":
    measured("Lomax")  # loads the integrator
    print(pd.DataFrame({name: measured(name) for name in LAWS}).T.round(1).to_string())
