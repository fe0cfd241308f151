"""Priors as PyMC distributions, for `build()`. This module imports PyMC."""

from collections.abc import Sequence
from typing import Any

import pymc as pm

from fuzzylife.priors.conditional import moments
from fuzzylife.priors.forms import Following, Form, Given, Pooled


def in_pymc(form: Form, numbers: Sequence[Any], other: Any) -> tuple[Any, dict[str, Any]]:
    """What declares the variable, and its arguments, from tensors. The prior may depend on `other`."""
    if isinstance(form, Pooled):
        return pm.Normal, {"mu": 0, "sigma": other}
    if isinstance(form, Given):
        return form.prior.declare, {}
    if isinstance(form, Following):
        mu, sigma = moments(other, *numbers)
        return getattr(pm, form.law.__name__), {"mu": mu, "sigma": sigma}
    return getattr(pm, form.law), dict(zip(form.arguments, numbers, strict=True))
