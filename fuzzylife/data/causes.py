"""The causes of failure that a model tells apart, checked against the data's."""

import re
from collections.abc import Hashable, Iterable

import numpy as np

from fuzzylife.data.cause_labels import candidates, labels_in, one_label, split_weight
from fuzzylife.data.lifedata import LifeData, is_survivor, row_labels
from fuzzylife.errors import Checks, DataError
from fuzzylife.limits import within_limit
from fuzzylife.typedefs import Floats


def _letters(label: Hashable) -> str:
    return str(label).casefold().rstrip(".").replace(" ", "")


def _refuse_slips(labels: list[Hashable]) -> None:
    """Labels that are more likely a slip than a cause of their own."""
    spellings = {_letters(label): label for label in labels}
    if twins := [label for label in labels if spellings[_letters(label)] != label]:
        raise DataError(
            f"cause {twins[0]!r} is spelt in two ways: mend it, or if they differ, list them with causes="
        )
    for label in labels:
        if re.fullmatch(r"(frozenset\()?\{.*[,:].*\}\)?", str(label)):
            raise DataError(
                f"cause {label!r} is a set or a dict that was written as text: write it as in 1|2, or with "
                "weights as in 1|2:0.4. If it is a cause of its own, list them all with causes="
            )
        stem, weight = split_weight(str(label))
        if 0 < weight < 1 and stem in labels:
            raise DataError(
                f"cause {label!r} has a weight, but names no other cause that it may be: write it as in "
                "1|2:0.4. If it is a cause of its own, list them all with causes="
            )


def causes_of(data: LifeData, declared: Iterable[Hashable] | None) -> list[Hashable]:
    """Those that were `declared`, as the data spell them; or else the data's own."""
    if data.cause is None:
        raise DataError("competing risks need each failure's cause: give a cause column, or LifeData(cause=)")
    checks = Checks()
    checks.refuse(
        data.censored & data.cause.astype(bool), "cause", "a censored unit has none: give 0, or nothing"
    )
    checks.raise_any(row_labels(data))
    found = labels_in(data.cause)
    labels = found if declared is None else [one_label(label, found) for label in declared]
    if declared is None:
        _refuse_slips(labels)
    within_limit(len(labels), "causes", "Does the cause column hold free text?")
    if not labels:
        raise DataError("no row names a cause: list them with causes=")
    if missing := [label for label in found if label not in labels]:
        raise DataError(f"the data have cause {missing[0]!r}, which is not among those given: {labels}")
    if len(np.unique([str(label) for label in labels])) < len(labels):
        raise ValueError(f"two causes have the same name: {labels}")
    return labels


def possible_causes(data: LifeData, labels: list[Hashable]) -> Floats:
    """For each cause and row, its weight: 0 if the row cannot be a failure of it; less than 1 if in doubt."""
    assert data.cause is not None
    return candidates(data.cause, labels) * ~is_survivor(data)


def failures_by_cause(data: LifeData, labels: list[Hashable]) -> Floats:
    """A doubtful failure is shared out by its weights. A masked one favours no cause, and is left out."""
    weights = possible_causes(data, labels)
    is_masked = (weights == 1).sum(axis=0) == (weights > 0).sum(axis=0)
    rows = np.flatnonzero(~data.censored & (~is_masked | (weights.sum(axis=0) == 1)))
    return weights[:, rows] / weights[:, rows].sum(axis=0) @ data.count[rows]
