"""The value of a factor's tree on a table, by walking the tree.

Arithmetic is in float64, whatever the columns' own types. Splines, polynomials and contrasts are formulaic's.
"""

import ast
import functools
import inspect
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.formulas.expressions import MATHS, dotted_name
from fuzzylife.errors import Checks
from fuzzylife.limits import within_limit

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_BASES = ("poly", "bs", "cr")


class Category(NamedTuple):
    """What `C(...)` gives. The fields are that function's arguments."""

    data: pd.Series
    contrasts: Any = None
    levels: Any = None
    spans_intercept: bool = True


class Evaluation:
    """`learned` holds each transform's centres or knots: the fit fills it, and predictions read it.

    A value is a constant, a Series, a Category, or formulaic's record of several columns.
    """

    def __init__(self, columns: Mapping[str, pd.Series], labels: Any, learned: dict[ast.AST, Any]) -> None:
        self._columns, self._labels, self._learned = columns, labels, learned

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(id=name):
                return self._columns[name]
            case ast.Constant(value=constant):
                return constant
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return [self._constant(item) for item in items]
            case ast.UnaryOp(op=sign, operand=operand):
                return self._arithmetic(
                    ast.Mult(), -1 if isinstance(sign, ast.USub) else 1, self.value(operand)
                )
            case ast.BinOp(left=left, op=sign, right=right):
                return self._arithmetic(sign, self.value(left), self.value(right))
            case ast.Compare(left=left, ops=signs, comparators=others):
                sides = [self.value(side) for side in (left, *others)]
                return functools.reduce(operator.and_, map(self._comparison, signs, sides, sides[1:]))
            case ast.Call():
                return self._call(node)
        return _contrast(dotted_name(node))

    def numbers(self, value: Any) -> Any:
        """A value as floats, with errors that name its rows."""
        if isinstance(value, pd.Series):
            checks = Checks()
            numbers = checks.numbers(value, str(value.name))
            checks.raise_any(self._labels)
            return pd.Series(numbers, name=value.name)
        if isinstance(value, int | float | np.number | np.bool_):
            return np.float64(value)
        if isinstance(value, np.ndarray):
            return np.asarray(value)
        raise TypeError("arithmetic needs numbers, and not text, a list, a category or a spline")

    def _constant(self, node: ast.expr) -> Any:
        value = self.value(node)
        if isinstance(value, pd.Series | np.ndarray | dict | Category):
            raise TypeError("a list, or any argument but the first, must hold constants and no column")
        return value

    def _arithmetic(self, sign: ast.operator, left: Any, right: Any) -> Any:
        apply, sides = _OPERATORS[type(sign)], (left, right)
        if isinstance(sign, ast.Add) and all(map(_is_text, sides)):
            return apply(*map(_uncoded, sides))
        if isinstance(sign, ast.Mult) and any(isinstance(side, str | list) for side in sides):
            raise TypeError("a text or a list cannot be multiplied, as it could grow without limit")
        # A ratio of durations is a number. Any other result is refused where it is used.
        result = apply(*(side if _is_clock(side) else self.numbers(side) for side in _alike(sides)))
        if not np.ndim(result) and np.isinf(result) and isinstance(sign, ast.Pow):
            raise OverflowError("a power of constants grows without limit")
        whole = all(map(_is_whole, sides)) and not isinstance(sign, ast.Div)
        if whole and np.all((np.abs(result) < 2**53) & (result % 1 == 0)):  # as labels or arguments
            return result.astype(np.int64) if isinstance(result, pd.Series) else int(result)
        return result

    def _comparison(self, sign: ast.cmpop, left: Any, right: Any) -> Any:
        sides = [side if _is_ordered(side) else _uncoded(side) for side in _alike((left, right))]
        if any(isinstance(side, list | dict | Category) for side in sides):
            raise TypeError("a comparison is between columns, numbers or texts")
        return _OPERATORS[type(sign)](*sides)

    def _call(self, node: ast.Call) -> Any:
        name = dotted_name(node.func).removeprefix("np.")
        keywords = {str(each.arg): self._constant(each.value) for each in node.keywords}
        if name.startswith("contr."):
            return _contrast(name)(*map(self._constant, node.args), **keywords)
        if not node.args or (name in ("I", *MATHS) and (keywords or len(node.args) > 1)):
            raise TypeError(f"{name} takes one column, as in {name}(x)")
        first, others = self.value(node.args[0]), [self._constant(each) for each in node.args[1:]]
        if name == "I":
            return first
        if name in MATHS:
            return getattr(np, name)(self.numbers(first))
        if name == "C" and isinstance(first, pd.Series):
            return Category(first, *others, **keywords)
        if isinstance(first, pd.Series):
            first = self.numbers(first).to_numpy()
        elif name in ("C", *_BASES) or not isinstance(first, np.ndarray | dict):
            raise TypeError(f"{name} takes one column first, as in {name}(x)")
        return self._transformed(node, name, first, others, keywords)

    def _transformed(
        self, node: ast.Call, name: str, first: Any, others: list[Any], keywords: dict[str, Any]
    ) -> Any:
        from formulaic import FactorValues, transforms

        transform = transforms.TRANSFORMS[name]
        given = inspect.signature(transform).bind(first, *others, **keywords).arguments
        if any(key.startswith("_") for key in given):
            raise TypeError(f"{name} has too many arguments")
        if name in _BASES:
            sizes = [given.get("df"), given.get("degree"), len(given.get("knots") or ())]
            require_room(len(first), max(size for size in sizes if size is not None))
        state = self._learned.setdefault(node, {})
        value = transform(first, *others, **keywords, _state=state)
        # Columns that add up to 1 hold the intercept, as a category's do, so one must give way to it.
        if name == "cr" and state.setdefault("spans", np.allclose(sum(value.values()), 1, 0, 1e-9)):
            return FactorValues(value, spans_intercept=True, drop_field=1)
        return pd.Series(value, name=name) if isinstance(value, np.ndarray) and value.ndim == 1 else value


def require_room(rows: int, coefficients: float) -> None:
    within_limit(
        coefficients, "coefficients", "Is a column of numbers or of serial numbers taken as categories?"
    )
    within_limit(rows * coefficients, "cells in a design matrix")


def _contrast(name: str) -> Any:
    from formulaic.transforms import ContrastsRegistry

    return getattr(ContrastsRegistry, name.removeprefix("contr."))


def _alike(sides: tuple[Any, Any]) -> tuple[Any, Any]:
    if len({np.shape(side) for side in sides if isinstance(side, pd.Series | np.ndarray)}) > 1:
        raise TypeError("the two sides have different numbers of columns")
    return sides


def _uncoded(value: Any) -> Any:
    is_coded = isinstance(value, pd.Series) and isinstance(value.dtype, pd.CategoricalDtype)
    return value.astype(object) if is_coded else value


def _is_ordered(value: Any) -> bool:
    return isinstance(value, pd.Series) and getattr(value.dtype, "ordered", False)


def _is_text(value: Any) -> bool:
    if isinstance(value, pd.Series):
        return value.dtype.kind == "O" and pd.api.types.infer_dtype(_uncoded(value)) == "string"
    return isinstance(value, str)


def _is_clock(value: Any) -> bool:
    return isinstance(value, pd.Series) and value.dtype.kind in "mM"


def _is_whole(value: Any) -> bool:
    return value.dtype.kind in "bi" if isinstance(value, pd.Series) else isinstance(value, int)
