"""Defuzzification."""

import math

import numpy as np

from fuzzylife.fuzzy.array import Floats, FuzzyArray

# The tanh-sinh rule on [0, 1], which does not mind that a curved side's cuts are singular at both ends.
_STEPS = np.arange(-24, 25) / 8
_SHARES = 1 / (1 + np.exp(-math.pi * np.sinh(_STEPS)))
_WEIGHTS = np.cosh(_STEPS) * _SHARES * _SHARES[::-1]


def centre_of_mean(numbers: FuzzyArray, weights: Floats) -> float:
    """The centre of gravity, ∫ t μ / ∫ μ, of the numbers' weighted mean, which is taken cut by cut."""
    levels = np.unique(numbers._levels)
    heights = np.diff(levels)[:, None]
    alphas = (levels[:-1, None] + heights * _SHARES).ravel()
    lower, upper = (ends @ weights / weights.sum() for ends in numbers.cut(alphas[:, None]))
    areas = (heights * _WEIGHTS).ravel() * (upper - lower)
    return float(np.average((lower + upper) / 2, weights=areas if areas.any() else None))
