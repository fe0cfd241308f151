"""A user's function of fuzzy parameters, as a fuzzy number."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fuzzylife.fuzzy.array import concatenate
from fuzzylife.inference.derived.layout import Layout, centre_of
from fuzzylife.inference.derived.scales import on_its_scale
from fuzzylife.inference.extension.extended import Extended, hull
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
    """Over known laws, and one fuzzy estimate at most. The other fits are held at their estimates."""
    laws = [each for each in fuzzy if isinstance(each, FuzzyKnown)]
    if not (estimates := [each for each in fuzzy if each not in laws]) or not laws:
        return _over(function, Layout(given, fuzzy), fuzzy)
    # The laws' parameters are tried wherever they give an end beside the estimate's centre.
    of_laws, levels = Layout(given, laws), estimates[0].alphas
    stated = _over(function, of_laws, laws, levels)
    found = np.array([stated.witness(alpha) for alpha in levels])
    sets = np.unique(found.reshape(-1, found.shape[-1]), axis=0)
    lower, upper = concatenate([law._parameters for law in laws]).cut(levels[:, None, None])
    is_within = ((lower <= sets) & (sets <= upper)).all(axis=2)
    each = [_over(function, Layout(given, estimates, of_laws.at(one)), estimates) for one in sets]
    return hull(each, is_within.T)


def _over(
    function: Function, layout: Layout, fuzzy: Sequence[FuzzyResult[Model]], levels: Floats | None = None
) -> Extended:
    """Over one fuzzy estimate, or over known laws."""
    laws = [each for each in fuzzy if isinstance(each, FuzzyKnown)]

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
    levels = np.unique(np.concatenate([law.alphas for law in laws])) if levels is None else levels
    return over_parameters(quantity, concatenate([law._parameters for law in laws]), levels, function.shape)
