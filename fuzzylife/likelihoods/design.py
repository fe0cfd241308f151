"""Linear predictors of a family's parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.errors import DataError
from fuzzylife.likelihoods.families.base import Parameter
from fuzzylife.typedefs import Floats, Indices

_MOST_NAMED = 10
_COLLINEAR = 1e-11  # the share of a column that the earlier ones leave unexplained

SCALE = ""  # as the target of a predictor: each law's own scale


class Varying(NamedTuple):
    """The rows of a term such as `(1 + age | patient)`."""

    levels: Indices  # -1 for a typical one, whose effects are 0
    matrix: Floats  # a column for each coefficient


@dataclass(frozen=True)
class Design:
    """η = offset + matrix @ coefficients, where a positive coefficient enters as its log.

    Each of `cells` is a Categorical that gives every row's levels in words, for messages.

    The columns predict the scale, unless `targets` divides them into runs: each the name of the parameter
    that it predicts, and its length. The offset then has a column for each.

    Each of the `new_groups` stands at its first level, whose effects `renewed` replaces in the parameters.
    """

    parameters: tuple[Parameter, ...]
    matrix: Floats
    offset: Floats
    cells: Sequence[Any] = ()
    targets: tuple[tuple[str, int], ...] = ()
    varying: Sequence[Varying] = ()
    new_groups: tuple[str, ...] = ()
    renewed: Callable[[Floats], Floats] | None = None

    @property
    def new_group(self) -> bool:
        return bool(self.new_groups)

    @cached_property
    def by_target(self) -> "dict[str, Design]":
        """A design for each run of columns."""
        designs, first = {}, 0
        for k, (target, size) in enumerate(self.targets):
            own, first = slice(first, first + size), first + size
            designs[target] = Design(self.parameters[own], self.matrix[:, own], self.offset[:, k], self.cells)
        return designs or {SCALE: self}

    def __getitem__(self, rows: Any) -> "Design":
        return replace(
            self,
            matrix=self.matrix[rows],
            offset=self.offset[rows],
            cells=[levels[rows] for levels in self.cells],
            varying=[Varying(levels[rows], matrix[rows]) for levels, matrix in self.varying],
        )

    @cached_property
    def positive(self) -> Any:
        return np.array([parameter.positive for parameter in self.parameters])

    @property
    def is_separate(self) -> bool:
        """Whether each coefficient is the scale itself at one level, with no law between the levels."""
        return bool(self.positive.all())

    def predict(self, coefficients: Floats) -> Floats:
        """From (sets, coefficients), η as (sets, rows)."""
        with np.errstate(all="ignore"):
            return self.offset + np.where(self.positive, np.log(coefficients), coefficients) @ self.matrix.T

    @property
    def columns(self) -> Floats:
        """The transposed matrix, then the offset."""
        return np.vstack([self.matrix.T, self.offset.T])

    @property
    def settings(self) -> Floats:
        """Every number that tells one row from another: (numbers, rows)."""
        return np.vstack([self.columns, *(each.T for term in self.varying for each in term)])

    @property
    def kinds(self) -> Indices:
        """For each row, a number that is equal where the rows are."""
        columns = self.settings
        order = np.lexsort(columns)
        kinds = np.empty(len(order), np.intp)
        kinds[order] = np.cumsum(np.append(False, np.diff(columns[:, order]).any(axis=0)))
        return kinds

    def require_independent(self) -> None:
        if dependent := self.dependent():
            name, others = dependent[0]
            why = f"is collinear with {', '.join(others)}" if others else "is the same in every row"
            raise DataError(f"the column for {name} {why}, so the data cannot tell its effect: leave one out")

    def levels_missing_from(self, rows: Any) -> list[str]:
        """The levels that none of these rows has, and whose lives the other levels do not fix."""
        unbounded = len(self.dependent(rows))
        for levels in self.cells:
            absent = levels.categories.difference(levels[rows].unique().astype(object))[:_MOST_NAMED]
            if free := [x for x in absent if len(self.dependent(rows | (levels == x))) < unbounded]:
                return free
        return []

    def dependent(self, rows: Any = slice(None)) -> list[tuple[str, list[str]]]:
        """Each column that earlier ones determine on these rows, with those that do."""
        matrix, names = self.matrix[rows], [parameter.name for parameter in self.parameters]
        sizes = np.abs(matrix).max(axis=0, initial=0)
        matrix = np.linalg.qr(matrix / np.where(sizes > 0, sizes, 1), mode="r")
        kept: list[int] = []
        found = []
        for j, column in enumerate(matrix.T):
            weights = np.linalg.lstsq(matrix[:, kept], column)[0]
            if np.linalg.norm(column - matrix[:, kept] @ weights) > _COLLINEAR * np.linalg.norm(column):
                kept.append(j)
            else:
                found.append(
                    (names[j], [names[k] for k, w in zip(kept, weights, strict=True) if abs(w) > 1e-8])
                )
        return found
