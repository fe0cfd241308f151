"""What a model's likelihood must supply."""

from collections.abc import Hashable
from typing import Any, NamedTuple, Protocol

from fuzzylife.fuzzy.array import Floats
from fuzzylife.likelihoods.families.base import Parameter


class Edge(NamedTuple):
    """The highest log-likelihood that is approached as parameters run off, and why it is approached."""

    loglik: float
    reason: str
    unbeatable: bool = False  # no parameters can do better, so there is no need to search


class Scheme(Protocol):
    """A likelihood over distinct rows. `params` is (sets, parameters), and `weights` replace `counts`.

    Gradients are in each real parameter and each positive one's log.
    """

    parameters: tuple[Parameter, ...]
    counts: Floats  # the units in each distinct row
    positive: bool  # whether lifetimes are
    spread: float  # the size of a large change in a real parameter

    def totals(self, params: Floats, weights: Floats) -> Floats:
        """The log-likelihood and its gradient: (sets, 1 + parameters)."""

    def unit_terms(self, params: Floats) -> Floats:
        """One unit's term and gradient in each distinct row: (sets, 1 + parameters, distinct rows)."""

    def distinct_row(self) -> Any:
        """For each row of the data, the index of its distinct row."""

    def starts(self) -> Floats:
        """Sets of parameters from which a search might start."""

    def plausible(self) -> tuple[tuple[float, float], ...]:
        """The centre and spread of each default prior."""

    def require_likelihood(self, params: Floats) -> None:
        """Raise if some row has no usable likelihood under any method, judged at these parameters."""

    def edge(self, weights: Floats) -> Edge | None:
        """What a maximum must beat to be the MLE, when every parameter is free."""

    def may_have_edge(self, weights: Floats) -> Any:
        """For many sets of weights at once: False where `edge` is surely None."""

    def curves(self, times: Floats, params: Floats) -> tuple[Floats, Floats]:
        """The log cumulative hazard and the log hazard, each (sets, times)."""

    def quantile(self, p: Floats, params: Floats) -> Floats:
        """(sets, probabilities)"""

    def mean(self, params: Floats) -> Floats:
        """(sets,)"""

    @property
    def form(self) -> Hashable:
        """Equal for schemes whose graphs differ only in `table`, and so can share compiled code."""

    def table(self, merged: bool) -> Floats:
        """The data as `observe` takes them: every row, or the distinct ones."""

    def observe(self, params: list[Any], table: Any, dims: str | None) -> None:
        """Add the likelihood to the current PyMC model."""
