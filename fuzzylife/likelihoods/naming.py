"""What a user gives by parameter name, matched to the parameters and checked."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fuzzylife.errors import is_real
from fuzzylife.likelihoods.families.base import Parameter
from fuzzylife.public import suggestion
from fuzzylife.typedefs import Floats

THE_CALL = "the call"  # the role of parameters that are given as keywords
_MOST_LISTED = 20
_OF_SIMULATE = ("seed", "size")  # the other keywords that such a call may have


def by_name(parameters: Sequence[Parameter], given: Mapping[str, Any] | None, role: str) -> dict[str, Any]:
    """`mean` stands for every `mean[...]` that is not named itself, with one value or a list of them. So does
    a formula's term, such as `C(batch)`, for its coefficients."""
    names = dict.fromkeys(parameter.name for parameter in parameters)
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"{role} must be a dict by parameter name ({listed(parameters)}), not {given!r}")
    dims = {each.name: np.size(each.dim) for each in parameters if each.dim}
    own: dict[str, Any] = {}
    by_stem: dict[str, Any] = {}
    by_term: dict[str, Any] = {}
    for key, value in (given or {}).items():
        if key in names:
            own[key] = value
            continue
        of_stem = [parameter.name for parameter in parameters if parameter.stem == key]
        if not (
            members := of_stem or [parameter.name for parameter in parameters if _is_term(key, parameter)]
        ):
            near = suggestion(str(key), [*names, *_OF_SIMULATE * (role == THE_CALL)])
            raise ValueError(
                f"{role} names {key!r}, but the parameters are {listed(parameters)}"
                + f": {near}" * bool(near)
            )
        if isinstance(value, np.ndarray) and dims.get(members[0]) == value.ndim:
            value = value.ravel()
        values = value if isinstance(value, list | tuple) or np.ndim(value) else [value] * len(members)
        if len(values) != len(members):
            raise ValueError(f"{role} gives {len(values)} values for {shortened(members)}")
        (by_stem if of_stem else by_term).update(zip(members, values, strict=True))
    return {**by_term, **by_stem, **own}


def _is_term(key: Any, parameter: Parameter) -> bool:
    return str(key).replace(" ", "") in (term.replace(" ", "") for term in parameter.terms)


def listed(parameters: Sequence[Parameter]) -> str:
    """Their names, but for most of a long vector's."""
    runs = itertools.groupby(parameters, lambda parameter: parameter.stem)
    return ", ".join(shortened([parameter.name for parameter in run]) for _, run in runs)


def shortened(names: Sequence[Any]) -> str:
    shown = names if len(names) <= _MOST_LISTED else [*names[:3], "…", names[-1]]
    return ", ".join(map(str, shown))


def numbers_by_name(
    parameters: Sequence[Parameter], given: Mapping[str, Any] | None, role: str
) -> dict[str, float]:
    values = by_name(parameters, given, role)
    for parameter in parameters:
        if parameter.name in values:
            _check(parameter, values[parameter.name])
    return {name: float(value) for name, value in values.items()}


def _check(parameter: Parameter, value: Any) -> None:
    value = value[()] if isinstance(value, np.ndarray) and not value.ndim else value
    if parameter.is_share:
        if not (is_real(value) and 0 <= float(value) < 1):
            raise ValueError(f"{parameter.name} must be a share, 0 or more and below 1, not {value!r}")
    elif not is_real(value) or not parameter.lowest < float(value) < parameter.ceiling:
        above = f" above {parameter.floor:g}" * math.isfinite(parameter.floor)
        above += f" below {parameter.ceiling:g}" * math.isfinite(parameter.ceiling)
        raise ValueError(
            f"{parameter.name} must be a finite{' positive' * parameter.positive} number{above}, "
            f"not {value!r}"
        )


def all_sets(
    parameters: Sequence[Parameter], given: Mapping[str, Any], defaults: Mapping[str, float]
) -> Floats:
    """A value for every parameter, from arrays, which are broadcast together: (..., parameters)."""
    values = by_name(parameters, given, THE_CALL)
    for parameter in parameters:
        if parameter.name in values:
            array = np.asarray(value := values[parameter.name])
            is_numeric = array.ndim and array.size and array.dtype.kind in "iuf"
            for each in (array.min().item(), array.max().item()) if is_numeric else [value]:
                _check(parameter, each)
    values = {**defaults, **values}
    if missing := [parameter for parameter in parameters if parameter.name not in values]:
        raise ValueError(f"give a value for {' and '.join(listed(missing).rsplit(', ', 1))}")
    arrays = [np.asarray(values[parameter.name], float) for parameter in parameters]
    try:
        return np.stack(np.broadcast_arrays(*arrays), axis=-1)
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in values.items() if np.ndim(value))
        raise ValueError(f"the parameters' shapes do not broadcast together: {shapes}") from None
