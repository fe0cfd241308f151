"""Zadeh's integral for a PyMC distribution that has no kernel, as a graph of its own `logp`.

Each piece of a membership takes one tanh-sinh rule. Its nodes crowd towards the ends, which suits a
density that is singular at the edge of its support or that falls steeply. docs/pymc.md gives the limits.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform
from pymc.pytensorf import extract_obs_data
from pytensor.gradient import disconnected_grad
from pytensor.graph.basic import Constant
from pytensor.raise_op import Assert

from fuzzylife.likelihoods.graph.pieces import ABOVE, BELOW, ENTERED, POINT, Pieces, describe
from fuzzylife.likelihoods.table import COUNT

_STEP = 1 / 12
# Longer to the left, where a piece may start at zero and floats can follow it down.
_GRID = _STEP * np.arange(-54, 37)[:, None, None]
_ALONG = 1 / (1 + np.exp(-np.pi * np.sinh(_GRID)))
_WEIGHTS = _STEP * np.pi * np.cosh(_GRID) * _ALONG / (1 + np.exp(np.pi * np.sinh(_GRID)))
# The rule's error is about the square of its difference from the rule on every other node, plus end terms.
_AGREEMENT = 1e-3
_DIFFERENCE = (-1.0) ** np.arange(len(_GRID))[:, None]
_DIFFERENCE[[0, -1]] = 1 / _AGREEMENT
_TINY = 1e-300
_UNRESOLVED = "the density is smooth enough across each fuzzy number for fl.Fuzzy's symbolic quadrature"
_UNFORESEEN = (
    "the new data have exact, censored or truncated rows, and this function was compiled without: "
    "compile it again"
)


def log_likelihood(dist: Any, table: Any) -> Any:
    """Each row's term, times its count."""
    today = describe(extract_obs_data(table))
    pieces, rest = today if isinstance(table, Constant) else Pieces()(table)
    bottom, top = _support(dist)
    inside = disconnected_grad(support_point(dist))  # stands in where a term is masked, to keep NaN out

    start, stop, origin, spread, c0, c1, c2, c3, a, b = (pieces[field] for field in range(len(today[0])))
    left, right = pt.maximum(start, bottom), pt.minimum(stop, top)
    used = left < right
    width = pt.switch(used, right - left, 1.0)
    s = ((left - origin) + width * _ALONG) / spread * used
    weights = width * _WEIGHTS * pt.maximum(c0 + s * (c1 + s * (c2 + s * c3)), _TINY)
    log_density = pm.logp(dist, pt.switch(used, left + width * _ALONG, inside), warn_rvs=False)
    terms = pt.switch(used, log_density + pt.log(weights) + s * (a + s * b), -np.inf)

    # A branch that today's data do not need would cost time, and might lack a gradient: it is left out.
    closed, count = [], table[COUNT]
    for part, function, below, above in (
        (POINT, pm.logp, -np.inf, -np.inf),
        (ABOVE, pm.logccdf, 0.0, -np.inf),
        (BELOW, pm.logcdf, -np.inf, 0.0),
        (ENTERED, pm.logccdf, 0.0, -np.inf),
    ):
        t, weight = pt.as_tensor(rest[part, 0]), pt.as_tensor(rest[part, 1])
        if not today[1][part, 1].any():
            count = Assert(_UNFORESEEN)(count, pt.eq(weight, 0).all())
            continue
        within = weight > 0 if part == POINT else (weight > 0) & (t > bottom) & (t < top)
        try:
            value = function(dist, pt.switch(within, t, inside), warn_rvs=False)
        except NotImplementedError as cause:
            raise NotImplementedError(
                f"censored or truncated rows need a logcdf, and {dist.owner.op} has none"
            ) from cause
        closed.append(pt.switch(within, value, pt.switch(t <= bottom, below, above)) + pt.log(weight))

    entered = pt.switch(rest[ENTERED, 1] > 0, closed.pop(), 0.0) if today[1][ENTERED, 1].any() else 0.0
    peak = terms.max(axis=(0, 1))
    for term in closed:
        peak = pt.maximum(peak, term)
    peak = disconnected_grad(pt.switch(pt.isinf(peak), 0.0, peak))
    by_node = pt.exp(terms - peak).sum(axis=1)
    total = sum((pt.exp(term - peak) for term in closed), by_node.sum(axis=0))
    value, error = peak + pt.log(total), pt.abs((_DIFFERENCE * by_node).sum(axis=0))
    # Far down a tail no peak hides between nodes, and what matters is the error relative to a huge value.
    in_tail = (log_density.max(axis=0) <= pt.maximum(log_density[0], log_density[-1]) + 1).all(axis=0)
    resolved = error <= _AGREEMENT * total * pt.switch(in_tail & (total > 0), pt.maximum(-value, 1), 1)
    return count * check_parameters(value - entered, resolved, msg=_UNRESOLVED)


def _support(dist: Any) -> tuple[Any, Any]:
    """The support's ends, as far as the distribution's default transform tells them."""
    transform = _default_transform(dist.owner.op, dist)
    if isinstance(transform, IntervalTransform):
        bottom, top = transform.args_fn(*dist.owner.inputs)
        return -np.inf if bottom is None else bottom, np.inf if top is None else top
    if isinstance(transform, LogOddsTransform):
        return 0.0, 1.0
    return 0.0 if isinstance(transform, LogTransform) else -np.inf, np.inf
