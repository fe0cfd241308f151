"""How a scheme's parameters reach the integrator, as plain data that compiled code can follow."""

from collections.abc import Sequence
from typing import NamedTuple

from fuzzylife.likelihoods.families.base import Link, Parameter
from fuzzylife.likelihoods.integration.law import Law
from fuzzylife.typedefs import Floats

AS_IT_IS = Link(Parameter("", positive=False))


class Predicted(NamedTuple):
    """A law's parameter that follows a linear predictor, in which a positive coefficient is its log."""

    first: int  # the place of its first coefficient among the scheme's parameters
    columns: Floats  # a row for each coefficient, then the offset. One column, or one for each distinct row
    link: Link = AS_IT_IS


class Wiring(NamedTuple):
    law: Law
    table: Floats  # of the distinct rows
    sources: Sequence[int | Predicted]  # for each of the law's parameters; a number is the place of a copy
    per_row: bool = False  # whether the predictors have a column for each row
    stopped: bool = False  # whether the survivors outlived every failure
