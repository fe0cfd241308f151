"""The chance that a unit of one fit outlasts a unit of another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from fuzzylife.inference.bayes.draws import from_draws
from fuzzylife.inference.classical.bounds import ConfidenceLimits
from fuzzylife.inference.classical.curvature import kind_on_scale
from fuzzylife.inference.classical.mle import MAP, MLE
from fuzzylife.inference.classical.surface import Surface
from fuzzylife.inference.search.mode import Peak
from fuzzylife.predictions.ages import given_ages
from fuzzylife.predictions.lives import Life
from fuzzylife.predictions.overlap import log_odds_of_outliving
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.tables import (
    NO_INTERVAL,
    Confidence,
    Estimates,
    estimates_table,
    percentiles,
)
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_MOST_PAIRS = 4000
_INDEX = pd.Index(["a outlives b"])


@public
def outlives(
    a: Result[Model],
    b: Result[Model],
    level: float = 0.95,
    interval: str | None = None,
    *,
    side: str | None = None,
    point: str | None = None,
    at_a: Mapping[str, Any] | None = None,
    at_b: Mapping[str, Any] | None = None,
    **at: Any,
) -> pd.DataFrame:
    """The chance that a unit of `a` outlasts a unit of `b`; or that a strength `a` exceeds a stress `b`.

    The fits must be of one kind, and are taken to be from independent data. To compare two conditions of one
    model, give the same fit twice.

    Parameters
    ----------
    level, interval, side, point
        As for any prediction.
    at
        Conditions for both units, such as `stress=`, `cause=`, or an exact age as `given=`.
    at_a, at_b
        Those of one unit, as a dict.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> new, old = (fl.models.Lifetime(t, "exponential").mle() for t in ([20, 30, 40], [5, 10, 15]))
    >>> round(fl.outlives(new, old)["estimate"].item(), 3)
    0.75
    """
    if not (isinstance(a, Result) and isinstance(b, Result)):
        raise TypeError("outlives takes two fits, such as outlives(first.sample(), second.sample())")
    _require_comparable(a, b)
    asked, is_median = a._confidence(level, interval, side), a._is_median(point)
    is_one = a is b or (a.model is b.model and a.method == b.method)
    of_a, of_b = {**at, **(at_a or {})}, {**at, **(at_b or {})}
    if of_a.get("new_group") and of_b.get("new_group"):
        raise ValueError("only one of the two units may be of a new group")
    lives = _life(a, of_a), _life(b, of_b)
    jumps, size = (
        np.append(a._target.likelihood.changes, b._target.likelihood.changes),
        len(a._estimator.params),
    )

    def log_odds(params: Floats) -> Floats:
        """Of the first fit's parameters, then the second's unless the two are one."""
        own, others = params[:, :size], params if is_one else params[:, size:]
        return log_odds_of_outliving(lives[0], own, lives[1], others, jumps)[:, None]

    chance, fits = Quantity(log_odds, special.expit, "logit"), [a] if is_one else [a, b]
    with np.errstate(all="ignore"):
        found, asked = _estimate(fits, chance, asked, is_median)
    return estimates_table(_INDEX, found, asked, chance.limits, None)


def _require_comparable(a: Result[Model], b: Result[Model]) -> None:
    if "weibayes" in (a.method, b.method):
        raise ValueError("weibayes() bounds one life at a time: compare posteriors, or MLEs")
    if a.interval_kinds != b.interval_kinds:
        raise ValueError(
            f"one fit is by {a.method} and one by {b.method}, whose intervals do not mix: fit both alike"
        )
    if len(units := {a.model.data.unit, b.model.data.unit} - {None}) > 1:
        raise ValueError(f"the fits' times are in different units: {' and '.join(sorted(map(str, units)))}")


def _life(fit: Result[Model], at: dict[str, Any]) -> Life:
    cause, given = at.pop("cause", None), at.pop("given", None)
    if given is not None and not given_ages(given)[1].is_exact.all():
        raise ValueError("outlives takes an exact age as given=")
    if len(views := fit._views(at, given).each) > 1:
        raise ValueError("outlives compares one unit with one: give one value for each condition")
    return views[0].life(cause)


def _estimate(
    fits: list[Result[Model]], chance: Quantity, asked: Confidence, is_median: bool
) -> tuple[Estimates, Confidence]:
    """With the interval as it is to be named."""
    estimate = chance(np.concatenate([each._estimator.params for each in fits])[None])
    if isinstance(fits[0], MLE | MAP):
        own = [fit._estimator.bounds_for(asked) for fit in fits if isinstance(fit, MLE | MAP)]
        if all(own):
            peaks = (Peak(each._target, each._estimator.mode) for each in fits if each._estimator.mode)
            joint = ConfidenceLimits(
                Surface(*peaks), frozenset().union(*(each.forms for each in own if each))
            )
            named = asked._replace(kind=kind_on_scale(asked.kind, chance))
            return Estimates(np.vstack([estimate, joint.of(chance, asked)])), named
    elif asked.kind != NO_INTERVAL:
        if asked.kind == "BCa":
            raise ValueError(
                "outlives has no BCa interval: take the percentile one, or the MLEs' adjusted one"
            )
        values = chance(_paired(fits))
        if fits[0].method == "bootstrap":
            return Estimates(np.vstack([estimate, percentiles(values, asked.tails)])), asked
        return from_draws(chance, values, values.mean(axis=0), asked, is_median), asked
    return Estimates(estimate * [[1], [np.nan], [np.nan]]), asked._replace(kind=NO_INTERVAL)


def _paired(fits: list[Result[Model]]) -> Floats:
    """Draws side by side, each fit's in an order of its own: two fits may have had one seed."""
    each = [draws for own in fits if (draws := own._estimator.draws) is not None]
    size, rng = min(max(map(len, each)), _MOST_PAIRS), np.random.default_rng(0)
    return np.hstack([draws[rng.permutation(size) * len(draws) // size] for draws in each])
