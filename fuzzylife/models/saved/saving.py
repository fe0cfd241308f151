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
from fuzzylife.models.saved.signature import heights_of, signature_of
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
        saved |= _own_call(model)
    return saved


def saved_declaration(model: Model, params: Floats) -> dict[str, Any]:
    priors = {name: _prior_text(name, prior) for name, prior in model._declaration._graph.given.items()}
    heights = plain(heights_of(model._target, params))
    return {**_named(model), "priors": priors, "heights": heights, **_own_call(model)}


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
    """The arguments of a user's `__init__` after the data, once they are seen to rebuild the model."""
    if model._call is None:
        return {}
    (args, kwargs), name = model._call, type(model).__name__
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
    try:
        with collected_warnings():
            again = called(type(model), model.data, call)
    except Exception as error:
        raise ValueError(
            f"this fit could not be opened, as {name} cannot be made again from its data: {error}"
        ) from error
    if not is_same_sample(again.data, model.data):
        raise ValueError(
            f"this fit could not be opened, as {name}.__init__ changes its data: change them beforehand"
        )
    return {"call": call}


def called(kind: Any, data: LifeData, call: list[list[Any]]) -> Model:
    """A user's class, with its saved arguments: each a place or a keyword, and a value."""
    args = [_decoded(value) for key, value in call if isinstance(key, int)]
    model: Model = kind(data, *args, **{key: _decoded(value) for key, value in call if isinstance(key, str)})
    return model


def is_same_sample(first: LifeData, second: LifeData) -> bool:
    one, other = (store(data)[0] for data in (first, second))
    return one.keys() == other.keys() and all(
        np.array_equal(one[key][1], other[key][1], equal_nan=True) for key in one
    )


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
