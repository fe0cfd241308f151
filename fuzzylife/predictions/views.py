"""What can be predicted of a unit under given conditions: its life, and how that may end."""

from collections.abc import Callable
from typing import Any, NoReturn, Protocol

import numpy as np

from fuzzylife.data.cause_labels import one_label
from fuzzylife.data.lifedata import LifeData
from fuzzylife.likelihoods.components import Components
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.likelihood import Laws, Likelihood
from fuzzylife.predictions.lives import (
    Curves,
    LawLife,
    Life,
    OneLaw,
    System,
    for_each_set,
    log_failed,
    log_failing,
)
from fuzzylife.typedefs import Floats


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
        """The log probability that a unit running at each start fails of a cause by its stop.

        Under a design of several rows, they are (rows, times).
        """


def view_of(likelihood: Likelihood, at: Design | None = None) -> LawView:
    """A unit under a design's conditions. Several rows turn each set of parameters into one for each."""
    laws = likelihood.laws_at(at)
    view = view_of_law(likelihood, laws)
    return _Mapped(view, lambda params: (values := laws.values(params)).reshape(-1, values.shape[2]))


def view_of_law(likelihood: Likelihood, laws: Laws) -> LawView:
    """The same under sets of the law's own parameters."""
    if laws.causes:
        return _Causes(laws)
    if likelihood.components:
        return _Mixed(laws.families[0], likelihood.components)
    return _Alone(OneLaw(laws.families[0]))


class _Alone:
    """The View of a life with one way to end."""

    def __init__(self, life: LawLife) -> None:
        self._life = life

    def life(self, cause: Any = None) -> LawLife:
        return self._life if cause is None else self._no_causes()

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        self._no_causes()

    def failing(self, starts: Floats, stops: Floats, params: Floats, cause: Any) -> Floats:
        self._no_causes()

    def _no_causes(self) -> NoReturn:
        raise ValueError("this model does not tell causes apart: fit fl.models.CompetingRisks")


class _Causes:
    """The View of causes in series."""

    def __init__(self, laws: Laws) -> None:
        self.causes = laws.causes
        self._parts = [OneLaw(each, own.start) for each, own in zip(laws.families, laws.columns, strict=True)]
        self._system = System(self._parts)

    def life(self, cause: Any = None) -> LawLife:
        return self._system if cause is None else self._parts[self._index(cause)]

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        chosen = np.arange(len(self.causes)) == self._index(cause)
        own, others = (self._system.incidence(times, params, causes) for causes in (chosen, ~chosen))
        return own, np.logaddexp(others, -np.exp(self._system.curves(times, params).log_cumulative_hazard))

    def failing(self, starts: Floats, stops: Floats, params: Floats, cause: Any) -> Floats:
        return self._system.failing(starts, stops, params, np.arange(len(self.causes)) == self._index(cause))

    def _index(self, cause: Any) -> int:
        if (label := one_label(cause, self.causes)) not in self.causes:
            raise ValueError(f"unknown cause {cause!r}: choose from {', '.join(map(repr, self.causes))}")
        return self.causes.index(label)


class _Mixed:
    """The View of a mixture, in which a cause is a component."""

    def __init__(self, whole: Family, components: Components) -> None:
        self._whole = OneLaw(whole)
        self._parts = [
            OneLaw(each, own[0]) for each, own in zip(components.families, components.places, strict=True)
        ]

    def life(self, cause: Any = None) -> LawLife:
        return self._whole if cause is None else self._parts[self._index(cause)]

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        k = self._index(cause)
        hazard, weight = self._parts[k].curves(times, params).log_cumulative_hazard, params[:, k, None]
        return np.log(weight) + log_failed(hazard), np.logaddexp(
            np.log1p(-weight), np.log(weight) - np.exp(hazard)
        )

    def failing(self, starts: Floats, stops: Floats, params: Floats, cause: Any) -> Floats:
        starts, stops = for_each_set(starts, params), for_each_set(stops, params)
        hazards = np.array([part.curves(starts, params).log_cumulative_hazard for part in self._parts])
        running = np.log(params[:, : len(self._parts)].T[:, :, None]) - np.exp(hazards)
        k = self._index(cause)
        return running[k] - np.logaddexp.reduce(running) + log_failing(self._parts[k], starts, stops, params)

    def _index(self, label: Any) -> int:
        if label not in (labels := range(1, len(self._parts) + 1)):
            raise ValueError(f"cause= names a component, from 1 to {labels[-1]}, not {label!r}")
        return labels.index(label)


class _Mapped:
    """Another View, whose parameters are a function of ours."""

    def __init__(self, view: LawView, convert: Callable[[Floats], Floats]) -> None:
        self._view, self._convert = view, convert

    def life(self, cause: Any = None) -> LawLife:
        return _MappedLife(self._view.life(cause), self._convert)

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        return self._view.incidence(times, self._convert(params), cause)

    def failing(self, starts: Floats, stops: Floats, params: Floats, cause: Any) -> Floats:
        return self._view.failing(starts, stops, self._convert(params), cause)


class _MappedLife:
    def __init__(self, life: LawLife, convert: Callable[[Floats], Floats]) -> None:
        self._life, self._convert, self.positive = life, convert, life.positive

    def curves(self, times: Floats, params: Floats) -> Curves:
        return self._life.curves(times, self._convert(params))

    def quantile(self, p: Floats, params: Floats) -> Floats:
        return self._life.quantile(p, self._convert(params))

    def mean(self, params: Floats) -> Floats:
        return self._life.mean(self._convert(params))

    def terms(self, data: LifeData, params: Floats) -> Floats:
        return self._life.terms(data, self._convert(params))
