"""A model as a file holds it: its class's name, and its arguments as plain values. Never any code."""

from __future__ import annotations

import contextlib
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.data.stored import plain, store
from fuzzylife.models.saved.signature import has_heights, heights_of, signature_of
from fuzzylife.priors.base import Prior, is_own
from fuzzylife.priors.text import parse
from fuzzylife.running.warning import collected_warnings
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.built_in import BuiltIn
    from fuzzylife.models.model import Model

_CONTAINERS = {"list": list, "tuple": tuple, "set": set}


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("fuzzylife.")


def built_in_class(kind: type) -> Any:
    """The nearest among a class and its bases."""
    return next(filter(is_built_in, kind.__mro__))


def recording(init: Callable[..., None]) -> Callable[..., None]:
    """A user's `__init__`. It keeps its arguments for saving, and declares the model as it ends."""

    @functools.wraps(init)
    def recorded(self: Model, *args: Any, **kwargs: Any) -> None:
        if is_outermost := self._call is None:
            self._call = args, kwargs
        init(self, *args, **kwargs)
        if is_outermost:
            self._declare()

    return recorded


def saved_built_in(model: BuiltIn, params: Floats) -> dict[str, Any]:
    saved = {
        **_named(model),
        "arguments": plain(model._arguments()),
        "priors": {name: _prior_text(name, prior) for name, prior in model.priors.items()},
        "default_priors": model._defaults,
    }
    if names := sorted({family.name for family in model._likelihood.families if family.is_users}):
        saved["own_families"] = names
        saved["signature"] = plain(signature_of(model._likelihood, params))
    with contextlib.suppress(ValueError):  # a subclass's fit is whole without its own arguments
        if own := _own_call(model):
            _require_reopening(model, lambda: called(type(model), model.data, own["call"]))
            saved |= own
    return saved


def saved_declaration(model: Model, params: Floats) -> dict[str, Any]:
    priors = {name: _prior_text(name, prior) for name, prior in model._declaration._graph.given.items()}
    heights = plain(heights_of(model._target, params))
    saved = {**_named(model), "priors": priors, "heights": heights, **_own_call(model)}
    if type(model).__init__ is not built_in_class(type(model)).__init__:
        _require_reopening(model, lambda: redeclared(type(model), saved, model.data))
    return saved


def redeclared(kind: type[Model], saved: dict[str, Any], data: LifeData) -> Model:
    if "call" in saved:
        model = called(kind, data, saved["call"])
    else:
        model = kind(data, priors=saved["priors"], fixed=saved["fixed"])
    require_names(model, saved)
    if model.fixed != saved["fixed"] or not has_heights(model._target, saved["heights"]):
        raise ValueError(
            f"it was fitted with another law or other priors than the {kind.__name__} that is given"
        )
    return model


def require_names(model: Model, saved: dict[str, Any]) -> None:
    if (names := model._target.names) != saved["parameters"]:
        raise ValueError(f"its parameters were {saved['parameters']}, and are now {names}")


def _named(model: Model) -> dict[str, Any]:
    own = {} if is_built_in(type(model)) else {"own_class": True}
    return {"class": type(model).__name__, **own, "parameters": model._target.names, "fixed": model.fixed}


def _prior_text(name: str, prior: Any) -> str:
    if not (isinstance(prior, Prior) and is_own(prior)):
        raise ValueError(
            f"the prior of {name}, {prior}, cannot be saved as text. Take one of fl.priors; or keep a "
            "posterior with idata.to_netcdf(), and give that file's draws to the model's from_draws()"
        )
    return repr(prior)


def _own_call(model: Model) -> dict[str, Any]:
    """The arguments of a user's `__init__` after the data."""
    if model._call is None:
        return {}
    args, kwargs = model._call
    first = list(inspect.signature(type(model).__init__).parameters)[1]
    given: dict[Any, Any] = {
        **dict(enumerate(args[1:])),
        **{key: value for key, value in kwargs.items() if args or key != first},
    }
    labels = [*inspect.signature(type(model).__init__).parameters][2:]
    call = [
        [key, _encoded(value, key if isinstance(key, str) else labels[min(key, len(labels) - 1)])]
        for key, value in given.items()
    ]
    return {"call": call}


def _require_reopening(model: Model, again: Callable[[], Model]) -> None:
    """A user's `__init__` may do anything, such as change its data. So it is tried before saving."""
    try:
        with collected_warnings():
            one, other = (store(each.data)[0] for each in (model, again()))
        if one.keys() != other.keys() or not all(
            np.array_equal(one[k][1], other[k][1], equal_nan=True) for k in one
        ):
            raise ValueError("it changes its data")
    except Exception as error:
        raise ValueError(
            f"this fit could not be opened again, as {type(model).__name__}.__init__ does not rebuild the "
            f"model from its data and arguments: {error}"
        ) from error


def called(kind: Any, data: LifeData, call: list[list[Any]]) -> Model:
    """A user's class, with its saved arguments: each a place or a keyword, and a value."""
    args = [_decoded(value) for key, value in call if isinstance(key, int)]
    model: Model = kind(data, *args, **{key: _decoded(value) for key, value in call if isinstance(key, str)})
    return model


def _encoded(value: Any, argument: str) -> Any:
    """JSON alone would turn a tuple or an array into a list, and a dict's keys into text."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        return ["array", value.tolist()]
    if isinstance(value, Mapping):
        return ["dict", [[_encoded(x, argument) for x in pair] for pair in value.items()]]
    if type(value) in _CONTAINERS.values():
        return [type(value).__name__, [_encoded(each, argument) for each in value]]
    if argument == "priors" and hasattr(value, "owner") and not value.ndim:
        from fuzzylife.priors.pymc_prior import prior_from

        value = prior_from(value, argument)
    if isinstance(value, Prior):
        return ["prior", _prior_text("a variable", value)]
    raise ValueError(
        f"the model's argument {argument} holds a {type(value).__name__}, which cannot be saved. Give "
        "numbers, text, arrays, or lists and dicts of those; or keep a posterior with idata.to_netcdf()"
    )


def _decoded(saved: Any) -> Any:
    if not isinstance(saved, list):
        return saved
    kind, content = saved
    if kind == "dict":
        return {_decoded(key): _decoded(value) for key, value in content}
    if kind in _CONTAINERS:
        return _CONTAINERS[kind](map(_decoded, content))
    return np.array(content) if kind == "array" else parse(content)
