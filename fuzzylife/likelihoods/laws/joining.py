"""Several laws, written in one list of parameters."""

from collections.abc import Sequence
from typing import NamedTuple

from fuzzylife.likelihoods.compiler.formula import ONE, Formula, substitute
from fuzzylife.likelihoods.integration.law import Law, Part

KEPT = 16  # of each kind of law that is made from others. Each holds a megabyte of machine code


class Joined(NamedTuple):
    parts: list[Part]  # each law's whole
    valid: Formula
    breaks: tuple[Formula, ...]


def joined(laws: Sequence[Law], parameters: Sequence[Formula], first: int = 0) -> Joined:
    """Each law takes its parameters in turn, from the one at `first`."""
    breaks: list[Formula] = []
    parts, valid = [], ONE
    for law in laws:
        own = dict(zip(law.parameters, parameters[first:], strict=False))
        density, hazard, is_valid, *times = substitute([*law.whole[:2], law.valid, *law.breaks], own)
        origin = None if law.whole.origin is None else first + law.whole.origin
        parts.append(Part(density, hazard, origin=origin))
        breaks, valid, first = breaks + times, is_valid & valid, first + len(own)
    return Joined(parts, valid, tuple(dict.fromkeys(breaks)))
