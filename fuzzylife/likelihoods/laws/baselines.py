"""Proportional hazards whose baseline changes its formula at knots: a spline, and a constant for each piece.

The knots are numbers in the formulas, and the level is the last parameter.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import TypeVar

import numpy as np

from fuzzylife.likelihoods.compiler.formula import ONE, ZERO, Formula, Term, as_formula, log, where
from fuzzylife.likelihoods.compiler.machine import Evaluator
from fuzzylife.likelihoods.families.base import Family, Parameter, Scale
from fuzzylife.likelihoods.families.numerical import Numerical
from fuzzylife.likelihoods.integration.law import AGE, all_above, parameters_for
from fuzzylife.likelihoods.laws.joining import KEPT
from fuzzylife.likelihoods.laws.proportional import LEVEL, LEVEL_SPREAD, with_level
from fuzzylife.typedefs import Floats

WITH_KNOTS = SPLINE, PIECEWISE = "spline", "piecewise"
_LOG_SHAPE = 0.5, 1.5  # a Weibull's default prior. A sample moves its centre
_HARDLY_ANY = 1e-3  # of a slope or a hazard, beside the largest, once a search has run towards 0
_Value = TypeVar("_Value", Formula, float)


def _by_piece(knots: Sequence[float], values: Sequence[Term]) -> Formula:
    """The value for the piece in which the age lies. A knot belongs to the piece that it ends."""
    chosen = as_formula(values[-1])
    for knot, value in zip(knots[::-1], values[-2::-1], strict=True):
        chosen = where(knot >= AGE, value, chosen)
    return chosen


def _slopes_at_knots(shapes: Sequence[_Value], widths: Sequence[float]) -> list[_Value]:
    """These make the spline's curvature continuous, and 0 at the outer knots."""
    slopes = [shapes[0], shapes[-1]]
    for (before, after), (early, late) in zip(pairwise(shapes), pairwise(widths), strict=True):
        slopes.insert(-1, before * (late / (early + late)) + after * (early / (early + late)))
    return slopes


@functools.lru_cache(KEPT)
def spline(knots: tuple[float, ...]) -> Family:
    """Royston and Parmar's (2002) law: log H₀ is a natural cubic spline in log t, and 0 at the middle knot.

    Its slope is a Weibull's shape that changes with age. That is a quadratic spline, and the parameters are
    its B-spline coefficients, one for each span between knots. The first and last are the slopes beyond the
    outer knots, and so are positive. If the others are too, H rises; but it may also rise if they are not.
    """
    widths = [math.log(late / early) for early, late in pairwise(knots)]
    count, middle = len(widths), len(knots) // 2
    parameters = tuple(
        Parameter("shape", positive=k in (1, count), is_pure=True).along("span", k)
        for k in range(1, count + 1)
    )
    shapes = parameters_for([parameter.positive for parameter in parameters])
    slopes = _slopes_at_knots(shapes, widths)
    spans = list(zip(slopes[:-1], shapes, slopes[1:], widths, strict=True))

    # On a span the slope is a (1 - u)² + 2 b u (1 - u) + c u², for u from 0 to 1.
    valid = all_above(shapes, [parameter.lowest for parameter in parameters])
    for a, b, c, _ in spans[1:-1]:
        valid &= (a > 0) & (c > 0) & ((b >= 0) | (b * b < a * c))

    rises = [(a + b + c) * (width / 3) for a, b, c, width in spans]
    heights = [sum(rises[middle:k], ZERO) - sum(rises[k:middle], ZERO) for k in range(len(knots))]
    cubics = [
        (math.log(knots[0]), heights[0], slopes[0], 0.0, 0.0),
        *(
            (math.log(knot), height, a, (b - a) * (1 / width), (a - 2 * b + c) * (1 / (3 * width**2)))
            for knot, height, (a, b, c, width) in zip(knots, heights, spans, strict=False)
        ),
    ]
    start, height, first, second, third = (_by_piece(knots[:-1], own) for own in zip(*cubics, strict=True))
    x, beyond, log_end = log(AGE) - start, knots[-1] < AGE, math.log(knots[-1])
    # Far outside, the higher terms would be 0 times infinity.
    cumulative = where(
        beyond,
        heights[-1] + slopes[-1] * (log(AGE) - log_end),
        height + x * (first + x * (second + x * third)),
    )
    slope = where(beyond, slopes[-1], first + x * (2 * second + x * (3 * third)))
    # Below the first knot it is a Weibull's, whose density at 0 is finite only if the shape is 1.
    flat = heights[0] - math.log(knots[0])
    at_zero = where(shapes[0] < 1, math.inf, where(shapes[0] > 1, -math.inf, flat))
    law = with_level(
        parameters,
        cumulative,
        cumulative + log(slope) - log(AGE),
        valid,
        tuple(map(as_formula, knots)),
        at_zero=at_zero,
    )

    def why_no_mle(params: Mapping[str, float]) -> str | None:
        own = [params[parameter.name] for parameter in parameters]
        ends = _slopes_at_knots(own, widths)
        least = [_least_slope(a, b, c) for a, b, c in zip(ends, own, ends[1:], strict=False)]
        if min(least) > _HARDLY_ANY * max(own) or count == 1:
            return None
        k = least.index(min(least))
        return (
            f"the likelihood is highest where the spline's hazard falls to 0, between {knots[k]:.4g} and "
            f"{knots[k + 1]:.4g}, and a cumulative hazard that falls is no law. Take fewer knots, or others"
        )

    numerical = Numerical(law, True)
    return Family(
        name=SPLINE,
        parameters=(*parameters, LEVEL),
        law=law,
        scale=Scale(LEVEL.name, stretches=False),
        quantile=numerical.quantile,
        mean=numerical.mean,
        guess=lambda centre, spread: (*[1.28 / spread] * count, 1.0),
        default_priors=lambda life: (*[_LOG_SHAPE] * count, (math.log(knots[middle] / life), LEVEL_SPREAD)),
        any_spread=False,
        why_no_mle=why_no_mle,
        remake=(spline, (knots,)),
    )


def falling_splines(family: Family, params: Mapping[str, Floats]) -> list[str]:
    """A warning, if any of these draws is no law. Priors or draws of a user's own may allow that."""
    shapes = [params[name] for name in family.names[:-1]]
    is_valid = Evaluator([family.law.valid], family.law.parameters)(*shapes, np.ones(len(shapes[0])))[0]
    warning = (
        f"in {np.count_nonzero(is_valid == 0)} of the {len(is_valid)} draws the spline's cumulative hazard "
        "falls, so they are no law, and predictions and checks have no meaning: keep the shapes above 0"
    )
    return [] if is_valid.all() else [warning]


def _least_slope(a: float, b: float, c: float) -> float:
    return min(a, c) if b >= min(a, c) else (a * c - b * b) / (a - 2 * b + c)


@functools.lru_cache(KEPT)
def piecewise(knots: tuple[float, ...]) -> Family:
    """A constant hazard between knots. The level is the first piece's, and the others are relative to it."""
    parameters = tuple(Parameter("relative_hazard").along("piece", k + 2) for k in range(len(knots)))
    inputs = parameters_for([True] * len(knots))
    rates, starts = [ONE, *inputs], [0.0, *knots]
    gains = (rate * (end - start) for rate, start, end in zip(rates, starts, knots, strict=False))
    so_far = list(accumulate(gains, initial=ZERO))
    cumulative = _by_piece(knots, so_far) + _by_piece(knots, rates) * (AGE - _by_piece(knots, starts))
    law = with_level(
        parameters,
        log(cumulative),
        _by_piece(knots, [log(rate) for rate in rates]),
        all_above(inputs, [0.0] * len(knots)),
        tuple(map(as_formula, knots)),
        at_zero=ZERO,
    )

    def why_no_mle(params: Mapping[str, float]) -> str | None:
        own = [1.0, *(params[parameter.name] for parameter in parameters)]
        if min(own) > _HARDLY_ANY**2 * max(own):
            return None
        usual = sorted(own)[(len(own) - 1) // 2]
        k = max(range(len(own)), key=lambda k: abs(math.log(max(own[k] / usual, 1e-300))))
        return (
            f"the data do not bound the hazard {piece_in_words(knots, k)} beside the others, as when no "
            "unit need have failed in a piece, or none need have outlived it. Take fewer knots, or others"
        )

    numerical = Numerical(law, True)
    return Family(
        name=PIECEWISE,
        parameters=(*parameters, LEVEL),
        law=law,
        scale=Scale(LEVEL.name, stretches=False),
        quantile=numerical.quantile,
        mean=numerical.mean,
        guess=lambda centre, spread: (*[1.0] * len(knots), math.exp(-centre - spread / 2)),
        default_priors=lambda life: (
            *[(0.0, 2 * LEVEL_SPREAD)] * len(knots),
            (-math.log(life), LEVEL_SPREAD),
        ),
        any_spread=False,
        why_no_mle=why_no_mle,
        remake=(piecewise, (knots,)),
    )


def piece_in_words(knots: Sequence[float], k: int) -> str:
    if k == len(knots):
        return f"after {knots[-1]:.4g}"
    return f"between {knots[k - 1]:.4g} and {knots[k]:.4g}" if k else f"up to {knots[0]:.4g}"
