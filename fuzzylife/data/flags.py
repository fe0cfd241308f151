"""Whether each unit failed, from the ways that people write it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fuzzylife.errors import Checks, DataError

_YES = {"1", "1.0", "1,0", "true", "t", "yes", "y"}
_NO = {"0", "0.0", "0,0", "false", "no", "n"}
_FAILED = {"failed", "failure", "fail", "dead"}
_RUNNING = {"s", "c", "suspended", "suspension", "censored", "running", "survived", "alive"}


def _words(cells: pd.Series) -> tuple[NDArray[np.intp], list[str]]:
    codes, distinct = pd.factorize(cells.map(str) if cells.dtype == object else cells, use_na_sentinel=False)
    return codes, [str(cell).strip().lower() for cell in distinct]


def are_flags(cells: pd.Series) -> bool:
    return set(_words(cells.iloc[:1000])[1]) <= _YES | _NO | _FAILED | _RUNNING | {"f"}


def are_outcomes(cells: pd.Series) -> bool:
    """Whether the cells are all words for "failed" and "running", with some of each."""
    words, failed = set(_words(cells)[1]) if are_flags(cells) else set(), _FAILED | {"f"}
    return bool(words & failed and words & _RUNNING) and words <= failed | _RUNNING


def explains_itself(cells: pd.Series) -> bool:
    """Whether the words say "failed" and "running", whatever their column is called."""
    words = set(_words(cells)[1])
    return bool(words & (_FAILED | _RUNNING)) and not words & (_YES | _NO)


def censored_in(cells: pd.Series, role: str, checks: Checks) -> Any:
    """`role` is "event" or "censored", and says what yes means."""
    codes, words = _words(cells)
    yes, no = (_RUNNING | _YES, _FAILED | _NO) if role == "censored" else (_RUNNING | _NO, _FAILED | _YES)
    if "f" in words:
        means_false = {*words} & (_YES | _NO)
        if role == "event" and bool(means_false) == bool({*words} & (_FAILED | _RUNNING)):
            raise DataError(f"column {cells.name!r} is ambiguous: F may mean failed or false. Write 1 and 0")
        yes, no = (yes | {"f"}, no) if role == "event" and means_false else (yes, no | {"f"})
    known = np.array([word in yes | no for word in words], bool)[codes]
    checks.refuse(
        ~known,
        role,
        lambda i: f"{str(cells.iloc[i])[:40]!r} is not 1 or 0, true or false, yes or no, or F or S",
    )
    return np.array([word in yes for word in words], bool)[codes]
