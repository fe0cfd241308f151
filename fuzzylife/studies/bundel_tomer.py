"""The tables of Bundel and Tomer. docs/papers.md says what was assumed, and where they differ from print."""

import functools
import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife import simulation
from fuzzylife.data import datasets
from fuzzylife.data.lifedata import LifeData, changed, typical_times
from fuzzylife.fuzzy.constructors import exact
from fuzzylife.models import CompetingRisks
from fuzzylife.models.model import Model
from fuzzylife.predictions.quantities import reliability
from fuzzylife.predictions.tables import length_and_shape
from fuzzylife.predictions.views import view_of
from fuzzylife.priors import Gamma
from fuzzylife.results.result import Result
from fuzzylife.running.warning import collected_warnings
from fuzzylife.studies.estimates import Estimate, estimates_of

REPLICATES = 5000
SIMULATED, REAL = ("I", "II", "III", "IV"), ("VI", "VII", "VIII")
KEYS = ["n", "quantity", "method", "measure"]

_SIZES = (20, 40, 60, 80, 100)
_MEANS = {1: 2.0, 2: 2.005}
_PEAKS = {"mu1": 0.05, "mu2": 0.95, "mu3": 0.5}
_TREATMENTS = ("crisp", "actual", *_PEAKS)
_RESAMPLES = 1000
_LEVEL = 0.95
# Each interval's name in the paper, and the library's.
_INTERVALS = {
    "MLE": {"ACI": "Wald"},
    "boot": {"boot-p": "percentile"},
    "Bayes": {"credible": "equal-tailed", "HPD": "HPD"},
}
_TABLE_OF = {"ACI": "II", "boot-p": "II", "credible": "III", "HPD": "III"}


def _treated(data: LifeData, treatment: str) -> LifeData:
    if treatment in _PEAKS:
        return simulation.floor(data, _PEAKS[treatment], _PEAKS[treatment])
    return data if treatment == "actual" else changed(data, times=exact(np.floor(typical_times(data))))


def _reliabilities(fit: Result[Model], times: dict[int, float]) -> list[Estimate]:
    view = view_of(fit._target.likelihood)
    return [
        Estimate(f"R[{cause}]", "", fit._estimator.point(reliability(view.life(cause), np.array([t]))).item())
        for cause, t in times.items()
    ]


def _models(n: int, rng: np.random.Generator) -> dict[str, CompetingRisks]:
    data = simulation.series(n, {cause: {"mean": mean} for cause, mean in _MEANS.items()}, seed=rng)
    priors = {"mean": Gamma(4, 2)}
    return {name: CompetingRisks(_treated(data, name), causes=_MEANS, priors=priors) for name in _TREATMENTS}


def _fit(
    treatment: str, method: str, models: dict[str, CompetingRisks], rng: np.random.Generator
) -> list[Estimate]:
    model = models[treatment]
    if method == "boot":
        return estimates_of(model.bootstrap(_RESAMPLES, seed=rng, progress=False), _LEVEL)
    fit = model.mle() if method == "MLE" else model.integrate()
    intervals = [row for kind in _INTERVALS[method].values() for row in estimates_of(fit, _LEVEL, kind)]
    return intervals + _reliabilities(fit, dict.fromkeys(_MEANS, 1.5))


def compute(
    tables: Collection[str], study: Callable[..., pd.DataFrame], seed: int
) -> Iterator[tuple[Any, ...]]:
    """Rows of: table, the KEYS, column, value, Monte Carlo error, failed fits."""
    if set(tables) & set(SIMULATED):
        for n in _SIZES:
            yield from _simulated(n, study, "II" in tables)
    if set(tables) & set(REAL):
        yield from _appliances(seed)


def _simulated(n: int, study: Callable[..., pd.DataFrame], with_bootstrap: bool) -> Iterator[tuple[Any, ...]]:
    methods = {
        f"{treatment} {method}": functools.partial(_fit, treatment, method)
        for treatment in _TREATMENTS
        for method in _INTERVALS
        if with_bootstrap or method != "boot"
    }
    truth = {f"mean[{cause}]": mean for cause, mean in _MEANS.items()}
    truth.update({f"R[{cause}]": math.exp(-1.5 / mean) for cause, mean in _MEANS.items()})
    name = f"bundel-tomer-{n}" + "-boot" * with_bootstrap
    for _, row in study(name, functools.partial(_models, n), methods, truth).iterrows():
        treatment, method = row["method"].split()
        cells = [("IV" if row["quantity"][0] == "R" else "I", method, ("average", "mse", "bias"))]
        cells += [
            (_TABLE_OF[printed], printed, ("length", "coverage", "shape"))
            for printed, kind in _INTERVALS[method].items()
            if row["interval"].endswith(kind)
        ]
        for table, label, measures in cells:
            for measure in measures:
                figures = row[measure], row[f"{measure}_se"], row["failed"]
                yield table, n, row["quantity"], label, measure, treatment, *figures


def _appliances(seed: int) -> Iterator[tuple[Any, ...]]:
    data = datasets.as_recorded("appliances")
    # The paper's estimates come from times that sum to 15 less than Table V's. The MLE needs only the sum.
    times = typical_times(data)
    shorter = changed(data, times=exact(times - 15 * (times == times.max())))
    priors, at = {"mean": [Gamma(120, 2), Gamma(100, 2)]}, {1: 45.0, 2: 35.0}
    for treatment in ("crisp", *_PEAKS):
        model = CompetingRisks(_treated(data, treatment), priors=priors)
        fits: dict[str, Result[CompetingRisks]] = {
            "MLE": model.mle("fixed-point"),
            "MLE, sum 976": CompetingRisks(_treated(shorter, treatment)).mle("fixed-point"),
            "Bayes": model.integrate(),
        }
        with collected_warnings():
            fits["boot"] = boot = model.bootstrap(20 * _RESAMPLES, seed=seed, progress=False)
        for method, fit in fits.items():
            table, failed = "VII" if method == "Bayes" else "VI", boot.failed if fit is boot else 0
            cells = [(table, name, method, "estimate", value) for name, value in fit.params.items()]
            cells += [
                ("VIII", row.quantity, method, "estimate", row.value) for row in _reliabilities(fit, at)
            ]
            for printed, kind in _INTERVALS.get(method, {}).items():
                for name, _, value, lower, upper in estimates_of(fit, _LEVEL, kind):
                    ends = {"lower": lower, "upper": upper, "shape": length_and_shape(value, lower, upper)[1]}
                    cells += [(table, name, printed, measure, x) for measure, x in ends.items()]
            for table, *keys, value in cells:
                yield table, len(data), *keys, treatment, value, math.nan, failed
