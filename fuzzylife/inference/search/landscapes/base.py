"""What a search knows of a likelihood beforehand: where to start, and why it may have no maximum."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fuzzylife.inference.search.landscapes.scales import Scales
from fuzzylife.likelihoods.families.base import Family, Parameter, Threshold
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.priors.defaults import DefaultPrior, Exposure, defaults_for
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.priors.joint import JointPrior


class Supremum(NamedTuple):
    """The highest log-likelihood that is approached as parameters run off, and why it is approached."""

    loglik: float  # NaN if it is not known
    reason: str  # empty if only a search can tell
    unbeatable: bool = False  # no parameters can do better, so there is no need to search
    near: Floats | None = None  # if the height is not known, parameters from which a search may reach it


class Landscape(ABC):
    """Each kind of model has one, which states its `likelihood`. `weights` take the place of the counts."""

    likelihood: Likelihood
    spreads: Floats  # the size of a large change in each parameter, if it is real
    root: Floats | None = None  # if parameters move together: ‖root @ change‖ is 1 for a large change
    thresholds: Sequence[Threshold] = ()
    written_prior: "JointPrior | None" = None  # that a model's `lifetime` declares
    is_multimodal = False  # whether the likelihood often has several peaks, so that every start must be tried

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.likelihood.parameters

    @property
    def counts(self) -> Floats:
        return self.likelihood.counts

    @property
    def is_unknown(self) -> bool:
        """Whether nothing is known of its peaks, as a user wrote its law or its model."""
        return bool(self.written_prior) or any(family.is_users for family in self.likelihood.families)

    @property
    def effects(self) -> list[int]:
        """The places of the groups' effects, whose law is a part of the model and not of its prior."""
        return self.likelihood.pooling.effects.tolist() if self.likelihood.pooling else []

    @abstractmethod
    def starts(self, fixed: Mapping[str, float]) -> Floats:
        """Sets of parameters from which a search might start."""

    def solve(self, weights: Floats, near: Floats) -> Floats | None:
        """The MLE under each set of weights, if there is a faster way than a search; NaN where it failed."""
        return None

    def default_priors(self) -> tuple[DefaultPrior, ...]:
        """For each parameter, if the model has any."""
        return ()

    def bounds(self, weights: Floats) -> dict[str, tuple[float, float]]:
        """By name, the range outside which a threshold leaves some row no likelihood."""
        return {}

    def peaks_at_bound(self, weights: Floats) -> bool:
        """Whether the likelihood surely falls as the threshold leaves its bound."""
        return False

    def corners(self, name: str, weights: Floats) -> Floats:
        """A threshold's values, within its bounds, at which the likelihood is not smooth."""
        return np.empty(0)

    def supremum(self, weights: Floats) -> Supremum | None:
        """What a maximum must beat to be the MLE, when every parameter is free."""
        return None

    def why_no_peak(self, flat: bool) -> str:
        """Why the model's own form leaves a maximum no meaning, under `flat` priors or its own."""
        return ""

    def why_no_mle(self, params: Floats, fixed: Collection[str]) -> str | None:
        """Why a search that stopped at this one set of parameters found no maximum, and what to do."""
        return None

    def may_have_supremum(self, weights: Floats) -> Any:
        """For many sets of weights at once: False where a search that converges needs no `supremum`."""
        return np.zeros(weights.shape[:-1], bool)

    def supremum_bounds(self, weights: Floats) -> tuple[Floats, Floats]:
        """For many sets of weights at once: log-likelihoods between which that of the `supremum` lies."""
        return np.full(len(weights), -np.inf), np.where(self.may_have_supremum(weights), np.inf, -np.inf)


class FamilyInModel(NamedTuple):
    """One family of a model."""

    family: Family
    scale_column: int  # among the model's parameters
    scales: Scales
    failed: Floats  # 1 in each distinct row that may be a failure under it


class OfLaws(Landscape):
    """Of a model whose parameters are its families' own."""

    parts: list[FamilyInModel]

    def default_priors(self) -> tuple[DefaultPrior, ...]:
        return tuple(prior for law in self.parts for prior in self.priors_of(law, law.scales.exposure))

    def priors_of(self, law: FamilyInModel, exposure: Exposure) -> list[DefaultPrior]:
        own = self.parameters[law.scale_column - law.family.scale_index :]
        return defaults_for(law.family, exposure, [parameter.name for parameter in own])
