"""Priors as PyMC distributions, for `build()`. This module imports PyMC."""

from collections.abc import Sequence
from typing import Any

import pymc as pm

from fuzzylife.priors.forms import Form, Given, OnLife, Pooled
from fuzzylife.priors.life import LifePrior


def in_pymc(form: Form, numbers: Sequence[Any], params: Sequence[Any]) -> tuple[Any, dict[str, Any]]:
    """What declares the variable, and its arguments, from tensors. `params` are all the scheme's."""
    if isinstance(form, Pooled):
        return pm.Normal, {"mu": 0, "sigma": params[form.spread]}
    if isinstance(form, Given):
        return form.prior.declare, {}
    if isinstance(form, OnLife):
        life = LifePrior(form.family, form.p, *numbers)
        return getattr(pm, life.law.__name__), {"mu": life.centre(params), "sigma": life.sd}
    return getattr(pm, form.law), dict(zip(form.arguments, numbers, strict=True))
