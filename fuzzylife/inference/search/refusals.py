"""Whether a fit has met parameters at which a user's formula has lost its digits, and so gives no number."""

import numpy as np

from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.typedefs import Flags, Floats

LOST_DIGITS = (
    "at parameters nearby, the law's formula loses its digits in a tail where some row lies. Write it with "
    "no difference of nearly equal terms"
)
_WIDER = 1.3  # a posterior that is stretched so far reaches past whatever cuts it off
_TRIED = 400
_STEPS = 0.01, 0.1  # in units, from the end of a search


def cuts_off(target: LogPosterior, sets: Floats, weights: Floats) -> bool:
    """Whether they cut off the posterior, for which the weighted `sets` stand."""
    if not _is_as_written(target):
        return False
    shares = (np.arange(_TRIED) + 0.5) / _TRIED
    x = target.coordinates(sets[np.searchsorted(np.cumsum(weights), shares * weights.sum())])
    centre = np.median(x, axis=0)
    return bool(_refused(target, centre + _WIDER * (x - centre)).any())


def is_beside(target: LogPosterior, x: Floats) -> bool:
    """Whether they lie beside the point at which a search ended."""
    moves = np.vstack([sign * step * np.diag(target.units) for step in _STEPS for sign in (1, -1)])
    return _is_as_written(target) and bool(_refused(target, x + moves).any())


def _is_as_written(target: LogPosterior) -> bool:
    return any(family.law.as_written for family in target.likelihood.families)


def _refused(target: LogPosterior, x: Floats) -> Flags:
    """Parameters that give no law leave every row without a number, and are rightly left out."""
    with np.errstate(all="ignore"):
        params = target.params(x)
        refused = np.isnan(target.likelihood.totals(params, target.counts)[:, 0])
        for k in np.flatnonzero(refused):
            refused[k] = not np.isnan(target.likelihood.unit_values(params[k : k + 1])).all()
    return refused
