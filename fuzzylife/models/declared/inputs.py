"""The `x` of a model's `lifetime`: covariates as PyMC data."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor

from fuzzylife.data.formulas.formula import ModelFormula
from fuzzylife.data.formulas.grouping import column, levels_of, places_of
from fuzzylife.data.lifedata import LifeData, row_labels
from fuzzylife.errors import DataError
from fuzzylife.inference.bayes.own_draws import Meaning
from fuzzylife.likelihoods.design import Design
from fuzzylife.predictions.conditions import Conditions, as_table
from fuzzylife.typedefs import Floats, Indices


class Input(NamedTuple):
    tensor: Any
    dims: tuple[str, ...]  # after the rows'
    covariates: list[str]
    at: Callable[[pd.DataFrame], Any]  # its values for a table's rows


class Inputs:
    """Each row's covariates. A prediction puts other values in their place."""

    def __init__(self, fitted: LifeData, rows: pd.DataFrame) -> None:
        """Levels and centres are those of the `fitted` data."""
        self._fitted, self._rows = fitted, rows
        self._inputs: dict[str, Input] = {}
        self._groups: dict[str, Any] = {}  # the index of each
        self._meaning: Meaning = {}

    def __getitem__(self, name: str) -> Any:
        """A numeric column."""
        if not _is_numeric(column(self._fitted, name)):
            raise DataError(
                f"x[{name!r}] needs numbers, but that column holds {self._fitted.covariates[name].dtype}: "
                f"take x.group({name!r}) for an index of its levels, or x.matrix() for a formula's columns"
            )
        return self._declared(name, [name], lambda table: _numbers(table[name], name))

    def group(self, name: str) -> Any:
        """Each row's level in a column, as an index. The levels become the dimension of that name."""
        levels = levels_of(self._fitted, name)
        _add_dimension(name, levels.tolist())
        remedy = f"For a new one, leave {name} out and add new_group=True"
        self._groups[name] = self._declared(
            f"{name}_index", [name], lambda table: places_of(levels, table[name], remedy)
        )
        return self._groups[name]

    def matrix(self, formula: str, dim: str = "term") -> Any:
        """A formula's design matrix, intercept and all. Its columns' names become the dimension `dim`."""
        own = ModelFormula(formula, self._fitted.covariates, row_labels(self._fitted))
        _add_dimension(dim, own.names)
        self._meaning |= {f"{what} for {dim}": value for what, value in own.meaning().items()}
        return self._declared(f"{dim}_matrix", own.variables, own.at, (dim,))

    def _declared(
        self, key: str, covariates: list[str], at: Callable[[pd.DataFrame], Any], dims: tuple[str, ...] = ()
    ) -> Any:
        if key not in self._inputs:
            self._inputs[key] = Input(pytensor.shared(at(self._rows)), dims, covariates, at)
        return self._inputs[key].tensor

    def _register(self, row: str) -> None:
        """Last, as a coefficient has the first right to its column's name."""
        model = pm.modelcontext(None)
        for key, each in self._inputs.items():
            each.tensor.name = free_name(key.replace("/", "÷"))
            model.register_data_var(each.tensor, dims=(row, *each.dims))

    @property
    def _covariates(self) -> list[str]:
        return list(dict.fromkeys(name for each in self._inputs.values() for name in each.covariates))

    @property
    def _group_columns(self) -> list[str]:
        others = (each for each in self._inputs.values() if each.tensor not in self._groups.values())
        return list(self._groups.keys() - {name for each in others for name in each.covariates})

    def _design(self, table: pd.DataFrame, new_groups: Collection[str] = ()) -> Design:
        """All the inputs side by side. A new group stands at its first level."""
        new = [self._groups[name] for name in new_groups]
        columns = [
            np.zeros(len(table)) if each.tensor in new else each.at(table) for each in self._inputs.values()
        ]
        return Design(
            (), np.column_stack(columns).astype(float), np.zeros(len(table)), new_groups=tuple(new_groups)
        )

    def _values(self, matrix: Floats) -> dict[Any, Any]:
        """For each tensor, from a design's matrix."""
        values, first = {}, 0
        for tensor, dims, *_ in self._inputs.values():
            width = tensor.get_value(borrow=True).shape[1] if dims else 1
            values[tensor] = matrix[:, slice(first, first + width) if dims else first].astype(tensor.dtype)
            first += width
        return values

    def _levels(self, design: Design) -> dict[str, Indices]:
        """Of each row, in each group."""
        values = self._values(design.matrix)
        return {name: values[index] for name, index in self._groups.items()}

    def _conditions(self, covariates: Any, new_group: bool) -> Conditions | None:
        if new_group and not self._groups:
            raise ValueError("new_group= is for a model whose lifetime() calls x.group()")
        if not self._covariates:
            if covariates is not None:
                raise ValueError("this model reads no column of x, so its predictions take no covariates")
            return None
        table, index = as_table({} if covariates is None else covariates, "covariates")
        if isinstance(covariates, Mapping) and (unknown := covariates.keys() - {*self._covariates}):
            raise ValueError(f"the model does not use the covariate {min(unknown)!r}")
        new = [name for name in self._groups if new_group and name not in table]
        if new_group and not new:
            raise ValueError(
                f"a new group has no level: leave {' or '.join(self._groups)} out of the covariates"
            )
        needed = {
            name
            for each in self._inputs.values()
            if each.tensor not in map(self._groups.get, new)
            for name in each.covariates
        }
        if missing := [name for name in self._covariates if name in needed and name not in table]:
            example, groups = ", ".join(f"{name!r}: ..." for name in missing), {*missing} & {*self._groups}
            other = f". For a new {' or '.join(sorted(groups))}, give new_group=True in its place" * bool(
                groups and not new_group
            )
            raise ValueError(f"the life depends on the covariates: give covariates={{{example}}}{other}")
        return Conditions(index, self._design(table, new))


def free_name(name: str) -> str:
    """In backticks, if the current model has a variable or a dimension of that name."""
    model = pm.modelcontext(None)
    return f"`{name}`" if name in model.named_vars or name in model.coords else name


def _add_dimension(dim: str, labels: list[Any]) -> None:
    model = pm.modelcontext(None)
    if dim in model.coords and list(model.coords[dim] or ()) != labels:
        raise ValueError(f"the dimension {dim!r} has other labels already: give each matrix its own dim=")
    model.add_coord(dim, labels)


def _is_numeric(values: pd.Series) -> bool:
    return values.infer_objects().dtype.kind in "biuf"


def _numbers(values: pd.Series, name: str) -> Floats:
    numbers = values.to_numpy(float, na_value=np.nan) if _is_numeric(values) else np.full(len(values), np.nan)
    if (bad := ~np.isfinite(numbers)).any():
        raise DataError(f"{name} must be a finite number, not {values.iloc[int(bad.argmax())]!r}")
    return numbers
