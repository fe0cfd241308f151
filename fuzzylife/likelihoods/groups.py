"""The effects of groups, such as lots or patients: parameters that are drawn from a law of their own."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from fuzzylife.typedefs import Floats, Indices

_LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)
Triangle = list[list[Any]]  # a lower triangular matrix, whose elements are arrays or tensors


class Groups(Protocol):
    """By a group's name. `params` is (sets, parameters)."""

    @property
    def levels(self) -> Mapping[str, Indices]:
        """The level of each row of the data."""

    def places(self, group: str) -> Indices:
        """Of its effects among the parameters: (levels, effects)."""

    def log_densities(self, params: Floats, group: str, levels: slice = slice(None)) -> Floats:
        """Of each level's effects, given the other parameters: (sets, levels)."""

    def redrawn(self, params: Floats, groups: Collection[str], seeds: Sequence[int]) -> Floats:
        """With every level of these groups drawn afresh. Each set has its seed."""

    def require_independent(self, groups: Collection[str]) -> None:
        """Refuse groups whose levels cannot be taken one at a time."""


class NormalEffects(NamedTuple):
    """A term such as `(1 + age | patient)`: each level's coefficients are jointly normal about 0.

    The methods take lists of arrays or tensors, which are broadcast together.
    """

    group: str
    places: Indices  # (coefficients, levels)
    sds: list[int]
    # By a coefficient and an earlier one, their correlation given those before that. Any values within ±1
    # then make a law (Lewandowski, Kurowicka and Joe, 2009). It is empty if they are independent.
    partials: dict[tuple[int, int], int]

    @property
    def hyperparameters(self) -> list[int]:
        return [*self.sds, *self.partials.values()]

    def root(self, hyperparameters: Sequence[Any]) -> Triangle:
        """The Cholesky factor of the covariance."""
        partials = dict(zip(self.partials, hyperparameters[len(self.sds) :], strict=True))
        rows = []
        for i, left in enumerate(hyperparameters[: len(self.sds)]):
            row = []
            for j in range(i):
                row.append(left * (partial := partials.get((i, j), 0.0)))
                left = left * (1 - partial * partial) ** 0.5
            rows.append([*row, left])
        return rows

    def conditionals(
        self, hyperparameters: Sequence[Any], effects: Sequence[Any]
    ) -> Iterator[tuple[Any, Any]]:
        """Each coefficient's mean and standard deviation, given the earlier ones. Its effects need be in the
        list only once those have been yielded."""
        scores: list[Any] = []
        for *earlier, sd in self.root(hyperparameters):
            mean = sum(weight * score for weight, score in zip(earlier, scores, strict=True))
            yield mean, sd
            scores.append((effects[len(scores)] - mean) / sd)

    def log_density(self, *inputs: Any) -> Any:
        """Of each level, from the effects of each coefficient and then the hyperparameters."""
        effects, hyperparameters = inputs[: len(self.sds)], inputs[len(self.sds) :]
        return sum(
            -(((effect - mean) / sd) ** 2) / 2 - np.log(sd) - _LOG_ROOT_TAU
            for (mean, sd), effect in zip(self.conditionals(hyperparameters, effects), effects, strict=True)
        )

    def inputs(self, params: Floats, levels: slice = slice(None)) -> list[Floats]:
        """Those of `log_density`."""
        return [*(params[:, own[levels]] for own in self.places), *self.values(params)]

    def values(self, params: Floats) -> list[Floats]:
        """Of the hyperparameters, each (sets, 1)."""
        return [params[:, [i]] for i in self.hyperparameters]


class Correlations(NamedTuple):
    """The Derived correlations of a term's later coefficients, of which only the partial ones are free."""

    term: NormalEffects
    pairs: list[tuple[int, int]]
    places: list[int]

    def of(self, params: Floats) -> Floats:
        root = self.term.root(
            [1.0] * len(self.term.sds) + [params[..., i] for i in self.term.partials.values()]
        )
        return np.stack([sum(map(np.multiply, root[i], root[j])) for i, j in self.pairs], axis=-1)


class Pooling:
    """The Groups of a multilevel formula."""

    def __init__(self, terms: Sequence[NormalEffects], levels: Mapping[str, Indices]) -> None:
        self.terms, self.levels = terms, levels
        self.effects = np.concatenate([term.places.ravel() for term in terms])

    def places(self, group: str) -> Indices:
        return np.vstack([term.places for term in self.terms if term.group == group]).T

    def log_densities(self, params: Floats, group: str, levels: slice = slice(None)) -> Floats:
        own = (term for term in self.terms if term.group == group)
        return np.sum([term.log_density(*term.inputs(params, levels)) for term in own], axis=0)

    def redrawn(self, params: Floats, groups: Collection[str], seeds: Sequence[int]) -> Floats:
        params, streams = params.copy(), [np.random.default_rng(seed) for seed in seeds]
        for term in (term for term in self.terms if term.group in groups):
            scores = np.stack([rng.standard_normal(term.places.shape) for rng in streams], axis=1)
            for places, row in zip(term.places, term.root(term.values(params)), strict=True):
                params[:, places] = sum(map(np.multiply, row, scores))
        return params

    def require_independent(self, groups: Collection[str]) -> None:
        """They always are."""
