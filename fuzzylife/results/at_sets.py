"""What a user's function is given: a fit's predictions, under each of many sets of its parameters."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import joblib
import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.likelihoods.naming import listed
from fuzzylife.predictions import quantities
from fuzzylife.predictions.conditions import AVERAGE
from fuzzylife.predictions.forecasts.cohorts import Sales
from fuzzylife.predictions.forecasts.fleet import Fleet, horizons_from
from fuzzylife.predictions.quantities import Prediction, Quantity
from fuzzylife.public import public
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.inference.extension.questions import FuzzyResult
    from fuzzylife.models.model import Model
    from fuzzylife.results.result import Result

    AnyFit = Result[Model] | FuzzyResult[Model]

_OF_THE_INTERVAL = ("level", "interval", "side", "point")


class Answer(NamedTuple):
    values: Floats  # as the function got them
    quantity: Quantity


class Memory:
    """What lasts from one call of the function to the next, for one fit."""

    def __init__(self) -> None:
        self.lengths: set[int] = set()  # of lists of times that are the same under every set
        self._made: dict[str, Any] = {}

    def once(self, make: Callable[..., Any], *arguments: Any) -> Any:
        """A search calls the function hundreds of times, and a new group must stay the same throughout."""
        if (key := joblib.hash((make.__name__, arguments))) not in self._made:
            self._made[key] = make(*arguments)
        return self._made[key]


class AtSets:
    """Each prediction is an array whose first axis is over the sets.

    A list of conditions or of given ages adds an axis, and then a list of times does. The times of a curve,
    and a quantile's p, may be such an array too.
    """

    def __init__(self, fit: AnyFit, params: Floats, memory: Memory) -> None:
        self._fit, self._params, self._memory = fit, params, memory
        self._answers: list[Answer] = []
        self._quantiles: list[
            tuple[ArrayLike, Any, dict[str, Any]]
        ] = []  # each one's p, given and conditions
        # Each new group that it asks about: None, or what was told of one whose units have lasted.
        self._new_groups: set[Any] = set()

    def __getitem__(self, name: str) -> Floats:
        """A parameter; or, for a name such as `mean`, each of `mean[1]` and `mean[2]` along an axis."""
        parameters = self._fit._target.likelihood.parameters
        own = [i for i, each in enumerate(parameters) if each.name == name]
        if not (places := own or [i for i, each in enumerate(parameters) if each.stem == name]):
            raise KeyError(f"there is no parameter {name!r}: the fit has {listed(parameters)}")
        values = self._params[:, places].reshape(-1, *[len(places)] * (not own))
        if own:
            self._answers.append(Answer(values, quantities.of_parameter(parameters[own[0]], own[0])))
        return values

    @public
    def survival(self, t: ArrayLike, *, cause: Any = None, given: Any = None, **at: Any) -> Floats:
        """As a fit's."""
        return self._curve(quantities.survival, t, cause, given, at)

    @public
    def hazard(self, t: ArrayLike, *, cause: Any = None, given: Any = None, **at: Any) -> Floats:
        """As a fit's."""
        return self._curve(quantities.hazard, t, cause, given, at)

    @public
    def density(self, t: ArrayLike, *, cause: Any = None, given: Any = None, **at: Any) -> Floats:
        """As a fit's."""
        return self._curve(quantities.density, t, cause, given, at)

    @public
    def quantile(self, p: ArrayLike, *, cause: Any = None, given: Any = None, **at: Any) -> Floats:
        """As a fit's."""
        self._quantiles.append(
            (np.median(np.asarray(p), axis=0).ravel() if self._varies(p) else p, given, at)
        )
        return self._curve(quantities.quantile, p, cause, given, at)

    @public
    def mean_life(
        self, *, until: ArrayLike | None = None, cause: Any = None, given: Any = None, **at: Any
    ) -> Floats:
        """As a fit's."""
        return self._predicted(quantities.mean_life(cause, until), self._shape(until, "until"), given, at)

    @public
    def cumulative_incidence(self, t: ArrayLike, *, cause: Any, given: Any = None, **at: Any) -> Floats:
        """As a fit's."""
        return self._predicted(quantities.incidence(t, cause), self._shape(t, "an incidence's t"), given, at)

    @public
    def acceleration_factor(self, stress: Any = None, *, use: Any = None) -> Floats:
        """As a fit's."""
        index, factor = self._memory.once(self._fit._model._acceleration, stress, use)
        is_one = len(index) == 1 and stress is not None and not np.ndim(stress)
        return self._answer(factor, () if is_one else (len(index),))

    @public
    def forecast(
        self,
        horizon: ArrayLike,
        units: Any = None,
        *,
        warranty: float | None = None,
        sales: Sales | None = None,
        cause: Any = None,
        **at: Any,
    ) -> Floats:
        """The expected number of failures, without the chance in which units fail."""

        def fleet(*arguments: Any) -> Fleet:
            self._fit._require_laws(*(made := Fleet(self._fit._model, *arguments)).designs)
            return made

        own = self._memory.once(fleet, units, cause, _conditions(at), warranty, sales)
        if at.get("new_group") and at.get(AVERAGE) is None:
            self._new_groups.add(own if own.in_service and units is not None else None)
        shape = self._shape(horizon, "a horizon")
        return self._answer(own.expected(horizons_from(horizon).to_numpy()), shape)

    def _varies(self, points: Any) -> bool:
        """Whether each set has its own. There are never just as many sets as times in a plain list."""
        if not np.ndim(points):
            return False
        if len(points) != len(self._params):
            self._memory.lengths.add(len(points))
        return len(points) == len(self._params)

    def _shape(self, points: Any, name: str) -> tuple[int, ...]:
        if self._varies(points):
            raise ValueError(f"{name} cannot depend on the parameters: give numbers")
        return np.shape(points)

    def _curve(
        self, question: Callable[..., Prediction], points: Any, cause: Any, given: Any, at: dict[str, Any]
    ) -> Floats:
        if not self._varies(points):
            return self._predicted(question(points, cause), np.shape(points), given, at)
        own = np.asarray(points, float).reshape(len(self._params), -1)
        return self._predicted(question(0.5, cause), np.shape(points)[1:], given, at, own).copy()

    def _predicted(
        self,
        prediction: Prediction,
        shape: tuple[int, ...],
        given: Any,
        at: dict[str, Any],
        points: Floats | None = None,
    ) -> Floats:
        labels, views, design = self._memory.once(self._fit._views, _conditions(at), given)
        own = prediction.points.to_numpy() if points is None else points
        parts = [prediction.quantity(view, own) for view in views]
        if design and design.new_group and at.get(AVERAGE) is None:
            self._new_groups.update([None] if given is None else views)
        quantity = quantities.side_by_side(parts, math.prod(shape))._replace(
            may_turn=at.get(AVERAGE) is not None
        )
        return self._answer(quantity, shape if labels is None else (len(views), *shape))

    def _answer(self, quantity: Quantity, shape: tuple[int, ...]) -> Floats:
        values = quantity(self._params).reshape(len(self._params), *shape)
        self._answers.append(Answer(values, quantity))
        return values


def _conditions(at: dict[str, Any]) -> dict[str, Any]:
    if stray := [key for key in at if key in _OF_THE_INTERVAL]:
        raise TypeError(
            f"within the function a prediction has no interval: give {stray[0]}= to derive itself"
        )
    return at
