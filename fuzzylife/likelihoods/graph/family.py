"""`fl.family`: a user's own lifetime law."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

from fuzzylife.data.lifedata import raw_sample
from fuzzylife.fuzzy.constructors import triangular
from fuzzylife.likelihoods.compiler.analysis.complement import complement
from fuzzylife.likelihoods.compiler.analysis.rearranging import rearranged
from fuzzylife.likelihoods.compiler.analysis.scaling import Change
from fuzzylife.likelihoods.compiler.formula import Formula, log, substitute, where
from fuzzylife.likelihoods.families.base import Family, Parameter
from fuzzylife.likelihoods.families.own import own_family, stretching_sign
from fuzzylife.likelihoods.families.validity import Inspection, in_words, trials_for
from fuzzylife.likelihoods.graph.densities import describe, require_continuous
from fuzzylife.likelihoods.graph.translation import Translation
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.law import (
    AGE,
    TIME,
    Law,
    Part,
    all_above,
    breaks_in,
    density_from,
    level_at_limits,
    parameters_for,
)
from fuzzylife.likelihoods.integration.table import pack
from fuzzylife.public import public
from fuzzylife.running.warning import warn

# Models know these families by their names. A name that is built in later must stay free for a user's law.
_TAKEN = ("exponential", "weibull", "gamma", "lognormal", "normal", "weibull3", "chen", "haupt_schabe")
_ARGUMENTS = ("seed", "size", "n", "r", "family", "life")  # that stand beside parameters in a call


@public
def family(
    name: str,
    *,
    cumulative_hazard: Callable[..., Any] | None = None,
    cdf: Callable[..., Any] | None = None,
    dist: Callable[..., Any] | None = None,
    real: str | Iterable[str] = (),
) -> Family:
    """A lifetime law of your own, to give wherever a family's name goes.

    Its parameters are the function's arguments. A regression formula moves the first. Its derivatives,
    quantiles, mean, starting values and default priors are all found for it.

    Parameters
    ----------
    name
        For tables and for saved fits, which hold the name and never the code.
    cumulative_hazard
        A function of the time and then the parameters, written with `pytensor.tensor`. It must rise from 0,
        with no jump. If it levels off, some units never fail.
    cdf
        Or the distribution function, written in the same way.
    dist
        Or a function of the parameters that returns a continuous PyMC distribution, made with `.dist()`.
    real
        The parameters that may be negative. The others are positive.

    Examples
    --------
    >>> import fuzzylife as fl, pytensor.tensor as pt
    >>> lomax = fl.family("lomax", cumulative_hazard=lambda t, scale, shape: shape * pt.log1p(t / scale))
    >>> fl.models.Lifetime([10], lomax).loglik(scale=10, shape=2).round(4)
    array([-3.6889])
    """
    if not isinstance(name, str) or not name.strip():
        raise TypeError(f"a family's name must be text, not {name!r}")
    if name.lower() in _TAKEN:
        raise ValueError(f"{name!r} is a built-in family: give yours another name")
    functions = [each for each in (cumulative_hazard, cdf, dist) if each is not None]
    if len(functions) != 1 or not callable(function := functions[0]):
        raise TypeError(
            "give one function: cumulative_hazard=lambda t, ...:, cdf=lambda t, ...: or dist=lambda ...:"
        )
    parameters = _parameters(function, dist is None, [real] if isinstance(real, str) else list(real))
    tensors = [pt.dscalar(parameter.name) for parameter in parameters]
    given = dict(zip(tensors, parameters_for([parameter.positive for parameter in parameters]), strict=True))
    try:
        make = _from_dist if dist else partial(_from_formula, is_cdf=cdf is not None)
        made = make(name, function, parameters, given)
    except NotImplementedError as cause:
        raise TypeError(f"the {name} law cannot be integrated: {cause}") from cause
    _warn_of_lost_digits(made)
    return made


def _parameters(function: Callable[..., Any], after_time: bool, real: list[str]) -> tuple[Parameter, ...]:
    arguments = list(inspect.signature(function).parameters.values())[after_time:]
    names = [argument.name for argument in arguments]
    if not names or any(argument.kind > argument.POSITIONAL_OR_KEYWORD for argument in arguments):
        first = "the time, then " * after_time
        raise TypeError(f"the function must take {first}each parameter as a plain argument of its own")
    if unknown := [each for each in real if each not in names]:
        raise ValueError(f"real names {unknown[0]!r}, but the parameters are {', '.join(names)}")
    if taken := [each for each in names if each in _ARGUMENTS]:
        raise ValueError(f"{taken[0]!r} means something else where parameters are named: rename it")
    return tuple(
        Parameter(each, each not in real, sets_spread=k > 0 and each not in real)
        for k, each in enumerate(names)
    )


def _from_formula(
    name: str,
    function: Callable[..., Any],
    parameters: tuple[Parameter, ...],
    given: Mapping[Any, Formula],
    is_cdf: bool,
) -> Family:
    t, inputs = pt.dvector("t"), list(given.values())
    try:
        graph = pt.as_tensor(function(t, *given))
    except (TypeError, ValueError) as cause:
        raise TypeError(
            f"the formula must be written with pytensor.tensor, as in pt.log1p(t): {cause}"
        ) from cause
    written = Translation({**given, t: np.array([AGE])}).one(graph)
    hazard = -log(complement(written, AGE)) if is_cdf else written
    log_hazard = rearranged(hazard, as_log=True)
    stretching = stretching_sign(log_hazard, inputs[0], Change())
    is_law = Inspection(name, parameters, rearranged(hazard), log_hazard, is_cdf).where_valid(
        bool(stretching)
    )
    density, log_hazard = (
        where(is_law, each, math.nan) for each in (density_from(log_hazard), level_at_limits(log_hazard))
    )
    valid = all_above(inputs, [parameter.lowest for parameter in parameters])
    return own_family(name, parameters, density, log_hazard, valid, True, stretching)


def _from_dist(
    name: str, function: Callable[..., Any], parameters: tuple[Parameter, ...], given: Mapping[Any, Formula]
) -> Family:
    dist = function(*given)
    require_continuous(dist, "fl.family")
    if dist.ndim:
        raise ValueError(f"dist must describe one lifetime, but it has the shape {dist.type.shape}")
    density, hazard, valid = describe(dist, given)
    inputs = tuple(given.values())
    integrator = Integrator(Law(inputs, Part(density, hazard), valid, breaks_in(density, as_written=True)))
    at_zero = integrator.curves(np.zeros(1), trials_for(parameters, decades=0.5))[0]
    if np.isnan(at_zero).all():
        raise ValueError(f"{name} is not a lifetime law: its density is NaN, or does not integrate to 1")
    if positive := not (at_zero > -np.inf).any():
        density, hazard = substitute([density, hazard], {TIME: AGE})
    stretching = stretching_sign(density, inputs[0], Change(shift=-1)) if positive else 0
    made = own_family(name, parameters, density, hazard, valid, positive, stretching)
    _require_consistent(made)
    return made


def _require_consistent(made: Family) -> None:
    """A quantile misses its share at an atom. The integrator gives NaN where density and tails disagree."""
    params, shares, integrator = made.guess(1.0, 0.7), np.linspace(0.005, 0.995, 199), Integrator(made.law)
    times = made.quantile(shares, *params)
    if np.allclose(integrator.curves(times, params)[0], np.log(-np.log1p(-shares)), rtol=0, atol=1e-6):
        row = raw_sample(triangular(*times[[0, 99, -1]]))
        if np.isfinite(integrator.rows(pack(row), params)).all():
            return
    raise ValueError(
        f"{made.name} is not a continuous lifetime law: with {in_words(made.parameters, params)}, "
        "it jumps, or its density does not integrate to its distribution function"
    )


def _warn_of_lost_digits(made: Family) -> None:
    """Rounding shows as noise in the cumulative hazard at times that are close together."""
    params, integrator = made.guess(1.0, 0.7), Integrator(made.law)
    for share in 1e-2, 1e-4, 1e-6, 1e-8:
        t, later = made.quantile(np.array([share, 2 * share]), *params)
        with np.errstate(invalid="ignore", divide="ignore"):
            # Just past a threshold the hazard is steep, and magnifies the rounding of the time itself.
            steepness = abs(t) / (later - t) if later > t else 1.0
            times = t * (1 + min(1e-7, 1e-3 / steepness) * np.arange(12))
            if np.abs(np.diff(integrator.curves(times, params)[0][0], 4)).max() > 1e-8 + 1e-14 * steepness:
                warn(
                    f"the {made.name} law's formula loses digits where a share of {share:g} or less has "
                    "failed, so a time that early may get no likelihood. Avoid differences of nearly equal "
                    "terms"
                )
                return
