"""The conditions at which a prediction is made, from its keywords."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData, raw_sample
from fuzzylife.likelihoods.design import Design
from fuzzylife.predictions.ages import given_ages
from fuzzylife.predictions.in_service import InService
from fuzzylife.predictions.new_groups import informed, with_new_groups
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.views import View, view_of
from fuzzylife.public import UnknownKeywordError

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_KEYWORDS = ("covariates", "new_group", "stress", "step")  # of one model or another


class Conditions(NamedTuple):
    """Covariates or stresses, as the rows of a design."""

    labels: pd.Index | None  # None for one row that was given as plain values
    design: Design


class Views(NamedTuple):
    """A unit under each of some conditions."""

    labels: pd.Index | None
    each: list[View]
    design: Design | None


class Factors(NamedTuple):
    """Acceleration factors, at each of some stresses."""

    labels: pd.Index
    quantity: Quantity


def views_of(model: Model, at: Mapping[str, Any], given: Any = None) -> Views:
    """A unit under each of the conditions; and, if it is in service, at each age that is `given`."""
    likelihood, conditions = model._likelihood, _checked(model, at)
    labels, design = conditions or (None, None)
    rows = [None] if design is None else [design[i : i + 1] for i in range(len(design.offset))]
    if given is None:
        return Views(labels, [view_of(likelihood, row) for row in rows], design)
    names, ages = given_ages(given)
    survivors = raw_sample(LifeData(given).times, censored=True)
    each: list[View] = [
        InService(view_of(likelihood, row and informed(likelihood, row, survivors[i])), ages[i : i + 1])
        for row in rows
        for i in range(len(ages))
    ]
    return Views(labels if names is None else crossed(labels, names), each, design)


def conditions_of(model: Model, covariates: pd.DataFrame, at: Mapping[str, Any]) -> Conditions | None:
    """For units that may have the model's covariates among their own."""
    if own := [name for name in model._columns() if name in covariates]:
        if (keyword := _keywords(model)[0]) in at:
            raise ValueError(f"the units have their own {own[0]}: leave out {keyword}=")
        at = {**at, keyword: covariates[own]}
    return _checked(model, at)


def require_keywords(model: Model, at: Mapping[str, Any]) -> None:
    """Refuse any that is not one of the model's conditions."""
    known = _keywords(model)
    for key in [key for key in at if key not in known]:
        if key in _KEYWORDS:
            takes = (
                f"it takes {' or '.join(f'{each}=' for each in known)}" if known else "it has no conditions"
            )
            raise TypeError(f"this model's predictions do not take {key}=: {takes}")
        hint = f"give a column's value as {known[0]}={{{key!r}: ...}}" if key in model._columns() else ""
        raise UnknownKeywordError(key, known, hint=hint)


def predicts_without_conditions(model: Model) -> bool:
    try:
        views_of(model, {})
    except ValueError:
        return False
    return True


def _keywords(model: Model) -> list[str]:
    return list(inspect.signature(model._conditions).parameters)


def _checked(model: Model, at: Mapping[str, Any]) -> Conditions | None:
    require_keywords(model, at)
    found = model._conditions(**at)
    return found and found._replace(design=with_new_groups(model._likelihood, found.design))


def crossed(outer: pd.Index | None, inner: pd.Index) -> pd.Index:
    """Each of the outer labels with each of the inner. One inner label that has no name is left out."""
    if outer is None or not inner.name:
        return inner if outer is None else outer
    rows, columns = np.divmod(np.arange(len(outer) * len(inner)), len(inner))
    levels = [outer.get_level_values(k)[rows] for k in range(outer.nlevels)]
    return pd.MultiIndex.from_arrays([*levels, inner[columns]])
