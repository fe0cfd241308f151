"""The prior of all of a model's free parameters together."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.priors.base import Prior, is_own
from fuzzylife.priors.choice import is_flat
from fuzzylife.priors.conditional import Conditional
from fuzzylife.priors.life import BLife, on_scale
from fuzzylife.simulation.lives import uniform_shares
from fuzzylife.typedefs import Floats

_STEP = 1e-20  # of a complex-step derivative, which takes no difference and so loses no digits
_MOST_REDRAWS = 3000


class JointPrior(Protocol):
    """`params` is (sets, parameters), with the fixed ones among them."""

    @property
    def hyperparameters(self) -> list[int]:
        """The places of the spreads of other parameters. The joint density peaks where one is 0."""

    def log_density(self, params: Floats, standardised: bool = False) -> tuple[Floats, Floats]:
        """Less a constant; and its slope in each parameter. `LogPosterior.for_mode` is `standardised`."""

    def terms(self, params: Floats) -> Floats:
        """Each parameter's own part of the log density, normalised, but for the effects of groups. It has the
        shape of `params`."""

    def drawn(self, params: Floats, rng: np.random.Generator) -> Floats:
        """With the free ones drawn afresh."""

    def why_no_peak(self, flat: bool) -> str:
        """Why the posterior's maximum would mean nothing, or that under `flat` priors; or else empty."""


class Term(NamedTuple):
    """One parameter's prior, with the place of the parameter on which it depends."""

    prior: Prior
    other: int | None = None

    @property
    def form(self) -> Hashable:
        """Terms of one form differ only in their numbers, and so share a formula and a graph."""
        return (type(self.prior), *self.prior.arguments) if is_own(self.prior) else self.prior

    @property
    def numbers(self) -> tuple[float, ...]:
        return tuple(self.prior.arguments.values())


class ByParameter:
    """The JointPrior of a built-in model: a prior for each parameter, which may depend on one other;
    and the law of its groups' effects."""

    def __init__(self, likelihood: Likelihood, priors: Mapping[str, Prior]) -> None:
        self._likelihood, self.by_place = likelihood, dict[int, Term]()
        self._effects = likelihood.pooling.terms if likelihood.pooling else ()
        self.hyperparameters = [i for term in self._effects for i in term.hyperparameters]
        places = {parameter.name: i for i, parameter in enumerate(likelihood.parameters)}
        self._alike: dict[tuple[Hashable, bool], list[int]] = {}
        for name, given in priors.items():
            if name in likelihood.pooled:
                continue
            is_life = isinstance(given, BLife)
            prior = on_scale(given, likelihood.families[0]) if isinstance(given, BLife) else given
            term = Term(prior, places[prior.given] if isinstance(prior, Conditional) else None)
            self.by_place[places[name]] = term
            if not is_flat(prior):
                self._alike.setdefault((term.form, is_life), []).append(places[name])

    def log_density(self, params: Floats, standardised: bool = False) -> tuple[Floats, Floats]:
        value, slopes = np.zeros(len(params)), np.zeros(params.shape)
        for (_, is_life), places in self._alike.items():
            terms, x = [self.by_place[i] for i in places], params[:, places]
            prior: Any = terms[0].prior
            numbers = np.transpose([term.numbers for term in terms])
            if isinstance(prior, Conditional):
                # A B-life's prior is the user's own, and its mode is the scale's.
                formula = prior._standardised if standardised and not is_life else prior._log_density
                others = np.array([term.other for term in terms])
                own, (slope, in_other) = _with_slopes(formula, [x, params[:, others]], numbers)
                np.add.at(slopes.T, others, in_other.T)
            elif is_own(prior):
                own, (slope,) = _with_slopes(prior._log_density, [x], numbers)
            else:
                own, slope = prior.with_slope(x)
            value += own.sum(axis=1)
            slopes[:, places] += slope
        for each in self._effects:
            own, by_input = _with_slopes(each.log_density, each.inputs(params), np.empty(0))
            value += own.sum(axis=1)
            for members, slope in zip(each.places, by_input, strict=False):
                slopes[:, members] += slope
            slopes[:, each.hyperparameters] += np.sum(by_input[len(each.places) :], axis=2).T
        return value, slopes

    def terms(self, params: Floats) -> Floats:
        from fuzzylife.priors.drawing import log_densities

        logs = np.zeros(params.shape)
        for i, (prior, other) in self.by_place.items():
            if isinstance(prior, Conditional):
                own = prior._log_density(params[:, i], params[:, other], *prior.arguments.values())
                logs[:, i] = own + prior.log_constant
            elif not is_flat(prior):
                logs[:, i] = log_densities(prior, params[:, i])
        return logs

    def drawn(self, params: Floats, rng: np.random.Generator) -> Floats:
        """The bounds that data put on a threshold play no part."""
        params = self._redrawn(params, list(self.by_place), rng)
        if pooling := self._likelihood.pooling:
            return pooling.redrawn(params, pooling.levels, rng.integers(2**63, size=len(params)).tolist())
        if components := self._likelihood.components:
            # The weights have priors of their own, but may not add up to more than 1: draw those again.
            weights = range(components.count - 1)
            for _ in range(_MOST_REDRAWS):
                if not (again := params[:, weights].sum(axis=1) >= 1).any():
                    return params
                params[again] = self._redrawn(params[again], [i for i in weights if i in self.by_place], rng)
            raise ValueError("the weights' priors hardly ever let them add up to less than 1: give others")
        return params

    def _redrawn(self, params: Floats, places: list[int], rng: np.random.Generator) -> Floats:
        from fuzzylife.priors.drawing import quantiles

        params, shares = params.copy(), {i: uniform_shares(len(params), rng) for i in sorted(places)}
        for i in sorted(places, key=lambda i: self.by_place[i].other is not None):
            (prior, other), parameter = self.by_place[i], self._likelihood.parameters[i]
            if isinstance(prior, Conditional):
                params[:, i] = prior.quantile(shares[i], params[:, other])
            else:
                params[:, i] = quantiles(prior, shares[i], parameter.lowest, parameter.highest)
        return params

    def why_no_peak(self, flat: bool) -> str:
        return ""


def _with_slopes(
    formula: Callable[..., Any], inputs: list[Floats], numbers: Floats
) -> tuple[Floats, list[Floats]]:
    slopes = []
    for k, x in enumerate(inputs):
        step = _STEP * np.where(x == 0, _STEP, np.abs(x))
        slopes.append(formula(*inputs[:k], x + 1j * step, *inputs[k + 1 :], *numbers).imag / step)
    return formula(*inputs, *numbers), slopes
