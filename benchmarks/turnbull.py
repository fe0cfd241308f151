"""Turnbull's estimate on 10,000 rows of each kind: `python benchmarks/turnbull.py`."""

import statistics
import time
import warnings

import numpy as np

import fuzzylife as fl

ROWS = 10_000


def samples() -> dict[str, fl.LifeData]:
    rng = np.random.default_rng(0)
    t, seen = 10 * rng.weibull(1.5, ROWS), rng.uniform(0, 25, ROWS)
    before, after, share, coin = rng.random((4, ROWS))
    intervals, half = fl.interval(np.maximum(t - 3 * before, 0), t + 3 * after), ROWS // 2

    def triangles(width: float) -> fl.FuzzyArray:
        return fl.triangular(t * (1 - width), t, t * (1 + width))

    return {
        "exact and censored": fl.LifeData(np.minimum(t, seen), censored=t > seen),
        "intervals": fl.LifeData(intervals),
        "intervals, half entering late": fl.LifeData(intervals, entry=t * share * (coin < 0.5)),
        "current status": fl.LifeData(
            fl.interval(np.where(t < seen, 0, seen), np.where(t < seen, seen, np.inf))
        ),
        "half exact, half intervals": fl.LifeData(fl.concatenate([fl.exact(t[:half]), intervals[half:]])),
        **{f"triangles, ±{width:.0%}": fl.LifeData(triangles(width)) for width in (0.02, 0.2, 0.6)},
        "triangles, half still running": fl.LifeData(triangles(0.2), censored=coin < 0.5),
        "half exact, half triangles": fl.LifeData(
            fl.concatenate([fl.exact(t[:half]), triangles(0.2)[half:]])
        ),
        "Gaussian sides of 10%": fl.LifeData(fl.lr(t, t / 10, t / 10, "gaussian")),
    }


def seconds(data: fl.LifeData) -> float:
    start = time.perf_counter()
    fl.nonparametric.turnbull(data)
    return time.perf_counter() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore", fl.FitWarning)
    for name, data in samples().items():
        print(f"{name}: {statistics.median(seconds(data) for _ in range(3)):.2g} s", flush=True)
