"""Numbers by which a saved fit knows a user's law again, since the file holds only its name.

They are values and not a hash of the formula, which differs between releases and between ways to write it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fuzzylife.likelihoods.schemes.base import Life, Scheme
from fuzzylife.typedefs import Floats

_SHARES = np.array([1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 1 - 1e-6])
_FACTORS = np.array([1, 0.95, 0.3, 3])  # on the first parameter; those on the others are nearer 1
_FAR = 30.0  # a log, past which two ways to write a law may round differently
_ROUNDING = 1e-6  # well above what differs between machines


def signature_of(scheme: Scheme, params: Floats) -> dict[str, Any]:
    """The life's curves over its own range and the data's: at the estimate, and at other parameters."""
    life = _life(scheme)
    seen = np.quantile(scheme.typical_times(), [0, 0.5, 1], method="nearest")
    times = np.append(life.quantile(_SHARES, params[None])[0], [*seen, seen[0] / 100, seen[-1] * 100])
    sets = params * _FACTORS[:, None] ** (1 / np.sqrt(np.arange(1, len(params) + 1)))
    times = times[np.isfinite(times)]
    return {"times": times, "parameters": sets, "curves": np.array(life.curves(times, sets))}


def has_signature(scheme: Scheme, signature: Mapping[str, Any]) -> bool:
    times, sets, then = (np.array(signature[key], float) for key in ("times", "parameters", "curves"))
    now = np.array(_life(scheme).curves(times, sets))
    # Where there is no hazard the formula has lost its digits, which another way to write it may keep.
    known_then, known_now = (~np.isnan(curves).any(axis=0) for curves in (then, now))
    known = known_then & known_now
    now, then = (np.clip(curves[:, known], -_FAR, _FAR) for curves in (now, then))
    return bool(2 * known[0].sum() >= known_then[0].sum() and np.allclose(now, then, _ROUNDING, _ROUNDING))


def _life(scheme: Scheme) -> Life:
    return scheme.view(None if scheme.design is None else scheme.design[:1]).life()
