"""Numbers by which a saved fit knows a user's law again, since the file holds only its name.

They are values and not a hash of the formula, which differs between releases and between ways to write it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fuzzylife.likelihoods.schemes.base import Life, Scheme
from fuzzylife.typedefs import Floats

_SHARES = np.array([1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 1 - 1e-6])
_NUDGE = 0.05
_ROUNDING = 1e-6  # well above what differs between machines


def signature_of(scheme: Scheme, params: Floats) -> dict[str, Any]:
    """The life's curves over its own range and the data's: at the estimate, and at other parameters."""
    life = _life(scheme)
    seen = np.quantile(scheme.typical_times(), [0, 0.5, 1], method="nearest")
    times = np.append(life.quantile(_SHARES, params[None])[0], seen)
    sets = np.array([params, params * (1 - _NUDGE / np.arange(1, len(params) + 1))])
    times = times[np.isfinite(times)]
    return {"times": times, "parameters": sets, "curves": np.array(life.curves(times, sets))}


def has_signature(scheme: Scheme, signature: Mapping[str, Any]) -> bool:
    times, sets, then = (np.array(signature[key], float) for key in ("times", "parameters", "curves"))
    now = np.array(_life(scheme).curves(times, sets))
    # Another release may give no number for a few of them.
    known = ~np.isnan(then) & ~np.isnan(now)
    enough = 2 * known[:, 0].sum() >= (~np.isnan(then[:, 0])).sum()
    return bool(enough and np.allclose(now[known], then[known], _ROUNDING, _ROUNDING))


def _life(scheme: Scheme) -> Life:
    return scheme.view(None if scheme.design is None else scheme.design[:1]).life()
