"""A PyTensor graph as formulas, one for each element of its small arrays."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import CAReduce, Elemwise

from fuzzylife.likelihoods.compiler.formula import Formula, as_formula, call, exp, log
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
    "Reshape",
    "Subtensor",
    "AdvancedSubtensor",
    "AdvancedSubtensor1",
}
Capture = Callable[[Any], Any]
_as_formulas = np.frompyfunc(as_formula, 1, 1)


def formulas(values: Any) -> Any:
    """An array of formulas, from formulas or numbers."""
    return np.asarray(_as_formulas(values), object)


class Translation:
    """Evaluates graphs on arrays of formulas. Whatever is constant stays a NumPy array of numbers."""

    def __init__(self, given: Mapping[Any, Any], capture: Capture = lambda variable: None) -> None:
        """`capture` may give formulas for a constant or a shared variable that the graph holds."""
        self._capture = capture
        self._values = {variable: formulas(values) for variable, values in given.items()}
        self.conditions: list[Formula] = []  # that the graphs assert

    @np.errstate(all="ignore")  # formulas hold NaN, and NumPy would report each comparison with it
    def one(self, variable: Any) -> Formula:
        """The formula that all of a variable's elements have."""
        first, *others = set(formulas(self._value(variable)).flat)
        if others:
            raise NotImplementedError("it differs from row to row other than through its parameters")
        return first

    def _value(self, variable: Any) -> Any:
        if variable not in self._values:
            if variable.owner is None and (own := self._capture(variable)) is not None:
                return self._values.setdefault(variable, own)
            if isinstance(variable, Constant):
                return variable.data
            if (name := type(getattr(variable.owner, "op", None)).__name__) in ("Shape", "Shape_i"):
                shape = self._shape(*variable.owner.inputs)
                return shape if name == "Shape" else shape[variable.owner.op.i, ...]
            if (node := variable.owner) is None or any(
                "Random" in type(x.type).__name__ for x in node.inputs
            ):
                raise NotImplementedError(f"it depends on {variable}, which is none of its parameters")
            self._values.update(
                zip(node.outputs, self._apply(node, list(map(self._value, node.inputs))), strict=True)
            )
        return self._values[variable]

    def _shape(self, variable: Any) -> Any:
        try:
            return np.array(np.shape(self._value(variable)), np.int64)
        except NotImplementedError:  # a distribution's size, in which one row may stand for all
            if None in variable.type.shape[1:]:
                raise
            return np.array([length or 1 for length in variable.type.shape], np.int64)

    def _apply(self, node: Any, args: Sequence[Any]) -> Sequence[Any]:
        op, name = node.op, type(node.op).__name__
        if isinstance(op, OpFromGraph):
            inner = Translation({}, self._capture)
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
        if name == "Alloc":
            return [np.broadcast_to(args[0], [int(length) for length in args[1:]])]
        if not any(map(_is_symbolic, args)):
            return _perform(node, args)
        if isinstance(op, CAReduce):
            axes = range(np.ndim(args[0])) if op.axis is None else sorted(op.axis)
            reduce = _elementwise(op.scalar_op, 2).reduce
            return [formulas(functools.reduce(lambda x, axis: reduce(x, axis), reversed(axes), args[0]))]
        if name == "MakeVector":
            return [formulas([formulas(arg).item() for arg in args])]
        if name == "Join":  # older releases take the axis as an input
            axis, parts = (op.axis, args) if hasattr(op, "axis") else (int(args[0]), args[1:])
            return [np.concatenate(list(map(formulas, parts)), axis)]
        if name in _MOVING:
            return [_moved(node, args)]
        if name in ("Softmax", "LogSoftmax"):
            powers = np.frompyfunc(exp, 1, 1)(args[0])
            shares = powers / powers.sum(axis=op.axis, keepdims=True)
            return [shares if name == "Softmax" else np.frompyfunc(log, 1, 1)(shares)]
        if name == "SplineWrapper":  # of pm.Interpolated
            spline = InPython(op, 1, op.spline.get_knots().tolist())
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
    if any(map(_is_symbolic, args[1:])):
        raise NotImplementedError(f"its formula uses {node.op} with a shape or an index that is not constant")
    elements = args[0].ravel()
    (places,) = _perform(node, [np.arange(len(elements), dtype=float).reshape(args[0].shape), *args[1:]])
    return formulas(elements[np.asarray(places, int)])
