"""A model's formulas, as a design: for the data, and for new covariates."""

import copy
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.formulas import syntax
from fuzzylife.data.formulas.evaluation import require_room
from fuzzylife.data.formulas.formula import ModelFormula
from fuzzylife.data.formulas.grouping import Grouping, places_of
from fuzzylife.data.lifedata import LifeData, row_labels
from fuzzylife.errors import DataError
from fuzzylife.inference.bayes.own_draws import Meaning
from fuzzylife.inference.search.landscapes.base import Landscape, OfLaws
from fuzzylife.inference.search.landscapes.multilevel import GroupTerm, Multilevel
from fuzzylife.inference.search.landscapes.regression import Regression
from fuzzylife.likelihoods.design import SCALE, Design, Varying
from fuzzylife.likelihoods.families.base import Family, Parameter
from fuzzylife.models.built_in import BuiltIn
from fuzzylife.predictions.conditions import Conditions, as_table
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
        common, terms = Regression(inner, self._covariates.design), self._covariates.group_terms
        return Multilevel(common, terms) if terms else common

    def _columns(self) -> list[str]:
        # Even a formula with no column gives each row a design of its own.
        return (self._covariates.columns or [""]) if self._covariates else []

    def _group_columns(self) -> list[str]:
        own = self._covariates
        return [name for name in own.columns if name not in own.variables] if own else []

    def _caveats(self) -> list[str]:
        own = self._landscape.doubts if isinstance(self._landscape, Multilevel) else []
        return [*super()._caveats(), *dict.fromkeys(own)]

    def _own_meaning(self) -> Meaning:
        return self._covariates.meaning() if self._covariates else {}

    def _conditions(self, covariates: Any = None, new_group: bool = False) -> Conditions | None:
        if self._covariates is None and covariates is not None:
            raise ValueError("this model has no formula, so its predictions take no covariates")
        if new_group and not (self._covariates and self._covariates.group_terms):
            raise ValueError("new_group= is for a model with group=, or with a term such as (1 | lot)")
        return self._covariates.at(covariates, bool(new_group)) if self._covariates else None

    def _design_for(self, table: pd.DataFrame, new_groups: tuple[str, ...]) -> Design:
        assert self._covariates is not None
        return self._covariates._design(table, lambda formula: formula.at(table), new_groups)


def _by_target(formula: Formulas | None, families: Collection[Family], pooled: bool) -> dict[str, str]:
    """Each predicted parameter's formula. The scale's comes last, so that its names can give way."""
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
        scales, labels = {SCALE, *(family.scale.name for family in families)}, row_labels(data)
        # A coefficient may have the name of the scale that it replaces, unless that is also a threshold.
        taken = {name for each in families for name in each.names if name != each.scale.name}
        taken |= {parameter.stem for each in families for parameter in each.parameters if parameter.dim}
        taken |= {each.threshold.name for each in families if each.threshold}
        self._formulas: dict[str, ModelFormula] = {}
        self._offsets: dict[str, list[ModelFormula]] = {}
        self._bars: list[tuple[ModelFormula, Grouping]] = []
        self._parameters: list[Parameter] = []
        self.group_terms: list[GroupTerm] = []
        for target, text in texts.items():
            (common, offsets, bars), prefix = syntax.parts_of(text), f"{target}_" * (target not in scales)
            if group is not None and target in scales:
                bars.append(syntax.Bar(syntax.parse("1"), (group,)))
            groupings = [Grouping(data, bar.columns) for bar in bars]
            in_use = {*taken, *(f"{each.name}_sd" for each in groupings)}
            own = self._formulas[target] = ModelFormula(text, table, labels, () if prefix else in_use, common)
            self._offsets[target] = [_offset(ModelFormula(text, table, labels, part=x)) for x in offsets]
            self._parameters += [
                Parameter(prefix + name, positive=False, terms=tuple(prefix + x for x in own.terms[name]))
                for name in own.names
            ]
            taken |= {each.name for each in self._parameters}
            for bar, grouping in zip(bars, groupings, strict=True):
                self._bars.append(
                    (varying := ModelFormula(text, table, labels, part=bar.coefficients), grouping)
                )
                names = [name * bool(varying.terms[name]) for name in varying.names]
                stem = prefix + grouping.name
                self.group_terms.append(
                    GroupTerm(
                        target, grouping.name, grouping.labels, stem, names, bar.is_correlated, stem in taken
                    )
                )
        self.variables = sorted({name for each in self._parts for name in each.variables})
        self.groupings = {grouping.name: grouping for _, grouping in self._bars}
        of_groups = (name for each in self.groupings.values() for name in each.columns)
        self.columns = list(dict.fromkeys([*self.variables, *of_groups]))
        for name, grouping in self.groupings.items():
            if len(grouping.labels) < 2 or {*grouping.columns} <= {*self.variables}:
                raise DataError(
                    f"the group {name!r} needs two or more levels, and cannot be in the formula too"
                )
        require_room(len(data), len(self._parameters) + sum(len(each.names) for each, _ in self._bars))
        self.design = replace(
            self._design(table, lambda formula: formula.matrix),
            cells=[cell for each in self._formulas.values() for cell in each.cells],
        )

    @property
    def _parts(self) -> list[ModelFormula]:
        offsets = (each for own in self._offsets.values() for each in own)
        return [*self._formulas.values(), *offsets, *(varying for varying, _ in self._bars)]

    def unnamed_groups(self, columns: Collection[str]) -> tuple[str, ...]:
        """Those whose level these columns do not give."""
        return tuple(name for name, each in self.groupings.items() if not {*each.columns} <= {*columns})

    def at(self, covariates: Any = None, new_group: bool = False) -> Conditions:
        """The design for new covariates, with their rows' labels if they came as a table."""
        if covariates is None and self.variables:
            example = ", ".join(f"{name!r}: ..." for name in self.variables)
            raise ValueError(f"the life depends on the covariates: give covariates={{{example}}}")
        table, index = as_table({} if covariates is None else covariates, "covariates")
        if isinstance(covariates, Mapping) and (unknown := covariates.keys() - {*self.columns}):
            raise ValueError(f"the model does not use the covariate {min(unknown)!r}")
        unnamed = self.unnamed_groups(table.columns)
        if new_group and not unnamed:
            columns = " or ".join(name for name in self.columns if name not in self.variables)
            raise ValueError(f"a new group has no level: leave {columns} out of the covariates")
        used = {x for name, each in self.groupings.items() if name not in unnamed for x in each.columns}
        for name in unnamed:
            if idle := [
                x for x in self.groupings[name].columns if x in table and x not in {*used, *self.variables}
            ]:
                raise ValueError(
                    f"{idle[0]} alone names no level of {name}: give all of its columns, or leave it out"
                )
        return Conditions(index, self._design(table, lambda formula: formula.at(table), unnamed * new_group))

    def meaning(self) -> Meaning:
        found: Meaning = {}
        for target, formula in self._formulas.items():
            offset = " + ".join(sorted(each.names[0] for each in self._offsets[target])) or "none"
            for what, value in {**formula.meaning(), "the offset": offset}.items():
                found[what + f" for {target}" * isinstance(self.text, dict)] = value
        return found

    def _design(
        self, table: pd.DataFrame, matrix_of: Callable[[ModelFormula], Floats], new: tuple[str, ...] = ()
    ) -> Design:
        unnamed = *self.unnamed_groups(table.columns), *new
        levels = {name: np.full(len(table), 0 if name in new else -1) for name in unnamed}
        for name in self.groupings.keys() - levels.keys():
            last = self.groupings[name].columns[-1]
            remedy = f"Leave {last} out, for a typical one; and add new_group=True, for a new one"
            levels[name] = self.groupings[name].places(table, remedy)
        matrices, none = list(map(matrix_of, self._formulas.values())), np.zeros((len(table), 1))
        return Design(
            tuple(self._parameters),
            np.hstack(matrices),
            np.hstack([sum(map(matrix_of, own), none) for own in self._offsets.values()]),
            targets=tuple(
                (target, each.shape[1]) for target, each in zip(self._formulas, matrices, strict=True)
            ),
            varying=[Varying(levels[grouping.name], matrix_of(formula)) for formula, grouping in self._bars],
            new_groups=new,
        )

    def __str__(self) -> str:
        text = self.text
        shown = (
            "; ".join(f"for {name}: {each}" for name, each in text.items())
            if isinstance(text, dict)
            else text
        )
        return f"\n  formula {shown}" + (f", pooled by {self.group}" if self.group else "")


def _offset(formula: ModelFormula) -> ModelFormula:
    (label, _), *_ = formula.terms.values()
    if formula.names != [label]:
        raise DataError(f"{label} must give one number for each row, not categories or several columns")
    return formula


def indicators(levels: pd.Index, values: Any, remedy: str) -> Any:
    return (places_of(levels, values, remedy)[:, None] == np.arange(len(levels))).astype(float)


def assignment(name: Any, value: Any) -> str:
    """A covariate's value, in words."""
    return f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}"
