"""A user's function of fuzzy parameters, as a fuzzy number."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fuzzylife.fuzzy.array import concatenate
from fuzzylife.inference.derived.layout import Layout, centre_of
from fuzzylife.inference.derived.scales import on_its_scale
from fuzzylife.inference.extension.extended import Extended
from fuzzylife.inference.extension.known import FuzzyKnown
from fuzzylife.inference.extension.parameters import over_parameters
from fuzzylife.inference.extension.questions import FuzzyResult
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.results.function import Function
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model
    from fuzzylife.results.at_sets import AnyFit


def extended(function: Function, given: Sequence[AnyFit], fuzzy: Sequence[FuzzyResult[Model]]) -> Extended:
    """Over one fuzzy estimate, or over known laws. The other fits are held at their estimates."""
    layout, laws = Layout(given, fuzzy), [each for each in fuzzy if isinstance(each, FuzzyKnown)]

    def values(params: Floats) -> Floats:
        return function(layout.split(params))

    quantity = layout.plain(function) or (None if laws else on_its_scale(values, fuzzy))
    if not (quantity and quantity.scale):
        # The searches' tolerances are for numbers of about 1.
        usual = np.abs(values(np.concatenate(list(map(centre_of, fuzzy)))[None]))[0]
        size = np.where(np.isfinite(usual) & (usual > 0), usual, 1)
        quantity = Quantity(lambda params: values(params) / size, lambda x: x * size, "relative")
    if not laws:
        return fuzzy[0]._extend(quantity, function.shape)
    levels = np.unique(np.concatenate([law.alphas for law in laws]))
    return over_parameters(quantity, concatenate([law._parameters for law in laws]), levels, function.shape)
