"""A formula's columns, by formulaic. Only the transforms listed here may run."""

import ast
import math
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.errors import Checks, DataError
from fuzzylife.fuzzy.array import Floats
from fuzzylife.limits import within_limit

_MATHS = ("log", "log2", "log10", "exp", "sqrt")
_CONTRASTS = ("treatment", "sum", "helmert", "diff", "poly")
TRANSFORMS = ("C", "I", "center", "scale", "poly", "bs", "cr", *_MATHS)
_CALLABLE = {*TRANSFORMS, *(f"np.{name}" for name in _MATHS), *(f"contr.{name}" for name in _CONTRASTS)}
_SYNTAX = (
    *(
        ast.Name,
        ast.Load,
        ast.Constant,
        ast.List,
        ast.Tuple,
        ast.keyword,
        ast.BinOp,
        ast.UnaryOp,
        ast.Compare,
    ),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)


class Formula:
    """The right-hand side of a formula, with the levels and centres that it learned from a table."""

    def __init__(self, text: str, table: pd.DataFrame, labels: Any) -> None:
        import formulaic

        if not isinstance(text, str):
            raise TypeError(f"formula must be text, such as 'temp + C(batch)', not {text!r}")
        _require_short(text)
        try:
            parsed = formulaic.Formula(text)
        except (formulaic.errors.FormulaicError, SyntaxError) as error:
            raise ValueError(f"the formula {text!r} cannot be read: {str(error).splitlines()[0]}") from None
        if not isinstance(parsed, formulaic.formula.SimpleFormula) or not len(parsed):
            raise ValueError(
                f"give the formula's right-hand side alone, such as 'temp + C(batch)', not {text!r}"
            )
        factors = [factor for term in parsed for factor in term.factors]
        plain = {factor.expr for factor in factors if factor.eval_method.value == "lookup"}
        inner = {
            name
            for factor in factors
            if factor.eval_method.value == "python"
            for name in _names_in(factor.expr)
        }
        self.text, self.variables = text, sorted(plain | inner)
        self._table(table, labels)
        for name in plain:
            _refuse_spoilt_numbers(table[name], name, labels)
        self._numeric = [name for name in self.variables if pd.api.types.is_numeric_dtype(table[name])]
        require_room(
            len(table),
            sum(
                math.prod(_width(factor.expr, factor.eval_method.value, table) for factor in term.factors)
                for term in parsed
            ),
        )
        matrix = self._evaluate(parsed, table, labels)
        self._spec, self.names, self.matrix = matrix.model_spec, list(matrix.columns), matrix.to_numpy(float)

    def at(self, table: pd.DataFrame) -> Floats:
        """The columns for new covariates."""
        table, checks = self._table(table, table.index), Checks()
        table = table.assign(
            **{
                name: checks.numbers(table[name], name)
                for name in self._numeric
                if table[name].dtype.kind not in "biuf"
            }
        )
        checks.raise_any(table.index)
        return self._evaluate(self._spec, table, table.index).to_numpy(float)

    def _table(self, table: pd.DataFrame, labels: Any) -> pd.DataFrame:
        checks = Checks()
        for name in self.variables:
            if name not in table:
                found = ", ".join(map(repr, table.columns)) or "none"
                raise DataError(f"the formula needs the covariate {name!r}, but the covariates are {found}")
            checks.refuse(table[name].isna(), name, "the value is missing")
        checks.raise_any(labels)
        return table

    def _evaluate(self, source: Any, table: pd.DataFrame, labels: Any) -> Any:
        from formulaic.errors import DataMismatchWarning, FormulaicError

        # A column of ones gives the length, should the formula use no covariate.
        table = table[self.variables].reset_index(drop=True).assign(**{" ": 1})
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)  # it would code a new level as the first
                matrix = source.get_model_matrix(table, context={"sqrt": np.sqrt}, na_action="ignore")
        except DataMismatchWarning as warning:
            raise DataError(
                f"a covariate has a level that the fit has not seen. {str(warning).split('. They')[0]}"
            ) from None
        except (FormulaicError, TypeError, ValueError) as error:
            raise DataError(f"the formula {self.text!r} does not fit these covariates: {error}") from None
        checks = Checks()
        for name in matrix.columns:
            checks.refuse(~np.isfinite(matrix[name].to_numpy(float)), name, "the value is not finite")
        checks.raise_any(labels)
        return matrix


def require_room(rows: int, coefficients: float) -> None:
    within_limit(
        coefficients, "coefficients", "Is a column of numbers or of serial numbers taken as categories?"
    )
    within_limit(rows * coefficients, "cells in a design matrix")


def _require_short(text: str) -> None:
    """Products and powers of terms multiply while the formula is still being parsed."""
    outer = re.sub(r"`[^`]*`|\{[^}]*\}|[\w.]+\([^()]*(?:\([^()]*\)[^()]*)*\)", "x", text[:10_001])
    powers = [float(power) for power in re.findall(r"(?:\*\*|\^)[\s(]*(\d+)", outer)]
    names = len(re.findall(r"[^\W\d]\w*", outer))
    if (
        len(text) > 10_000
        or (outer.count("*") > 12 and names > 13)
        or math.prod(powers) * math.log(names + 1) > 12
    ):
        raise ValueError("the formula is too long, or expands to too many terms")


def _width(expression: str, method: str, table: pd.DataFrame) -> float:
    """At most how many columns a factor makes, without making them."""
    if method == "literal":
        return 1
    names = {expression} if method == "lookup" else _names_in(expression)
    if method == "python" and re.search(r"\b(?:poly|bs|cr)\(", expression):
        return (
            sum(
                float(size)
                for size in re.findall(r"[,=] ?(\d+)(?=[,)])", expression)
                if "knots" not in expression
            )
            or 3
        )
    texts = method == "lookup" and not pd.api.types.is_numeric_dtype(table[expression])
    categorical = texts or (
        method == "python" and expression.startswith("C(") and not re.search("[<>]|==", expression)
    )
    return len(table[list(names)].drop_duplicates()) if categorical and names else 1


def _names_in(expression: str) -> set[str]:
    """The covariates that an expression uses, if it calls nothing but the transforms."""
    quoted: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        quoted[name := f"_quoted_{len(quoted)}"] = match[1]
        return name

    def visit(node: ast.AST) -> set[str]:
        if isinstance(node, ast.Call) and ast.unparse(node.func) in _CALLABLE:
            children = [*node.args, *node.keywords]
        elif isinstance(node, ast.Attribute) and ast.unparse(node).removeprefix("contr.") in _CONTRASTS:
            children = []
        elif isinstance(node, ast.BinOp) and not _is_bounded(node):
            raise ValueError(f"{expression!r} is not allowed in a formula: it could grow without limit")
        elif isinstance(node, _SYNTAX) and not (
            isinstance(node, ast.Constant) and "_quoted_" in str(node.value)
        ):
            children = list(ast.iter_child_nodes(node))
        else:
            raise ValueError(
                f"{expression!r} is not allowed in a formula: use arithmetic, comparisons, "
                f"and {', '.join(TRANSFORMS)}"
            )
        own = {quoted.get(node.id, node.id)} if isinstance(node, ast.Name) else set()
        return own.union(*map(visit, children))

    return visit(ast.parse(re.sub(r"`([^`'\"\\]*)`", stand_in, expression), mode="eval").body)


def _is_bounded(node: ast.BinOp) -> bool:
    """Not 9**9**9, nor a repeated text or list."""
    parts = list(ast.walk(node))
    repeats = any(
        isinstance(side, ast.List | ast.Tuple) or isinstance(getattr(side, "value", 0), str | bytes)
        for side in (node.left, node.right)
    )
    return not repeats and (
        not isinstance(node.op, ast.Pow) or any(isinstance(part, ast.Name) for part in parts)
    )


def _refuse_spoilt_numbers(cells: pd.Series, name: str, labels: Any) -> None:
    """One stray word would turn a column of numbers into as many categories."""
    if pd.api.types.is_numeric_dtype(cells) or isinstance(cells.dtype, pd.CategoricalDtype):
        return
    words, checks = (
        pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce").isna().to_numpy(),
        Checks(),
    )
    if words.mean() <= 0.5:
        strays = pd.to_numeric(cells, errors="coerce").isna().to_numpy()
        checks.refuse(
            strays if strays.any() else np.arange(len(cells)) == 0,
            name,
            lambda i: f"{cells.iloc[i]!r} is text, among numbers: mend it, or write C({name}) for categories",
        )
    checks.raise_any(labels)
