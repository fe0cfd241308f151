"""Causes of failure: a label, a set of labels of which one is right, or None."""

from collections.abc import Collection, Hashable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

UNKNOWN = frozenset[Hashable]()
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff"))
_UNKNOWN_WORDS = ("?", "unknown")
NO_FAILURE = frozenset(
    {
        "censored",
        "right censored",
        "suspended",
        "suspension",
        "survived",
        "survivor",
        "running",
        "still running",
    }
    | {"unfailed", "not failed", "no failure", "no fail", "runout", "run out", "none"}
)


def parse_causes(cells: Any) -> NDArray[np.object_]:
    """Each cell as a label, a frozenset of labels, UNKNOWN, 0 or None."""
    if isinstance(cells, str | set | frozenset) or not np.iterable(cells):
        return np.array(_label(cells.item() if isinstance(cells, np.ndarray) else cells), object)
    column = np.fromiter(cells, object)
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # a set or a list
        codes, distinct = np.arange(len(column)), column
    return np.fromiter([*map(_label, distinct), None], object)[codes]


def censored_by(causes: NDArray[np.object_] | None) -> Any:
    """Where parsed causes say that a unit has not failed, if no flag says."""
    return False if causes is None else ~causes.astype(bool) & (causes != UNKNOWN)


def tidied(causes: NDArray[np.object_], words_too: bool) -> NDArray[np.object_]:
    """Parsed causes with even spacing; and if `words_too`, with 0 for a word such as "Censored"."""
    codes, distinct = pd.factorize(causes.ravel())
    plain = NO_FAILURE - {"suspension", "running", "none"}  # these may name a cause
    labels = [0 if words_too and str(label).lower() in plain else label for label in map(_spaced, distinct)]
    return np.fromiter([*labels, None], object)[codes].reshape(causes.shape)


def _spaced(label: Any) -> Any:
    if isinstance(label, frozenset):
        return _label(frozenset(map(_spaced, label)))
    return _label(" ".join(label.translate(_INVISIBLE).split())) if isinstance(label, str) else label


def _label(cell: Any) -> Any:
    if isinstance(cell, str) and "|" in cell:
        cell = cell.split("|")
    if isinstance(cell, set | frozenset | list | tuple | np.ndarray):
        members = frozenset(map(_label, cell))
        return next(iter(members)) if len(members) == 1 else members
    if pd.isna(cell):
        return None
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(cell, str):
        # So that 1, 1.0 and "1" are one cause, in a file or out of it.
        text = cell.strip()
        whole = text.removesuffix(".0")
        if whole.isascii() and whole.isdigit() and len(whole) < 19:
            return int(whole)
        return UNKNOWN if text.lower() in _UNKNOWN_WORDS else text or None
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def is_malformed(cell: Any) -> bool:
    return isinstance(cell, frozenset) and any(not part or isinstance(part, frozenset) for part in cell)


def one_label(value: Any, among: Collection[Hashable] = ()) -> Hashable:
    """A cause that the user names, as the data would hold it. A saved fit's labels may be unevenly spaced."""
    label = _label(value)
    label = label if label in among else _spaced(label)
    if not label or isinstance(label, frozenset):
        raise ValueError(
            f"{value!r} cannot name a cause: 0 and blanks mark censored rows, and sets masked ones"
        )
    return label


def labels_in(causes: NDArray[np.object_]) -> list[Hashable]:
    """The labels that appear, alone or in a set: numbers first, and each kind in order."""
    found: set[Any] = set()
    for cell in set(causes.tolist()) - {None}:
        found |= cell if isinstance(cell, frozenset) else {cell}
    return sorted(found, key=lambda label: (0, label, "") if isinstance(label, Real) else (1, 0, str(label)))


def candidates(causes: NDArray[np.object_], labels: list[Hashable]) -> NDArray[np.bool_]:
    """For each label and row, whether the row allows that cause. A row with no cause allows all."""
    codes, distinct = pd.factorize(causes)
    allowed = [
        [label in cell if isinstance(cell, frozenset) else label == cell for label in labels]
        for cell in distinct
    ]
    return np.array([*allowed, [True] * len(labels)])[codes].T
