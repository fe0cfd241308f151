"""The columns of a sample, checked against each other."""

from collections.abc import Hashable, Mapping, Sized
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fuzzylife.data.cause_labels import censored_by, parse_causes, why_malformed
from fuzzylife.errors import Checks, DataError
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.fuzzy.constructors import as_fuzzy
from fuzzylife.limits import LIMITS, within_limit
from fuzzylife.typedefs import Flags, Floats


class Columns(NamedTuple):
    """As `LifeData` shows them. The arrays are read-only."""

    times: FuzzyArray
    count: NDArray[np.int64]  # type: ignore[assignment]  # a tuple has a method of this name
    censored: Flags
    cause: NDArray[np.object_] | None
    entry: Floats | None
    covariates: pd.DataFrame | None
    right_truncation: Floats | None = None
    subject: NDArray[np.object_] | None = None


def checked_columns(
    times: FuzzyArray | ArrayLike,
    count: Any,
    censored: Any,
    cause: Any,
    entry: Any,
    covariates: Any,
    right_truncation: Any = None,
    subject: Any = None,
) -> Columns:
    """From whatever `LifeData` takes for each."""
    fuzzy = as_fuzzy(times)
    if fuzzy.ndim > 1:
        raise DataError(f"times must be one-dimensional, not of shape {fuzzy.shape}")
    fuzzy = fuzzy if fuzzy.ndim else fuzzy[None]
    if not (rows := len(fuzzy)):
        raise DataError("the sample has no rows")
    within_limit(rows, "rows")

    def column(values: NDArray[Any], name: str) -> NDArray[Any]:
        if values.shape not in ((), (rows,)):
            raise DataError(f"{name} has shape {values.shape}, but there are {rows} times")
        return np.broadcast_to(values, rows)  # read-only

    checks, knots = Checks(), fuzzy._knots
    causes = None if cause is None else column(parse_causes(cause), "cause")
    censored = censored_by(causes) if censored is None else censored
    counts = column(checks.numbers(1 if count is None else count, "count"), "count")
    flags = column(checks.numbers(censored, "censored"), "censored")
    ages = None if entry is None else column(checks.numbers(_exact_ages(entry, "entry"), "entry"), "entry")
    limits = None
    if right_truncation is not None:
        right_truncation = _exact_ages(right_truncation, "right_truncation")
        limits = column(checks.numbers(right_truncation, "right_truncation"), "right_truncation")
    checks.raise_any()
    whole = (counts >= 1) & (counts <= LIMITS["units"]) & (counts == np.floor(counts))
    checks.refuse(~whole, "count", lambda i: f"{_shown(counts[i])} is not a positive whole number")
    checks.refuse(~np.isin(flags, (0, 1)), "censored", lambda i: f"{_shown(flags[i])} is not 0 or 1")
    open_ended = np.isinf(knots.core_upper)
    endless = (flags == 1) & ~open_ended
    endless[endless] = np.isinf(knots[endless].area())
    checks.refuse(endless, "censored", "a unit still running needs a bounded time")
    if ages is not None:
        checks.refuse(~(np.isfinite(ages) & (ages >= 0)), "entry", "must be an age, 0 or more")
    if limits is not None:
        checks.refuse(~(limits > 0), "right_truncation", "must be an age above 0, or inf if there is none")
        checks.refuse(
            np.isfinite(limits) & (flags == 1) & ~open_ended & ~knots.is_exact,
            "right_truncation",
            "the unit has failed by then, so give its failure's own membership, not a fuzzy last sighting",
        )
    checks.raise_any()

    within_limit(counts.sum(), "units")
    running = column((flags == 1) | open_ended, "censored")
    causes = None if causes is None else column(_checked_causes(causes, running), "cause")
    table = None if covariates is None else by_position(covariates, "covariates")
    if table is not None and len(table) != rows:
        raise DataError(f"covariates has {len(table)} rows, but there are {rows} times")
    labels = None if subject is None else column(_checked_subjects(subject, table), "subject")
    counts = column(counts.astype(np.int64), "count")
    return Columns(fuzzy, counts, running, causes, ages, table, limits, labels)


def _exact_ages(ages: Any, name: str) -> Any:
    if not isinstance(ages, FuzzyArray):
        return ages
    if not ages._knots.is_exact.all():
        raise DataError(
            f"{name} must be exact. With a vague start, the age at which the study opened or closed is vague "
            "too, and that likelihood is not offered"
        )
    return ages._knots.core_lower


def by_position(columns: Any, name: str) -> pd.DataFrame:
    """A new table. pandas would line up the Series of a dict by their indexes."""
    if isinstance(columns, Mapping):
        columns = {key: x.array if isinstance(x, pd.Series) else x for key, x in columns.items()}
        lengths = {
            key: len(x) for key, x in columns.items() if pd.api.types.is_list_like(x) and isinstance(x, Sized)
        }
        if len(set(lengths.values())) > 1:
            sizes = ", ".join(f"{key!r} has {length}" for key, length in lengths.items())
            raise DataError(f"the columns of {name} differ in length: {sizes}")
    return pd.DataFrame(columns).reset_index(drop=True).copy()


def _checked_causes(causes: NDArray[np.object_], censored: Flags) -> NDArray[np.object_]:
    checks, named = Checks(), causes.astype(bool)
    checks.refuse((causes == 0) & ~censored, "cause", "0 marks a censored row, but this one is a failure")
    codes, distinct = pd.factorize(causes)
    reasons = np.array([*map(why_malformed, distinct), None])[codes]
    checks.refuse(reasons.astype(bool), "cause", lambda i: reasons[i])
    checks.raise_any()
    return np.where(named, causes, np.array(None))


def _checked_subjects(subject: Any, covariates: pd.DataFrame | None) -> NDArray[np.object_]:
    """From a label for each row, or the name of a covariate."""
    if not pd.api.types.is_list_like(subject):
        if covariates is None or subject not in covariates:
            raise DataError(f"subject needs a label for each row, or a covariate's name, not {subject!r}")
        subject = covariates[subject]
    if getattr(subject, "ndim", 1) != 1:
        raise DataError(f"subject needs one label for each row, not shape {np.shape(subject)}")
    labels, checks = (
        np.fromiter(subject.tolist() if hasattr(subject, "tolist") else subject, object),
        Checks(),
    )
    checks.refuse(pd.isna(labels), "subject", "the label is missing")
    checks.refuse(
        [not isinstance(x, Hashable) for x in labels], "subject", "a label must be a number or text"
    )
    checks.raise_any()
    return labels


def _shown(value: float) -> str:
    return "a missing value" if np.isnan(value) else f"{value:.15g}"
