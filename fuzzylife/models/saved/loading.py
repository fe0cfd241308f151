"""Opening a saved fit."""

import os
from collections.abc import Iterable
from typing import Any

from fuzzylife import models as built_ins
from fuzzylife.data.lifedata import LifeData
from fuzzylife.data.stored import restore
from fuzzylife.errors import DataError, NoEstimateError
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.inference.bayes.prior_draws import PriorDraws
from fuzzylife.inference.bayes.quadrature import Quadrature, place_grid
from fuzzylife.inference.classical.bootstrap import Bootstrap
from fuzzylife.inference.classical.mle import MAP, MLE, Moments
from fuzzylife.inference.classical.point import PointEstimate
from fuzzylife.inference.classical.weibayes import Weibayes
from fuzzylife.inference.extension.engine import Extremes
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.search.mode import Mode
from fuzzylife.likelihoods.families import require_distinct_names, with_families
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.models.built_in import BuiltIn
from fuzzylife.models.model import Model
from fuzzylife.models.saved.migrations import has_other_estimates, has_other_likelihood, readings, takings
from fuzzylife.models.saved.saving import built_in_class, called, redeclared, require_names
from fuzzylife.models.saved.signature import has_signature
from fuzzylife.priors.choice import Inherited
from fuzzylife.priors.text import parse
from fuzzylife.public import public
from fuzzylife.results import archive
from fuzzylife.results.result import Result
from fuzzylife.running.warning import collected_warnings, warn


@public
def load(
    path: str | os.PathLike[str],
    *,
    families: Family | Iterable[Family] = (),
    models: type[Model] | Iterable[type[Model]] = (),
) -> Result[Model] | FuzzyEstimate[Model]:
    """The fit that `fit.save` wrote to `path`, with its data and model. Nothing in the file is run.

    A file holds only the name of a law made with `fl.family`, or of a model of your own. Make those again,
    and give them in `families` and `models`.
    """
    given = list(families) if isinstance(families, Iterable) else [families]
    if not all(isinstance(each, Family) for each in given):
        raise TypeError(f"families must be made with fl.family, not {families!r}")
    require_distinct_names(given)
    classes = list(models) if isinstance(models, Iterable) else [models]
    if not all(isinstance(each, type) and issubclass(each, Model) for each in classes):
        raise TypeError(f"models must be subclasses of fl.models.Model, not {models!r}")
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
            kind = _class_of(recipe["model"], classes)
            if "heights" in recipe["model"]:
                model, fault = redeclared(kind, recipe["model"], restore(arrays, recipe["data"])), ""
            else:
                model, fault = _model(kind, recipe, arrays, own, other_law)
            _require_shapes(model, arrays)
            fit = _result(model, recipe["result"], arrays, stats)
            if isinstance(fit, Posterior) and recipe["result"].get("added"):
                fit._added = archive.draws_of(path, recipe["result"]["added"])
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


def _class_of(saved: dict[str, Any], classes: list[type[Model]]) -> type[Model]:
    name = saved["class"]
    if name in built_ins.__all__ and not saved.get("own_class"):
        classes = [getattr(built_ins, name)]
    if len(found := {each for each in classes if each.__name__ == name}) != 1:
        raise ValueError(
            f"its model {name!r} is not built in. Open the file with fl.load(path, models=[{name}]), and "
            "give one class of that name"
        )
    if issubclass(kind := found.pop(), BuiltIn) == ("heights" in saved):
        raise ValueError(f"it was fitted with another kind of model than the {name} that is given")
    return kind


def _model(
    kind: type[Model],
    recipe: dict[str, Any],
    arrays: dict[str, Any],
    own: list[Family],
    other_law: ValueError,
) -> tuple[Model, str]:
    """With the fault that it was fitted under, if it opens only so."""
    saved, errors, signature = recipe["model"], [], recipe["model"].get("signature")
    for laws, mistaken in takings(own, is_early=not signature):
        for data, arguments, fault in readings(restore(arrays, recipe["data"]), saved["arguments"]):
            try:
                model = _rebuilt(kind, saved, data, arguments, laws)
            except ValueError as error:
                errors.append(error)
                continue
            if not signature or has_signature(model._likelihood, signature):
                return model, fault or mistaken
            errors.append(other_law)
    raise errors[0]


def _rebuilt(
    kind: type[Model], saved: dict[str, Any], data: LifeData, arguments: dict[str, Any], own: list[Family]
) -> Model:
    # Defaults are restored as they were, whatever this version's would be.
    chosen = {name: parse(text) for name, text in saved["priors"].items()}
    if "causes" in arguments and isinstance(
        arguments["family"], list
    ):  # one for each cause, as JSON's keys could only be text
        arguments = {**arguments, "family": dict(zip(arguments["causes"], arguments["family"], strict=True))}
    # A subclass's own `__init__` sets its own attributes. The fit itself rests on the built-in one's.
    model = called(kind, data, saved["call"]) if "call" in saved else kind.__new__(kind)
    built_in_class(kind).__init__(
        model,
        data,
        **with_families(arguments, own),
        priors=Inherited(chosen, saved["default_priors"]),
        fixed=saved["fixed"],
    )
    require_names(model, saved)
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
        return Weibayes(model, target.likelihood_only())
    if "description" in saved:
        return PointEstimate(model, target, arrays["estimate"], method, saved["description"])
    mode = Mode(arrays["mode"], saved["height"], arrays["basis"], saved["iterations"], saved["cornered"])
    if method == "bootstrap":
        return Bootstrap(model, target.likelihood_only(), mode, arrays["replicates"], saved["seed"])
    if method == "map":
        return MAP(model, target.for_mode(), mode)
    return {"mle": MLE, "moments": Moments}[method](model, target.likelihood_only(), mode)
