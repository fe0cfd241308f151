"""The questions that have fuzzy numbers for answers."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.inference.extension.extended import Extended
from fuzzylife.predictions import quantities
from fuzzylife.predictions.conditions import AVERAGE, Views, views_of
from fuzzylife.predictions.forecasts.cohorts import Sales
from fuzzylife.predictions.forecasts.fleet import Fleet, horizons_from
from fuzzylife.predictions.quantities import Prediction, Quantity
from fuzzylife.predictions.views import View
from fuzzylife.public import public
from fuzzylife.results.fit import Fit, M
from fuzzylife.typedefs import Floats


class FuzzyResult(Fit[M]):
    """Fuzzy parameters, and what they predict. Each cut is a range over a box: of times, or of parameters."""

    _levels: Floats

    @property
    def alphas(self) -> Floats:
        return self._levels.copy()

    @property
    @abstractmethod
    def params(self) -> Mapping[str, FuzzyArray]: ...

    @public
    def summary(self, alphas: ArrayLike | None = None) -> pd.DataFrame:
        """A row for each parameter and level: `lower`, `upper`, and whether both are `proven`.

        Parameters
        ----------
        alphas
            The levels to show: by default, all that were computed.
        """
        levels = self._levels if alphas is None else np.array(alphas, float, ndmin=1)
        rows = {
            (name, float(alpha)): (
                *number.cut(alpha),
                not isinstance(number, Extended) or all(number.proven(alpha)),
            )
            for name, number in self.params.items()
            for alpha in levels
        }
        index = pd.MultiIndex.from_tuples(rows, names=["parameter", "alpha"])
        return pd.DataFrame(list(rows.values()), index, ["lower", "upper", "proven"])

    @public
    def survival(self, t: ArrayLike, *, cause: Any = None, given: Any = None, **at: Any) -> Extended:
        """The reliability at each time, as a fuzzy number.

        This and the other predictions are extended as they are, and not pieced together from other fuzzy
        numbers, which would give too wide a range.

        Parameters
        ----------
        t
            A time, or a list of times.
        cause, given, at
            As for a fit's `survival`.
        """
        return self._predict("survival", quantities.survival(t, cause), np.shape(t), given, at)

    @public
    def cdf(self, t: ArrayLike, *, cause: Any = None, given: Any = None, **at: Any) -> Extended:
        """The probability of having failed by each time, as a fuzzy number. A tiny one keeps its digits.

        Parameters
        ----------
        t
            A time, or a list of times.
        cause, given, at
            As for a fit's `survival`. With `cause`, the other causes are taken to be absent.
        """
        survival = quantities.survival(t, cause)

        def failed(view: View, times: Floats) -> Quantity:
            # On its linked scale, the survival is the log of the cumulative hazard.
            return survival.quantity(view, times)._replace(unlink=lambda x: -np.expm1(-np.exp(x)))

        # It is monotone wherever the survival is, so the same ends are proven.
        return self._predict("survival", survival._replace(quantity=failed), np.shape(t), given, at)

    @public
    def density(self, t: ArrayLike, *, cause: Any = None, given: Any = None, **at: Any) -> Extended:
        """The probability density of the lifetime at each time, as a fuzzy number.

        Parameters
        ----------
        t
            A time, or a list of times.
        cause, given, at
            As for a fit's `survival`.
        """
        return self._predict("density", quantities.density(t, cause), np.shape(t), given, at)

    @public
    def hazard(self, t: ArrayLike, *, cause: Any = None, given: Any = None, **at: Any) -> Extended:
        """The rate of failure at each time, as a fuzzy number.

        Parameters
        ----------
        t
            A time, or a list of times.
        cause, given, at
            As for a fit's `survival`.
        """
        return self._predict("hazard", quantities.hazard(t, cause), np.shape(t), given, at)

    @public
    def quantile(self, p: ArrayLike, *, cause: Any = None, given: Any = None, **at: Any) -> Extended:
        """The time by which a share `p` has failed, as a fuzzy number.

        Parameters
        ----------
        cause, given, at
            As for a fit's `survival`.
        """
        return self._predict("quantile", quantities.quantile(p, cause), np.shape(p), given, at)

    @public
    def mean_life(
        self, *, until: ArrayLike | None = None, cause: Any = None, given: Any = None, **at: Any
    ) -> Extended:
        """The mean time to failure, as a fuzzy number.

        Parameters
        ----------
        until
            A time, or a list of times, for the restricted mean.
        cause, given, at
            As for a fit's `survival`.
        """
        return self._predict(
            "mean_life",
            quantities.mean_life(cause, until),
            np.shape(0 if until is None else until),
            given,
            at,
        )

    @public
    def cumulative_incidence(self, t: ArrayLike, *, cause: Any, given: Any = None, **at: Any) -> Extended:
        """The probability of failing of `cause` by each time, with the other causes at work too.

        Parameters
        ----------
        t
            A time, or a list of times.
        given, at
            As for a fit's `survival`.
        """
        return self._predict("incidence", quantities.incidence(t, cause), np.shape(t), given, at)

    @public
    def acceleration_factor(self, stress: Any = None, *, use: Any = None) -> Extended:
        """How many times longer life is at the use stress than at `stress`, or at each tested one.

        Parameters
        ----------
        use
            The use stress, if the model was given none or another is wanted.
        """
        index, factor = self._model._acceleration(stress, use)
        return self._extend(factor, () if len(index) == 1 and np.isscalar(stress) else (len(index),))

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
    ) -> Extended:
        """The expected number of failures within each horizon from now, as a fuzzy number.

        Parameters
        ----------
        cause
            Count only the failures of this cause.
        horizon
            A length of time from now, or a list of them.
        units
            The units in service: their ages, or LifeData or a table with counts and covariates. By default,
            the data's survivors.
        warranty, sales
            As for a fit's `forecast`.
        at
            The conditions, if the model has any: `covariates=`, `new_group=`, `stress=` or `step=`.
        """
        horizons = horizons_from(horizon).to_numpy()
        return self._extend(
            Fleet(self._model, units, cause, at, warranty, sales).expected(horizons), np.shape(horizon)
        )

    @abstractmethod
    def _extend(self, quantity: Quantity, shape: tuple[int, ...], question: str = "") -> Extended:
        """Any quantity of the parameters, whose values have this shape.

        If it is a prediction for a new unit, the `question` names it: some are known to be monotone.
        """

    def _views(self, at: Mapping[str, Any], given: Any) -> Views:
        return views_of(self._model, at, given)

    def _predict(
        self, question: str, prediction: Prediction, shape: tuple[int, ...], given: Any, at: Mapping[str, Any]
    ) -> Extended:
        conditions, views, _ = self._views(at, given)
        parts = [prediction.quantity(view, prediction.points.to_numpy()) for view in views]
        quantity = quantities.side_by_side(parts, len(prediction.points))
        shape = shape if conditions is None else (len(views), *shape)
        return self._extend(quantity, shape, question if given is None and at.get(AVERAGE) is None else "")

    def _brief(self) -> pd.DataFrame:
        return self.summary(np.unique(self._levels[[0, len(self._levels) // 2, -1]]))
