"""What a model's likelihood must supply."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from fuzzylife.data.lifedata import LifeData, row_labels
from fuzzylife.errors import NoEstimateError
from fuzzylife.likelihoods.families.base import Family, Parameter, Threshold
from fuzzylife.likelihoods.integration.layout import COUNT, TYPICAL
from fuzzylife.likelihoods.integration.table import memberships, with_repeats
from fuzzylife.likelihoods.schemes.components import Components
from fuzzylife.likelihoods.schemes.defaults import Exposure, Plausible, default_priors
from fuzzylife.likelihoods.schemes.design import Design
from fuzzylife.likelihoods.schemes.scales import Scales
from fuzzylife.likelihoods.schemes.wiring import Wiring
from fuzzylife.typedefs import Flags, Floats, Indices


class Edge(NamedTuple):
    """The highest log-likelihood that is approached as parameters run off, and why it is approached."""

    loglik: float  # NaN if it is not known
    reason: str  # empty if only a search can tell
    unbeatable: bool = False  # no parameters can do better, so there is no need to search
    near: Floats | None = None  # if the height is not known, parameters from which a search may reach it


class Curves(NamedTuple):
    """Each is (sets, times)."""

    log_cumulative_hazard: Floats
    log_hazard: Floats


class Life(Protocol):
    """A lifetime's distribution, under each of several sets of a scheme's parameters."""

    positive: bool

    def curves(self, times: Floats, params: Floats) -> Curves:
        """At these times."""

    def quantile(self, p: Floats, params: Floats) -> Floats:
        """(sets, probabilities)"""

    def mean(self, params: Floats) -> Floats:
        """(sets,)"""


class LawLife(Life, Protocol):
    """A Life that the integrator knows."""

    def running(self, data: LifeData, params: Floats) -> Floats:
        """The log-likelihood of one row of survivors: (sets,)."""


class View(Protocol):
    """What can be predicted of a unit under given conditions."""

    def life(self, cause: Any = None) -> Life:
        """Its life; or its life if one cause alone could act."""

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        """The log probability of failing of a cause by each time, and the log of the rest: (sets, times)."""


class LawView(View, Protocol):
    """A View of a new unit, from which that of a unit in service follows."""

    def life(self, cause: Any = None) -> LawLife: ...

    def failing(self, starts: Floats, stops: Floats, params: Floats, cause: Any) -> Floats:
        """The log probability that a unit running at each start fails of a cause by its stop."""


class Pooling(NamedTuple):
    """The parameters whose prior is normal about 0, with another parameter for its standard deviation."""

    spread: int
    members: list[int]


class Scheme(ABC):
    """A likelihood over distinct rows. `params` is (sets, parameters), and `weights` replace `counts`.

    Gradients are in each real parameter and each positive one's log.
    """

    parameters: tuple[Parameter, ...]
    counts: Floats  # the units in each distinct row
    spreads: Floats  # the size of a large change in each parameter, if it is real
    root: Floats | None = None  # if parameters move together: ‖root @ change‖ is 1 for a large change
    families: Sequence[Family]  # one for each cause or component
    sole_family: Family | None = None  # if the parameters are just that family's
    causes: Sequence[Hashable] = ()  # if they are told apart
    design: Design | None = None  # with a row for each row of the data, or for each step
    changes: Floats = np.empty(0)  # the times at which a new step starts
    thresholds: Sequence[Threshold] = ()
    pooling: Pooling | None = None
    components: Components | None = None  # a mixture's
    has_rivals = False  # whether the likelihood often has several peaks, so that every start must be tried
    independent = True  # whether each unit's term is its own, whichever others are there

    @property
    def pooled(self) -> list[str]:
        """The names of the groups' offsets."""
        return [self.parameters[i].name for i in self.pooling.members] if self.pooling else []

    @property
    def remainder(self) -> int | None:
        """The place of a mixture's last weight, which is 1 less the parameters before it."""
        return self.components.count - 1 if self.components else None

    @abstractmethod
    def unit_terms(self, params: Floats) -> Floats:
        """One unit's term and gradient in each distinct row: (sets, 1 + parameters, distinct rows)."""

    def totals(self, params: Floats, weights: Floats) -> Floats:
        """The log-likelihood and its gradient: (sets, 1 + parameters)."""
        return weighted(self.unit_terms(params), weights).sum(axis=2)

    @abstractmethod
    def crisp_terms(self, rows: Any, times: Floats, failed: Any, params: Floats) -> Floats:
        """The terms that units of these distinct rows would have at exact `times`, (sets, units), if watched
        from new: (sets, 1 + parameters, units)."""

    def first_survivor(self, params: Floats, rng: np.random.Generator) -> Floats | None:
        """If the survivors outlived every failure: a draw of the cumulative hazard at which the first of them
        will fail, for each set."""
        return None

    @abstractmethod
    def typical_times(self) -> Floats:
        """One for each distinct row."""

    @abstractmethod
    def distinct_row(self) -> Any:
        """For each row of the data, the index of its distinct row."""

    @abstractmethod
    def starts(self, fixed: Mapping[str, float]) -> Floats:
        """Sets of parameters from which a search might start."""

    def solve(self, weights: Floats, near: Floats) -> Floats | None:
        """The MLE under each set of weights, if there is a faster way than a search; NaN where it failed."""
        return None

    @abstractmethod
    def plausible(self) -> tuple[Plausible, ...]:
        """For each parameter."""

    @abstractmethod
    def require_likelihood(self, params: Floats) -> None:
        """Raise if some row has no usable likelihood under any method, judged at these parameters."""

    def bounds(self, weights: Floats) -> dict[str, tuple[float, float]]:
        """By name, the range outside which a threshold leaves some row no likelihood."""
        return {}

    def peaks_at_bound(self, weights: Floats) -> bool:
        """Whether the likelihood surely falls as the threshold leaves its bound."""
        return False

    def corners(self, name: str, weights: Floats) -> Floats:
        """A threshold's values, within its bounds, at which the likelihood is not smooth."""
        return np.empty(0)

    @abstractmethod
    def edge(self, weights: Floats) -> Edge | None:
        """What a maximum must beat to be the MLE, when every parameter is free."""

    def runaway(self, params: Floats, fixed: Collection[str]) -> str | None:
        """Why a search that stopped at this one set of parameters found no maximum, and what to do."""
        return None

    def may_have_edge(self, weights: Floats) -> Any:
        """For many sets of weights at once: False where a search that converges needs no `edge`."""
        return np.zeros(weights.shape[:-1], bool)

    def edge_bounds(self, weights: Floats) -> tuple[Floats, Floats]:
        """For many sets of weights at once: log-likelihoods between which that of the `edge` lies."""
        return np.full(len(weights), -np.inf), np.where(self.may_have_edge(weights), np.inf, -np.inf)

    @abstractmethod
    def view(self, at: Design | None = None) -> LawView:
        """A unit under a design's conditions. Several rows turn each set of parameters into one for each."""

    def rows_under(self, at: Design) -> Flags:
        """Which rows of the data were under the conditions of a design's one row all their life."""
        return np.zeros(len(self.distinct_row()), bool)

    def twins(self) -> list[tuple[Hashable, Hashable]]:
        """The pairs of causes that have one family, and that no row tells apart."""
        return []

    @abstractmethod
    def wiring(self) -> Wiring:
        """The likelihood that `totals` gives, for the sampler."""

    @abstractmethod
    def table(self, by_unit: bool = False) -> Floats:
        """The data as `observe` takes them: every row, perhaps once for each unit."""

    @abstractmethod
    def observe(self, params: Any, table: Any, dims: str | None) -> None:
        """Add the likelihood to the current PyMC model. `params` is a vector."""


def weighted(terms: Floats, weights: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # an absent row's term may be infinite
        return np.where(weights[..., None, :] > 0, terms * weights[..., None, :], 0)


class Tabled(Scheme):
    """What schemes share that keep their data in the integrator's table."""

    def __init__(self, data: LifeData, merged: Floats, column: Indices) -> None:
        self._data, self._merged, self._column = data, merged, column
        self.counts = self._merged[COUNT]
        self._times = memberships(merged)

    def typical_times(self) -> Floats:
        return self._merged[TYPICAL]

    def distinct_row(self) -> Any:
        return self._column

    def table(self, by_unit: bool = False) -> Floats:
        if by_unit:
            return with_repeats(self._data.expand(), self._merged, self._column.repeat(self._data.count))
        return with_repeats(self._data, self._merged, self._column)

    def require_likelihood(self, params: Floats) -> None:
        suspect = self._times.outer_upper <= 0
        if suspect.any() and (bad := suspect & ~np.isfinite(self.unit_terms(params)[0, 0])).any():
            row = row_labels(self._data)[int(np.argmax(bad[self.distinct_row()]))]
            raise NoEstimateError(
                f"the failure in row {row} is at time 0 or before, where the density is zero or infinite. "
                "Give it as an interval from 0 to the clock's resolution"
            )


class Part(NamedTuple):
    """One law of a scheme."""

    family: Family
    scale_column: int  # among the scheme's parameters
    scales: Scales
    failed: Floats  # 1 in each distinct row that may be a failure under it


class OfLaws(Tabled):
    """A scheme whose parameters are its laws' own, and may differ from row to row.

    Its `observe` also takes a list of parameters, each a scalar or with one value a row; and its
    `crisp_terms` a set for each unit.
    """

    laws: list[Part]

    @abstractmethod
    def each_terms(self, params: Floats) -> Floats:
        """`unit_terms`, from (sets, distinct rows, parameters)."""

    def plausible(self) -> tuple[Plausible, ...]:
        return tuple(prior for law in self.laws for prior in self.priors_of(law, law.scales.exposure))

    def priors_of(self, law: Part, exposure: Exposure) -> list[Plausible]:
        own = self.parameters[law.scale_column - law.family.scale_index :]
        return default_priors(law.family, exposure, [parameter.name for parameter in own])
