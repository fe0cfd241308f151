"""Where everything is in a table: one matrix of floats, with a column for each row of data.

Most fields are in evaluation order: first the distinct rows, in runs that are alike, then their repeats.
After the fields come the shared panels' weights, laid out flat, and the table ends with a header.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzylife.likelihoods.compiler.jit import inlined, viewing
from fuzzylife.typedefs import Flags, Floats, Indices

# Fields in the data's order.
TYPICAL = 0  # a plain number that stands for the row
COUNT = 1
COLUMN = 2  # the column that describes the row, shared by its ties
SEAL = 3  # made of the table's length and the position, so that a slice or a shuffle shows
# Fields in evaluation order.
KIND = 4
RUN_END = 5  # the column at which the next run starts. A run's rows have the same kind and candidates
LOG_AREA = 6  # of a running unit's membership, from its entry on
ENTRY = 7  # 0 if the unit was watched from the start
LIMIT = 8  # the time by which the unit had to fail, to be in the data; or infinity
PLACE = 9  # at the start of each block of a run: where its weights are on the shared panels; or 0
SIDES = 10  # two fields
LOG_ENDS = 12  # two fields: the logs of the next two, in a FLAT row
START, STOP = 14, 15  # the outermost knots
CANDIDATE_CAUSES = 16  # a field for each cause: its weight, or 0 if it did not act. A survivor has none
# Then the knots: the levels, the lower ends and the upper ends. Then perhaps a Gauss rule.

# A failure at a time; one that is neither that nor the next; one in an interval; a unit still running at a
# time; one still running at a fuzzy time; a column that is not used, as its row is a tie.
AT_TIME, FUZZY, FLAT, SURVIVED, RUNNING, REPEAT = range(6)

HEADER = 9  # floats, which also let a routine read past the last field


class Header(NamedTuple):
    candidate_causes: int  # how many fields they take
    levels: int  # of each row's knots
    rules: int  # the first field of the Gauss rules, or 0 if there are none
    fields: int  # the weights start after so many
    distinct: int
    truncated: int  # 1 if any row has an entry or a limit
    sliced: int  # 1 if a row may be integrated in slices


@viewing
def header_of(table: Floats) -> Header:
    last = table.reshape(table.size)[-HEADER:]
    causes, levels, rules = int(last[0]), int(last[1]), int(last[2])
    return Header(causes, levels, rules, int(last[3]), int(last[4]), int(last[5]), int(last[6]))


@inlined
def first_knot(header: Header) -> int:
    """The field at which the knots start, with their levels."""
    return CANDIDATE_CAUSES + header.candidate_causes


@viewing
def count_grids(table: Floats) -> int:
    """The number of grids of shared panels that a table has weights for."""
    return int(table[header_of(table).fields, 0])


def is_whole(table: Floats) -> bool:
    """Whether a matrix is as `pack` left it. The kernel indexes by its fields, so it must be. Compilable."""
    fields, rows = table.shape
    if fields <= CANDIDATE_CAUSES or not rows:
        return False
    whole = table[-1, -1] == -fields
    for i in range(rows):
        whole &= table[SEAL, i] == rows + i + 0.5
    return whole


def is_fuzzy(kind: NDArray[Any]) -> Flags:
    """Whether rows of these kinds are integrated."""
    return (kind == FUZZY) | (kind == RUNNING)


def starts_of(run_ends: NDArray[Any], size: int) -> Indices:
    """The first columns of stretches of up to `size` distinct rows, each within one run."""
    ends = [0]
    while ends[-1] < len(run_ends):
        ends.append(int(run_ends[ends[-1]]))
    return np.concatenate([np.arange(start, end, size) for start, end in pairwise(ends)])
