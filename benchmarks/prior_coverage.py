"""How often the 95% interval under the default priors holds a fixed true shape and B10 life.

    python benchmarks/prior_coverage.py [replicates [model ...]]

A censored test stops at the time by which a set share of the units is expected to have failed. A sample with
fewer than two failures is drawn again. Lives come from SciPy. For "hazards", a spline with one
knot, it takes three, and the "shape" is a log hazard ratio of that size.
"""

import itertools
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, ProportionalHazards

SHARES, FAILURES = (0.005, 0.1, 1.0), (5, 30)
SHAPES, SIGMAS, NARROW = (0.25, 1.5, 4.0), (4.0, 1.0, 0.25), (250.0, 100.0, 25.0)
STRESSES = np.array([2.0, 3.0, 4.0])  # life falls with the stress, which is 1 in use


class Truth(NamedTuple):
    name: str  # of the parameter that sets the spread
    values: tuple[float, ...]
    law: Callable[[float], Any]


def weibull(shape: float) -> Any:
    return stats.weibull_min(shape, scale=1000)


POPULATIONS = {
    "weibull": Truth("shape", SHAPES, weibull),
    "lognormal": Truth("sigma", SIGMAS, lambda sigma: stats.lognorm(sigma, scale=1000)),
    "loglogistic": Truth("shape", SHAPES, lambda shape: stats.fisk(shape, scale=1000)),
    "inverse_weibull": Truth("shape", SHAPES, lambda shape: stats.invweibull(shape, scale=1000)),
    "normal": Truth("sigma", NARROW, lambda sigma: stats.norm(3000, sigma)),
    "sev": Truth("sigma", NARROW, lambda sigma: stats.gumbel_l(6000, sigma)),
    "gamma": Truth("shape", (0.25, 1.5, 16.0), lambda shape: stats.gamma(shape, scale=1000)),
}
STRUCTURED = ("regression", "stress", "causes", "hazards")


def observed(lives: Any, stop: float, column: str, values: Any) -> fl.LifeData:
    """With the survivors as one row for each of the column's values."""
    rows = pd.DataFrame({"time": np.minimum(lives, stop), "censored": lives > stop, column: values})
    rows = rows.value_counts(dropna=False).reset_index()
    if column == "cause":
        return fl.LifeData(rows["time"], rows["count"], rows["censored"], cause=rows[column])
    return fl.LifeData(rows["time"], rows["count"], rows["censored"], covariates=rows[[column]])


def sample(name: str, law: Any, share: float, units: int, rng: np.random.Generator) -> tuple[Any, dict]:
    """A model of fresh data, and the conditions under which a unit's life has the law."""
    lives, stop = law.rvs(units, random_state=rng), law.ppf(share)
    if name in POPULATIONS:
        return Lifetime(observed(lives, stop, "lot", 0), name), {}
    if name == "causes":  # the other cause has the same law
        other, stop = law.rvs(units, random_state=rng), law.isf(np.sqrt(1 - share))
        lives, causes = np.minimum(lives, other), np.where(lives < other, "a", "b")
        data = observed(lives, stop, "cause", np.where(lives > stop, None, causes))
        return CompetingRisks(data, "weibull", causes=["a", "b"]), {"cause": "a"}
    stress = np.resize(STRESSES, units)
    if share < 1:
        stop = optimize.brentq(lambda t: law.cdf(t * STRESSES).mean() - share, 0, stop, xtol=1e-300)
    if name == "stress":
        return AcceleratedLife(observed(lives / stress, stop, "stress", stress), "stress", use=1), {}
    data, at = observed(lives / stress, stop, "x", np.log(stress)), {"covariates": {"x": 0}}
    if name == "hazards" and data.count[~data.censored].sum() < 3:
        return sample(name, law, share, units, rng)
    return ProportionalHazards(data, "x", knots=1) if name == "hazards" else Lifetime(data, formula="x"), at


def covers(name: str, value: float, share: float, failures: int, seed: int) -> tuple[bool, bool]:
    truth, rng = POPULATIONS.get(name, POPULATIONS["weibull"]), np.random.default_rng(seed)
    law, key, causes = truth.law(value), truth.name, 1 + (name == "causes")
    while True:
        model, at = sample(name, law, share, round(causes * failures / share), rng)
        data = model.data
        if data.count[data.cause == "a" if name == "causes" else ~data.censored].sum() >= 2:
            break
    fit = model.sample(1000, tune=200, chains=1, seed=seed, progress=False)
    shape, life = (
        fit.summary().loc[{"causes": "shape[a]", "hazards": "x"}.get(name, key)],
        fit.quantile(0.1, **at).iloc[0],
    )
    return shape["lower"] <= value <= shape["upper"], life["lower"] <= law.ppf(0.1) <= life["upper"]


def main(replicates: int, names: list[str]) -> None:
    warnings.simplefilter("ignore", fl.FitWarning)
    for name in names or [*POPULATIONS, *STRUCTURED]:
        values = POPULATIONS.get(name, POPULATIONS["weibull"]).values
        cells = list(itertools.product(values, SHARES, FAILURES))
        found = [
            100 * np.mean([covers(name, *cell, k * replicates + i) for i in range(replicates)], axis=0)
            for k, cell in enumerate(cells)
        ]
        index = pd.MultiIndex.from_tuples(cells, names=["truth", "failed", "failures"])
        table = pd.DataFrame(found, index, ["shape", "B10"]).unstack(["failed", "failures"])
        print(f"{name}, in %\n{table.round(1).to_string()}\n", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200, sys.argv[2:])
