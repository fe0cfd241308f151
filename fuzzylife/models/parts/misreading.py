"""Whether it matters that "about t" was read with a `spread`, and not with an `error`."""

from typing import TYPE_CHECKING

import numpy as np

from fuzzylife.data.lifedata import LifeData, changed
from fuzzylife.errors import DataError, NoEstimateError
from fuzzylife.fuzzy.array import from_knots, where
from fuzzylife.fuzzy.knots import reported_sides
from fuzzylife.running.warning import collected_warnings
from fuzzylife.typedefs import Flags, Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_TOLERABLE = 0.5  # standard errors


def doubts_of_spread(model: "Model") -> list[str]:
    if not model._has_data or (share := model.data._origin.spread) is None or not model._target.free:
        return []
    from fuzzylife.models.built_in import BuiltIn  # which imports this module

    # A user's model is not searched for this alone, as that may take long.
    has_peak = (isinstance(model, BuiltIn) or "_searched" in vars(model)) and model._has_mle()
    with collected_warnings():
        try:
            shift = _shift(model if has_peak else _plain_weibull(model.data))
        except (NoEstimateError, DataError):  # no peak to step from; or the other reading rules out a row
            return []
    whose, percent = "the estimates" if has_peak else "a plain Weibull's estimates", f"{share * 100:g}%"
    message = (
        f"the vague times were read with spread='{percent}', as ramps of {percent} of each stated time. If "
        f"they are guesses that are off by up to {percent} of the true time, read them with "
        f"error='{percent}': that moves {whose} by about {shift:.2g} standard errors"
    )
    return [message] if shift > _TOLERABLE else []


def _plain_weibull(data: LifeData) -> "Model":
    from fuzzylife.models.lifetime import Lifetime

    return Lifetime(changed(data, cause=None), "weibull")


def _shift(model: "Model") -> float:
    """One Newton step from the likelihood's peak to that of the other reading, in standard errors.

    That is the most by which any combination of the parameters moves, such as a B-life.
    """
    if (other := as_reported(model.data)) is None:
        return 0.0
    target, mode = model._peak
    x, likelihoods = mode.x[None], (model._remade(other)._likelihood, target.likelihood)
    after, before = (each.totals(target.params(x), each.counts) for each in likelihoods)
    return float(np.linalg.norm(target.gradient_of(after - before, x) @ mode.basis))


def as_reported(data: LifeData) -> LifeData | None:
    """With each spread that is a share taken for an error of that share; or None if there is none."""
    knots, (shares, rows) = data.times._knots, _spreads_as_shares(data)
    if not rows.any():
        return None
    start, stop, shares = knots.core_lower, knots.core_upper, np.where(rows, shares, 0)
    first = start / (1 + shares * (knots.outer_lower < start))
    last = stop / (1 - shares * (stop < knots.outer_upper))
    times = where(rows, from_knots(reported_sides(first, start, stop, last)), data.times)
    return changed(data, times=times, spread=None)


@np.errstate(all="ignore")
def _spreads_as_shares(data: LifeData) -> tuple[Floats, Flags]:
    """Each row's wider ramp, over the time at its top; and the rows where that may be a relative error.

    Those are the ones that the reader's `spread` made; or else the symmetric triangles, unless they are all
    as wide as each other, as floored times are.
    """
    knots, spread = data.times._knots, data._origin.spread
    start, stop = knots.core_lower, knots.core_upper
    ramps = np.nan_to_num([1 - knots.outer_lower / start, knots.outer_upper / stop - 1])
    shares = ramps.max(axis=0)
    rows = ~knots.sides.any(axis=1) & (knots.levels[:, 1] == 1) & (start >= 0) & (shares > 0) & (shares < 1)
    if spread is not None:
        return shares, rows & (np.isclose(ramps, spread, 1e-9, 0) | (ramps == 0)).all(axis=0)
    rows &= (start == stop) & np.isclose(ramps[0], ramps[1], 1e-9, 0)
    widths = (shares * start)[rows]
    is_fixed = rows.any() and np.ptp(start[rows]) > 0 and np.allclose(widths, widths[0], 1e-9, 0)
    return shares, rows & (not is_fixed)
