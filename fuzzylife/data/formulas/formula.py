"""A formula's design matrix: for the data, and for new covariates."""

import ast
import functools
import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.formulas import syntax
from fuzzylife.data.formulas.columns import (
    Column,
    levels_in,
    places_among,
    refuse_spoilt_numbers,
    shown_level,
    unseen_level,
)
from fuzzylife.data.formulas.evaluation import Category, Evaluation, require_room
from fuzzylife.data.formulas.expressions import Expression
from fuzzylife.errors import Checks, DataError
from fuzzylife.limits import within_limit
from fuzzylife.typedefs import Floats

REFERENCE = "the reference level of "  # a factor's label follows


class InterceptReplaced(str):
    """The formula of a saved fit in which a column named Intercept took the place of the intercept."""


class ModelFormula:
    """The right-hand side of a formula, with the kinds, levels and centres that it learned from a table.

    A coefficient that would have one of the `taken` names, or the intercept's, has its own in backticks.
    If one `part` of the text is given, it is of that part alone.
    """

    def __init__(
        self,
        text: str,
        table: pd.DataFrame,
        labels: Any,
        taken: Collection[str] = (),
        part: syntax.Parsed | None = None,
    ) -> None:
        self.text, self._parsed = text, part or syntax.parse(text)
        factors = self._parsed.factors.values()
        self.variables = sorted({name for factor in factors for name in factor.columns})
        self._require_columns(table, labels)
        self._columns = [Column.of(name, table[name]) for name in self.variables]
        bare = {factor.tree.id for factor in factors if isinstance(factor.tree, ast.Name)}
        for column in self._columns:
            if column.kind == "category" and column.name in bare:
                refuse_spoilt_numbers(table[column.name], column.name, labels)
        self._learned: dict[ast.AST, Any] = {}
        self._levels: dict[str, pd.Index] = {}  # of each factor that is a category, by stand-in

        values = self._factor_values(table, labels)
        matrix, spec = self._combined(values, len(table))
        self.names = self._named(list(spec.column_names), taken)
        # By coefficient, the names of its term: "C(batch)" and "batch", for "C(batch)[T.b]".
        self.terms = {
            self.names[k]: self._names_of(term) for term, places in spec.term_indices.items() for k in places
        }
        self._kept: slice | list[int] = slice(None)
        if isinstance(text, InterceptReplaced):
            own = self.names.index("`Intercept`")
            self._kept = [own, *(k for k in range(1, len(self.names)) if k != own)]
            self.names.pop(own)
        self.matrix = matrix[:, self._kept]
        self._require_finite(self.matrix, labels)
        self.cells = self._cells(values)
        self._contrasts = {
            key: value.contrasts for key, value in values.items() if isinstance(value, Category)
        }

    def meaning(self) -> dict[str, str | list[float]]:
        """What the coefficients' names leave unsaid: the other terms, and what the table decided."""
        labels = {key: factor.label for key, factor in self._parsed.factors.items()}
        terms = (
            ":".join(sorted(labels[key] for key in self._parsed.factors_of(term)))
            for term in self._parsed.terms
        )
        found: dict[str, str | list[float]] = {"the terms": " + ".join(sorted(term or "1" for term in terms))}
        for key, contrasts in self._contrasts.items():
            label, levels = labels[key], [str(level) for level in self._levels[key]]
            coded = {level for level in levels if any(f"{label}[T.{level}]" in name for name in self.names)}
            if coded and len(coded) < len(levels):
                found[f"{REFERENCE}{label}"] = shown_level(
                    self._levels[key][[x in coded for x in levels].index(False)]
                )
            elif contrasts is not None:
                found[f"the levels of {label}"] = ", ".join(map(shown_level, self._levels[key]))
        for node, state in self._learned.items():
            found[f"the centres, scales or knots of {ast.unparse(node)}"] = list(_numbers_in(state))
        return found

    def at(self, table: pd.DataFrame) -> Floats:
        """The columns for new covariates."""
        self._require_columns(table, table.index)
        matrix = self._combined(self._factor_values(table, table.index), len(table))[0][:, self._kept]
        self._require_finite(matrix, table.index)
        return matrix

    def _require_columns(self, table: pd.DataFrame, labels: Any) -> None:
        checks = Checks()
        for name in self.variables:
            if name not in table:
                found = ", ".join(map(repr, table.columns)) or "none"
                raise DataError(f"the formula needs the covariate {name!r}, but the covariates are {found}")
            if table[name].ndim > 1:
                raise DataError(f"column {name!r} appears twice")
            checks.refuse(table[name].isna(), name, "the value is missing")
        checks.raise_any(labels)

    def _require_finite(self, matrix: Floats, labels: Any) -> None:
        checks = Checks()
        for name, column in zip(self.names, matrix.T, strict=True):
            checks.refuse(~np.isfinite(column), name, "the value is not finite")
        checks.raise_any(labels)

    def _factor_values(self, table: pd.DataFrame, labels: Any) -> dict[str, Any]:
        """By stand-in: a Category whose data are its levels' places, or one or more columns of floats."""
        columns = {column.name: column.read(table[column.name], labels) for column in self._columns}
        evaluation, values, width = Evaluation(columns, labels, self._learned), {}, 0
        for key, factor in self._parsed.factors.items():
            with _explained(factor.label):
                value = evaluation.value(factor.tree)
                if isinstance(value, pd.Series) and value.dtype.kind == "O":
                    value = Category(value)
                if isinstance(value, Category):
                    value = self._coded(key, value)
                elif isinstance(value, pd.Series) or not isinstance(value, np.ndarray | dict):
                    value = np.broadcast_to(evaluation.numbers(value), len(table))
                # Early, so that many wide factors cannot fill the memory.
                within_limit((width := width + _width(value)) * len(table), "cells in a design matrix")
            values[key] = value
        terms = map(self._parsed.factors_of, self._parsed.terms)
        require_room(len(table), sum(math.prod(_width(values[key]) for key in keys) for keys in terms))
        return values

    def _coded(self, key: str, category: Category) -> Category:
        factor = self._parsed.factors[key]
        name = _model(factor)
        if category.data.isna().any():
            raise ValueError("some values are not defined")
        if key not in self._levels:
            self._levels[key] = _levels_with_rows(category, name)
        levels = self._levels[key]
        places = places_among(levels, category.data)
        if (places < 0).any():
            raise unseen_level(name, category.data[places < 0].iloc[0], levels)
        return category._replace(data=pd.Series(places, name=name), levels=levels)

    def _combined(self, values: dict[str, Any], rows: int) -> tuple[Floats, Any]:
        """The terms' columns, coded by formulaic so that none repeats another; and its account of them."""
        with _explained(self.text):
            context = {key: _for_formulaic(value) for key, value in values.items()}
            matrix = self._parsed.terms.get_model_matrix(
                pd.DataFrame(index=range(rows)), context=context, na_action="ignore", output="numpy"
            )
            if not (width := len(matrix.model_spec.column_names)):
                raise ValueError("it gives no column")
            return np.array(matrix, float).reshape(rows, width), matrix.model_spec

    def _names_of(self, term: Any) -> tuple[str, ...]:
        factors = [self._parsed.factors[key] for key in self._parsed.factors_of(term)]
        bare = (_model(factor) if factor.quoted.startswith("C(") else factor.label for factor in factors)
        return (":".join(factor.label for factor in factors), ":".join(bare)) if factors else ()

    def _named(self, raw_names: list[str], taken: Collection[str]) -> list[str]:
        labels = {
            syntax.STAND_IN.sub(r"\1", key): factor.label for key, factor in self._parsed.factors.items()
        }
        names = [syntax.STAND_IN.sub(lambda match: labels.get(match[1], ""), raw) for raw in raw_names]
        for k, raw in enumerate(raw_names):
            is_column = raw in self._parsed.factors and isinstance(self._parsed.factors[raw].tree, ast.Name)
            if is_column and (names[k] in taken or names.count(names[k]) > 1):
                names[k] = f"`{names[k]}`"
        return names

    def _cells(self, values: dict[str, Any]) -> list[pd.Categorical]:
        """For each term's categories and flags, every row's levels in words, such as "batch = 'a'"."""
        described = {key: _described(self._parsed.factors[key].label, value) for key, value in values.items()}
        sets = {
            tuple(key for key in self._parsed.factors_of(term) if described[key] is not None): None
            for term in self._parsed.terms
        }
        return [
            functools.reduce(_crossed, (described[key] for key in keys))
            for keys in sorted(filter(None, sets), key=len)
        ]


@contextmanager
def _explained(text: str) -> Iterator[None]:
    """What NumPy, pandas or formulaic raise at a wrong argument becomes a DataError about this text."""
    from formulaic.errors import FormulaicError

    try:
        with np.errstate(all="ignore"):
            yield
    except DataError:
        raise
    except (FormulaicError, TypeError, ValueError, LookupError, ArithmeticError, AttributeError) as error:
        why = syntax.STAND_IN.sub("", str(error))
        raise DataError(f"{text[:200]!r} in the formula does not fit these covariates: {why}") from None


def _numbers_in(state: Any) -> Iterator[float]:
    """Of what formulaic has learned."""
    if isinstance(state, dict):
        for key, each in sorted(state.items()):
            yield from () if key == "ddof" else _numbers_in(each)
    elif (numbers := np.ravel(state)).dtype.kind in "iuf":
        yield from numbers.tolist()


def _model(factor: Expression) -> str:
    """What a category's levels are levels of: `batch`, for `C(batch, contr.sum)`."""
    inner = factor.tree.args[0] if isinstance(factor.tree, ast.Call) else factor.tree
    return inner.id if isinstance(inner, ast.Name) else factor.label


def _levels_with_rows(category: Category, name: str) -> pd.Index:
    levels = levels_in(category.data)
    if category.levels is not None:
        stated = pd.Index(category.levels, dtype=object).unique()
        places = places_among(stated, levels)
        if (places < 0).any():
            raise DataError(
                f"{name} has the level {shown_level(levels[places.argmin()])}, which levels= lacks"
            )
        levels = stated[np.unique(places)]
    require_room(len(category.data), len(levels))
    if (texts := pd.Index(map(str, levels))).has_duplicates:
        raise DataError(f"{name} has {texts[texts.duplicated()][0]} both as text and as a value: choose one")
    return levels


def _width(value: Any) -> int:
    """At most how many columns a factor makes."""
    if isinstance(value, Category):
        # Even with one level, it doubles the codings that formulaic considers for an interaction.
        return max(len(value.levels), 2, *np.shape(value.contrasts)[1:])
    return len(value) if isinstance(value, dict) else math.prod(value.shape[1:])


def _for_formulaic(value: Any) -> Any:
    from formulaic.transforms import C

    if not isinstance(value, Category):
        return value
    levels, contrasts = list(map(_guarded, value.levels)), value.contrasts
    if isinstance(base := getattr(contrasts, "base", None), str | int | float):
        (place,) = places_among(value.levels, [base])
        if place < 0:
            raise unseen_level(str(value.data.name), base, value.levels)
        contrasts = type(contrasts)(levels[place])
    data = pd.Series(pd.Categorical.from_codes(value.data, levels))
    return C(data, contrasts, spans_intercept=bool(value.spans_intercept))


def _guarded(level: Any) -> str:
    """A level as text. formulaic would drop the column of one that starts with two underscores."""
    return f"{syntax.NOTHING}{level}"


def _crossed(first: pd.Categorical, second: pd.Categorical) -> pd.Categorical:
    size = len(second.categories)
    codes, pairs = pd.factorize(first.codes.astype(np.int64) * size + second.codes)
    levels = [f"{first.categories[pair // size]} and {second.categories[pair % size]}" for pair in pairs]
    return pd.Categorical.from_codes(codes, levels)


def _described(label: str, value: Any) -> pd.Categorical | None:
    """Each row's level in words, if the factor is a category or has only two values."""
    if isinstance(value, Category):
        codes, levels, label = value.data, value.levels, value.data.name
    elif isinstance(value, np.ndarray) and value.ndim == 1 and len(levels := pd.unique(value)) == 2:
        codes = (value == levels[1]).astype(int)
    else:
        return None
    return pd.Categorical.from_codes(codes, [f"{label} = {shown_level(level)}" for level in levels])
