"""A sample's scheme as one array of floats, which compiled code reads beside the table.

After its kind and its length come its entries. Type II has each column's test, if there are several. A
progressive test has a few fields for each failure, in order.
"""

from typing import Any

import numpy as np
from numba import carray

from fuzzylife.data.lifedata import LifeData, is_survivor
from fuzzylife.data.schemes import PROGRESSIVE, TYPE1, TYPE2, Scheme, failure_order
from fuzzylife.errors import DataError
from fuzzylife.likelihoods.compiler.jit import inlined, viewing
from fuzzylife.likelihoods.integration.layout import KIND, RUNNING, START, SURVIVED
from fuzzylife.limits import within_limit
from fuzzylife.typedefs import Floats, Indices

SCHEME, LENGTH, ENTRIES = range(3)
LAST_FAILURE, SET_STOP, IN_ORDER = range(3)
# A failure's column; the survivors withdrawn at it; and its first knot, by which another table would show.
OWN_COLUMN, REMOVED, OWN_START, FAILURE_SIZE = range(4)


def require_one_law(data: LifeData, kinds: Indices | None) -> None:
    """Rows of different `kinds` have different laws."""
    test = data._scheme.test if data._scheme else np.zeros(len(data), np.intp)
    if kinds is not None and np.unique([test, kinds], axis=1).shape[1] > len(np.unique(test)):
        raise DataError(
            "the exact likelihood needs one law for all the units of a test, but their covariates differ. "
            "If each level was a test of its own, say so with fl.censoring.type2(by=). Or leave likelihood= "
            "out: the fit then warns if that biases it"
        )


def plan_for(data: LifeData, table: Floats, columns: Indices) -> Floats:
    """`columns` are the rows' in the table. Data that have no scheme are taken for one test of Type II."""
    scheme = data._scheme or Scheme(TYPE2, np.zeros(len(data), np.intp))
    test, survived = np.unique(scheme.test, return_inverse=True)[1], is_survivor(data)
    entries = np.zeros(table.shape[1] * bool(test.any()))
    if scheme.kind == PROGRESSIVE:
        order = failure_order(scheme, data._columns)
        within_limit(int(data.count[order].sum()), "rows", 'Take likelihood="published"')
        rows = np.repeat(order, data.count[order])
        stage, removed = scheme.stage[rows], np.bincount(scheme.stage, data.count * survived)
        ends_stage = np.diff(stage, append=-1) != 0
        entries = np.column_stack([columns[rows], removed[stage] * ends_stage, table[START, columns[rows]]])
    elif test.any():
        entries[columns] = test
        if (entries[columns] != test).any():
            raise DataError("the model cannot tell some rows of different tests apart: take each test alone")
    kind = {TYPE1: SET_STOP, PROGRESSIVE: IN_ORDER}.get(scheme.kind, LAST_FAILURE)
    return np.concatenate([[kind, ENTRIES + entries.size], entries.ravel()])


@viewing
def plan_at(address: Any) -> Floats:
    return carray(address, int(carray(address, ENTRIES, np.float64)[LENGTH]), np.float64)


@inlined
def has_left(table: Floats, column: int) -> bool:
    """Whether a column is of survivors."""
    return table[KIND, column] == SURVIVED or table[KIND, column] == RUNNING
