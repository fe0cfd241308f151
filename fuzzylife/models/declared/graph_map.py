"""The map from a declared model's parameters to its law's, as its PyMC graph computes it."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from fuzzylife.likelihoods.derived import Remainder
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.models.declared.inputs import Inputs
from fuzzylife.models.declared.prior import DeclaredPrior
from fuzzylife.models.declared.variables import Variables
from fuzzylife.typedefs import Floats


class LawGraph:
    """The tensors that are the law's parameters, with their derivatives."""

    def __init__(
        self,
        variables: Variables,
        x: Inputs,
        prior: DeclaredPrior,
        tensors: list[Any],
        families: list[Family],
    ) -> None:
        self.variables, self.x, self.prior = variables, x, prior
        self.logged = np.array([each.positive for family in families for each in family.parameters])
        self._outputs = variables.cut([tensor.astype("float64") for tensor in tensors], by_row=True)
        self.values = variables.function(self._outputs, by_row=True)
        self.positive = np.array([parameter.positive for parameter in variables.parameters])

    @functools.cached_property
    def _slopes(self) -> tuple[list[Any], list[Any]]:
        """A weight for each output in each row, and the gradient of their weighted sum."""
        weights = [pt.dvector() for _ in self._outputs]
        total = sum((weight * output).sum() for weight, output in zip(weights, self._outputs, strict=True))
        return weights, self.variables.gradient(total)

    @functools.cached_property
    def backward(self) -> Callable[..., list[Floats]]:
        weights, gradient = self._slopes
        return self.variables.function(gradient, *weights, by_row=True)

    @functools.cached_property
    def forward(self) -> Callable[..., list[Floats]]:
        """Each output's derivative along a direction. That is the gradient's own, in the weights."""
        (weights, gradient), directions = (
            self._slopes,
            [each.type() for each in self.variables.stand_ins.values()],
        )
        along = sum((slope * direction).sum() for slope, direction in zip(gradient, directions, strict=True))
        rises = pytensor.grad(along, weights, disconnected_inputs="ignore", return_disconnected="zero")
        return self.variables.function(rises, *directions, *weights, by_row=True)


class GraphMap:
    """A ParameterMap, for the rows of a design's matrix; or, with none, for a model with no covariates."""

    def __init__(self, graph: LawGraph, matrix: Floats | None) -> None:
        self._graph, self._matrix, self.per_row = graph, matrix, matrix is not None
        values = {} if matrix is None else graph.x._values(matrix)
        self._columns = list(values.values())
        self._rows = 1 if matrix is None else len(matrix)

    def __call__(self, params: Floats) -> Floats:
        values = np.empty((len(params), self._rows, len(self._graph.logged)))
        for k, own in enumerate(self._graph.values(params, *self._columns)):
            values[:, :, k] = own.reshape(len(params), -1)
        for each in self._graph.variables.derived:  # the other weights may leave less than nothing
            if isinstance(each, Remainder) and each.total:
                values[params[:, each.members[-1]] < -1e-12] = np.nan
        return values

    def pull_back(self, terms: Floats, params: Floats, values: Floats, summed: bool = False) -> Floats:
        graph, (sets, size) = self._graph, params.shape
        with np.errstate(all="ignore"):
            in_values = np.moveaxis(terms[:, 1:] / np.where(graph.logged, values, 1).transpose(0, 2, 1), 1, 0)
            if summed:
                gradient = graph.variables.slopes_joined(graph.backward(params, *in_values, *self._columns))[
                    ..., None
                ]
                terms = terms[:, :1].sum(axis=2, keepdims=True)
            else:
                directions = np.tile(
                    graph.variables.slopes_joined([each.of(np.eye(size)) for each in graph.variables.free]).T,
                    (sets, 1),
                )
                weights = [np.ones((sets * size, self._rows))] * len(in_values)
                own = (each.of(directions) for each in graph.variables.free)
                rises = graph.forward(params.repeat(size, axis=0), *own, *weights, *self._columns)
                gradient = functools.reduce(
                    np.add,
                    (
                        slope[:, None] * rise.reshape(sets, size, -1)
                        for slope, rise in zip(in_values, rises, strict=True)
                    ),
                )
            return np.concatenate(
                [terms[:, :1], gradient * np.where(graph.positive, params, 1)[..., None]], axis=1
            )

    def of_rows(self, rows: Any) -> "GraphMap":
        return self if self._matrix is None else GraphMap(self._graph, self._matrix[rows])
