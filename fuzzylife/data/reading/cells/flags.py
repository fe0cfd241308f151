"""What became of each unit, from the ways that people write it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fuzzylife.data.cause_labels import NO_FAILURE
from fuzzylife.errors import DataError

# A unit that is RUNNING may have a fuzzy time; one that is RIGHT has a single one. LEFT failed by its time.
FAILED, RUNNING, RIGHT, LEFT, INTERVAL, UNREAD = "failed", "censored", "right", "left", "interval", ""
UNKNOWN_CAUSE = "unknown"
POSITIVE = "any positive code"  # in a layout's codes
FLAG_ROLES = {"event": "1 means failed", "censored": "1 means still running"}
R_STATUS = {1: RUNNING, 2: FAILED}
R_SURV = {0: RUNNING, 1: FAILED, 2: LEFT, 3: INTERVAL}
SURPYVAL = {0: FAILED, 1: RUNNING, -1: LEFT, 2: INTERVAL}

_YES, _NO = {"1", "true", "t", "yes", "y"}, {"0", "false", "no", "n"}
_FAILURES = {"failed", "failure", "fail", "dead", "died", "broken", "exact", "uncensored", "f"}
_SURVIVALS = {*NO_FAILURE, "alive", "pass", "passed", "ok", "working", "cens", "susp", "s", "c", "uf", "nf"}
_MEANINGS = {
    **dict.fromkeys(_FAILURES, FAILED),
    **dict.fromkeys(_SURVIVALS, RUNNING),
    **dict.fromkeys(("right", "right censored", "rightcensored", "right cens", "r", "rc"), RIGHT),
    **dict.fromkeys(("left", "left censored", "leftcensored", "l", "lc"), LEFT),
    **dict.fromkeys(("interval", "interval censored", "intervalcensored", "i", "ic"), INTERVAL),
}
_CODES = {"-1", "0", "1", "2", "3"}

Codes = dict[str, str]  # a state, by a cell's word


def word(cell: Any) -> str:
    """A cell in one spelling: "1" for 1.0, "right censored" for Right-Censored, and "" if it is empty."""
    if cell is None or cell is pd.NA or cell is pd.NaT or (isinstance(cell, float) and np.isnan(cell)):
        return ""
    text = " ".join(re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", str(cell)[:100].lower()).split())
    whole = re.fullmatch(r"(-?\d+)(?:[.,]0+)?(?:e\+?0+)?", text)
    return whole[1] if whole else text


def words_in(cells: pd.Series) -> pd.Series:
    """Each cell's `word`, as a category."""
    # Through text, as True and 1 would be one value, and a list none.
    is_text = cells.dtype != object or pd.api.types.infer_dtype(cells) == "string"
    codes, distinct = pd.factorize(cells if is_text else cells.map(str, na_action="ignore"))
    places, words = pd.factorize(np.array([*map(word, distinct), ""], object))
    return pd.Series(pd.Categorical.from_codes(places[codes], words)).cat.remove_unused_categories()


def read_codes(codes: Mapping[Any, Any] | None) -> Codes:
    if codes is not None and not isinstance(codes, Mapping):
        raise TypeError(f"codes must be a dict such as {R_STATUS}, not {codes!r}")
    meanings = {**_MEANINGS, "event": FAILED, UNKNOWN_CAUSE: UNKNOWN_CAUSE}
    for value, meaning in (codes or {}).items():
        if word(meaning) not in meanings:
            raise ValueError(
                f"codes= says that {value!r} means {meaning!r}: choose from failed, censored, left and "
                "interval; or for a cause, unknown"
            )
    return {word(value): meanings[word(meaning)] for value, meaning in (codes or {}).items()}


def has_few_values(cells: pd.Series) -> bool:
    """Few enough, among the first cells, for a flag or a list of causes."""
    return len(set(map(str, cells.iloc[:1000]))) < 30


class Evidence:
    """What a column's cells suggest. Most of them decide, so that a blank or an odd word does not."""

    def __init__(self, cells: pd.Series) -> None:
        self.words = words_in(cells)
        self._counts = self.words.value_counts(sort=False).drop("", errors="ignore")
        self.distinct: set[str] = set(self._counts.index)
        self.has_blanks = bool(self._counts.sum() < len(cells))

    def _mostly(self, words: Any) -> bool:
        return bool(2 * self._counts[self._counts.index.isin(list(words))].sum() > self._counts.sum())

    @property
    def are_flags(self) -> bool:
        """Words for an outcome, yes and no, or a few small codes."""
        if any(text.lstrip("-").isdigit() for text in self.distinct - _CODES) and not self._mostly("01"):
            return False
        return self._mostly({*_MEANINGS, *_YES, *_NO, *_CODES})

    @property
    def explain_themselves(self) -> bool:
        """Whether the words say what became of a unit, whatever their column is called."""
        said = self.distinct & _MEANINGS.keys()
        return bool(said - {"f"}) and self._mostly(said) and not self.distinct & (_YES | _NO)

    @property
    def are_outcomes(self) -> bool:
        """The same, and not merely as sides or letters might."""
        both = self.distinct & _FAILURES and self.distinct & _SURVIVALS
        return self.explain_themselves and bool(both or self.distinct & {"failed", "interval", *NO_FAILURE})

    @property
    def name_survivors(self) -> bool:
        return bool(self.distinct & NO_FAILURE - {"suspension", "running"})

    def survivors(self) -> NDArray[np.bool_]:
        """The rows that hold a word for a unit that has not failed."""
        return self.words.isin(
            [text for text, state in _MEANINGS.items() if state in (RUNNING, RIGHT)]
        ).to_numpy()


def states_in(cells: pd.Series, role: str, codes: Codes) -> pd.Series:
    """Each row's state, or UNREAD. `role` is "event" or "censored", and says what yes means."""
    words, (yes, no) = words_in(cells), (FAILED, RUNNING) if role == "event" else (RUNNING, FAILED)
    meanings, distinct = (
        {**_MEANINGS, **dict.fromkeys(_YES, yes), **dict.fromkeys(_NO, no)},
        set(words.unique()),
    )
    if role == "event" and "f" in distinct - codes.keys():
        means_false = bool(distinct & (_YES | _NO))
        if means_false == bool(distinct & {*_MEANINGS, *codes} - {"f"}):
            raise DataError(
                f"column {cells.name!r} is ambiguous: F may mean failed or false. "
                "Give codes={'F': 'failed'} or codes={'F': 'censored'}"
            )
        meanings["f"] = no if means_false else FAILED
    if POSITIVE in codes:
        meanings.update({text: codes[POSITIVE] for text in distinct if text.isdigit()})
    meanings.update({text: state for text, state in codes.items() if state != UNKNOWN_CAUSE})
    return words.astype(object).map(meanings).fillna(UNREAD)


def why_unread(cell: Any, column: Evidence, header: Any) -> str:
    if not word(cell):
        return "the value is missing. If a blank means still running, give codes={'': 'censored'}"
    reason = f"{str(cell)[:40]!r} is not 1 or 0, true or false, yes or no, or a word such as failed"
    if all(map(str.isdigit, column.distinct)) and not column.are_flags and not _reasons(column, header):
        return f"{reason}. If these are numbers of units, give columns={{{header!r}: 'count'}}"
    return f"{reason}. Give {coding(column, header) or _one_code(cell)}"


def coding(column: Evidence, header: Any) -> str:
    """The `codes=` that would read a column in one of the field's codings, or as two unfamiliar words."""
    values, offers = column.distinct, []
    if values <= {"1", "2"} and "2" in values:
        offers = [
            f"codes={R_STATUS} if this is R's coding",
            f"codes={ {1: FAILED, 2: RUNNING} } if it is the reverse",
        ]
    elif values <= _CODES and values - {"0", "1"}:
        offers += [f"codes={R_SURV} if these are the codes of R's Surv"] * ("-1" not in values)
        offers += [f"codes={SURPYVAL} if they are surpyval's"] * ("3" not in values)
    elif len(values) == 2 and not values & {*_MEANINGS, *_YES, *_NO}:
        offers = [
            f"codes={ {a: FAILED, b: RUNNING} } if {a} means failed"
            for a, b in (sorted(values), sorted(values)[::-1])
        ]
    return ", or ".join(_reasons(column, header) + offers)


def _reasons(column: Evidence, header: Any) -> list[str]:
    """Under a header such as "censor", 0 may be the failure, as it is in ADaM."""
    values = sorted(int(text) for text in column.distinct if text.isdecimal())
    if not re.search("(?i)ce?ns", str(header)) or len(values) < max(len(column.distinct), 1):
        return []
    codes = {value: RUNNING if value else FAILED for value in values[:30]}
    is_so = values[0] == 0 and values[-1] > 1 and len(values) <= 30
    return [f"codes={codes} if each code above 0 is a reason for censoring"] * is_so


def _one_code(cell: Any) -> str:
    return " or ".join(f"codes={ {word(cell): state} }" for state in (FAILED, RUNNING))
