"""The conditions of a prediction, one at a time and in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.data.subjects import still_running
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.model import Model
from fuzzylife.models.parts.covariates import Regressed, assignment
from fuzzylife.predictions.ages import given_ages
from fuzzylife.predictions.conditions import AVERAGE, as_table, members_of, views_of
from fuzzylife.predictions.forecasts.cohorts import Units


def each_condition(model: Model, conditions: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Keywords that may hold several values, as a set of keywords for each value."""
    views_of(model, conditions)  # refuses bad ones
    if (stress := conditions.get("stress")) is not None and isinstance(model, Accelerated):
        may_be_partial = conditions.get(AVERAGE) is not None and isinstance(stress, Mapping)
        table = (as_table if may_be_partial else model._stress.table)(stress, "stress")
        return [{**conditions, "stress": row} for row in table.rows.to_dict("records")]
    if (covariates := conditions.get("covariates")) is not None:
        table = as_table(covariates, "covariates").rows
        rows = table[[name for name in model._columns() if name in table]].to_dict("records")
        return [{**conditions, "covariates": row} for row in rows or [{}]]
    if (step := conditions.get("step")) is not None:
        return [{"step": each} for each in np.ravel(step).tolist()]
    return [dict(conditions)]


def have_own_conditions(model: Model, units: Units) -> bool:
    """The data's survivors do, and so do units that have the model's covariates. They take no others."""
    return units is None or (isinstance(units, LifeData) and bool({*model._columns()} & {*units.covariates}))


def describe_forecast(model: Model, units: Units, has_sales: bool, at: Mapping[str, Any]) -> str:
    """The conditions of a forecast's units. Those that are to be sold may have others."""
    are_own = have_own_conditions(model, units) and (
        units is not None or bool(still_running(model.data).any())
    )
    if not (are_own and has_sales):
        return describe_conditions(model, at, are_own)
    own = describe_conditions(model, {"cause": at.get("cause")}, are_own)
    sold = describe_conditions(model, {**at, "cause": None})
    sales = "sales" if sold.startswith("averaged") else "sales at"
    return "; ".join(filter(None, [own, f"{sales} {sold}" * bool(sold)]))


def describe_conditions(model: Model, at: Mapping[str, Any], are_own: bool = False) -> str:
    """From the keywords of one prediction.

    What the model supplies, such as its use stress, is named too, unless a forecast's conditions
    `are_own` to each of its units.
    """
    words, covariates, is_averaged = [], {}, at.get(AVERAGE) is not None
    own = {key: at[key] for key in ("covariates", "new_group", "stress", AVERAGE) if key in at}
    if are_own:
        words += ["each unit's own conditions"] if model._columns() else []
    elif at.get("step") is not None:
        words.append(f"step {np.ravel(at['step'])[0]}")
    elif isinstance(model, Accelerated) and not is_averaged and at.get("stress") is not None:
        words.append(model._stress.describe(at["stress"]))
    elif isinstance(model, Accelerated) and not is_averaged and model.use:
        words.append(f"{model._stress.describe(model.use)} (use stress)")
    elif at.get(keyword := "stress" if isinstance(model, Accelerated) else "covariates") is not None:
        covariates = each_condition(model, own)[0][keyword]
        words += [assignment(name, value) for name, value in covariates.items()]
    if is_averaged:
        table, counts = members_of(model, at[AVERAGE])
        covariates = {**table, **covariates}
        words.append(f"averaged over {counts.sum():,.0f} units")
    if at.get("new_group"):
        words.append("each of a new group" if is_averaged else "a new group")
    elif not are_own and isinstance(model, Regressed) and model._covariates:
        words += ["a typical group"] * bool(model._covariates.unnamed_groups(covariates))
    if at.get("cause") is not None:
        words.append(f"{'component' if model._likelihood.components else 'cause'} {at['cause']}")
    if at.get("given") is not None:
        words.append(f"given = {given_ages(at['given'])[1].knots[0].describe()}")
    return ", ".join(words)
