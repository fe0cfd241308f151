"""A log posterior, as a function of the free parameters on an unbounded scale."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from fuzzylife.errors import NoEstimateError
from fuzzylife.likelihoods.families.base import Threshold
from fuzzylife.likelihoods.schemes.base import Scheme
from fuzzylife.likelihoods.schemes.naming import all_sets, one_set
from fuzzylife.priors.base import Bounds, LogDensity, Prior, log_density_of
from fuzzylife.priors.choice import flat_prior, is_flat
from fuzzylife.priors.conditional import Conditional
from fuzzylife.priors.forms import conditional_of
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


def _storable(stem: str, dims: set[str]) -> str:
    """With no slash, and in backticks if a dimension or the observed variable has that name."""
    return (f"`{stem}`" if stem in {"chain", "draw", "lifetime", *dims} else stem).replace("/", "÷")


@dataclass(frozen=True)
class Target:
    """A likelihood, with a prior or a fixed value for each parameter.

    Its coordinates `x`, (sets, free parameters), are the log of the distance to one bound, or the logit
    between two.
    """

    scheme: Scheme
    priors: Mapping[str, Prior]
    fixed: Mapping[str, float]
    jacobian: bool = False  # whether the density is that of x, as for sampling, or of the parameters
    weights: Floats | None = None  # in place of the scheme's counts
    standardised: bool = False  # see `for_mode`

    @property
    def counts(self) -> Floats:
        return self.scheme.counts if self.weights is None else self.weights

    def holding(self, name: str, value: float) -> "Target":
        priors = {key: prior for key, prior in self.priors.items() if key != name}
        return replace(self, priors=priors, fixed={**self.fixed, name: value})

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.scheme.parameters]

    @cached_property
    def free(self) -> list[int]:
        return [i for i in self.estimated if i != self.scheme.remainder]

    @cached_property
    def estimated(self) -> list[int]:
        """The free parameters, and the one that follows from them."""
        return [i for i, name in enumerate(self.names) if name not in self.fixed]

    @cached_property
    def _held(self) -> Floats:
        return np.array([[self.fixed.get(name, np.nan) for name in self.names]], float)

    def filled(self, free: Floats) -> Floats:
        """Every parameter, from the values of the free ones: (sets, parameters)."""
        params = self._held.repeat(len(free), axis=0)
        params[:, self.free] = free
        if (last := self.scheme.remainder) is not None:
            params[:, last] = 1 - params[:, :last].sum(axis=1)
        return params

    def variables(self, places: list[int]) -> list[Variable]:
        parameters, variables = self.scheme.parameters, []
        dims = {parameter.dim for parameter in parameters}
        for stem, dim in dict.fromkeys((parameters[i].stem, parameters[i].dim) for i in places):
            members = [i for i in places if parameters[i].stem == stem]
            labels = [parameters[i].label for i in members]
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
        return [each for each in self.scheme.thresholds if each.name not in self.fixed]

    @property
    def is_likelihood(self) -> bool:
        return not self.jacobian and all(map(is_flat, self.priors.values()))

    @cached_property
    def conditionals(self) -> dict[int, tuple[Conditional, int]]:
        """By place, the priors that depend on another parameter, each with that one's place."""
        each = {i: conditional_of(self.scheme, self.priors[self.names[i]]) for i in self.free}
        return {i: found for i, found in each.items() if found}

    @property
    def unpooled_priors(self) -> dict[str, Prior]:
        """All but those of the groups' offsets, which follow from their spread."""
        pooled = set(self.scheme.pooled)
        return {name: prior for name, prior in self.priors.items() if name not in pooled}

    def require_unpooled(self, method: str) -> None:
        if self.scheme.pooling:
            raise NoEstimateError(
                f"{method} cannot pool groups: use sample(), or put the group in the formula as a category"
            )

    def complete(self, params: Mapping[str, Any]) -> Floats:
        """One set of parameters, from the user's and the fixed ones: (1, parameters)."""
        return self._with_remainder(one_set(self.scheme.parameters, params, self._defaults))

    def grid(self, params: Mapping[str, Any]) -> Floats:
        """The same from arrays, which are broadcast together: (..., parameters)."""
        return self._with_remainder(all_sets(self.scheme.parameters, params, self._defaults))

    @property
    def _defaults(self) -> dict[str, float]:
        last = self.scheme.remainder
        return {**({} if last is None else {self.names[last]: math.nan}), **self.fixed}

    def _with_remainder(self, values: Floats) -> Floats:
        if (last := self.scheme.remainder) is not None:
            rest = 1 - values[..., :last].sum(axis=-1)
            if (wrong := (rest < -1e-9) | (np.abs(values[..., last] - rest) > 1e-9)).any():
                raise ValueError(
                    f"the weights must add up to 1, not {np.nansum(values[wrong][0, : last + 1]):.10g}"
                )
            values[..., last] = np.maximum(rest, 0)
        return values

    def for_sampling(self) -> "Target":
        return replace(self, jacobian=True)

    def for_mode(self) -> "Target":
        """The density of the parameters; but where a scale's prior is given the shape, of the standardised
        scale. The scale's own density would peak at a shape that made the scale small."""
        return replace(self, standardised=True)

    def change_of_variable(self, params: Floats) -> Floats:
        """What `for_mode` adds to the log density."""
        total = np.zeros(len(params))
        for i, (conditional, other) in self.conditionals.items():
            own = params[:, i], params[:, other]
            total += (
                conditional.log_density(*own, self._is_standardised(i))[0] - conditional.log_density(*own)[0]
            )
        return total

    def _is_standardised(self, place: int) -> bool:
        """A B-life's prior is the user's own, and its mode is the scale's."""
        return self.standardised and isinstance(self.priors[self.names[place]], Conditional)

    def flattened(self) -> "Target":
        """The likelihood alone."""
        free = (self.scheme.parameters[i] for i in self.free)
        return replace(self, priors={parameter.name: flat_prior(parameter) for parameter in free})

    @cached_property
    def bounds(self) -> list[Bounds]:
        """Where each free parameter's prior, its own range and the data all allow it."""
        from_data, bounds = self.scheme.bounds(self.counts), []
        for parameter in (self.scheme.parameters[i] for i in self.free):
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
        return np.where(np.isinf(self.bounds).all(axis=1), self.scheme.spreads[self.free], 1.0)

    def axes(self, x: Floats) -> Floats:
        """Directions from x, as columns, that are each a large change and do not mimic one another."""
        if self.scheme.root is None:
            return np.diag(self.units)
        root = self.scheme.root[:, self.free] * self.chain(x[None])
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
            margin = min(upper - lower, size or self.scheme.spreads[self.free[j]]) / 20
            logs = [np.log(np.where(distance > 0, distance, margin)) for _, distance in distances]
            if logs:
                x[:, j] = logs[0] - logs[1] if len(logs) == 2 else logs[0]
        return x

    def chain(self, x: Floats) -> Floats:
        """What turns the scheme's gradient, in the free parameters, into the gradient in x."""
        params, slopes, _ = self._unpack(x)
        return self._chain(params, slopes)

    def gradient_of(self, totals: Floats, x: Floats) -> Floats:
        """The log-likelihood's gradient in x, from the scheme's totals there."""
        return totals[:, 1:][:, self.free] * self.chain(x)

    def _chain(self, params: Floats, slopes: Floats) -> Floats:
        positive = [self.scheme.parameters[i].positive for i in self.free]
        return slopes / np.where(positive, params[:, self.free], 1.0)

    def _log_priors(self, params: Floats) -> Iterator[tuple[int, LogDensity]]:
        """The coordinate and the term of each prior that is not flat."""
        for j, i in enumerate(self.free):
            if i in self.conditionals:
                conditional, other = self.conditionals[i]
                value, slope, in_other = conditional.log_density(
                    params[:, i], params[:, other], self._is_standardised(i)
                )
                yield j, LogDensity(value, slope)
                if other in self.free:
                    yield self.free.index(other), LogDensity(0.0, in_other)
            elif not is_flat(prior := self.priors[self.names[i]]):
                yield j, log_density_of(prior, params[:, i])

    def log_density(self, params: Floats) -> Floats:
        """The log posterior of the parameters themselves, less a constant."""
        lower, upper = np.transpose(self.bounds)
        inside = ((params[:, self.free] >= lower) & (params[:, self.free] <= upper)).all(axis=1)
        with np.errstate(all="ignore"):
            value = self.scheme.totals(params, self.counts)[:, 0]
            for _, term in self._log_priors(params):
                value = value + term.value
        return np.where(inside & np.isfinite(value), value, -np.inf)

    def evaluate(self, x: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The log density, less a constant, and its gradient. Where either is not finite, -inf."""
        params, slopes, bends = self._unpack(x)
        totals = self.scheme.totals(params, weights)
        with np.errstate(all="ignore"):
            value, gradient = totals[:, 0], totals[:, 1:][:, self.free] * self._chain(params, slopes)
            for j, term in self._log_priors(params):
                value = value + term.value
                gradient[:, j] += term.slope * slopes[:, j]
            if self.jacobian:
                value, gradient = value + np.log(np.abs(slopes)).sum(axis=1), gradient + bends
        return np.where(np.isfinite(value) & np.isfinite(gradient).all(axis=1), value, -np.inf), gradient
