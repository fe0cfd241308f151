"""A log posterior, as a function of the free parameters on an unbounded scale."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.search.landscapes.base import Landscape
from fuzzylife.likelihoods.derived import Remainder
from fuzzylife.likelihoods.families.base import Threshold
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.likelihoods.naming import THE_CALL, all_sets, numbers_by_name
from fuzzylife.priors.base import Bounds, Prior, Written
from fuzzylife.priors.choice import flat_prior, is_flat
from fuzzylife.priors.joint import ByParameter, JointPrior
from fuzzylife.typedefs import Floats


class Variable(NamedTuple):
    """Parameters as PyMC and ArviZ hold them: a scalar, or a vector such as `mean` along `cause`."""

    name: str  # as ArviZ can store it
    members: list[int]  # among all the parameters
    coords: dict[str, list[Any]]  # empty for a scalar


class _Unpacked(NamedTuple):
    params: Floats
    slopes: Floats  # of the free parameters, in their coordinates
    bends: Floats  # the derivatives of the slopes' logs


def _storable(stem: str, dims: set[Any]) -> str:
    """With no slash, and in backticks if a dimension or the observed variable has that name."""
    return (f"`{stem}`" if stem in {"chain", "draw", "lifetime", *dims} else stem).replace("/", "÷")


@dataclass(frozen=True)
class LogPosterior:
    """A likelihood, with a prior or a fixed value for each parameter.

    Its coordinates `x`, (sets, free parameters), are the log of the distance to one bound, or the logit
    between two.
    """

    landscape: Landscape
    priors: Mapping[str, Prior]
    fixed: Mapping[str, float]
    jacobian: bool = False  # whether the density is that of x, as for sampling, or of the parameters
    weights: Floats | None = None  # in place of the likelihood's counts
    standardised: bool = False  # see `for_mode`

    def __reduce__(self) -> tuple[Any, ...]:
        """With nothing that is cached, as a prior may hold PyMC's graphs."""
        return LogPosterior, (
            self.landscape,
            self.priors,
            self.fixed,
            self.jacobian,
            self.weights,
            self.standardised,
        )

    @property
    def likelihood(self) -> Likelihood:
        return self.landscape.likelihood

    @cached_property
    def prior(self) -> JointPrior:
        if self.landscape.written_prior and any(isinstance(each, Written) for each in self.priors.values()):
            return self.landscape.written_prior
        return ByParameter(self.likelihood, self.priors)

    @property
    def counts(self) -> Floats:
        return self.likelihood.counts if self.weights is None else self.weights

    def holding(self, name: str, value: float) -> "LogPosterior":
        priors = {key: prior for key, prior in self.priors.items() if key != name}
        return replace(self, priors=priors, fixed={**self.fixed, name: value})

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.likelihood.parameters]

    @cached_property
    def free(self) -> list[int]:
        return [i for i in self.estimated if i not in self.derived]

    @cached_property
    def derived(self) -> list[int]:
        return [i for each in self.likelihood.derived for i in each.places]

    @cached_property
    def estimated(self) -> list[int]:
        """The free parameters, and those that follow from them."""
        return [i for i, name in enumerate(self.names) if name not in self.fixed]

    @cached_property
    def _held(self) -> Floats:
        return np.array([[self.fixed.get(name, np.nan) for name in self.names]], float)

    def filled(self, free: Floats) -> Floats:
        """Every parameter, from the values of the free ones: (sets, parameters)."""
        params = self._held.repeat(len(free), axis=0)
        params[:, self.free] = free
        for each in self.likelihood.derived:
            params[:, each.places] = each.of(params)
        return params

    def variables(self, places: list[int]) -> list[Variable]:
        parameters, variables = self.likelihood.parameters, []
        dims = {parameter.dim for parameter in parameters}
        for stem, dim in dict.fromkeys((parameters[i].stem, parameters[i].dim) for i in places):
            members = [i for i in places if parameters[i].stem == stem]
            labels = [parameters[i].label for i in members]
            if isinstance(dim, tuple):
                axes = [list(dict.fromkeys(axis)) for axis in zip(*labels, strict=True)]
                if math.prod(map(len, axes)) == len(members):
                    variables.append(Variable(stem, members, dict(zip(dim, axes, strict=True))))
                    continue
                dim, labels = "element", [parameters[i].subscript for i in members]
            whole = len(labels) == len({parameter.label for parameter in parameters if parameter.dim == dim})
            labels = labels if len(set(map(type, labels))) == 1 else list(map(str, labels))
            variables.append(
                Variable(
                    _storable(stem, dims),
                    members,
                    {(dim if whole else f"{stem}_{dim}").replace("/", "÷"): labels} if dim else {},
                )
            )
        return variables

    @property
    def thresholds(self) -> list[Threshold]:
        """Those that are free."""
        return [each for each in self.landscape.thresholds if each.name not in self.fixed]

    @property
    def is_likelihood(self) -> bool:
        return not self.jacobian and all(map(is_flat, self.priors.values()))

    def require_peak(self, method: str, flat: bool = True) -> None:
        """For a method that rests on the maximum: the likelihood's, if it takes `flat` priors."""
        if reason := self.landscape.why_no_peak(flat) or self.prior.why_no_peak(flat):
            raise NoEstimateError(f"{method} {reason}")

    def complete(self, params: Mapping[str, Any]) -> Floats:
        """One set of parameters, from the user's and the fixed ones: (1, parameters)."""
        return self.grid(numbers_by_name(self.likelihood.parameters, params, THE_CALL))[None]

    def grid(self, params: Mapping[str, Any]) -> Floats:
        """The same from arrays, which are broadcast together: (..., parameters)."""
        parameters, unknown = self.likelihood.parameters, {self.names[i]: math.nan for i in self.derived}
        values = all_sets(parameters, params, unknown | dict(self.fixed))
        for each in self.likelihood.derived:
            lowest = parameters[each.places[0]].lowest
            own = each.checked(values, lowest) if isinstance(each, Remainder) else each.of(values)
            values[..., each.places] = own
        return values

    def for_sampling(self) -> "LogPosterior":
        return replace(self, jacobian=True)

    def for_mode(self) -> "LogPosterior":
        """The density of the parameters; but where a scale's prior is given the shape, of the standardised
        scale. The scale's own density would peak at a shape that made the scale small."""
        return replace(self, standardised=True)

    def change_of_variable(self, params: Floats) -> Floats:
        """What `for_mode` adds to the log density."""
        if not self.standardised:
            return np.zeros(len(params))
        return self.prior.log_density(params, standardised=True)[0] - self.prior.log_density(params)[0]

    def likelihood_only(self) -> "LogPosterior":
        """The likelihood alone."""
        free = (self.likelihood.parameters[i] for i in self.free)
        return replace(self, priors={parameter.name: flat_prior(parameter) for parameter in free})

    @cached_property
    def bounds(self) -> list[Bounds]:
        """Where each free parameter's prior, its own range and the data all allow it."""
        from_data, bounds = self.landscape.bounds(self.counts), []
        for parameter in (self.likelihood.parameters[i] for i in self.free):
            lower, upper = self.priors[parameter.name]._bounds
            least, most = from_data.get(parameter.name, (-math.inf, math.inf))
            least, most = max(least, parameter.lowest), min(most, parameter.highest)
            if not max(lower, least) < min(upper, most):
                raise NoEstimateError(
                    f"{parameter.name} must lie between {least:g} and {most:g} for these data, but its prior "
                    f"{self.priors[parameter.name]} has no mass there: give another"
                )
            bounds.append(Bounds(max(lower, least), min(upper, most)))
        return bounds

    @cached_property
    def units(self) -> Floats:
        """The size of a large change in each coordinate."""
        return np.where(np.isinf(self.bounds).all(axis=1), self.landscape.spreads[self.free], 1.0)

    def axes(self, x: Floats) -> Floats:
        """Directions from x, as columns, that are each a large change and do not mimic one another."""
        if self.landscape.root is None:
            return np.diag(self.units)
        slopes = self.chain(x[None])  # 0 if a parameter has rounded to its bound
        root = self.landscape.root[:, self.free] * np.where(slopes == 0, 1, slopes)
        return linalg.solve_triangular(np.linalg.qr(root, mode="r"), np.eye(len(x)), check_finite=False)

    def params(self, x: Floats) -> Floats:
        """Every parameter, fixed ones too, on its own scale."""
        return self._unpack(x).params

    def slopes(self, x: Floats) -> Floats:
        """The derivative of each free parameter in its coordinate."""
        return self._unpack(x).slopes

    def _unpack(self, x: Floats) -> _Unpacked:
        free, slopes, bends = x.copy(), np.ones(x.shape), np.zeros(x.shape)
        with np.errstate(over="ignore"):
            for j, (lower, upper) in enumerate(self.bounds):
                if math.isfinite(upper - lower):
                    share, rest = special.expit(x[:, j]), special.expit(-x[:, j])
                    free[:, j] = lower * rest + upper * share
                    slopes[:, j], bends[:, j] = (upper - lower) * share * rest, rest - share
                elif math.isfinite(lower) or math.isfinite(upper):
                    bound, sign = (lower, 1.0) if math.isfinite(lower) else (upper, -1.0)
                    slopes[:, j], bends[:, j] = sign * np.exp(x[:, j]), 1.0
                    free[:, j] = bound + slopes[:, j]
        return _Unpacked(self.filled(free), slopes, bends)

    def coordinates(self, params: Floats) -> Floats:
        """The inverse of `params`. A value beyond its prior's bounds is brought inside."""
        x = params[:, self.free].copy()
        for j, (lower, upper) in enumerate(self.bounds):
            distances = [
                (sign, sign * (x[:, j] - bound))
                for sign, bound in ((1, lower), (-1, upper))
                if np.isfinite(bound)
            ]
            size = max(abs(bound) for bound in (lower, upper, 0) if math.isfinite(bound))
            margin = min(upper - lower, size or self.landscape.spreads[self.free[j]]) / 20
            logs = [np.log(np.where(distance > 0, distance, margin)) for _, distance in distances]
            if logs:
                x[:, j] = logs[0] - logs[1] if len(logs) == 2 else logs[0]
        return x

    def chain(self, x: Floats) -> Floats:
        """What turns the likelihood's gradient, in the free parameters, into the gradient in x."""
        params, slopes, _ = self._unpack(x)
        return self._chain(params, slopes)

    def gradient_of(self, totals: Floats, x: Floats) -> Floats:
        """The log-likelihood's gradient in x, from its totals there."""
        return totals[:, 1:][:, self.free] * self.chain(x)

    def _chain(self, params: Floats, slopes: Floats) -> Floats:
        positive = [self.likelihood.parameters[i].positive for i in self.free]
        return slopes / np.where(positive, params[:, self.free], 1.0)

    def _posterior(self, params: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Its log, less a constant; then the likelihood's and the prior's slopes in the free parameters."""
        totals = self.likelihood.totals(params, weights)
        value, slopes = self.prior.log_density(params, self.standardised)
        return totals[:, 0] + value, totals[:, 1:][:, self.free], slopes[:, self.free]

    @np.errstate(all="ignore")
    def log_density(self, params: Floats) -> Floats:
        """The log posterior of the parameters themselves, less a constant."""
        (lower, upper), value = np.transpose(self.bounds), self._posterior(params, self.counts)[0]
        inside = ((params[:, self.free] >= lower) & (params[:, self.free] <= upper)).all(axis=1)
        return np.where(inside & np.isfinite(value), value, -np.inf)

    @np.errstate(all="ignore")
    def evaluate(self, x: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The log density, less a constant, and its gradient. Where either is not finite, -inf."""
        params, slopes, bends = self._unpack(x)
        value, of_likelihood, of_prior = self._posterior(params, weights)
        gradient = of_likelihood * self._chain(params, slopes) + np.where(of_prior == 0, 0, of_prior * slopes)
        if self.jacobian:
            value, gradient = value + np.log(np.abs(slopes)).sum(axis=1), gradient + bends
        return np.where(np.isfinite(value) & np.isfinite(gradient).all(axis=1), value, -np.inf), gradient
