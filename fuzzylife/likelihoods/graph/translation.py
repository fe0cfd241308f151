"""A PyTensor graph as formulas, one for each element of its small arrays."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import CAReduce, Elemwise

from fuzzylife.likelihoods.algebra.formula import Formula, as_formula, call, exp, log
from fuzzylife.likelihoods.graph.scalars import InPython, on_formulas

# By their classes' names: operations that give their first input, and those that only move elements about.
_UNCHANGED = {
    "SpecifyShape",
    "ViewOp",
    "DisconnectedGrad",
    "ZeroGrad",
    "DeepCopyOp",
    "ScalarFromTensor",
    "TensorFromScalar",
}
_MOVING = {
    "DimShuffle",
    "Join",
    "MakeVector",
    "Reshape",
    "Alloc",
    "Subtensor",
    "AdvancedSubtensor",
    "AdvancedSubtensor1",
}
_as_formulas = np.frompyfunc(as_formula, 1, 1)


def formulas(values: Any) -> Any:
    """An array of formulas, from formulas or numbers."""
    return np.asarray(_as_formulas(values), object)


class Translation:
    """Evaluates graphs on arrays of formulas. Whatever is constant stays a NumPy array of numbers."""

    def __init__(self, given: Mapping[Any, Any]) -> None:
        self._values = {variable: formulas(values) for variable, values in given.items()}
        self.conditions: list[Formula] = []  # that the graphs assert

    def one(self, variable: Any) -> Formula:
        """The formula for a variable's first element."""
        return formulas(self._value(variable)).flat[0]

    def _value(self, variable: Any) -> Any:
        if variable not in self._values:
            if isinstance(variable, Constant):
                return variable.data
            if (node := variable.owner) is None or any(
                "Random" in type(x.type).__name__ for x in node.inputs
            ):
                raise NotImplementedError(f"it depends on {variable}, which is none of its parameters")
            self._values.update(
                zip(node.outputs, self._apply(node, list(map(self._value, node.inputs))), strict=True)
            )
        return self._values[variable]

    def _apply(self, node: Any, args: Sequence[Any]) -> Sequence[Any]:
        op, name = node.op, type(node.op).__name__
        if isinstance(op, OpFromGraph):
            inner = Translation({})
            inner._values, inner.conditions = dict(zip(op.inner_inputs, args, strict=True)), self.conditions
            return [inner._value(output) for output in op.inner_outputs]
        if isinstance(op, CheckAndRaise):
            self.conditions += [each for condition in args[1:] for each in formulas(condition).flat]
            return args[:1]
        if name in _UNCHANGED:
            return args[:1]
        if isinstance(op, Elemwise) and len(node.outputs) == 1:
            # Even on numbers, as PyTensor would round some to single precision.
            return [_settled(_elementwise(op.scalar_op)(*map(formulas, args)), node.outputs[0].dtype)]
        if name in ("Shape", "Shape_i") or not any(map(_is_symbolic, args)):
            return _perform(node, args)
        if isinstance(op, CAReduce):
            axes = range(np.ndim(args[0])) if op.axis is None else sorted(op.axis)
            reduce = _elementwise(op.scalar_op, 2).reduce
            return [formulas(functools.reduce(lambda x, axis: reduce(x, axis), reversed(axes), args[0]))]
        if name in _MOVING:
            return [_moved(node, args)]
        if name in ("Softmax", "LogSoftmax"):
            powers = np.frompyfunc(exp, 1, 1)(args[0])
            shares = powers / powers.sum(axis=op.axis, keepdims=True)
            return [shares if name == "Softmax" else np.frompyfunc(log, 1, 1)(shares)]
        if name == "SplineWrapper":  # of pm.Interpolated
            spline = InPython(op, 1)
            return [formulas(np.frompyfunc(lambda x: call(spline, x), 1, 1)(args[0]))]
        raise NotImplementedError(f"its formula uses {op}, which does not work on one number at a time")


def _is_symbolic(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def _elementwise(op: Any, arguments: int | None = None) -> Any:
    if arguments is None:
        return lambda *args: formulas(_elementwise(op, len(args))(*args))
    return np.frompyfunc(functools.partial(on_formulas, op), arguments, 1)


def _settled(values: Any, dtype: str) -> Any:
    """As numbers, if they all are."""
    if any(each.op != "number" for each in values.flat):
        return values
    numbers = np.reshape([each.detail for each in values.flat], values.shape)
    return numbers if dtype.startswith("float") else numbers.astype(dtype)


def _perform(node: Any, args: Sequence[Any]) -> list[Any]:
    outputs: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, list(args), outputs)
    return [output for (output,) in outputs]


def _moved(node: Any, args: Sequence[Any]) -> Any:
    """The operation moves the elements' numbers, and the formulas follow them."""
    elements: list[Formula] = []
    numbered = list(args)
    for k, variable in enumerate(node.inputs):
        if _is_symbolic(args[k]) or getattr(variable, "dtype", "").startswith("float"):
            own = formulas(args[k])
            numbered[k] = len(elements) + np.arange(own.size, dtype=float).reshape(own.shape)
            elements += list(own.flat)
    (places,) = _perform(node, numbered)
    return formulas(np.frompyfunc(lambda place: elements[int(place)], 1, 1)(places))
