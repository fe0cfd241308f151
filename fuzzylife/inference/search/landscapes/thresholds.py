"""Where the data allow the start or the end of a law's support to lie."""

import math
from typing import Any

import numpy as np

from fuzzylife.data.lifedata import Window
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.likelihoods.families.base import Family, Parameter, Threshold
from fuzzylife.likelihoods.integration.layout import ENTRY, LIMIT, header_of
from fuzzylife.typedefs import Flags, Floats


def supports(table: Floats, times: Knots) -> tuple[Floats, Floats]:
    """Each row's first and last possible time, within its truncation."""
    ends = times.cut(0)
    return Window(table[ENTRY], table[LIMIT]).clip(*ends) if header_of(table).truncated else ends


def range_of(
    threshold: Threshold, support: tuple[Floats, Floats], present: Flags, failed: Flags
) -> tuple[float, float]:
    """The law must let every unit last until its first time, and each that it `failed` do so by its last."""
    if threshold.is_end:
        return float(support[0][present].max(initial=0)), math.inf
    return -math.inf, float(support[1][failed].min(initial=math.inf))


def corners_of(threshold: Threshold, failures: Knots, bounds: tuple[float, float]) -> Floats:
    """Where the threshold meets a jump of a failure's membership, from outside the support."""
    knots = failures.upper if threshold.is_end else failures.lower
    ends = knots[knots[:, 0] == knots[:, 1], 0]
    return np.unique(ends[np.isfinite(ends) & (ends >= bounds[0]) & (ends < bounds[1])])


def labelled(family: Family, dim: str, label: Any) -> Threshold:
    """A family's threshold, where its parameters are those of one cause or component."""
    names = {parameter.along(dim, label).name: parameter.name for parameter in family.parameters}
    threshold = family.threshold
    assert threshold
    irregular = threshold.irregular
    return threshold._replace(
        name=Parameter(threshold.name).along(dim, label).name,
        irregular=lambda params: irregular({names[name]: x for name, x in params.items() if name in names}),
    )
