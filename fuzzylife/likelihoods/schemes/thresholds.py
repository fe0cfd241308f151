"""Where the data allow the start or the end of a law's support to lie."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fuzzylife.fuzzy.knots import Knots
from fuzzylife.likelihoods.families.base import Family, Parameter, Threshold
from fuzzylife.likelihoods.integration.layout import ENTRY
from fuzzylife.typedefs import Flags, Floats


def supports(table: Floats, times: Knots) -> tuple[Floats, Floats]:
    """Each row's first and last possible time, from its entry on."""
    first, last = times.cut(0)
    return np.where(table[ENTRY] > 0, np.maximum(first, table[ENTRY]), first), last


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


def of_cause(family: Family, label: Any) -> Threshold:
    """A family's threshold, where its parameters are those of one cause."""
    names = {parameter.along("cause", label).name: parameter.name for parameter in family.parameters}

    def relabelled(reason: Callable[[Mapping[str, float]], str | None]) -> Any:
        return lambda params: reason({names[name]: x for name, x in params.items() if name in names})

    threshold = family.threshold
    assert threshold
    return threshold._replace(
        name=Parameter(threshold.name).along("cause", label).name,
        runaway=relabelled(threshold.runaway),
        irregular=relabelled(threshold.irregular),
    )
