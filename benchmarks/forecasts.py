"""CPU seconds of a forecast for 20,000 unlike units: `python benchmarks/forecasts.py [CASE]...`

Each fit has about 100 failures, unless the case says otherwise. The units are the survivors of its own
20,000 rows; or, if the case is `apart`, are given beside a fit of 2000.
"""

import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import matplotlib
import numpy as np

import fuzzylife as fl

UNITS, HORIZON = 20_000, 12.0


class Case(NamedTuple):
    formula: str | None = None
    asked: Mapping[str, Any] = {}
    apart: bool = True
    failing: float = 1  # a multiple of the usual rate
    spread: float = 0  # of each age


SALES = {"warranty": 24, "sales": dict.fromkeys(range(12), 500), "covariates": {"x0": 0}}
CASES = {
    "own-ages": Case(apart=False),
    "own-covariate": Case("x0", apart=False),
    "own-many-failures": Case("x0", apart=False, failing=20),
    "covariate": Case("x0"),
    "warranty-and-sales": Case("x0", SALES),
    "five-covariates": Case("x0 + x1 + x2 + x3 + x4"),
    "twenty-lots": Case("x0 + C(lot)", failing=3),
    "fuzzy-ages": Case("x0", {"warranty": 24}, spread=0.2),
    "cause": Case("x0", {"cause": 1}),
}


def sample(case: Case, rows: int) -> fl.LifeData:
    rng = np.random.default_rng(rows)
    x, ages = rng.normal(size=(5, rows)), rng.uniform(0, 36, rows)
    lives = 700 * (rng.exponential(size=rows) * rows / UNITS / case.failing) ** (2 / 3) * np.exp(0.3 * x[0])
    times, running = np.minimum(lives, ages), lives > ages
    return fl.LifeData(
        fl.triangular((1 - case.spread) * times, times, (1 + case.spread) * times),
        censored=running,
        cause=np.where(running, None, rng.integers(1, 3, rows)) if "cause" in case.asked else None,
        covariates={"lot": rng.integers(20, size=rows), **{f"x{k}": each for k, each in enumerate(x)}},
    )


def seconds(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> str:
    start = time.process_time()
    work(*arguments, **keywords)
    return f"{time.process_time() - start:.1f}"


def main(name: str, case: Case) -> None:
    kind = fl.models.CompetingRisks if "cause" in case.asked else fl.models.Lifetime
    model = kind(sample(case, 2000 if case.apart else UNITS), "weibull", formula=case.formula)
    units = sample(case, UNITS) if case.apart else None
    for fit in model.sample(seed=1, progress=False), model.mle():
        # The first call compiles and imports what it needs.
        works = type(fit).forecast, type(fit).forecast, fl.plots.forecast
        _, *times = (seconds(work, fit, HORIZON, units, **case.asked) for work in works)
        print(f"| {name} | {fit.method} | {' | '.join(times)} |", flush=True)


if __name__ == "__main__":
    matplotlib.use("agg")
    print("| units | fit | one horizon | the plot |\n|---|---|---|---|")
    for name in sys.argv[1:] or CASES:
        main(name, CASES[name])
