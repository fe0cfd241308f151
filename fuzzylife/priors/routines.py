"""Priors as routines for the sampler, from the same code that gives their densities on arrays."""

from typing import Any, NamedTuple

from fuzzylife.likelihoods.algebra.derivatives import derivatives
from fuzzylife.likelihoods.algebra.formula import as_formula, log, variable
from fuzzylife.likelihoods.algebra.machine import Routine
from fuzzylife.likelihoods.schemes.base import Scheme
from fuzzylife.priors.base import Prior, log_density_of
from fuzzylife.priors.conditional import moments
from fuzzylife.priors.forms import Following, Given, Pooled, term_of
from fuzzylife.priors.laws import Normal

MOST_NUMBERS = 6
_VALUE: Any = variable("value")
_OTHER: Any = variable("other parameter")
_NUMBERS = tuple(variable(f"number {k}") for k in range(MOST_NUMBERS))


class PriorRoutine(NamedTuple):
    """From a parameter, one other, and the numbers: the log density, less a constant, and its two slopes."""

    routine: Routine
    other: int  # the place of the parameter on which the prior depends; or the parameter's own
    numbers: tuple[float, ...]


def routine_of(scheme: Scheme, place: int, prior: Prior) -> PriorRoutine:
    """For the parameter at this place in the scheme."""
    form, numbers, other = term_of(scheme, place, prior)
    value: Any
    if isinstance(form, Pooled | Following):
        law, (mu, sigma) = (
            (Normal, (0.0, _OTHER)) if isinstance(form, Pooled) else (form.law, moments(_OTHER, *_NUMBERS))
        )
        value = log_density_of(law(), _VALUE, (mu, sigma)).value
        value -= log(sigma)  # which is no constant here
    elif isinstance(form, Given):
        value = form.prior.formula(_VALUE)
    else:
        value = log_density_of(prior, _VALUE, _NUMBERS[: len(numbers)]).value
    density = [as_formula(value)]
    results = (*density, *derivatives(density, {_VALUE: 1}), *derivatives(density, {_OTHER: 1}))
    padded = (*numbers, *[0.0] * (MOST_NUMBERS - len(numbers)))
    return PriorRoutine(
        Routine(results, (_VALUE, _OTHER, *_NUMBERS)), place if other is None else other, padded
    )
