"""What a model's priors say before any data."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fuzzylife.data.stored import Arrays
from fuzzylife.inference.bayes import groups
from fuzzylife.inference.bayes.checks.predictive import predictive_check
from fuzzylife.inference.bayes.nuts.pilot import pilot_of
from fuzzylife.inference.search.climbing import climb
from fuzzylife.inference.search.labels import in_order
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.limits import within_limit
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.tables import Confidence, Estimates, percentiles
from fuzzylife.public import public
from fuzzylife.results import function
from fuzzylife.results.estimator import Estimator
from fuzzylife.results.fit import M
from fuzzylife.results.result import Result
from fuzzylife.running.seeds import Seed
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model


def draw_from_priors(target: LogPosterior, size: int, rng: np.random.Generator) -> Floats:
    """(size, parameters)"""
    within_limit(size, "draws")
    within_limit(size * len(target.names), "values drawn", "Take fewer draws")
    params = np.tile([target.fixed.get(name, np.nan) for name in target.names], (size, 1))
    return in_order(target, target.filled(target.prior.drawn(params, rng)[:, target.free]))


def prior_groups(model: Model, draws: Floats, rng: np.random.Generator, censored: bool) -> dict[str, Any]:
    """ArviZ's `prior`; and `prior_predictive`, unless that would pass 200 MB."""
    found = {"prior": groups.by_variable(model._target, draws[None], model._target.estimated)}
    if groups.fits_in_memory(model.data, len(draws)):
        found["prior_predictive"] = groups.predictive(model, draws[None], rng, censored)
    return found


class _Percentiles(Estimator):
    points = ("median",)
    draws: Floats

    def __init__(self, target: LogPosterior, draws: Floats) -> None:
        self.draws = draws
        with np.errstate(over="ignore", invalid="ignore"):
            super().__init__(target, np.median(draws, axis=0), (draws - draws[0]).std(axis=0, ddof=1))

    def parameter_bounds(self, asked: Confidence) -> Floats:
        return percentiles(self.draws[:, self.target.free], asked.tails)

    def estimate(self, quantity: Quantity, asked: Confidence, is_median: bool = False) -> Estimates:
        return Estimates(percentiles(quantity(self.draws), np.vstack([[0.5], asked.tails])))


class PriorDraws(Result[M]):
    """Draws from the priors. Estimates are medians, as a wide prior's mean says little."""

    method = "prior"
    interval_kinds = ("equal-tailed",)
    draws = function.draws

    def __init__(self, subject: M, target: LogPosterior, draws: Floats, seed: int) -> None:
        self._draws, self._seed = draws, seed
        self._hold(subject, _Percentiles(target, draws))

    @property
    def seed(self) -> int:
        return self._seed

    @functools.cached_property
    def idata(self) -> Any:
        """For ArviZ: the draws, replicates that are censored as the data were, and the data."""
        from fuzzylife.inference.bayes import stack

        rng = np.random.default_rng([self._seed, 1])  # not the stream that drew the parameters
        found = prior_groups(self._model, self._draws, rng, True) | groups.of_data(self._model.data)
        return stack.container(groups.with_covariates(found, self._model.data))

    @public
    def check(self, level: float = 0.95, *, seed: Seed = None) -> pd.DataFrame:
        """The prior predictive check: the share failed by a few times, beside what the priors expect.

        Fuzzy and censored times are completed under the posterior mode.

        Parameters
        ----------
        level
            The probability that an interval or a bound is to hold, such as 0.95.
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        """
        target, typical = self._target.for_sampling(), np.median(self._draws, axis=0)
        if target.likelihood.pooling:
            mode = target.params(pilot_of(target).centre[None])
        else:
            for i in target.prior.hyperparameters:
                target = target.holding(target.names[i], typical[i])
            mode = target.params(climb(target).x)
        completing, seed = np.broadcast_to(mode, self._draws.shape), self._seed if seed is None else seed
        return predictive_check(self._model, completing, self._draws, level, seed, of_residuals=False)

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        return {"seed": self._seed}, {"prior_draws": (("step", "parameter"), self._draws)}

    def _describe(self) -> str:
        return f"Prior: {len(self._draws)} draws, seed {self._seed}"
