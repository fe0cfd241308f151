"""Any continuous PyMC distribution as a prior. This module imports PyMC."""

import functools
import math
import warnings
from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import CircularTransform, IntervalTransform, LogOddsTransform, LogTransform
from pytensor.compile.mode import Mode

from fuzzylife.likelihoods.compiler.analysis.rearranging import rearranged
from fuzzylife.likelihoods.compiler.formula import Formula, call
from fuzzylife.likelihoods.graph.densities import require_continuous
from fuzzylife.likelihoods.graph.scalars import InPython
from fuzzylife.likelihoods.graph.translation import Translation
from fuzzylife.priors import laws
from fuzzylife.priors.base import Bounds, Prior
from fuzzylife.typedefs import Floats

PLAIN = Mode("py", "fast_compile")  # a prior is cheap, and compiling it would take seconds
_DRAWS = 200_000  # that stand for its quantiles
_PROBES = np.linspace(0.1, 0.9, 7)
_SUPPORTS = {
    LogTransform: (0.0, math.inf),
    LogOddsTransform: (0.0, 1.0),
    CircularTransform: (-math.pi, math.pi),
}
# The arguments of each of `fl.priors`, in the order of PyMC's op.
_ARGUMENTS = {
    "Beta": ("alpha", "beta"),
    "Cauchy": ("alpha", "beta"),
    "Exponential": ("lam",),
    "Flat": (),
    "Gamma": ("alpha", "beta"),
    "HalfCauchy": ("beta",),
    "HalfFlat": (),
    "HalfNormal": ("sigma",),
    "HalfStudentT": ("nu", "sigma"),
    "InverseGamma": ("alpha", "beta"),
    "LogNormal": ("mu", "sigma"),
    "Normal": ("mu", "sigma"),
    "StudentT": ("nu", "mu", "sigma"),
    "TruncatedNormal": ("mu", "sigma", "lower", "upper"),
    "Uniform": ("lower", "upper"),
    "Weibull": ("alpha", "beta"),
}


def prior_from(dist: Any, name: str) -> Prior:
    """One of `fl.priors` if it is the same law, as those can be saved."""
    require_continuous(dist, f"the prior for {name}")
    if dist.name or dist.ndim or _has_random_parameters(dist):
        raise ValueError(
            f"the prior for {name} must be one value, made with .dist() from plain numbers. For joint priors "
            "and hyper-priors, write a model of your own, as a subclass of fl.models.Model"
        )
    foreign = PyMCPrior(dist)
    return next((own for own in _candidates(dist) if _is_same(own, foreign)), foreign)


def name_of(dist: Any) -> str:
    op = dist.owner.op
    return str(getattr(op, "_print_name", [type(op).__name__])[0]).partition("_")[0]


def usual_transform(variable: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):  # that a mixture has none
        return _default_transform(variable.owner.op, variable)


def range_under(transform: Any, variable: Any) -> tuple[Any, Any] | None:
    """The bounds to which a transform confines each of a variable's elements; None if it does otherwise."""
    if not isinstance(transform, IntervalTransform):
        return (-math.inf, math.inf) if transform is None else _SUPPORTS.get(type(transform))
    given = zip(transform.args_fn(*variable.owner.inputs), (-math.inf, math.inf), strict=True)
    lower, upper = ends = [pt.as_tensor(far if end is None else end) for end, far in given]
    return None if pm.pytensorf.rvs_in_graph(ends) else (lower.eval(mode=PLAIN), upper.eval(mode=PLAIN))


def _has_random_parameters(dist: Any) -> bool:
    """A mixture's components, and what is truncated, are not parameters."""
    value = pt.dscalar()
    with warnings.catch_warnings(action="ignore"):
        return bool(pm.pytensorf.rvs_in_graph(pm.logp(dist, value, warn_rvs=False)))


def _numbers(dist: Any) -> list[float]:
    inputs = dist.owner.op.dist_params(dist.owner) if dist.owner.op.signature else []
    return [float(x.eval(mode=PLAIN)) for x in inputs] if all(x.ndim == 0 for x in inputs) else []


def _candidates(dist: Any) -> list[Prior]:
    """PyMC's ops hold a rate where its classes take a scale, or the reverse. Each reading is tried."""
    name = next((name for name in _ARGUMENTS if type(dist.owner.op) is getattr(pm, name).rv_type), None)
    if name is None:
        return []
    numbers, found = _numbers(dist), []
    for values in numbers, numbers[1:], [*numbers[:-1], *(1 / x for x in numbers[-1:] if x)]:
        keywords = dict(zip(_ARGUMENTS[name], values, strict=False))
        try:
            found += [getattr(laws, name)(**keywords)] * (len(values) == len(_ARGUMENTS[name]))
        except (TypeError, ValueError):
            continue
    return found


def _is_same(own: Prior, foreign: "PyMCPrior") -> bool:
    from fuzzylife.priors.drawing import log_densities, quantiles

    if own._bounds != foreign._bounds:
        return False
    if not own.arguments:  # flat
        return True
    x = quantiles(own, _PROBES, -math.inf, math.inf)
    return np.allclose(log_densities(own, x), foreign._log_density(x), 1e-6, 1e-6)


class PyMCPrior(Prior):
    """A PyMC distribution that `fl.priors` does not have. No text gives it back."""

    dist: Any

    def __init__(self, dist: Any) -> None:
        object.__setattr__(self, "dist", dist)

    def __reduce__(self) -> tuple[Any, ...]:
        return PyMCPrior, (self.dist,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PyMCPrior) and other.dist is self.dist

    def __hash__(self) -> int:
        return id(self.dist)

    def _text(self, style: str) -> str:
        return f"pm.{name_of(self.dist)}({', '.join(f'{x:{style}}' for x in _numbers(self.dist)) or '...'})"

    @functools.cached_property
    def _function(self) -> Any:
        x = pt.dvector("x")
        value = pm.logp(self.dist, x, warn_rvs=False)
        slope = pytensor.grad(value.sum(), x, disconnected_inputs="ignore")
        return pytensor.function([x], [value, slope], mode=PLAIN, on_unused_input="ignore")

    def with_slope(self, x: Floats) -> tuple[Floats, Floats]:
        """The log density, and its derivative."""
        with np.errstate(all="ignore"):
            value, slope = self._function(np.array(x, float).ravel())
        return value.reshape(np.shape(x)), slope.reshape(np.shape(x))

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        """A formula whose graph cannot be translated calls Python, which is slow."""
        if not isinstance(x, Formula):
            return self.with_slope(x)[0]
        value = pt.dscalar()
        try:
            return rearranged(Translation({value: x}).one(pm.logp(self.dist, value, warn_rvs=False)))
        except NotImplementedError:
            return call(InPython(SimpleNamespace(impl=lambda at: self._log_density(np.array(at))), 1), x)

    @functools.cached_property
    def _bounds(self) -> Bounds:
        transform = usual_transform(self.dist)
        if transform and (ends := range_under(transform, self.dist)):
            return Bounds(*map(float, ends))
        is_positive = not np.isfinite(self._log_density(-np.logspace(-12, 12, 241))).any()
        return Bounds(0.0 if is_positive else -math.inf, math.inf)

    @functools.cached_property
    def _draws(self) -> Floats:
        try:
            return np.sort(pm.draw(self.resized((_DRAWS,)), random_seed=0))
        except NotImplementedError:
            raise ValueError(f"nothing can be drawn from the prior {self}") from None

    def resized(self, size: tuple[int, ...]) -> Any:
        """A new random variable."""
        return change_dist_size(self.dist, size)

    def declare(self, name: str, dims: tuple[str, ...] = (), **options: Any) -> Any:
        """A variable of the current model."""
        model = pm.modelcontext(None)
        variable = self.resized(tuple(len(model.coords[dim]) for dim in dims))
        return model.register_rv(variable, name, dims=dims or None, **options)

    def quantiles(self, shares: Floats, least: float, most: float) -> Floats:
        """Of its part between these bounds."""
        if len(inside := self._draws[(self._draws > least) & (self._draws < most)]) < _DRAWS / 1000:
            raise ValueError(f"the prior {self} has hardly any mass between {least:g} and {most:g}")
        return np.quantile(inside, shares)
