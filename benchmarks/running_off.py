"""CPU seconds for the verdict that no MLE exists, and for `integrate()` with one prediction, on 1000 rows.

python benchmarks/running_off.py
"""

import contextlib
import time
import warnings

import numpy as np
import pytensor.tensor as pt

import fuzzylife as fl
from fuzzylife.models import Lifetime

RNG = np.random.default_rng(0)
SHARP, BROAD = (100 * RNG.weibull(shape, 1000) for shape in (8, 0.5))
DATA = {
    "shape 8": fl.lr(SHARP, 0.3 * SHARP, 0.3 * SHARP),
    "shape 0.5": fl.lr(BROAD, 0.3 * BROAD, 0.3 * BROAD),
    "skewed right": fl.lr(200 - SHARP, 0.3 * SHARP, 0.3 * SHARP),
    "too vague": fl.lr(100 + RNG.normal(size=1000), 50, 50),
}
OWN = {
    "burr": fl.family("burr", cumulative_hazard=lambda t, s, c, k: k * pt.log1p((t / s) ** c)),
    "lomax": fl.family("lomax", cumulative_hazard=lambda t, s, k: k * pt.log1p(t / s)),
}
RUNS = {
    "mle": {
        "shape 8": ["weibull3", "burr", "gengamma"],
        "skewed right": ["gengamma"],
        "too vague": ["weibull", "lognormal", "gamma", "gengamma", "gompertz", "burr"],
    },
    "integrate": {"shape 8": ["weibull", "gompertz", "lomax"], "shape 0.5": ["gompertz"]},
}


def seconds(method: str, model: Lifetime) -> float:
    start = time.process_time()
    with contextlib.suppress(fl.NoEstimateError):
        getattr(model, method)().quantile(0.1)
    return time.process_time() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore", fl.FitWarning)
    for method, runs in RUNS.items():
        for data, names in runs.items():
            for name in names:
                seconds("mle", Lifetime(DATA["shape 0.5"][:40], family := OWN.get(name, name)))  # compiles
                print(
                    f"{method}, {data}, {name}: {seconds(method, Lifetime(DATA[data], family)):.1f}",
                    flush=True,
                )
