"""Opening a saved fit."""

import os
from typing import Any

from fuzzylife import models, priors
from fuzzylife.data.stored import restore
from fuzzylife.errors import DataError, NoEstimateError, one_of
from fuzzylife.inference import archive
from fuzzylife.inference.bootstrap import Bootstrap
from fuzzylife.inference.extension.engine import Extremes
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.mle import MAP, MLE, Moments
from fuzzylife.inference.point import PointEstimate
from fuzzylife.inference.posterior import Posterior
from fuzzylife.inference.prior import PriorDraws
from fuzzylife.inference.quadrature import Quadrature
from fuzzylife.inference.result import Result
from fuzzylife.inference.running import collected_warnings
from fuzzylife.inference.search import Mode


def load(path: str | os.PathLike[str]) -> Any:
    """A fit that `result.save` wrote, with its data and model. Nothing in the file is run."""
    recipe, arrays, stats = archive.read(path)
    try:
        with collected_warnings():  # they were given when it was fitted
            return _result(_model(recipe, arrays), recipe["result"], arrays, stats)
    except (LookupError, TypeError, ValueError, NoEstimateError) as error:
        raise DataError(f"{path} does not hold a fit that can be rebuilt: {error}") from error


def _model(recipe: dict[str, Any], arrays: dict[str, Any]) -> Any:
    saved = recipe["model"]
    # Defaults are restored as they were, whatever this version's would be.
    chosen = {name: priors.parse(text) for name, text in saved["priors"].items()}
    kind = getattr(models, one_of(saved["class"], "model", models.__all__))
    model = kind._from_arguments(restore(arrays, recipe["data"]), saved["arguments"], chosen, saved["fixed"])
    model._defaults = saved["default_priors"]
    if model._target.names != saved["parameters"]:
        raise ValueError(f"its parameters were {saved['parameters']}, and are now {model._target.names}")
    return model


def _result(model: Any, saved: dict[str, Any], arrays: dict[str, Any], stats: Any) -> Result | FuzzyEstimate:
    method, target = saved["method"], model._target
    if method == "bayes":
        return Posterior(model, target, arrays["draws"], stats, saved["seed"], saved["sampler"])
    if method == "prior":
        return PriorDraws(model, target, arrays["prior_draws"], saved["seed"])
    if method == "quadrature":
        return Quadrature(model, target, arrays["mode"], arrays["basis"])
    if method == "fuzzy":
        found = Extremes(arrays["cuts"], arrays["witnesses"], arrays["proven"] > 0)
        return FuzzyEstimate(model, target, arrays["alphas"], saved["estimator"], saved["stop"], found)
    if "description" in saved:
        return PointEstimate(model, target, arrays["estimate"], method, saved["description"])
    mode = Mode(arrays["mode"], saved["height"], arrays["basis"], saved["iterations"], saved["cornered"])
    if method == "bootstrap":
        return Bootstrap(model, target.flattened(), mode, arrays["replicates"], saved["seed"])
    if method == "map":
        return MAP(model, target, mode)
    return {"mle": MLE, "moments": Moments}[method](model, target.flattened(), mode)
