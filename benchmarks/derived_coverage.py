"""How often `fl.derive`'s 95% lower bounds hold a fixed truth. An argument sets the replicates."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, stats

import fuzzylife as fl

REPLICATES = int(sys.argv[1]) if sys.argv[1:] else 400
LONG, SHORT = stats.weibull_min(1.5, scale=3000), stats.weibull_min(1.5, scale=1000)


def series(a: Any, b: Any) -> Any:
    return a.survival(100) * b.survival(100)


def gain(a: Any, b: Any) -> Any:
    return a.mean_life(until=1000) - b.mean_life(until=1000)


# The function, its true value, the two samples' sizes, and when their tests stop.
DESIGNS = {
    "two parts in series, of 100 and 4 failures": (series, LONG.sf(100) * SHORT.sf(100), (100, 4), np.inf),
    "a difference of restricted means, 30 fuzzy units each": (
        gain,
        integrate.quad(lambda t: LONG.sf(t) - SHORT.sf(t), 0, 1000)[0],
        (30, 30),
        2000,
    ),
}


def sample(law: Any, size: int, stop: float, rng: np.random.Generator) -> fl.LifeData:
    lives = law.rvs(size, random_state=rng)
    if stop == np.inf:
        return fl.LifeData(lives)
    # Each life is put down to one of the two nearest marks, which are 100 apart, with the triangle's chances.
    marks, is_late = 100 * np.floor(lives / 100 + rng.random(size)), lives > stop
    times = fl.triangular(*(np.where(is_late, stop, np.minimum(marks + x, stop)) for x in (-100, 0, 100)))
    return fl.LifeData(times, censored=is_late)


def covers(
    function: Callable[..., Any], truth: float, sizes: tuple[int, int], stop: float, rng: np.random.Generator
) -> dict[str, bool]:
    models = [
        fl.models.Lifetime(sample(law, n, stop, rng)) for law, n in zip((LONG, SHORT), sizes, strict=True)
    ]
    mles, posteriors = [each.mle() for each in models], [each.integrate() for each in models]
    ways = {kind: (mles, kind) for kind in ("log-Wald", "profile", "adjusted")} | {
        "posterior": (posteriors, None)
    }
    return {
        name: fl.derive(function, *fits, interval=kind, side="lower")["lower"].item() < truth
        for name, (fits, kind) in ways.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", fl.FitWarning)
    for name, design in DESIGNS.items():
        rng = np.random.default_rng(1)
        shares = pd.DataFrame([covers(*design, rng) for _ in range(REPLICATES)]).mean()
        print(name, (100 * shares).round(1).to_dict(), flush=True)
