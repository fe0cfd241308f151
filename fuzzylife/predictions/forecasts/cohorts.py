"""Which units a forecast counts, and under what conditions: those in service, and those yet to be sold."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData, changed, refuse_right_truncation, row_labels
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.data.subjects import still_running, unlabelled_episodes
from fuzzylife.errors import is_real
from fuzzylife.likelihoods.design import Design
from fuzzylife.limits import within_limit
from fuzzylife.predictions.conditions import AVERAGE, Views, conditions_of, require_keywords, views_of
from fuzzylife.predictions.populations.new_groups import informed
from fuzzylife.predictions.views import LawView
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Flags, Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

Sales: TypeAlias = Mapping[float, int] | pd.Series  # how many units enter service at each time from now
Units = LifeData | tuple[()] | None  # None for the data's survivors


class Cohort(NamedTuple):
    """Rows of units. Each starts from its age in `data`, after its delay."""

    data: LifeData
    design: Design | None  # with a row for each of the data's
    counts: Floats  # which may be 0, as the data's may not
    delays: Floats
    population: Views | None = None  # from which each is picked at random, in place of a design

    @property
    def picked(self) -> LawView | None:
        """A unit of that population."""
        return cast(LawView, self.population.each[0]) if self.population else None

    @classmethod
    def in_service(cls, data: LifeData, design: Design | None) -> Cohort:
        return cls(data, design, data.count.astype(float), np.zeros(len(data)))


def cohorts_of(
    model: Model, units: Units, sales: Mapping[float, int], at: Mapping[str, Any]
) -> tuple[Cohort | None, Cohort | None]:
    """The units in service, and those to be sold. The keywords `at` are for any that have no conditions."""
    require_keywords(model, at)
    own = keywords_for_units(model, units, at) if sales else at
    sold = _sold(model, sales, at) if sales else None
    if units is None:
        in_service = _survivors(model, own)
        why = "no unit in the data is still running" if model._has_data else "a known law has no data"
        absent = f"{why}: give the ages of those in service as units="
    elif isinstance(units, LifeData):
        in_service = _others(model, units, own)
        absent = "every subject in units= has failed, so none is in service"
    else:
        in_service, absent = None, "units= is empty, so none is in service"
    if not (in_service or sold):
        raise ValueError(f"{absent}. Give any that are yet to be sold as sales=")
    if in_service:
        refuse_right_truncation(in_service.data, "a forecast")
    if in_service and sold:
        if own.keys() - {"new_group"} and any(
            each.design and np.ptp(each.design.kinds) for each in (in_service, sold)
        ):
            raise ValueError("these conditions are both for units= and for the sales: give one value of each")
        sold = _of_one_group(in_service, sold)
    return in_service, sold


def units_from(units: Any) -> Units:
    """A user's `units=`. An empty list or table is no units."""
    if units is None:
        return None
    is_empty = not units if isinstance(units, list | tuple) else getattr(units, "shape", ())[:1] == (0,)
    return () if is_empty else as_lifedata(units)


def sales_from(sales: Sales | None) -> dict[float, int]:
    """A user's `sales=`, in the order given."""
    if sales is None:
        return {}
    if not isinstance(sales, Mapping | pd.Series):
        raise TypeError(
            "sales must say how many units enter service at each time from now, as {1: 500, 2: 650} does, "
            f"and not be a {type(sales).__name__}"
        )
    found: dict[float, int] = {}
    for time, count in sales.items():
        if not (_is_number(time) and 0 <= float(time) < np.inf):
            raise ValueError(
                f"a sale's time is a number of the data's units from now, 0 or more, not {time!r}. "
                "Give the ages of units that are already in service as units="
            )
        if not (_is_number(count) and count >= 0 and float(count).is_integer()):
            raise ValueError(f"the sales at {time:g} must be a whole number of units, 0 or more, not {count}")
        found[float(time)] = found.get(float(time), 0) + int(count)
    within_limit(sum(found.values()), "units")
    return found


def warranty_from(warranty: Any) -> float:
    """A user's `warranty=`. With none, it never ends."""
    if warranty is not None and not (_is_number(warranty) and warranty > 0):
        raise ValueError(
            "warranty is the age up to which failures count: one number above 0, in the data's unit, "
            f"not {warranty!r}"
        )
    return np.inf if warranty is None else float(warranty)


def _is_number(value: Any) -> bool:
    return is_real(value) and not isinstance(value, bool)


def keywords_for_units(model: Model, units: Units, at: Mapping[str, Any]) -> Mapping[str, Any]:
    """Those of the keywords that the units in service take: they may have conditions of their own."""
    if not isinstance(units, LifeData):
        return {}
    has = [name in units.covariates for name in model._columns()]
    if not any(has):
        return at
    return {} if all(has) else {key: value for key, value in at.items() if key == "new_group"}


def _sold(model: Model, sales: Mapping[float, int], at: Mapping[str, Any]) -> Cohort:
    data = LifeData(np.zeros(len(sales)))
    try:
        design = _design_of(model, data, at, "times of sale")
    except ValueError as error:
        raise ValueError(f"for the units to be sold, {error}") from None
    return Cohort(
        data, design, np.array([*sales.values()], float), np.array([*sales]), _population(model, at)
    )


def _of_one_group(given: Cohort, sold: Cohort) -> Cohort:
    """If both are of a new group it is the same one, of which the units in service tell."""
    if not (given.design and sold.design and given.design.new_groups and sold.design.new_groups):
        return sold
    if given.design.new_groups != sold.design.new_groups:
        raise ValueError(
            f"the units are of a new {' and '.join(given.design.new_groups)}, and the sales of a new "
            f"{' and '.join(sold.design.new_groups)}: name the levels of the same groups for both"
        )
    return sold._replace(design=replace(sold.design, renewed=given.design.renewed))


def _survivors(model: Model, at: Mapping[str, Any]) -> Cohort | None:
    """A subject is one unit, which stays under the conditions of its last episode."""
    if at:
        raise TypeError(
            f"the data's survivors stay under their own conditions: {next(iter(at))}= goes with units= or "
            "sales="
        )
    data, design = model.data, model._likelihood.design
    if not model._has_data or not (rows := still_running(data)).any():
        return None
    _warn_of_episodes(data, rows)
    return Cohort.in_service(data[rows], design[rows] if design and model._columns() else None)


def _others(model: Model, data: LifeData, at: Mapping[str, Any]) -> Cohort | None:
    if data.unit and model.data.unit and data.unit != model.data.unit:
        raise ValueError(f"the units' ages are in {data.unit}, but the fit's times are in {model.data.unit}")
    # A table may tell failures from survivors, or hold ages alone.
    if not (kept := still_running(data) if data.censored.any() else ~data.censored).any():
        if at.get("new_group"):
            raise ValueError("every subject in units= has failed: a new group needs one that is in service")
        return None
    _warn_of_episodes(data, kept)
    running = data if kept.all() else data[kept]
    design = _design_of(model, running, at)
    if design and design.new_groups:
        # They are all of one new group, of which their failures tell as much as their survivors do.
        known = data if data.censored.any() else changed(data, censored=True, cause=None)
        design = informed(model._likelihood, _design_of(model, data, at) or design, known)[kept]
    return Cohort.in_service(running, design)._replace(population=_population(model, at))


def _population(model: Model, at: Mapping[str, Any]) -> Views | None:
    if at.get(AVERAGE) is None:
        return None
    if len((found := views_of(model, at)).each) > 1:
        raise ValueError(f"with {AVERAGE}=, a forecast takes one value of each condition")
    return found


def _design_of(model: Model, data: LifeData, at: Mapping[str, Any], rows_are: str = "ages") -> Design | None:
    """With a row for each of the data's."""
    if at.get(AVERAGE) is not None:
        if own := [name for name in model._columns() if name in data.covariates]:
            raise ValueError(f"the units have their own {own[0]}: leave out {AVERAGE}=")
        return None
    if (conditions := conditions_of(model, data.covariates, at)) is None:
        return None
    if (rows := len(conditions.design.offset)) not in (1, len(data)):
        raise ValueError(
            f"the conditions have {rows} rows: give one, or one for each of the {len(data)} {rows_are}"
        )
    return conditions.design[np.arange(len(data)) % rows]


def _warn_of_episodes(data: LifeData, in_service: Flags) -> None:
    if (rows := unlabelled_episodes(data, in_service)).any():
        # Data that hold a repaired unit's successive lives would be refused under one label.
        repairs = ". A repaired unit takes a new label after each failure"
        warn(
            f"{rows.sum()} of the {in_service.sum()} rows that count as units in service end at the age at "
            f"which another row enters, as row {row_labels(data)[rows.argmax()]} does. If they are finished "
            "episodes, the forecast is too high. Say which unit each row is of, by LifeData(subject=) or "
            "columns={'id': 'subject'}; if all are separate units, give each its own label"
            + repairs
            * bool(unlabelled_episodes(data, ~data.censored).any())
        )
