"""The search: add the times that most want a hazard, take Newton's step, and drop those left with none.

This is the constrained Newton method of Wang (2007), in hazards so that late entry needs nothing more.
"""

from typing import NamedTuple

import numpy as np

from fuzzylife.errors import NoEstimateError
from fuzzylife.nonparametric.maximum.discrete import Discrete, Support
from fuzzylife.nonparametric.maximum.newton import improved
from fuzzylife.nonparametric.maximum.optimality import Pulls, excess, failures_of
from fuzzylife.nonparametric.maximum.weights import Weights
from fuzzylife.typedefs import Floats

# For the largest breach of the conditions. The second is for curved weights, or if rounding stops the search.
_AIM, _ENOUGH = 1e-9, 1e-6
_NEAR = 1e-3  # a breach on the grid, below which it is worth looking between its points
_MOST_STEPS, _MOST_IDLE, _EM_STEPS = 500, 5, 3
_PROBES = np.append(
    0.5, 12.0 ** -np.arange(1, 5)
)  # shares of the way from a hazard's time to its neighbour's


class Maximum(NamedTuple):
    law: Discrete
    breach: float  # the largest, of the conditions for a maximum
    steps: int


def maximise(weights: Weights) -> Maximum:
    candidates = weights.candidates()
    law, everywhere, idle = _start(weights, candidates), Pulls(weights, candidates), 0
    aim = _AIM if weights.is_straight.all() else _ENOUGH
    for steps in range(_MOST_STEPS):
        own = Pulls(weights, law.times)
        failures = failures_of(law, own)
        times, wanted = candidates, excess(weights, law, failures, everywhere)
        if wanted[:-1].max(initial=0) < _NEAR and not weights.is_straight.all():
            probes = Pulls(weights, _probes(weights, law))
            times, wanted = (
                np.append(times, probes.times),
                np.append(wanted, excess(weights, law, failures, probes)),
            )
        wanted[times >= law.times[-1]] = 0
        held = excess(weights, law, failures, own)[:-1][law.hazards > 0]
        breach = max(wanted.max(), np.abs(held).max(initial=0))
        if breach < aim or (idle >= _MOST_IDLE and breach < _ENOUGH):
            return Maximum(law, float(breach), steps)
        before, law = (
            law.loglik,
            improved(_with_times(law, times[wanted > aim / 2], wanted[wanted > aim / 2])),
        )
        idle = idle + 1 if law.loglik - before < 1e-13 * abs(before) else 0
    raise NoEstimateError(
        f"the non-parametric maximum was not reached: its conditions are still off by {breach:.2g}"
    )


def _start(weights: Weights, candidates: Floats) -> Discrete:
    """On the fewest times that give each row one where it is likely, after a few steps of EM."""
    first, after = (np.searchsorted(candidates, ends, "right") for ends in weights.likely)
    order, chosen = np.argsort(after, kind="stable"), [-1]
    for low, high in zip(first[order].tolist(), after[order].tolist(), strict=True):
        if chosen[-1] < low:
            chosen.append(min(max(high - 1, low), len(candidates) - 1))
    times = np.union1d(candidates[chosen[1:]], candidates[-1:])
    law = Discrete(Support(weights, times), -np.log1p(-1 / np.arange(len(times), 1, -1)))
    if law.loglik == -np.inf:
        raise NoEstimateError("some unit enters so far beyond its membership that it has no likelihood")
    pulls = Pulls(weights, times)
    for _ in range(_EM_STEPS):
        failures = failures_of(law, pulls)
        with np.errstate(invalid="ignore"):
            shares = np.nan_to_num(failures.each / failures.at_risk(weights, times))[:-1]
        law = law.with_hazards(-np.log1p(-shares.clip(0, 1 - 1e-6)))
    return law


def _probes(weights: Weights, law: Discrete) -> Floats:
    """Ever nearer to each time that has a hazard, as under curved weights the best may lie off any grid."""
    times = np.union1d(
        weights.earliest, law.times[np.append(law.hazards > 0, True)].clip(None, weights.latest)
    )
    loose = ~np.isin(times, weights.pieces.stop[weights.is_exact[weights.pieces.row]])
    gaps = np.diff(times)
    onwards = (times[:-1, None] + gaps[:, None] * _PROBES)[loose[:-1]]
    back = (times[1:, None] - gaps[:, None] * _PROBES)[loose[1:]]
    return np.unique(np.concatenate([onwards.ravel(), back.ravel(), times[:1]]))


def _with_times(law: Discrete, times: Floats, wanted: Floats) -> Discrete:
    """The same law, without the times that have no hazard, and with the most wanted time in each gap."""
    kept = np.append(law.hazards > 0, True)
    own = law.times[kept]
    is_new = ~np.isin(times, own)
    times, wanted = times[is_new], wanted[is_new]
    gaps = np.searchsorted(own, times)
    order = np.lexsort([-wanted, gaps])
    new = times[order][np.diff(gaps[order], prepend=-1) > 0]
    if kept.all() and not len(new):
        return law
    merged = np.union1d(own, new)
    hazards = np.zeros(len(merged) - 1)
    hazards[np.searchsorted(merged, own[:-1])] = law.hazards[kept[:-1]]
    return Discrete(Support(law.support.weights, merged), hazards)
