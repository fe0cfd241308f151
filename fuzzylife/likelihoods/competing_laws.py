"""A cause of failure as a record of floats, so that compiled code can take any family at run time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import uintp
from numba.np.unsafe.ndarray import to_fixed_tuple

from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.kernel import are_valid
from fuzzylife.likelihoods.numerics.jit import compiled
from fuzzylife.likelihoods.rows import density_at
from fuzzylife.likelihoods.table import LOG_TIMES, TIMES
from fuzzylife.likelihoods.tails import integrand, nearer_tail, side
from fuzzylife.typedefs import Floats

_FIXED_SUPPORT = {name: family for name, family in FAMILIES.items() if not family.threshold}
# A cause's record: its family's place in the registry, where its parameters start, its support, its Law.
_CODE, FIRST, POSITIVE, _LAW = range(4)
RECORD = _LAW + max(len(family.blank) for family in _FIXED_SUPPORT.values())
# What a cause gives to the product.
DENSITY, SURVIVAL, LOWER_TAIL = range(3)
# What it gives at a node: its steepness, then its log survival and log hazard, each with its gradient.
STEEPNESS, LOG_SURVIVAL = 0, 1
LOG_HAZARD = LOG_SURVIVAL + 1 + max(len(family.parameters) for family in _FIXED_SUPPORT.values())
AT_NODE = 2 * LOG_HAZARD - 1


def _by_family(families: Sequence[Family], code: int = 0) -> tuple[Any, Any, Any]:
    """Compiled functions that pass a record down the registry until it meets its family."""
    family = families[code]
    blank: Any = family.blank
    law_type, size = type(blank), len(blank)
    lowest = tuple(parameter.lowest for parameter in family.parameters)
    is_last = code == len(families) - 1
    later = (_no_record, _no_factor, _no_node) if is_last else _by_family(families, code + 1)
    prepare_later, factor_later, at_node_later = later

    @compiled
    def prepare(record: Floats, params: Floats) -> int:
        """Fill a record from the first of `params`. Returns how many it took, or 0 if they are invalid."""
        if record[_CODE] != code:
            return prepare_later(record, params)
        if not are_valid(params, lowest):
            return 0
        law = blank.at(params)
        record[POSITIVE] = law.positive()
        for k in range(size):
            record[_LAW + k] = law[k]
        return len(lowest)

    @compiled
    def factor(record: Floats, role: int, t: float, u: float, gradient: Floats) -> tuple[float, float]:
        """A cause's log factor and steepness. Its partials go to their place in `gradient`."""
        if record[_CODE] != code:
            return factor_later(record, role, t, u, gradient)
        law = law_type(*to_fixed_tuple(record[_LAW:], size))
        if role == DENSITY:
            value, partials, steepness = law.density(t, u)
        elif role == SURVIVAL:
            value, partials, steepness = integrand(law, True, t, u)
        else:
            (value, partials), steepness = side(nearer_tail(law, t), False), 0.0
        for k in range(len(lowest)):
            gradient[int(record[FIRST]) + k] = partials[k]
        return value, steepness

    @compiled
    def at_node(record: Floats, table: Floats, node: int, start: int, rows: int, out: Floats) -> None:
        """What a cause gives at one node of so many rows' rules."""
        if record[_CODE] != code:
            at_node_later(record, table, node, start, rows, out)
            return
        law = law_type(*to_fixed_tuple(record[_LAW:], size))
        times, logs = table[TIMES + node, start:], table[LOG_TIMES + node, start:]
        for j in range(uintp(rows)):
            value, partials, out[STEEPNESS, j] = density_at(law, times[j], logs[j])
            exposure, in_exposure = law.exposure(times[j], logs[j])
            out[LOG_HAZARD, j], out[LOG_SURVIVAL, j] = value, -exposure
            for k in range(len(partials)):
                out[LOG_HAZARD + 1 + k, j], out[LOG_SURVIVAL + 1 + k, j] = partials[k], -in_exposure[k]
        if math.isnan(blank.exposure(1.0, 0.0)[0]):
            for j in range(uintp(rows)):
                out[LOG_SURVIVAL, j], partials = side(law.tail(times[j], logs[j]), True)
                for k in range(len(partials)):
                    out[LOG_SURVIVAL + 1 + k, j] = partials[k]
        for k in range(1 + len(lowest)):  # from the density to the hazard
            for j in range(uintp(rows)):
                out[LOG_HAZARD + k, j] -= out[LOG_SURVIVAL + k, j]

    return prepare, factor, at_node


@compiled
def _no_record(record: Floats, params: Floats) -> int:
    return 0


@compiled
def _no_factor(record: Floats, role: int, t: float, u: float, gradient: Floats) -> tuple[float, float]:
    return math.nan, math.nan


@compiled
def _no_node(record: Floats, table: Floats, node: int, start: int, rows: int, out: Floats) -> None:
    return


_prepare, factor_of, at_node_of = _by_family(list(_FIXED_SUPPORT.values()))


@compiled
def prepare_all(codes: Floats, params: Floats, causes: Floats) -> bool:
    first, valid = 0, True
    for j in range(len(codes)):
        causes[j, _CODE], causes[j, FIRST] = codes[j], first
        taken = _prepare(causes[j], params[first:])
        first, valid = first + taken, valid and taken > 0
    return valid


def family_codes(names: Sequence[str]) -> Floats:
    return np.array([list(_FIXED_SUPPORT).index(name) for name in names], np.float64)
