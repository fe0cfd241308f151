"""A formula and a grouping, as a design: for the data, and for new covariates."""

import copy
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.formulas.columns import levels_in, places_among
from fuzzylife.data.formulas.evaluation import require_room
from fuzzylife.data.formulas.formula import ModelFormula
from fuzzylife.data.lifedata import LifeData, row_labels
from fuzzylife.data.sample_columns import by_position
from fuzzylife.errors import Checks, DataError
from fuzzylife.inference.bayes.own_draws import Meaning
from fuzzylife.inference.search.landscapes.base import Landscape, OfLaws
from fuzzylife.inference.search.landscapes.regression import Regression
from fuzzylife.likelihoods.design import SCALE, Design
from fuzzylife.likelihoods.families.base import Family, Parameter
from fuzzylife.models.built_in import BuiltIn
from fuzzylife.predictions.conditions import Conditions
from fuzzylife.typedefs import Floats

Formulas = str | Mapping[str, str]  # the scale's, or one for each of some parameters


class Regressed(BuiltIn):
    """A model that may have a formula, and whose predictions then take `covariates=`."""

    _covariates: "Covariates | None" = None

    @property
    def formula(self) -> str | dict[str, str] | None:
        return copy.copy(self._covariates.text) if self._covariates else None

    def _regress(
        self,
        data: LifeData,
        families: Collection[Family],
        inner: Callable[[Any], OfLaws],
        formula: Formulas | None,
        group: str | None = None,
    ) -> Landscape:
        if formula is None and group is None:
            return inner(None)
        self._covariates = Covariates(data, formula, group, families)
        return Regression(inner, self._covariates.design, f"{group}_sd")

    def _columns(self) -> list[str]:
        return [*self._covariates.variables, self._covariates.group or ""] if self._covariates else []

    def _own_meaning(self) -> Meaning:
        return self._covariates.meaning() if self._covariates else {}

    def _conditions(self, covariates: Any = None, new_group: bool = False) -> Conditions | None:
        if self._covariates is None and covariates is not None:
            raise ValueError("this model has no formula, so its predictions take no covariates")
        if new_group and not (self._covariates and self._covariates.group):
            raise ValueError("new_group= is for a model with group=")
        return self._covariates.at(covariates, bool(new_group)) if self._covariates else None


def _by_target(formula: Formulas | None, families: Collection[Family], pooled: bool) -> dict[str, str]:
    """Each predicted parameter's formula. The scale's comes last, where the groups' columns follow it."""
    if not isinstance(formula, Mapping):
        return {SCALE: "1" if formula is None else formula}
    names = dict.fromkeys(name for family in families for name in family.names)
    if unknown := [key for key in formula if key not in names]:
        raise ValueError(f"formula names {unknown[0]!r}, but the parameters are {', '.join(names)}")
    if not formula:
        raise ValueError("formula must give at least one parameter a formula")
    scales = dict.fromkeys(family.scale.name for family in families)
    texts = {**dict.fromkeys(scales if pooled else (), "1"), **formula}
    return {name: texts[name] for name in sorted(names, key=scales.__contains__) if name in texts}


class Covariates:
    def __init__(
        self, data: LifeData, formula: Formulas | None, group: str | None, families: Collection[Family]
    ) -> None:
        table, self.group, texts = data.covariates, group, _by_target(formula, families, group is not None)
        self.text = dict(formula) if isinstance(formula, Mapping) else texts[SCALE]
        scales = {SCALE, *(family.scale.name for family in families)}
        # A coefficient may have the name of the scale that it replaces, unless that is also a threshold.
        taken = {name for each in families for name in each.names if name != each.scale.name}
        taken |= {each.threshold.name for each in families if each.threshold}
        self._formulas: dict[str, ModelFormula] = {}
        self._names: list[str] = []
        in_use = {*taken, *([] if group is None else [f"{group}_sd"])}
        for target, text in texts.items():
            own = ModelFormula(text, table, row_labels(data), in_use if target in scales else ())
            names = own.names if target in scales else [f"{target}_{name}" for name in own.names]
            in_use |= set() if target in scales else set(names)
            self._formulas[target], self._names = own, self._names + names
        self.variables = sorted({name for each in self._formulas.values() for name in each.variables})
        self._levels = pd.Index([]) if group is None else levels_of(data, group)
        if group is not None and (len(self._levels) < 2 or group in self.variables):
            raise DataError(f"the group {group!r} needs two or more levels, and cannot be in the formula too")
        require_room(len(data), len(self._names) + len(self._levels))
        stem = f"`{group}`" if group in {*taken, *self._names} else str(group)
        self._parameters = (
            *(Parameter(name, positive=False) for name in self._names),
            *(Parameter(stem, positive=False).along(f"{group}_level", level) for level in self._levels),
        )
        self.design = replace(
            self._design([each.matrix for each in self._formulas.values()], table),
            cells=[cell for each in self._formulas.values() for cell in each.cells],
        )

    def at(self, covariates: Any = None, new_group: bool = False) -> Conditions:
        """The design for new covariates, with their rows' labels if they came as a table."""
        if covariates is None and self.variables:
            example = ", ".join(f"{name!r}: ..." for name in self.variables)
            raise ValueError(f"the life depends on the covariates: give covariates={{{example}}}")
        table, index = as_table({} if covariates is None else covariates, "covariates")
        if isinstance(covariates, Mapping) and (unknown := covariates.keys() - {*self.variables, self.group}):
            raise ValueError(f"the model does not use the covariate {min(unknown)!r}")
        if new_group and self.group in table:
            raise ValueError(f"a new group has no level: leave {self.group} out of the covariates")
        design = self._design([each.at(table) for each in self._formulas.values()], table)
        return Conditions(index, replace(design, new_group=new_group))

    def meaning(self) -> Meaning:
        return {
            what + f" for {target}" * isinstance(self.text, dict): value
            for target, formula in self._formulas.items()
            for what, value in formula.meaning().items()
        }

    def _design(self, matrices: list[Floats], table: pd.DataFrame) -> Design:
        members = np.zeros((len(table), len(self._levels)))
        if self.group is not None and self.group in table:
            remedy = f"Leave {self.group} out, for a typical one; and add new_group=True, for a new one"
            members = indicators(self._levels, table[self.group], remedy)
        *matrices, last = matrices
        matrices.append(np.hstack([last, members]))
        targets = tuple(
            (target, each.shape[1]) for target, each in zip(self._formulas, matrices, strict=True)
        )
        return Design(
            self._parameters, np.hstack(matrices), np.zeros(len(table)), len(self._levels), targets=targets
        )

    def __str__(self) -> str:
        text = self.text
        shown = (
            "; ".join(f"for {name}: {each}" for name, each in text.items())
            if isinstance(text, dict)
            else text
        )
        return f"\n  formula {shown}" + (f", pooled by {self.group}" if self.group else "")


def column(data: LifeData, name: str) -> pd.Series:
    table, checks = data.covariates, Checks()
    if not isinstance(name, str) or name not in table:
        raise DataError(
            f"the data have no covariate {name!r}: they have {', '.join(map(repr, table)) or 'none'}"
        )
    if table[name].ndim > 1:
        raise DataError(f"column {name!r} appears twice")
    checks.refuse(table[name].isna(), name, "the value is missing")
    checks.raise_any(row_labels(data))
    return table[name]


def levels_of(data: LifeData, name: str) -> pd.Index:
    """A column's distinct values, in order, with whole numbers as such."""
    values = levels_in(column(data, name)).tolist()
    return pd.Index([int(x) if isinstance(x, float) and x.is_integer() else x for x in values], dtype=object)


def indicators(levels: pd.Index, values: Any, remedy: str) -> Any:
    positions = places_among(levels, values)
    if (positions < 0).any():
        stranger = list(values)[int(positions.argmin())]
        raise ValueError(f"the fit has no level {stranger!r}: it has {', '.join(map(str, levels))}. {remedy}")
    return (positions[:, None] == np.arange(len(levels))).astype(float)


def assignment(name: Any, value: Any) -> str:
    """A covariate's value, in words."""
    return f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}"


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
