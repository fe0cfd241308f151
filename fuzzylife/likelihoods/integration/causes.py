"""Which parts of a law a row's integral has in it, and with what weights."""

from fuzzylife.likelihoods.compiler.jit import compiled, inlined
from fuzzylife.likelihoods.integration.layout import CANDIDATE_CAUSES, KIND, RUNNING
from fuzzylife.likelihoods.integration.routines import program as code
from fuzzylife.typedefs import Floats


@inlined
def weight_of(table: Floats, column: int, candidate_causes: int, part: int) -> float:
    """That of a part of the law in a row's integral: 0 or 1, but for a doubtful cause."""
    if table[KIND, column] == RUNNING or part == code.SURVIVING:
        return 1.0 * (table[KIND, column] == RUNNING and part == code.SURVIVING)
    candidates = 0.0
    for j in range(candidate_causes):
        candidates += table[CANDIDATE_CAUSES + j, column]
    if candidates == 0.0 or part == code.WHOLE:
        return 1.0 * (candidates == 0.0 and part == code.WHOLE)
    return table[CANDIDATE_CAUSES + part - code.FIRST_CAUSE, column]


@inlined
def takes_part(table: Floats, column: int, candidate_causes: int, part: int) -> bool:
    """Whether a row's integral has this part of the law in it. The rows of a run agree in that."""
    return weight_of(table, column, candidate_causes, part) > 0.0


@compiled
def weigh(sums: Floats, table: Floats, column: int, count: int, part: int, inverse: bool) -> None:
    """Multiply a block's sums by each row's weight of a part, or by its inverse.

    A part is added between the two, so that the rules of integration need know of no weight.
    """
    for i in range(count if part >= code.FIRST_CAUSE else 0):
        weight = table[CANDIDATE_CAUSES + part - code.FIRST_CAUSE, column + i]
        if weight != 1.0:
            for k in range(len(sums)):
                sums[k, i] *= 1.0 / weight if inverse else weight
