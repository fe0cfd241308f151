"""What a model's priors say before any data."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from fuzzylife import simulation
from fuzzylife.data.stored import Arrays
from fuzzylife.inference.bayes import groups
from fuzzylife.inference.bayes.predictive import predictive_check
from fuzzylife.inference.results.fit import M
from fuzzylife.inference.results.quantities import Quantity
from fuzzylife.inference.results.result import Result
from fuzzylife.inference.results.tables import Confidence, Estimates, percentiles
from fuzzylife.inference.search.climbing import climb
from fuzzylife.inference.search.labels import in_order
from fuzzylife.inference.search.target import Target
from fuzzylife.limits import within_limit
from fuzzylife.public import public
from fuzzylife.running.seeds import Seed
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.base import Model

_MOST_REDRAWS = 3000


def draw_from_priors(target: Target, size: int, rng: np.random.Generator) -> Floats:
    """(size, parameters). The bounds that data put on a threshold play no part."""
    from fuzzylife.priors.drawing import quantiles

    within_limit(size, "draws")
    within_limit(size * len(target.names), "values drawn", "Take fewer draws")
    params = np.tile([target.fixed.get(name, np.nan) for name in target.names], (size, 1))
    shares = {i: simulation.shares(size, rng) for i in target.free}
    for i in target.free:
        if i not in target.conditionals:
            parameter, prior = target.scheme.parameters[i], target.priors[target.names[i]]
            params[:, i] = quantiles(prior, shares[i], parameter.lowest, parameter.highest)
    for i, (conditional, other) in target.conditionals.items():
        params[:, i] = conditional.quantile(shares[i], params[:, other])
    if pooling := target.scheme.pooling:
        for i in pooling.members:
            params[:, i] = params[:, pooling.spread] * special.ndtri(shares[i])
    return in_order(target, _with_weights_in_range(target, params, rng))


def _with_weights_in_range(target: Target, params: Floats, rng: np.random.Generator) -> Floats:
    """A mixture's weights have priors of their own, but may not add up to more than 1: draw those again."""
    from fuzzylife.priors.drawing import quantiles

    if (last := target.scheme.remainder) is None:
        return params
    for _ in range(_MOST_REDRAWS):
        if not len(again := np.flatnonzero(params[:, :last].sum(axis=1) >= 1)):
            return target.filled(params[:, target.free])
        for i in sorted({*range(last)} & {*target.free}):
            params[again, i] = quantiles(
                target.priors[target.names[i]], simulation.shares(len(again), rng), 0, 1
            )
    raise ValueError("the weights' priors hardly ever let them add up to less than 1: give others")


def prior_groups(model: Model, draws: Floats, rng: np.random.Generator, censored: bool) -> dict[str, Any]:
    """ArviZ's `prior`; and `prior_predictive`, unless that would pass 200 MB."""
    found = {"prior": groups.by_variable(model._target, draws[None], model._target.estimated)}
    if groups.fits_in_memory(model.data, len(draws)):
        found["prior_predictive"] = groups.predictive(model, draws[None], rng, censored)
    return found


class PriorDraws(Result[M]):
    """Draws from the priors. Estimates are medians, as a wide prior's mean says little."""

    method = "prior"
    interval_kinds = ("equal-tailed",)
    _points = ("median",)
    _draws: Floats

    def __init__(self, model: M, target: Target, draws: Floats, seed: int) -> None:
        self._draws, self._seed = draws, seed
        with np.errstate(over="ignore"):
            super().__init__(model, target, np.median(draws, axis=0), (draws - draws[0]).std(axis=0, ddof=1))

    @property
    def seed(self) -> int:
        return self._seed

    @functools.cached_property
    def idata(self) -> Any:
        """For ArviZ: the draws, replicates that are censored as the data were, and the data."""
        from fuzzylife.inference.bayes import stack

        rng = np.random.default_rng([self._seed, 1])  # not the stream that drew the parameters
        return stack.container(
            prior_groups(self._model, self._draws, rng, True) | groups.of_data(self._model.data)
        )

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
        mode = self._target.params(climb(self._target.for_sampling()).x)
        completing, seed = np.broadcast_to(mode, self._draws.shape), self._seed if seed is None else seed
        return predictive_check(self._model, completing, self._draws, level, seed, of_residuals=False)

    def _parameter_bounds(self, asked: Confidence) -> Floats:
        return percentiles(self._draws[:, self._target.free], asked.tails)

    def _estimate(self, quantity: Quantity, asked: Confidence, is_median: bool = False) -> Estimates:
        return Estimates(percentiles(quantity(self._draws), np.vstack([[0.5], asked.tails])))

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        return {"seed": self._seed}, {"prior_draws": (("step", "parameter"), self._draws)}

    def _describe(self) -> str:
        return f"Prior: {len(self._draws)} draws, seed {self._seed}"
