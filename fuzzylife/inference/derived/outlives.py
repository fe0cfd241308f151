"""The chance that a unit of one fit outlasts a unit of another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from fuzzylife.inference.derived.joint import Joint
from fuzzylife.inference.derived.layout import Layout, time_units
from fuzzylife.predictions.ages import given_ages
from fuzzylife.predictions.lives import Life
from fuzzylife.predictions.overlap import log_odds_of_outliving
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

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

    The fits must be of one kind, or known laws, and are taken to be from independent data. To compare two
    conditions of one model, give the same fit twice.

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
        raise TypeError(
            "outlives takes two fits, such as outlives(first.sample(), second.sample()), and no fuzzy one"
        )
    joint = Joint([a, b])
    if len(units := time_units([a, b])) > 1:
        raise ValueError(f"the fits' times are in different units: {' and '.join(units)}")
    asked, is_median = joint.lead._confidence(level, interval, side), joint.lead._is_median(point)
    of_a, of_b = {**at, **(at_a or {})}, {**at, **(at_b or {})}
    if of_a.get("new_group") and of_b.get("new_group"):
        raise ValueError("only one of the two units may be of a new group")
    lives = _life(a, of_a), _life(b, of_b)
    layout = Layout([a, b], joint.fits)
    jumps = np.append(a._target.likelihood.changes, b._target.likelihood.changes)

    def log_odds(params: Floats) -> Floats:
        own, others = layout.split(params)
        return log_odds_of_outliving(lives[0], own, lives[1], others, jumps)[:, None]

    return joint.table(_INDEX, Quantity(log_odds, special.expit, "logit"), asked, is_median)


def _life(fit: Result[Model], at: dict[str, Any]) -> Life:
    cause, given = at.pop("cause", None), at.pop("given", None)
    if given is not None and not given_ages(given)[1].is_exact.all():
        raise ValueError("outlives takes an exact age as given=")
    if len(views := fit._views(at, given).each) > 1:
        raise ValueError("outlives compares one unit with one: give one value for each condition")
    return views[0].life(cause)
