"""Table 1 and the example of Khoolenjani and Shahsanaie. docs/papers.md says what was assumed."""

import functools
import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife import simulation
from fuzzylife.data import datasets
from fuzzylife.inference.classical.mle import MLE
from fuzzylife.models import TypeIICensored
from fuzzylife.results.result import Result

REPLICATES = 1000
SIMULATED, REAL = ("1",), ("example",)
KEYS = ["n", "r", "measure"]

_DESIGNS = {15: (5, 8, 12), 20: (5, 10, 15), 30: (10, 15, 20), 50: (15, 20, 30)}
_SPACING = 0.02  # of the fuzzy partition's peaks
_EPSILON = 1e-6
_METHODS: dict[str, Callable[[TypeIICensored], Result[TypeIICensored]]] = {
    "newton": lambda model: model.mle("newton"),
    "em": lambda model: model.mle("em"),
    "moments": lambda model: model.moments(),
    "lindley": lambda model: model.lindley(0, 0),
    "cae": lambda model: model.cae(),
}


def _model(n: int, r: int, rng: np.random.Generator) -> TypeIICensored:
    failures = simulation.type2(n, r, mean=1, seed=rng)[:r]
    return TypeIICensored(simulation.partition(failures, _SPACING, seed=rng), n)


def _fit(method: str, model: TypeIICensored, _: np.random.Generator) -> dict[str, float]:
    fit = _METHODS[method](model)
    likelihood, path = model._likelihood, fit._path if isinstance(fit, MLE) else None
    if path is None:
        return fit.params
    # By the paper's stopping rules: a small gain in log-likelihood for EM, and a small step for the others.
    watched = likelihood.totals(path, likelihood.counts) if method == "em" else path
    small = np.append(np.abs(np.diff(watched[:, 0])) < _EPSILON, True)
    return {**fit.params, "iterations": float(small.argmax() + 1)}


def compute(
    tables: Collection[str], study: Callable[..., pd.DataFrame], seed: int
) -> Iterator[tuple[Any, ...]]:
    """Rows of: table, the KEYS, column, value, Monte Carlo error, failed fits."""
    methods = {name: functools.partial(_fit, name) for name in _METHODS}
    for n, r in [(n, r) for n, sizes in _DESIGNS.items() for r in sizes if "1" in tables]:
        design = functools.partial(_model, n, r)
        found = study(f"khoolenjani-shahsanaie-{n}-{r}", design, methods, {"mean": 1, "iterations": math.nan})
        for _, row in found.iterrows():
            labels = (
                {"average": "average", "mse": "mse"}
                if row["quantity"] == "mean"
                else {"iterations": "average"}
            )
            for label, measure in labels.items():
                yield "1", n, r, label, row["method"], row[measure], row[f"{measure}_se"], row["failed"]
    if "example" in tables:
        model = TypeIICensored(datasets.load("batteries")[:16], 23)
        for name, method in _METHODS.items():
            yield "example", 23, 16, "estimate", name, method(model).params["mean"], math.nan, 0
