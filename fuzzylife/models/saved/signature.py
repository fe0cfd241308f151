"""Numbers by which a saved fit knows a user's law again, since the file holds only its name.

They are values and not a hash of the formula, which differs between releases and between ways to write it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.predictions.lives import Life
from fuzzylife.predictions.views import view_of
from fuzzylife.typedefs import Floats

_SHARES = np.array([1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 1 - 1e-6])
_FACTORS = np.array([1, 0.95, 0.3, 3])  # on the first parameter; those on the others are nearer 1
_FAR = 30.0  # a log, past which two ways to write a law may round differently
_ROUNDING = 1e-6  # well above what differs between machines


def signature_of(likelihood: Likelihood, params: Floats) -> dict[str, Any]:
    """The life's curves over its own range and the data's: at the estimate, and at other parameters."""
    life = _life(likelihood)
    seen = np.quantile(likelihood.typical_times, [0, 0.5, 1], method="nearest")
    times = np.append(life.quantile(_SHARES, params[None])[0], [*seen, seen[0] / 100, seen[-1] * 100])
    sets = params * _FACTORS[:, None] ** (1 / np.sqrt(np.arange(1, len(params) + 1)))
    times = times[np.isfinite(times)]
    return {"times": times, "parameters": sets, "curves": np.array(life.curves(times, sets))}


def has_signature(likelihood: Likelihood, signature: Mapping[str, Any]) -> bool:
    times, sets, then = (np.array(signature[key], float) for key in ("times", "parameters", "curves"))
    now = np.array(_life(likelihood).curves(times, sets))
    # Where there is no hazard the formula has lost its digits, which another way to write it may keep.
    known_then, known_now = (~np.isnan(curves).any(axis=0) for curves in (then, now))
    known = known_then & known_now
    now, then = (np.clip(curves[:, known], -_FAR, _FAR) for curves in (now, then))
    return bool(2 * known[0].sum() >= known_then[0].sum() and np.allclose(now, then, _ROUNDING, _ROUNDING))


def heights_of(target: LogPosterior, params: Floats) -> dict[str, Any]:
    """The same for a declared model: its log-likelihood and log prior, at the estimate and beside it."""
    noise = np.random.default_rng(0).uniform(-1, 1, (len(_FACTORS), len(params))) * np.log(_FACTORS)[:, None]
    sets = target.filled((params * np.exp(noise / 10))[:, target.free])
    return {"parameters": sets, "heights": _heights(target, sets)}


def has_heights(target: LogPosterior, signature: Mapping[str, Any]) -> bool:
    now = _heights(target, np.array(signature["parameters"], float))
    return np.allclose(now, np.array(signature["heights"], float), _ROUNDING, _ROUNDING)


def _heights(target: LogPosterior, sets: Floats) -> Floats:
    with np.errstate(all="ignore"):
        heights = np.array(
            [target.likelihood.unit_values(sets) @ target.counts, target.prior.log_density(sets)[0]]
        )
    return np.where(np.isfinite(heights), heights, -np.inf)


def _life(likelihood: Likelihood) -> Life:
    return view_of(likelihood, None if likelihood.design is None else likelihood.design[:1]).life()
