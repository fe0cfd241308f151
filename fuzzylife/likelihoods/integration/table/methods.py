"""Which of the integrator's methods a table is prepared for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fuzzylife.likelihoods.compiler.formula import in_order
from fuzzylife.likelihoods.integration.law import Law

FEW_ROWS = 200  # rows, up to which their own rules cost less than the panels


class Methods(NamedTuple):
    """Which fast methods a table is prepared for. They change its speed, and not its answers."""

    panels: bool = True  # for rows that share their parameters
    rules: float = math.inf  # for a smooth law: each row has its own, if there are no more rows than this
    tails: bool = True  # whether intervals take a difference of tails, which some laws are slow to give
    breaks: Sequence[float] = ()  # times at which the density may jump
    narrow: bool = False  # whether parts of the law may be far narrower than the data, as a mixture's may
    slices: bool = (
        False  # whether a row that has no rule of its own, or is too rough for it, is cut into slices
    )
    from_zero: bool = False  # whether a row that starts at 0 has a rule too


def methods_for(law: Law, shared: bool, breaks: Sequence[float] = ()) -> Methods:
    """What suits a law, with parameters that are `shared` by all rows or not."""
    # No row may use a panel in which a break lies, so a law that has some needs the rules too, for the rows
    # that are too narrow or too curved to be integrated by parts.
    rules = FEW_ROWS if shared and not law.breaks else math.inf
    return Methods(
        panels=shared,
        rules=rules if law.is_smooth else 0,
        tails=all(part.op != "call" for part in in_order([law.whole.log_cumulative_hazard])),
        breaks=breaks,
        narrow=law.is_mixture,
        slices=not shared,
        from_zero=law.is_entire,
    )
