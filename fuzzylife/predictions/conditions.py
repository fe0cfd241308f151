"""The conditions at which a prediction is made, from its keywords."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData, raw_sample
from fuzzylife.data.sample_columns import by_position
from fuzzylife.errors import plain_numbers
from fuzzylife.likelihoods.design import Design
from fuzzylife.predictions.ages import given_ages
from fuzzylife.predictions.in_service import InService
from fuzzylife.predictions.populations.new_groups import informed, with_new_groups
from fuzzylife.predictions.populations.population import Population
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.views import LawView, View, view_of
from fuzzylife.public import UnknownKeywordError
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_KEYWORDS = ("covariates", "new_group", "stress", "step")  # of one model or another
AVERAGE = "average_over"  # which every model takes


class Conditions(NamedTuple):
    """Covariates or stresses, as the rows of a design."""

    labels: pd.Index | None  # None for one row that was given as plain values
    design: Design
    counts: Floats | None = None  # of a population's rows. Each label then has so many rows of the design


class Labelled(NamedTuple):
    """A table of conditions."""

    rows: pd.DataFrame
    labels: pd.Index | None  # None for one row that was given as plain values


def as_table(given: Any, name: str) -> Labelled:
    if not isinstance(given, pd.DataFrame | Mapping):
        raise TypeError(f"{name} must be a dict or a DataFrame, not {given!r}")
    if isinstance(given, Mapping) and not any(np.ndim(value) for value in given.values()):
        return Labelled(pd.DataFrame(dict(given), index=[0]), None)
    table = by_position(given, name) if isinstance(given, Mapping) else given
    if not len(table):
        raise ValueError(f"{name} has no rows")
    if isinstance(given, Mapping):
        several = len(table.columns) > 1
        return Labelled(table, pd.MultiIndex.from_frame(table) if several else pd.Index(table.iloc[:, 0]))
    return Labelled(table, table.index.rename("row") if table.index.names == [None] else table.index)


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
    likelihood, (labels, design, counts) = model._likelihood, _checked(model, at) or (None, None, None)
    size = 1 if counts is None else len(counts)
    rows = [None] if design is None else [design[i : i + size] for i in range(0, len(design.offset), size)]

    def view(row: Design | None, survivor: LifeData | None = None) -> LawView:
        if row is not None and counts is not None:
            return Population(likelihood, row, counts)
        return view_of(
            likelihood, row if row is None or survivor is None else informed(likelihood, row, survivor)
        )

    if given is None:
        return Views(labels, list(map(view, rows)), design)
    names, ages = given_ages(given)
    survivors = raw_sample(LifeData(given).times, censored=True)
    each: list[View] = [
        InService(view(row, survivors[i]), ages[i : i + 1]) for row in rows for i in range(len(ages))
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
    for key in [key for key in at if key not in (*known, AVERAGE)]:
        if key in _KEYWORDS:
            takes = (
                f"it takes {' or '.join(f'{each}=' for each in known)}" if known else "it has no conditions"
            )
            raise TypeError(f"this model's predictions do not take {key}=: {takes}")
        hint = f"give a column's value as {known[0]}={{{key!r}: ...}}" if key in model._columns() else ""
        raise UnknownKeywordError(key, [*known, AVERAGE], hint=hint)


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
    own = {key: value for key, value in at.items() if key != AVERAGE}
    if at.get(AVERAGE) is not None:
        table, counts = members_of(model, at[AVERAGE])
        if model._columns() and _lacks_counts(at[AVERAGE], model.data):
            warn(f"{AVERAGE} has the data's rows without their counts: to count units, give the LifeData")
        if model._condition_columns():  # otherwise all the rows are alike
            return _populations(model, table, counts, own)
    found = model._conditions(**own)
    return found and found._replace(design=with_new_groups(model._likelihood, found.design))


def members_of(model: Model, population: Any) -> tuple[pd.DataFrame, Floats]:
    """A table of covariates, and the units in each row. A subject counts once, as it began."""
    if isinstance(population, LifeData):
        is_first = population._episodes.previous < 0
        return population.covariates[is_first], population.count[is_first].astype(float)
    table = as_table(population, AVERAGE).rows
    if "count" not in table or "count" in model._columns():
        return table, np.ones(len(table))
    counts = plain_numbers(table["count"], f"the count in {AVERAGE}")
    if not (np.isfinite(counts) & (counts >= 0)).all() or not counts.any():
        raise ValueError(f"each count in {AVERAGE} must be 0 or more, and some above 0")
    return table[counts > 0], counts[counts > 0]


def _lacks_counts(population: Any, data: LifeData) -> bool:
    return (
        isinstance(population, pd.DataFrame)
        and bool(np.ptp(data.count))
        and population.equals(data.covariates)
    )


def _populations(model: Model, table: pd.DataFrame, counts: Floats, at: dict[str, Any]) -> Conditions:
    """The table's rows, with each of the conditions set over them in turn."""
    keyword, columns = _keywords(model)[0], model._condition_columns()
    if at.get("step") is not None:
        raise ValueError(f"give step= or {AVERAGE}=, not both")
    if (over := at.get(keyword)) is None:
        over = {}
    elif keyword == "stress" and len(columns) == 1 and not isinstance(over, pd.DataFrame | Mapping):
        over = {columns[0]: over}
    settings, labels = as_table(over, keyword)
    if isinstance(over, Mapping) and (unknown := over.keys() - {*columns}):
        raise ValueError(f"the model does not use the covariate {min(unknown)!r}")
    groups = model._group_columns() if "new_group" in _keywords(model) else []
    kept = [
        x for x in columns if x in table and x not in settings and not (at.get("new_group") and x in groups)
    ]
    if missing := [x for x in columns if x and x not in (*table, *settings, *groups)]:
        raise ValueError(f"{AVERAGE} has no column {missing[0]!r}: add it, or set it with {keyword}=")
    rows = settings[[x for x in columns if x in settings]].merge(table[kept], how="cross")
    found = model._conditions(**{**at, keyword: rows})
    assert found is not None
    return Conditions(labels, found.design, counts)


def crossed(outer: pd.Index | None, inner: pd.Index) -> pd.Index:
    """Each of the outer labels with each of the inner. One inner label that has no name is left out."""
    if outer is None or not inner.name:
        return inner if outer is None else outer
    rows, columns = np.divmod(np.arange(len(outer) * len(inner)), len(inner))
    levels = [outer.get_level_values(k)[rows] for k in range(outer.nlevels)]
    return pd.MultiIndex.from_arrays([*levels, inner[columns]])
