"""Any continuous PyMC distribution as a law."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.custom import CustomDistRV
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.logprob.abstract import _logcdf
from pymc.pytensorf import constant_fold
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.tensor.random.op import RandomVariable

from fuzzylife.likelihoods.compiler.analysis.rearranging import minus, rearranged
from fuzzylife.likelihoods.compiler.derivatives import derivatives
from fuzzylife.likelihoods.compiler.formula import (
    ONE,
    ZERO,
    Formula,
    depending_on,
    equal,
    exp,
    expm1,
    log,
    log1mexp,
    variable,
    where,
)
from fuzzylife.likelihoods.graph.translation import Capture, Translation
from fuzzylife.likelihoods.integration.adaptive.tails import BOTH, LOWER, NONE, UPPER, integrated_hazard
from fuzzylife.likelihoods.integration.law import TIME, Law, Part, all_above, breaks_in, level_at_limits

_TRUSTED = 1e-4  # the smallest tail that is taken from PyMC's logcdf


class Described(NamedTuple):
    """A distribution's formulas, in `TIME`."""

    log_density: Formula
    log_cumulative_hazard: Formula
    valid: Formula


def require_continuous(dist: Any, caller: str) -> None:
    op = getattr(getattr(dist, "owner", None), "op", None)
    if not isinstance(op, RandomVariable | SymbolicRandomVariable):
        raise TypeError(f"dist must be made with .dist(), such as pm.Weibull.dist(2, 100), not {dist!r}")
    has_atoms = isinstance(op, pm.Censored.rv_type) or type(op).__name__.startswith(
        ("Fuzzy", "DiracDelta", "_Hurdle")
    )
    if not dist.dtype.startswith("float") or op.ndim_supp or has_atoms:
        raise TypeError(f"{caller} needs a continuous distribution of one variable, not {op}")
    for component in _components(dist):
        require_continuous(component, caller)


def _components(dist: Any) -> list[Any]:
    return dist.owner.inputs[2:] if isinstance(dist.owner.op, pm.Mixture.rv_type) else []


def describe(dist: Any, given: Mapping[Any, Any], capture: Capture = lambda variable: None) -> Described:
    """`given` has an array of formulas for each input of the graph. `capture` may add to it."""
    t = pt.tensor("t", dtype="float64", shape=(None,) * dist.ndim)
    translation = Translation({**given, t: np.full((1,) * dist.ndim, TIME)}, capture)
    try:
        density = rearranged(translation.one(pm.logp(dist, t, warn_rvs=False)))
    except NotImplementedError as cause:
        raise TypeError(f"the density of {dist.owner.op} cannot be integrated: {cause}") from cause
    conditions = list(map(rearranged, translation.conditions))
    try:
        failed = translation.one(_log_cdf(dist, t))
    except (NotImplementedError, TypeError):
        failed = None
    parameters = [each for values in given.values() for each in np.ravel(values)]
    valid, moving = ONE, depending_on(conditions, [TIME])
    for parameter in parameters:  # a real one may be infinite, as a bound that is not used
        valid &= all_above([parameter], [0.0]) if parameter.positive else equal(parameter, parameter)
    for condition in conditions:
        if condition in moving:
            density = where(condition, density, -math.inf)
        else:
            valid &= condition
    if failed is None:
        return Described(density, integrated_hazard(density, parameters, ONE * BOTH), valid)
    return Described(density, level_at_limits(_with_sound_tails(failed, density, parameters)), valid)


def _log_cdf(dist: Any, t: Any) -> Any:
    if isinstance(dist.owner.op, CustomDistRV):  # PyMC 5 would pass the user's function a `name`
        return _logcdf(dist.owner.op, t, *dist.owner.inputs)
    return pm.logcdf(dist, t, warn_rvs=False)


def _stated_hazard(log_failed: Formula) -> Formula | None:
    """log H, if the log of the distribution function was written as that of 1 - exp(-H)."""
    if log_failed.op not in ("log", "log1p"):
        return None
    surviving = minus(ONE if log_failed.op == "log" else ZERO, log_failed.args[0])
    return rearranged(-surviving.args[0], as_log=True) if surviving.op == "exp" else None


def _with_sound_tails(written: Formula, log_density: Formula, parameters: list[Formula]) -> Formula:
    """The log cumulative hazard. PyMC's logcdf is often a plain difference, with no digits left in a tail."""
    log_failed, stated, is_stated = rearranged(written), _stated_hazard(written), ZERO
    if stated is not None:
        implied = stated + log(*derivatives([stated], {TIME: 1})) - exp(stated)
        is_stated = abs(implied - log_density) <= 1e-9 * (1 + abs(implied))
        is_stated &= implied > -math.inf
    # It can even be wrong, as Wald's is in PyMC 5.
    (rise,), density = derivatives([exp(log_failed)], {TIME: 1}), exp(log_density)
    sound = abs(rise - density) <= 1e-9 * density + 1e-300
    trusted = (log_failed > math.log(_TRUSTED)) & (log_failed < -_TRUSTED)
    side = where(sound & (log_failed <= 0), where(trusted, NONE, where(log_failed < -1, LOWER, UPPER)), BOTH)
    side = where(is_stated, NONE, side)
    plain, integrated = log(-log1mexp(log_failed)), integrated_hazard(log_density, parameters, side)
    # A sound formula is right to its rounding, and so is the better where the integral is not even that.
    missed = abs(exp(-exp(integrated)) + expm1(log_failed))
    found = where((missed < 1e-13) | (equal(side, BOTH) & equal(integrated, integrated)), integrated, plain)
    return found if stated is None else where(is_stated, stated, found)


def law_and_parameters(dist: Any, rows: int) -> tuple[Law, list[Any]]:
    """With a tensor for each of the law's parameters: a scalar, or one value for each row."""
    given: dict[Any, Any] = {}
    tensors: list[Any] = []
    kept: set[Any] = set()

    def stand_in(parameter: Any, by_row: bool) -> Any:
        if isinstance(parameter, Constant) and not by_row:
            return parameter
        shape = (1,) * by_row + _own_shape(parameter, by_row)
        own = parameter.type()
        given[own] = np.empty(shape, object)
        for index in np.ndindex(shape):
            given[own][index] = variable(f"parameter {len(tensors)}")
            tensors.append(parameter[(slice(None), *index[1:]) if by_row else index].astype("float64"))
        return own

    def rebuilt(rv: Any, has_rows: bool) -> Any:
        node, inputs, components = rv.owner, list(rv.owner.inputs), _components(rv)
        for k, each in enumerate(inputs):
            if any(each is component for component in components):
                # A lone component's last axis runs over the components.
                inputs[k] = rebuilt(each, has_rows and each.ndim == rv.ndim + (len(components) == 1))
            elif _is_size(node, k):
                if has_rows and isinstance(each, Constant) and np.ndim(each.data) and len(each.data):
                    inputs[k] = pt.constant([1, *each.data[1:]], dtype=each.dtype)  # one row stands for all
            elif isinstance(each.type, pt.TensorType):
                # A mixture's weights have an axis of their own, over the components.
                inputs[k] = stand_in(each, has_rows and each.ndim == rv.ndim + bool(components))
        kept.update(inputs)
        return node.clone_with_new_inputs(inputs).outputs[rv.index]

    def capture(held: Any, constants_too: bool) -> Any:
        """Data that a custom `logp` uses without their being its parameters."""
        if held in kept or not isinstance(held.type, pt.TensorType):
            return None
        by_row = constants_too and isinstance(held, Constant) and held.data.shape == (rows,)
        if by_row or (isinstance(held, SharedVariable) and held.ndim <= 1):
            return given[stand_in(held, held.ndim == 1)]
        return None

    own = rebuilt(dist, dist.ndim == 1)
    try:
        density, hazard, valid = describe(own, given, partial(capture, constants_too=False))
    except TypeError:  # only now, as a constant may be as long as the data by chance
        density, hazard, valid = describe(own, given, partial(capture, constants_too=True))
    parameters = tuple(each for values in given.values() for each in values.flat)
    if not parameters:  # the integrator needs one
        parameters, tensors = (variable("unused"),), [pt.constant(0.0, dtype="float64")]
    breaks = breaks_in(density, as_written=True)
    return Law(parameters, Part(density, hazard, ZERO), valid, breaks, as_written=True), tensors


def _is_size(node: Any, k: int) -> bool:
    if isinstance(node.op, RandomVariable) or node.op.extended_signature:
        return node.inputs[k] is node.op.size_param(node)
    # pm.Truncated has no signature, and starts with the inputs of what it truncates.
    return k == 1 and getattr(node.inputs[k], "dtype", "").startswith("int")


def _own_shape(parameter: Any, by_row: bool) -> tuple[int, ...]:
    """The lengths of the axes that do not run over the rows, such as a mixture's components."""
    lengths = list(parameter.type.shape[by_row:])
    if None in lengths:
        lengths = [
            int(n if isinstance(n, np.ndarray) else n.eval())
            for n in constant_fold(tuple(parameter.shape)[by_row:], raise_not_constant=False)
        ]
    return tuple(lengths)
