"""What each ratio of a regression can be said to be the effect of."""

import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.likelihoods.parameter_map import LinearMap, Predicted
from fuzzylife.models.model import Model
from fuzzylife.predictions.ratios import Ratio, ratios_of
from fuzzylife.report.questions import Derived
from fuzzylife.report.shown import Shown


class Term(NamedTuple):
    ratio: Ratio
    name: str  # as in the formula, with its level if it has one
    columns: list[str]  # of the data, from which it is made
    step: float  # a round rise that suits its spread
    is_alone: bool  # whether it can change while every other term is held

    def per(self, fit: Shown, step: float) -> pd.Series:
        """Its ratio for such a rise."""
        name, power = self.ratio.name, self.ratio.power * step
        return fit.ratios[name] if step == 1 else fit.answer(Derived(lambda f: np.exp(power * f[name])))


def round_step(spread: float) -> float:
    return 10.0 ** math.floor(math.log10(spread / 2))


def terms_of(model: Model) -> list[Term]:
    """Of a model that has ratios."""
    laws, ratios, terms = model._likelihood.laws, ratios_of(model), []
    assert isinstance(laws.map, LinearMap)
    for source in (each for each in laws.map.sources if isinstance(each, Predicted)):
        own = [each for each in ratios if source.places.start <= each.place < source.places.stop]
        prefix = model._likelihood.parameters[source.first].stem.removesuffix("Intercept")  # as in shape_
        names = [model._likelihood.parameters[each.place].stem.removeprefix(prefix) for each in own]
        wholes = [re.sub(r"\[T\.[^\]]*\]$", "", name) for name in names]  # a factor's levels are one term
        uses = {whole: _columns_in(model, whole) for whole in wholes}
        for ratio, name, whole in zip(own, names, wholes, strict=True):
            is_shared = any({*uses[whole]} & {*used} for other, used in uses.items() if other != whole)
            values = np.unique(source.columns[ratio.place - source.first])
            is_switch = len(values) < 2 or (len(values) == 2 and np.ptp(values) == 1)
            step = 1 if is_switch else round_step(np.ptp(values))
            terms.append(Term(ratio, name, uses[whole], step, not is_shared))
    return terms


def _columns_in(model: Model, term: str) -> list[str]:
    if term in model._columns():
        return [term]
    term = re.sub(r"\[[^\]]*\]", "", term)
    return [name for name in model._columns() if re.search(rf"(?<![\w.]){re.escape(name)}(?![\w(])", term)]
