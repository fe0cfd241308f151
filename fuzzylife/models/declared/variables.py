"""A PyMC model's variables as one flat list of parameters, and its graphs as functions of that."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.transforms import ZeroSumTransform
from pymc.logprob.transforms import SimplexTransform
from pytensor.graph.replace import clone_replace, vectorize_graph

from fuzzylife.data.stored import plain
from fuzzylife.inference.bayes.pymc_model import shape_of
from fuzzylife.likelihoods.derived import Derived, Remainder
from fuzzylife.likelihoods.families.base import Parameter
from fuzzylife.models.declared.inputs import Inputs
from fuzzylife.models.declared.trace import Replacing
from fuzzylife.priors.pymc_prior import PLAIN, range_under
from fuzzylife.typedefs import Floats

_POSITIVE = {"Exp", "Exp2", "Softplus", "Sigmoid"}  # scalar ops, by their classes' names
_KEEP_POSITIVE = {"Add", "Mul", "TrueDiv", "Sqrt", "Sqr", "Reciprocal", "Identity", "Cast"}


class Block(NamedTuple):
    """One variable, with the place of its elements among the parameters."""

    tensor: Any
    shape: tuple[int, ...]
    dims: tuple[str, ...]
    places: slice

    @property
    def name(self) -> str:
        return str(self.tensor.name)

    def of(self, params: Floats) -> Floats:
        return params[..., self.places].reshape((*params.shape[:-1], *self.shape))


def reached(tensors: Iterable[Any], stops: Collection[Any]) -> set[Any]:
    """What the tensors are computed from, as far back as the `stops`."""
    seen, waiting = set(), list(tensors)
    while waiting:
        if (tensor := waiting.pop()) not in seen:
            seen.add(tensor)
            waiting += tensor.owner.inputs if tensor.owner and tensor not in stops else []
    return seen


class Variables:
    """The free ones, and then the deterministic ones that are the same for every row."""

    def __init__(self, graph: Replacing, x: Inputs) -> None:
        self._graph, self.parameters = graph, list[Parameter]()
        self.derived: list[Derived] = []
        self.constrained: list[str] = []  # in a way that only PyMC's sampler can follow
        self.free = [self._free(variable) for variable in graph.free_RVs]
        self.stand_ins = {each.tensor: pt.tensor(dtype="float64", shape=each.shape) for each in self.free}
        self.columns = {each.tensor: each.tensor.type() for each in x._inputs.values()}
        blocks = [
            self._block(
                each,
                (0, 1)
                if _op_of(each) == "Sigmoid"
                else (0 if self._is_positive(each) else -math.inf, math.inf),
            )
            for each in graph.deterministics
            if reached([each], self.stand_ins).isdisjoint(self.columns)
        ]
        if blocks:
            self.derived.append(_Deterministics(self, blocks))

    def parents(self, block: Block) -> list[Block]:
        """The free variables on which one's prior depends."""
        found = reached(block.tensor.owner.inputs, self.stand_ins)
        return [each for each in self.free if each.tensor in found]

    def function(
        self, outputs: Sequence[Any], *others: Any, by_row: bool = False
    ) -> Callable[..., list[Floats]]:
        """Of `params`, (sets, parameters); of the `others`, with sets first too; and, if it is `by_row`, of
        the inputs' values. The outputs are graphs of the stand-ins, and each result has sets first.

        NumPy evaluates it, as to compile it would take longer than most uses.
        """
        inputs = [*self.stand_ins.values(), *others]
        batches = [pt.tensor(dtype=each.dtype, shape=(None, *each.type.shape)) for each in inputs]
        results = vectorize_graph(list(outputs), dict(zip(inputs, batches, strict=True)))
        columns = list(self.columns.values()) * by_row
        compiled = pytensor.function([*batches, *columns], results, mode=PLAIN, on_unused_input="ignore")

        def evaluate(params: Floats, *values: Any) -> list[Floats]:
            with np.errstate(all="ignore"):
                found = compiled(*(each.of(params) for each in self.free), *values)
            # An output that no parameter moves has one value for all the sets.
            return [
                np.broadcast_to(value, (len(params), *value.shape[value.ndim - output.ndim :]))
                for value, output in zip(found, outputs, strict=True)
            ]

        return evaluate

    def cut(self, tensors: Sequence[Any], by_row: bool = False) -> list[Any]:
        """The same graphs, from the stand-ins; and, if they are `by_row`, from stand-ins for the inputs."""
        swaps = {**self.stand_ins, **(self.columns if by_row else {})}
        return clone_replace([tensor.copy() for tensor in tensors], swaps, rebuild_strict=False)

    def gradient(self, cost: Any) -> list[Any]:
        return pytensor.grad(
            cost, list(self.stand_ins.values()), disconnected_inputs="ignore", return_disconnected="zero"
        )

    def joined(self, values: Sequence[Floats]) -> Floats:
        """(sets, parameters), from each free variable's values with sets first."""
        joined = np.zeros((len(values[0]), len(self.parameters)))
        for block, own in zip(self.free, values, strict=True):
            joined[:, block.places] = own.reshape(len(own), -1)
        return joined

    def slopes_joined(self, slopes: Sequence[Floats]) -> Floats:
        """The same for a gradient, in which a remainder's part goes to the others."""
        joined = self.joined(slopes)
        for each in self.derived:
            if isinstance(each, Remainder):
                joined[:, each.members] -= joined[:, each.places]
        return joined

    def _free(self, variable: Any) -> Block:
        transform, first = self._graph.rvs_to_transforms[variable], len(self.parameters)
        ends, is_simplex = range_under(transform, variable), isinstance(transform, SimplexTransform)
        if variable.ndim == 1 and (is_simplex or isinstance(transform, ZeroSumTransform)):
            members = list(range(first, first + shape_of(variable)[0]))
            self.derived.append(Remainder(members, f"elements of {variable.name}", float(is_simplex)))
            ends = (0, 1) if is_simplex else (-math.inf, math.inf)
        elif ends is None:
            self.constrained.append(variable.name)
        # A prior that is given later narrows the posterior, and never where the MLE may lie.
        before = self._graph.ranges.get(variable.name)
        if ends and before:
            ends = np.minimum(ends[0], before[0]), np.maximum(ends[1], before[1])
        return self._block(variable, ends or (-math.inf, math.inf))

    def _block(self, variable: Any, ends: tuple[Any, Any]) -> Block:
        shape, named = shape_of(variable), self._graph.named_vars_to_dims.get(variable.name, ())
        dims = tuple(dim or f"{variable.name}_dim_{k}" for k, dim in enumerate(named or [None] * len(shape)))
        labels = [
            plain(self._graph.coords.get(dim) or list(range(n))) for dim, n in zip(dims, shape, strict=True)
        ]
        if tuple(map(len, labels)) != shape:
            raise ValueError(f"{variable.name} has the shape {shape}, which is not that of its dims {dims}")
        first, (lower, upper) = len(self.parameters), (np.broadcast_to(end, shape) for end in ends)
        for index in np.ndindex(shape):
            own = Parameter(variable.name, bool(lower[index] == 0), ceiling=float(upper[index]))
            own = own if own.positive else own._replace(floor=float(lower[index]))
            label = tuple(each[k] for each, k in zip(labels, index, strict=True))
            self.parameters.append(
                own.along(dims, label) if dims[1:] else own.along(*dims, *label) if dims else own
            )
        return Block(variable, shape, dims, slice(first, len(self.parameters)))

    def _is_positive(self, tensor: Any) -> bool:
        """As far as its graph shows."""
        if block := next((each for each in self.free if each.tensor is tensor), None):
            return all(parameter.positive for parameter in self.parameters[block.places])
        if tensor.owner is None:
            return bool(np.all(getattr(tensor, "data", 0) > 0))
        op, inputs = tensor.owner.op, tensor.owner.inputs
        name = type(getattr(op, "scalar_op", op)).__name__
        if name in ("Pow", "DimShuffle", "Subtensor", "ViewOp"):
            return self._is_positive(inputs[0])
        return name in _POSITIVE or (name in _KEEP_POSITIVE and all(map(self._is_positive, inputs)))


def _op_of(tensor: Any) -> str:
    """The name of its last operation. `pm.Deterministic` adds a copy, which does not count."""
    op = getattr(tensor.owner, "op", None)
    name = type(getattr(op, "scalar_op", op)).__name__
    return (
        _op_of(tensor.owner.inputs[0])
        if name in ("Identity", "ViewOp") and tensor.owner.inputs[0].owner
        else name
    )


class _Deterministics:
    def __init__(self, variables: Variables, blocks: list[Block]) -> None:
        self.places = list(range(blocks[0].places.start, blocks[-1].places.stop))
        self._function = variables.function(variables.cut([block.tensor for block in blocks]))

    def of(self, params: Floats) -> Floats:
        found = self._function(sets := params.reshape(-1, params.shape[-1]))
        return np.hstack([each.reshape(len(sets), -1) for each in found]).reshape(*params.shape[:-1], -1)
