"""What is found out about a user's function by trying it: its range, and whether it is smooth."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.classical.surface import Surface
from fuzzylife.inference.derived.layout import centre_of
from fuzzylife.inference.extension.known import FuzzyKnown
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.results.function import TRIAL_SETS, trial_draws
from fuzzylife.results.result import Result
from fuzzylife.running.warning import collected_warnings
from fuzzylife.typedefs import Flags, Floats

if TYPE_CHECKING:
    from fuzzylife.results.at_sets import AnyFit

# Moves from an estimate: in standard errors, and in what the model takes for a large change.
_FAR = np.repeat([[3, 0], [10, 0], [30, 0], [1, 1], [3, 3], [10, 10]], 15, axis=0).T[..., None]
_ROUNDING = 1e-12  # by which a value may pass the end of its range
_ALL_BUT_ONE = 1e-10  # so near to 1, a probability has too few digits left for a slope
_STEP, _REACH = 0.05, 2.0  # in standard errors: a slope must hold over one, and the spread shows at the other
_BENT, _FLAT, _NOISE = 0.1, 1e-3, 1e-9


def likely_sets(fits: Sequence[AnyFit]) -> Floats:
    """Of their parameters side by side, on which to try a function."""
    rng, each = np.random.default_rng(0), []
    for fit in fits:
        if isinstance(fit, FuzzyKnown):
            each.append(rng.uniform(*fit._parameters.cut(0), (TRIAL_SETS, len(fit.params))))
        elif isinstance(fit, Result) and fit._estimator.draws is not None:
            each.append(trial_draws(fit._estimator.draws))
        else:
            step, has_peak = np.full((TRIAL_SETS, 1), 0.1), isinstance(fit, Result) and fit._estimator.mode
            each.append(_moved(fit, step, step * (0 if has_peak else 0.01), rng))
    return np.hstack(each)


@np.errstate(all="ignore")
def _moved(fit: AnyFit, errors: Floats, changes: Floats, rng: np.random.Generator) -> Floats:
    """At random from its estimate: by so many standard errors, if it has any, and so many large changes."""
    target, own = fit._target, fit._estimator if isinstance(fit, Result) else None
    if not target.free:
        return np.tile(centre_of(fit), (len(changes), 1))
    scores, centre = (
        rng.normal(size=(len(changes), len(target.free))),
        target.coordinates(centre_of(fit)[None]),
    )
    moves = changes * scores * target.units
    if own and own.draws is not None:
        moves += errors * (target.coordinates(rng.choice(own.draws, len(errors))) - centre)
    elif own and own.mode:
        moves += errors * scores @ own.mode.basis.T
    return target.params(centre + moves)


def as_it_is(x: Floats) -> Floats:
    return x


def on_its_scale(values: Callable[[Floats], Floats], fits: Sequence[AnyFit]) -> Quantity:
    """Of logits or of logs, if it is still a probability or still positive far from the fits' estimates."""
    rng, seen = np.random.default_rng(0), np.empty(0)
    with contextlib.suppress(ValueError, ArithmeticError, NoEstimateError), collected_warnings():
        seen = values(np.hstack([_moved(fit, _FAR[0], _FAR[1], rng) for fit in fits]))
    if not len(seen := seen[~np.isnan(seen)]) or seen.min() < -_ROUNDING * min(np.abs(seen).max(), 1):
        return Quantity(values, as_it_is, "")
    if 0.5 < seen.max() <= 1 + _ROUNDING:
        return Quantity(lambda params: _logit(values(params)), special.expit, "logit")
    return Quantity(lambda params: np.log(values(params)), np.exp, "log")


def _logit(p: Floats) -> Floats:
    return np.where(p > 1 - _ALL_BUT_ONE, np.inf, special.logit(p))


def smooth_part(quantity: Quantity, surface: Surface) -> tuple[Quantity, Flags]:
    """With any value held still whose slope at the maximum says nothing; and which of those do vary."""

    def linked(x: Floats) -> Floats:
        return quantity.linked(surface.params(x))

    def secants(step: float) -> Floats:
        return (linked(surface.x + step * surface.basis.T) - linked(surface.x - step * surface.basis.T)) / (
            2 * step
        )

    centre, slopes, nearby = linked(surface.x[None]), surface.sensitivity(linked), secants(_STEP)
    size, spread = np.linalg.norm(nearby, axis=0), np.linalg.norm(secants(_REACH), axis=0)
    is_held = np.linalg.norm(slopes - nearby, axis=0) > _BENT * size
    is_held |= (size < _FLAT * spread) & np.isfinite(spread)
    held = quantity._replace(linked=lambda params: np.where(is_held, centre, quantity.linked(params)))
    return held, is_held & (spread > _NOISE * np.maximum(np.abs(centre[0]), 1))
