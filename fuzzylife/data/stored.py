"""A sample as plain arrays and JSON, and back. docs/saving.md gives the format."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import Doubt, LifeData, changed, raw_sample
from fuzzylife.data.schemes import KINDS, Scheme
from fuzzylife.errors import one_of
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.fuzzy.shapes import REPORTED

Arrays = dict[str, tuple[tuple[str, ...], Any]]  # by name: dimensions and values


def plain(value: Any) -> Any:
    """A label or an argument as JSON. A set of labels is a list, and any other object its text."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, frozenset):
        return sorted(map(plain, value), key=str)
    if isinstance(value, list | tuple | pd.Series | pd.Index):
        return [plain(item) for item in value]
    if isinstance(value, Decimal | Fraction):
        return float(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def store(data: LifeData) -> tuple[Arrays, dict[str, Any]]:
    origin = data._origin
    times, by_knot = data.times._knots, ("row", "knot")
    arrays: Arrays = {
        "levels": (by_knot, times.levels),
        "lower": (by_knot, times.lower),
        "upper": (by_knot, times.upper),
        "sides": (("row", "side"), times.sides),
        "count": (("row",), data.count),
        "censored": (("row",), data.censored),
    }
    notes: dict[str, Any] = plain(
        {"covariates": [], "unit": origin.unit, "notes": origin.notes, "doubts": origin.doubts}
    )
    if origin.spread is not None:
        notes["spread"] = origin.spread
    if origin.scheme:
        arrays["stage"], notes["scheme"] = (("row",), origin.scheme.stage), origin.scheme.kind
    if data.entry is not None:
        arrays["entry"] = ("row",), data.entry
    if data.right_truncation is not None:
        arrays["right_truncation"] = ("row",), data.right_truncation
    if data.cause is not None:
        codes, labels = pd.factorize(data.cause)
        arrays["cause"], notes["causes"] = (("row",), codes), plain([*map(_with_pairs, labels)])
    if data.subject is not None:
        codes, labels = pd.factorize(data.subject)
        arrays["subject"] = ("row",), codes
        notes["subjects"] = [str(label) if isinstance(label, list) else label for label in plain(labels)]
    for k, (name, column) in enumerate(data.covariates.items()):
        note = {"name": plain(name), "dtype": str(column.dtype)}
        if isinstance(column.dtype, pd.CategoricalDtype):
            values, note["levels"], note["ordered"] = (
                column.cat.codes,
                plain(column.cat.categories),
                column.cat.ordered,
            )
        elif isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            values = column
        else:
            values, levels = pd.factorize(column)
            note["levels"] = plain(levels.tolist())
        arrays[f"covariate_{k}"] = ("row",), np.asarray(values)
        notes["covariates"].append(note)
    return arrays, notes


def format_for(arrays: Arrays, notes: Mapping[str, Any]) -> int:
    """2 if a reader of format 1 would misread the sample, so that it refuses the file instead."""
    is_reported = "sides" in arrays and REPORTED in np.asarray(arrays["sides"][1])
    is_doubtful = any(isinstance(cause, dict) for cause in notes.get("causes", ()))
    return 2 if is_reported or is_doubtful or "scheme" in notes else 1


def restore(arrays: Mapping[str, Any], notes: Mapping[str, Any]) -> LifeData:
    covariates = {}
    for k, note in enumerate(notes["covariates"]):
        values = arrays[f"covariate_{k}"]
        if "ordered" in note:
            values = pd.Categorical.from_codes(values, note["levels"], note["ordered"])
        elif "levels" in note:
            values = pd.Series(_decoded(values, note["levels"]), dtype=object)
            values = values if note["dtype"] in ("object", "str") else values.astype(note["dtype"])
        covariates[note["name"]] = values
    labels = [dict(x["weights"]) if isinstance(x, dict) else x for x in notes.get("causes", ())]
    cause = _decoded(arrays["cause"], labels) if "cause" in arrays else None
    times = FuzzyArray(arrays["levels"], arrays["lower"], arrays["upper"], arrays["sides"])
    data = raw_sample(
        times, arrays["count"], arrays["censored"], cause, arrays.get("entry"), arrays.get("right_truncation")
    )
    doubts = tuple(Doubt(*doubt) for doubt in notes.get("doubts", ()))
    return changed(
        data,
        covariates=covariates or None,
        subject=_decoded(arrays["subject"], notes["subjects"]) if "subject" in arrays else None,
        unit=notes.get("unit"),
        notes=tuple(notes.get("notes", ())),
        doubts=doubts,
        spread=notes.get("spread"),
        scheme=_scheme(data, notes["scheme"], arrays["stage"]) if "scheme" in notes else None,
    )


def _with_pairs(cause: Any) -> Any:
    """JSON's keys could only be text."""
    return {"weights": list(cause.items())} if isinstance(cause, dict) else cause


def _scheme(data: LifeData, kind: str, stages: Any) -> Scheme:
    stage = np.unique(stages, return_inverse=True)[1].reshape(len(data))
    return Scheme(one_of(kind, "the scheme", KINDS), stage)


def _decoded(codes: Any, labels: list[Any]) -> Any:
    return np.fromiter([*labels, None], object)[codes]
