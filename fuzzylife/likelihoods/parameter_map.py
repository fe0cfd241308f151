"""From a model's parameters to its law's."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from fuzzylife.likelihoods.families.base import Link, Parameter
from fuzzylife.typedefs import Floats, Indices

AS_IT_IS = Link(Parameter("", positive=False))


class ParameterMap(Protocol):
    """Gradients, on either side, are in each real parameter and each positive one's log."""

    @property
    def per_row(self) -> bool:
        """Whether each row has values of its own. If not, one row stands for all."""

    def __call__(self, params: Floats) -> Floats:
        """From (sets, parameters), the law's: (sets, rows, its parameters)."""

    def pull_back(self, terms: Floats, params: Floats, values: Floats, summed: bool = False) -> Floats:
        """The law's terms at its `values`, (sets, 1 + its parameters, rows), with gradients in `params`.

        If they are `summed`, one row has the totals.
        """

    def of_rows(self, rows: Any) -> "ParameterMap":
        """The same map for some of its rows."""


class Effect(NamedTuple):
    """A coefficient that each row takes from its own group."""

    places: Indices  # for each row, among the model's parameters
    column: Floats


class Predicted(NamedTuple):
    """A law's parameter that follows a linear predictor, in which a positive coefficient is its log."""

    first: int  # the place of its first coefficient among the model's parameters
    columns: Floats  # a row for each coefficient, then the offset. One column, or one for each row
    link: Link = AS_IT_IS
    effects: Sequence[Effect] = ()

    @property
    def places(self) -> slice:
        return slice(self.first, self.first + len(self.columns) - 1)

    def of_rows(self, rows: Any) -> "Predicted":
        effects = [Effect(places[rows], column[rows]) for places, column in self.effects]
        return self._replace(columns=self.columns[:, rows], effects=effects)


class LinearMap:
    """Plain data, which the compiled sampler and a PyMC graph can follow too."""

    def __init__(
        self,
        parameters: Sequence[Parameter],
        sources: Sequence[int | Predicted] | None = None,
        per_row: bool = False,
    ) -> None:
        """A source for each of the law's parameters: a number is the place of a copy. By default, all are."""
        self._is_identity, self.per_row = sources is None, per_row
        self.positive = np.array([parameter.positive for parameter in parameters])
        self.sources = range(len(parameters)) if sources is None else sources

    @property
    def predicted(self) -> list[Predicted]:
        return [source for source in self.sources if isinstance(source, Predicted)]

    def __call__(self, params: Floats) -> Floats:
        if self._is_identity:
            return params[:, None]
        values = np.empty((len(params), self.predicted[0].columns.shape[1], len(self.sources)))
        with np.errstate(all="ignore"):
            for k, source in enumerate(self.sources):
                if isinstance(source, int):
                    values[:, :, k] = params[:, source, None]
                    continue
                own = params[:, source.places]
                linear = np.where(self.positive[source.places], np.log(own), own)
                eta = source.columns[-1] + linear @ source.columns[:-1]
                for places, column in source.effects:
                    eta += params[:, places] * column
                values[:, :, k] = source.link.from_predictor(eta)
        return values

    def pull_back(self, terms: Floats, params: Floats, values: Floats, summed: bool = False) -> Floats:
        if self._is_identity:
            return terms  # which are summed already, if that is wanted
        with np.errstate(all="ignore"):
            kept = terms.sum(axis=2, keepdims=True) if summed else terms
            pulled = np.zeros((len(terms), 1 + params.shape[1], kept.shape[2]))
            pulled[:, 0], gradient = kept[:, 0], pulled[:, 1:]
            for k, source in enumerate(self.sources[: terms.shape[1] - 1]):
                if isinstance(source, int):
                    gradient[:, source] += kept[:, 1 + k]
                    continue
                in_eta, columns = terms[:, 1 + k] * source.link.slope(values[:, :, k]), source.columns[:-1]
                gradient[:, source.places] += (
                    (in_eta @ columns.T)[..., None] if summed else in_eta[:, None] * columns
                )
                for places, column in source.effects:
                    at: Any = slice(None), places, 0 if summed else np.arange(len(places))
                    np.add.at(gradient, at, in_eta * column)
        return pulled

    def of_rows(self, rows: Any) -> "LinearMap":
        if not self.per_row:
            return self
        return self.with_sources([x if isinstance(x, int) else x.of_rows(rows) for x in self.sources])

    def with_sources(self, sources: Sequence[int | Predicted]) -> "LinearMap":
        """Another map from the same parameters, which may be thousands."""
        other = copy.copy(self)
        other.sources = sources
        return other
