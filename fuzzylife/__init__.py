"""Lifetime models for failure times that are known only roughly: fuzzy, interval-valued or censored."""

import importlib
from typing import TYPE_CHECKING, Any

from fuzzylife.version import __version__ as __version__

if TYPE_CHECKING:
    from fuzzylife import models, nonparametric, plots, priors, results, simulation, studies
    from fuzzylife.checking.rank import rank
    from fuzzylife.checking.sensitivity import sensitivity
    from fuzzylife.data import censoring, datasets
    from fuzzylife.data.lifedata import LifeData
    from fuzzylife.data.reading.cells.words import parse
    from fuzzylife.data.reading.reader import read
    from fuzzylife.errors import DataError, FitWarning, NoEstimateError
    from fuzzylife.fuzzy import sets
    from fuzzylife.fuzzy.array import FuzzyArray, concatenate
    from fuzzylife.fuzzy.constructors import (
        elapsed,
        exact,
        floored,
        from_cuts,
        from_transition,
        interval,
        lr,
        reported,
        rounded,
        trapezoidal,
        triangular,
    )
    from fuzzylife.inference.classical.nested import likelihood_ratio_test
    from fuzzylife.inference.derived.derive import derive
    from fuzzylife.inference.derived.outlives import outlives
    from fuzzylife.inference.extension.extend import extend
    from fuzzylife.likelihoods.graph.distribution import Fuzzy
    from fuzzylife.likelihoods.graph.family import family
    from fuzzylife.likelihoods.graph.laws import dist
    from fuzzylife.models.known import known
    from fuzzylife.models.saved.loading import load
    from fuzzylife.report.writing import write_report
    from fuzzylife.results.compare import compare

__all__ = [
    "DataError",
    "FitWarning",
    "Fuzzy",
    "FuzzyArray",
    "LifeData",
    "NoEstimateError",
    "censoring",
    "compare",
    "concatenate",
    "datasets",
    "derive",
    "dist",
    "elapsed",
    "exact",
    "extend",
    "family",
    "floored",
    "from_cuts",
    "from_transition",
    "interval",
    "known",
    "likelihood_ratio_test",
    "load",
    "lr",
    "models",
    "nonparametric",
    "outlives",
    "parse",
    "plots",
    "priors",
    "rank",
    "read",
    "reported",
    "results",
    "rounded",
    "sensitivity",
    "sets",
    "simulation",
    "studies",
    "trapezoidal",
    "triangular",
    "write_report",
]

# Each name is imported when first used: PyMC takes seconds, and `--help` needs not even NumPy.
_MODULES = {
    "censoring": "data.censoring",
    "datasets": "data.datasets",
    "sets": "fuzzy.sets",
    **{
        name: name
        for name in ("models", "nonparametric", "plots", "priors", "results", "simulation", "studies")
    },
}
_HOMES = {
    "checking.rank": ("rank",),
    "checking.sensitivity": ("sensitivity",),
    "data.lifedata": ("LifeData",),
    "data.reading.reader": ("read",),
    "data.reading.cells.words": ("parse",),
    "models.known": ("known",),
    "models.saved.loading": ("load",),
    "errors": ("DataError", "FitWarning", "NoEstimateError"),
    "fuzzy.array": ("FuzzyArray", "concatenate"),
    "fuzzy.constructors": (
        "elapsed",
        "exact",
        "floored",
        "from_cuts",
        "from_transition",
        "interval",
        "lr",
        "reported",
        "rounded",
        "trapezoidal",
        "triangular",
    ),
    "inference.classical.nested": ("likelihood_ratio_test",),
    "inference.derived.derive": ("derive",),
    "inference.extension.extend": ("extend",),
    "inference.derived.outlives": ("outlives",),
    "report.writing": ("write_report",),
    "results.compare": ("compare",),
    "likelihoods.graph.distribution": ("Fuzzy",),
    "likelihoods.graph.family": ("family",),
    "likelihoods.graph.laws": ("dist",),
}

if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return importlib.import_module(f"fuzzylife.{_MODULES[name]}")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"fuzzylife.{home}"), name)
        raise AttributeError(f"module 'fuzzylife' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
