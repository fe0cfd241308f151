"""How often each kind of 95% interval misses with few failures.

    python benchmarks/interval_coverage.py [replicates [design or method ...]]

Lives are Weibull, with a scale of 1000 and a shape of 2. The two designs of proportional hazards have other
laws with the same B10 life, and a hazard ratio of 2. In the design with groups, those lives are a typical
lot's.
"""

import math
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, Lifetime, ProportionalHazards

SCALE, SHAPE, HORIZON = 1000.0, 2.0, 300.0
STRESSES = np.repeat([2.0, 3.0, 4.0], 4)  # life falls with the square of the stress, which is 1 in use
RATIO, TREATED = 2.0, np.arange(60) % 2
LOTS, SPREADS = np.arange(60) // 4, {"lot_sd": 0.5, "lot_treated_sd": 0.3}


def quantile(p: float) -> float:
    return SCALE * (-math.log1p(-p)) ** (1 / SHAPE)


def inspected(lives: Any, _: Any) -> Lifetime:
    """Four times, of which the last is the median life."""
    gap = quantile(0.5) / 4
    passed = np.minimum(lives // gap, 4)
    return Lifetime(fl.interval(passed * gap, np.where(passed < 4, (passed + 1) * gap, np.inf)))


def blurred(lives: Any, rng: np.random.Generator) -> Lifetime:
    """Each failure is a triangle that reaches 100 to each side. The stop is known exactly."""
    test = fl.censoring.type2(lives, r=5)
    at_known_stop = fl.LifeData(test.times, test.count, test.censored)
    return Lifetime(fl.simulation.partition(at_known_stop, 100, seed=rng))


def accelerated(lives: Any, _: Any) -> AcceleratedLife:
    return AcceleratedLife(fl.LifeData(lives / STRESSES**2, covariates={"stress": STRESSES}), "stress", use=1)


def treated(lives: Any, rng: np.random.Generator) -> fl.LifeData:
    """The test stops at 1200, and each failure is a triangle that reaches 100 to each side."""
    data = fl.LifeData(np.minimum(lives, 1200), censored=lives > 1200, covariates={"treated": TREATED})
    return fl.simulation.partition(data, 100, seed=rng)


def exposures(lives: Any) -> Any:
    """The baseline's cumulative hazard at each unit's failure."""
    return (lives / SCALE) ** SHAPE / RATIO**TREATED


def spline(lives: Any, rng: np.random.Generator) -> ProportionalHazards:
    """The baseline is loglogistic, and so is no spline. The knots are the default ones."""
    lives = quantile(0.1) * (9 * np.expm1(exposures(lives))) ** (1 / 2.5)
    return ProportionalHazards(treated(lives, rng), "treated")


def piecewise(lives: Any, rng: np.random.Generator) -> ProportionalHazards:
    """The hazard triples at 400, and doubles again at 800."""
    rate = -math.log(0.9) / quantile(0.1)
    lives = np.interp(exposures(lives), rate * np.array([0, 400, 1600, 7600]), [0, 400, 800, 1800])
    return ProportionalHazards(treated(lives, rng), "treated", "piecewise", [400, 800])


def groups(lives: Any, rng: np.random.Generator) -> Lifetime:
    """Fifteen lots of four. The treatment lengthens life by the ratio, give or take each lot's own effect."""
    levels, slopes = rng.multivariate_normal([0, 0], [[0.25, 0.045], [0.045, 0.09]], 15)[LOTS].T
    lives = lives * np.exp(levels + (math.log(RATIO) + slopes) * TREATED)
    data = fl.LifeData(
        np.minimum(lives, 2400), censored=lives > 2400, covariates={"treated": TREATED, "lot": LOTS}
    )
    return Lifetime(fl.simulation.partition(data, 100, seed=rng), formula="treated + (1 + treated | lot)")


# By name: the number of units, and the model for their lives.
DESIGNS: dict[str, tuple[int, Callable[[Any, np.random.Generator], Any]]] = {
    "type2": (20, lambda lives, _: Lifetime(fl.censoring.type2(lives, r=5))),
    "complete": (10, lambda lives, _: Lifetime(lives)),
    "type1": (20, lambda lives, _: Lifetime(fl.censoring.type1(lives, quantile(0.3)))),
    "inspected": (15, inspected),
    "accelerated": (12, accelerated),
    "fuzzy": (20, blurred),
    "spline": (len(TREATED), spline),
    "piecewise": (len(TREATED), piecewise),
    "groups": (len(TREATED), groups),
}
METHODS: dict[str, Callable[[Any, int], Any]] = {
    "mle": lambda model, _: model.mle(),
    "map": lambda model, _: model.map(),
    "bootstrap": lambda model, seed: model.bootstrap(1000, seed=seed, progress=False, workers=1),
    "bayes": lambda model, seed: model.sample(1500, tune=200, chains=1, seed=seed, progress=False),
}
# Prediction intervals are slower, and are tried on every fourth replicate of these designs.
PREDICTED = ("type2", "type1")


def misses(design: str, names: list[str], seed: int) -> Iterator[tuple[str, str, float, float]]:
    """For each quantity and interval: the chances that the truth lies below it, and above it."""
    rng, (units, make) = np.random.default_rng([seed, list(DESIGNS).index(design)]), DESIGNS[design]
    model = make(lives := SCALE * rng.weibull(SHAPE, units), rng)
    has_ratio = "treated" in model.data.covariates
    at = {"covariates": {"treated": 0}} if has_ratio else {}
    what, key, truth = ("ratio", "treated", math.log(RATIO)) if has_ratio else ("shape", "shape", SHAPE)
    for name in names:
        try:
            fit = METHODS[name](model, seed)
        except fl.NoEstimateError:
            continue
        for kind in fit.interval_kinds:
            ends = fit.summary(interval=kind).loc[key]
            yield what, kind, ends["lower"] > truth, ends["upper"] < truth
            for spread, true in SPREADS.items() if design == "groups" else ():
                ends = fit.summary(interval=kind).loc[spread]
                yield spread, kind, ends["lower"] > true, ends["upper"] < true
            if kind != "Wald":
                ends = fit.quantile(0.1, interval=kind, **at).iloc[0]
                yield "B10", kind, quantile(0.1) < ends["lower"], quantile(0.1) > ends["upper"]
        if design in PREDICTED and name != "map" and seed % 4 == 0:
            stop, ends = model.data.times.cut(1)[0].max(), fit.forecast(HORIZON).iloc[0]
            failures = ((lives > stop) & (lives <= stop + HORIZON)).sum()
            yield "forecast", name, failures < ends["lower"], failures > ends["upper"]
            before, after = np.exp(-((fit.prediction_interval().iloc[0, 1:] / SCALE) ** SHAPE))
            yield "new unit", name, 1 - before, after


def main(replicates: int, words: list[str]) -> None:
    warnings.simplefilter("ignore", fl.FitWarning)
    designs, names = ([key for key in each if key in words] or list(each) for each in (DESIGNS, METHODS))
    for design in designs:
        rows = [row for seed in range(replicates) for row in misses(design, names, seed)]
        table = pd.DataFrame(rows, columns=["quantity", "interval", "below", "above"])
        groups = table.astype({"below": float, "above": float}).groupby(["quantity", "interval"], sort=False)
        found = 100 * groups.mean()
        found.insert(0, "covered", 100 - found.sum(axis=1))
        print(f"{design}, in %\n{found.round(1).assign(fits=groups.size()).to_string()}\n", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000, sys.argv[2:])
