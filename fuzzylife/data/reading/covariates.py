"""Whether each of a file's other columns holds numbers or labels."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import Doubt
from fuzzylife.data.reading import known
from fuzzylife.data.reading.cells.numerals import Numerals, numbers_of, without_placeholders
from fuzzylife.data.reading.cells.words import numbers_in
from fuzzylife.data.reading.headers import Headers, is_named, mapping, split
from fuzzylife.errors import Checks


class Typed(NamedTuple):
    table: pd.DataFrame
    notes: list[str]
    doubts: list[Doubt]


def typed_covariates(table: pd.DataFrame, headers: Headers, numerals: Numerals | None) -> Typed:
    """`numerals` are a file's. A frame has none, and keeps its own types."""
    typed = Typed(table.reset_index(drop=True), [], [])
    for name, cells in list(typed.table.items()):
        if (given := headers.given(name)) == known.LABEL:
            typed.table[name] = cells.astype(object).map(str, na_action="ignore")
        elif numerals and (numbers := _as_numbers(cells, numerals)) is not None:
            pair = " and ".join(merged := _merged(cells, numbers))
            is_measured = given == known.COVARIATE or split(name).unit or is_named(name, known.CONDITIONS)
            is_label = is_named(name, f"{known.LABELS}|{known.MORE_LABELS}") and not is_measured
            if merged and (is_label or given == known.SUBJECT):
                typed.notes.extend(
                    [f"column {name!r} is read as labels, so {pair} are two values"] * (not given)
                )
                continue
            typed.table[name], said = numbers, f"column {name!r} is read as numbers, so {pair} are one value"
            if merged and is_measured:
                typed.notes.append(said)
            elif merged:
                two, one = (mapping(name, role) for role in (known.LABEL, known.COVARIATE))
                typed.doubts.append(Doubt(None, f"{said}. Give {two} if they are two, or else {one}"))
    return typed


def _as_numbers(cells: pd.Series, numerals: Numerals) -> pd.Series | None:
    """If every cell surely is one, or is absent."""
    checks, own = Checks(), Numerals(numbers_in(cells), numerals.mark, numerals.wary)
    values = numbers_of(without_placeholders(cells), "", own, checks)
    if checks.any() or np.isnan(values).all():
        return None
    whole = (
        np.isfinite(values).all() and (values == np.floor(values)).all() and (np.abs(values) < 2**53).all()
    )
    return pd.Series(values.astype(np.int64) if whole else values)


def _merged(texts: pd.Series, numbers: pd.Series) -> list[str]:
    """Two texts that became one number, as the lots 1.1 and 1.10 do; but not 2 and 2.0."""
    first = ~texts.duplicated() & numbers.notna()
    if numbers[first].is_unique:
        return []
    words = texts[first].astype(str).str.strip().drop_duplicates()
    numbers = numbers[words.index]
    merged = words.groupby([numbers, words.str.count(r"\D")]).transform("size") > 1
    return words[merged & (numbers == numbers[merged].iloc[0])].tolist()[:2] if merged.any() else []
