"""Causes of failure: a label; a set of labels of which one is right; labels with weights; or None."""

import math
import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fuzzylife.typedefs import Floats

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
_CENSORED = NO_FAILURE - {"suspension", "running", "none"}  # as these may name a cause
_WEIGHTED = re.compile(r"(?s)(.*):\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(%?)\s*")
_LEAST_WEIGHT = 1e-200  # the integrator divides by a weight


class Doubtful(dict[Hashable, float]):
    """The weight of each cause that a failure may be of. It is never changed, and so can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __str__(self) -> str:
        return "|".join(f"{label}" + f":{weight:.15g}" * (weight != 1) for label, weight in self.items())


_SEVERAL = frozenset, Doubtful


def parse_causes(cells: Any) -> NDArray[np.object_]:
    """Each cell as a label, a frozenset of labels, a Doubtful, UNKNOWN, 0 or None."""
    if isinstance(cells, str | set | frozenset | Mapping) or not np.iterable(cells):
        return np.array(_label(cells.item() if isinstance(cells, np.ndarray) else cells), object)
    column = np.fromiter(cells, object)
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # a set, a list or a dict
        codes, distinct = np.arange(len(column)), column
    alone = {cell.strip() for cell in distinct if isinstance(cell, str)}
    return np.fromiter([*(_label(cell, alone) for cell in distinct), None], object)[codes]


def censored_by(causes: NDArray[np.object_] | None) -> Any:
    """Where parsed causes say that a unit has not failed, if no flag says."""
    return False if causes is None else ~causes.astype(bool) & (causes != UNKNOWN)


def tidied(causes: NDArray[np.object_], words_too: bool) -> NDArray[np.object_]:
    """Parsed causes with even spacing; and if `words_too`, with 0 for a word such as "Censored"."""
    codes, distinct = pd.factorize(causes.ravel())
    labels = [
        0 if words_too and str(label).lower() in _CENSORED else label for label in map(_spaced, distinct)
    ]
    return np.fromiter([*labels, None], object)[codes].reshape(causes.shape)


def _spaced(label: Any) -> Any:
    if isinstance(label, Doubtful):
        return _weighted((_spaced(each), weight) for each, weight in label.items())
    if isinstance(label, frozenset):
        return _label(frozenset(map(_spaced, label)))
    return _label(" ".join(label.translate(_INVISIBLE).split())) if isinstance(label, str) else label


def split_weight(text: str) -> tuple[Hashable, float]:
    """The label and the weight in a text such as "2:0.4" or "2:40%". With no weight, it has 1."""
    if not (found := _WEIGHTED.fullmatch(text)):
        return _label(text), 1.0
    label, number, percent = found.groups()
    return _label(label), float(number.replace(",", ".")) / (100 if percent else 1)


def _weighted(pairs: Iterable[tuple[Any, Any]]) -> Any:
    """In its plainest form. A weight that is no number, or that a cause is given twice, is NaN."""
    weights = Doubtful()
    for name, given in pairs:
        label, weight = _label(name), float(given) if isinstance(given, Real | np.bool_) else math.nan
        weights[label] = weight if weights.get(label, weight) == weight else math.nan
    weights = Doubtful({label: weight for label, weight in weights.items() if weight != 0})
    return _label(frozenset(weights)) if set(weights.values()) == {1} else weights or Doubtful({None: 0.0})


def _label(cell: Any, alone: Collection[str] = ()) -> Any:
    """A text that stands `alone` in some cell is a label, even if it ends as a weight does."""
    if isinstance(cell, str) and "|" in cell:
        return _weighted(
            (part, 1) if part.strip() in alone else split_weight(part) for part in cell.split("|")
        )
    if isinstance(cell, Mapping):
        return _weighted(cell.items())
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


def why_malformed(cell: Any) -> str | None:
    if isinstance(cell, Doubtful):
        if not any(cell.values()):
            return "some cause must have a weight above 0"
        if not all(_LEAST_WEIGHT <= weight <= 1 for weight in cell.values()):
            least = f", and 0 if it is below {_LEAST_WEIGHT:g}" * any(
                0 < w < _LEAST_WEIGHT for w in cell.values()
            )
            return f"each cause takes one weight, a number from 0 to 1{least}, as in 1|2:0.4"
        if any(label == 0 or str(label).lower() in _CENSORED for label in cell):
            return (
                "being censored cannot have a weight. If the unit may have been taken out before it failed, "
                "name that as a cause, as in wear|removed:0.4"
            )
    if isinstance(cell, _SEVERAL) and any(not part or isinstance(part, _SEVERAL) for part in cell):
        return "a set of causes cannot hold 0, a blank or an unknown"
    return None


def one_label(value: Any, among: Collection[Hashable] = ()) -> Hashable:
    """A cause that the user names, as the data would hold it. A saved fit's labels may be unevenly spaced."""
    label = _label(value)
    label = label if label in among else _spaced(label)
    if not label or isinstance(label, _SEVERAL):
        raise ValueError(
            f"{value!r} cannot name a cause: 0 and blanks mark censored rows, and sets masked ones"
        )
    return label


def labels_in(causes: NDArray[np.object_]) -> list[Hashable]:
    """The labels that appear, alone or in a set: numbers first, and each kind in order."""
    found: set[Any] = set()
    for cell in set(causes.tolist()) - {None}:
        found.update(_weights_of(cell))
    return sorted(found, key=lambda label: (0, label, "") if isinstance(label, Real) else (1, 0, str(label)))


def _weights_of(cell: Any) -> Mapping[Hashable, float]:
    if isinstance(cell, Doubtful):
        return cell
    return dict.fromkeys(cell if isinstance(cell, frozenset) else [cell], 1.0)


def candidates(causes: NDArray[np.object_], labels: list[Hashable]) -> Floats:
    """For each label and row, the weight of that cause: 0 if it is ruled out. A row with none allows all."""
    codes, distinct = pd.factorize(causes)
    weights = [[own.get(label, 0.0) for label in labels] for own in map(_weights_of, distinct)]
    return np.array([*weights, [1.0] * len(labels)])[codes].T
