"""Opening a saved fit."""

import os
from collections.abc import Iterable
from typing import Any

from fuzzylife import models, priors
from fuzzylife.data.lifedata import LifeData
from fuzzylife.data.stored import restore
from fuzzylife.errors import DataError, NoEstimateError, one_of
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.inference.bayes.prior_draws import PriorDraws
from fuzzylife.inference.bayes.quadrature import Quadrature, place_grid
from fuzzylife.inference.classical.bootstrap import Bootstrap
from fuzzylife.inference.classical.mle import MAP, MLE, Moments
from fuzzylife.inference.classical.point import PointEstimate
from fuzzylife.inference.classical.weibayes import Weibayes
from fuzzylife.inference.extension.engine import Extremes
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.results import archive
from fuzzylife.inference.results.result import Result
from fuzzylife.inference.results.signature import has_signature
from fuzzylife.inference.search.mode import Mode
from fuzzylife.likelihoods.families import require_distinct_names, with_families
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.models.base import Model
from fuzzylife.models.migrations import has_other_estimates, has_other_likelihood, readings, takings
from fuzzylife.priors.choice import Inherited
from fuzzylife.public import public
from fuzzylife.running.warning import collected_warnings, warn


@public
def load(
    path: str | os.PathLike[str], *, families: Family | Iterable[Family] = ()
) -> Result[Model] | FuzzyEstimate[Model]:
    """The fit that `fit.save` wrote to `path`, with its data and model. Nothing in the file is run.

    A file holds only the name of a law made with `fl.family`. Make it again, and give it in `families`.
    """
    given = list(families) if isinstance(families, Iterable) else [families]
    if not all(isinstance(each, Family) for each in given):
        raise TypeError(f"families must be made with fl.family, not {families!r}")
    require_distinct_names(given)
    recipe, arrays, stats = archive.read(path)
    try:
        wanted = recipe["model"].get("own_families", [])
        if missing := [name for name in wanted if name not in [each.name for each in given]]:
            raise ValueError(
                f"its law {missing[0]!r} was made with fl.family. Make it again, and open the file with "
                "fl.load(path, families=[...])"
            )
        own = [each for each in given if each.name in wanted]
        other_law = ValueError(f"it was fitted with another law than the {' or '.join(wanted)} that is given")
        with collected_warnings():  # they were given when it was fitted
            model, fault = _model(recipe, arrays, own, other_law)
            _require_shapes(model, arrays)
            fit = _result(model, recipe["result"], arrays, stats)
            if own and "signature" not in recipe["model"] and has_other_estimates(fit, arrays):
                raise other_law
        if has_other_likelihood(fit, archive.first_terms(path) if fit.method == "bayes" else None):
            if own:
                raise other_law
            fault = "its likelihood has since been corrected"
    except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise DataError(f"{path} does not hold a fit that can be rebuilt: {error}") from error
    if fault:
        warn(f"{path} opens as it was saved, but {fault}: fit it again")
    return fit


def _model(
    recipe: dict[str, Any], arrays: dict[str, Any], own: list[Family], other_law: ValueError
) -> tuple[Model, str]:
    """With the fault that it was fitted under, if it opens only so."""
    saved, errors, signature = recipe["model"], [], recipe["model"].get("signature")
    for laws, mistaken in takings(own, is_early=not signature):
        for data, arguments, fault in readings(restore(arrays, recipe["data"]), saved["arguments"]):
            try:
                model = _rebuilt(saved, data, arguments, laws)
            except ValueError as error:
                errors.append(error)
                continue
            if not signature or has_signature(model._scheme, signature):
                return model, fault or mistaken
            errors.append(other_law)
    raise errors[0]


def _rebuilt(saved: dict[str, Any], data: LifeData, arguments: dict[str, Any], own: list[Family]) -> Model:
    # Defaults are restored as they were, whatever this version's would be.
    chosen = {name: priors.parse(text) for name, text in saved["priors"].items()}
    kind = getattr(models, one_of(saved["class"], "model", models.__all__))
    if "causes" in arguments and isinstance(
        arguments["family"], list
    ):  # one for each cause, as JSON's keys could only be text
        arguments = {**arguments, "family": dict(zip(arguments["causes"], arguments["family"], strict=True))}
    model: Model = kind(
        data,
        **with_families(arguments, own),
        priors=Inherited(chosen, saved["default_priors"]),
        fixed=saved["fixed"],
    )
    if (names := model._target.names) != saved["parameters"]:
        raise ValueError(f"its parameters were {saved['parameters']}, and are now {names}")
    return model


def _require_shapes(model: Model, arrays: dict[str, Any]) -> None:
    """The checksum is of the values alone, and NumPy would broadcast many a wrong shape."""
    free, every = len(model._target.free), len(model._target.names)
    shapes = {
        "mode": (free,),
        "basis": (free, None),
        "draws": (None, None, free),
        "estimate": (every,),
        "replicates": (None, every),
        "prior_draws": (None, every),
        "cuts": (every, None, 2),
        "proven": (every, None, 2),
        "witnesses": (every, None, 2, None),
    }
    for name in shapes.keys() & arrays.keys():
        found, wanted = arrays[name].shape, shapes[name]
        if len(found) != len(wanted) or any(n not in (m, None) for m, n in zip(found, wanted, strict=True)):
            raise ValueError(f"its {name} cannot have the shape {found}")


def _result(
    model: Model, saved: dict[str, Any], arrays: dict[str, Any], stats: Any
) -> Result[Model] | FuzzyEstimate[Model]:
    method, target = saved["method"], model._target
    if method == "bayes":
        return Posterior(model, target, arrays["draws"], stats, saved["seed"], saved["sampler"])
    if method == "prior":
        return PriorDraws(model, target, arrays["prior_draws"], saved["seed"])
    if method == "quadrature":
        try:
            return Quadrature(model, target, arrays["mode"], arrays["basis"])
        except NoEstimateError:  # the grid was placed for a likelihood that has since been corrected
            return Quadrature(model, target, *place_grid(target, model._mle_params()))
    if method == "fuzzy":
        found = Extremes(arrays["cuts"], arrays["witnesses"], arrays["proven"] > 0)
        return FuzzyEstimate(model, arrays["alphas"], saved["estimator"], saved["stop"], found)
    if method == "weibayes":
        return Weibayes(model, target.flattened())
    if "description" in saved:
        return PointEstimate(model, target, arrays["estimate"], method, saved["description"])
    mode = Mode(arrays["mode"], saved["height"], arrays["basis"], saved["iterations"], saved["cornered"])
    if method == "bootstrap":
        return Bootstrap(model, target.flattened(), mode, arrays["replicates"], saved["seed"])
    if method == "map":
        return MAP(model, target.for_mode(), mode)
    return {"mle": MLE, "moments": Moments}[method](model, target.flattened(), mode)
