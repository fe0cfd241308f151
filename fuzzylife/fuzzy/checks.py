"""The numbers that a user gives to a constructor, checked and broadcast against each other."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.errors import Checks, DataError
from fuzzylife.typedefs import Floats


def _columns(columns: dict[str, ArrayLike]) -> dict[str, Floats]:
    checks = Checks()
    arrays = [checks.numbers(values, name) for name, values in columns.items()]
    checks.raise_any()
    try:
        named = dict(zip(columns, np.broadcast_arrays(*arrays), strict=True))
    except ValueError:
        sizes = ", ".join(f"{name} has shape {x.shape}" for name, x in zip(columns, arrays, strict=True))
        raise DataError(f"the columns do not match: {sizes}") from None
    for name, values in named.items():
        checks.refuse(np.isnan(values), name, "the value is missing")
    checks.raise_any()
    return named


def finite_columns(**columns: ArrayLike) -> list[Floats]:
    named, checks = _columns(columns), Checks()
    for name, values in named.items():
        checks.refuse(np.isinf(values), name, "the value must be finite")
    checks.raise_any()
    return list(named.values())


def error_shares(error: ArrayLike) -> Floats:
    """The largest relative errors, each a share or text such as "20%"."""
    given = np.asarray(error)
    if given.dtype.kind in "UO":
        given = np.vectorize(_share, [object])(given)
    (shares,) = finite_columns(error=given)
    if (shares < 0).any():
        raise DataError(f"error cannot be negative, as {shares.min():g} is")
    if (shares >= 1).any():
        raise DataError(
            f"an error of {shares.max() * 100:g}% would put no upper bound on the true time: give a share "
            "below 1, such as 0.2 or '20%'"
        )
    return shares


def _share(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return float(value.strip().removesuffix("%")) / (100 if "%" in value else 1)
    except ValueError:
        raise DataError(f"error must be a share, such as 0.2 or '20%', not {value[:40]!r}") from None


def rising_corners(**columns: ArrayLike) -> list[Floats]:
    """Columns in rising order, infinite only where a whole side is open."""
    named, checks = _columns(columns), Checks()
    names, corners = list(named), list(named.values())
    for first, second in pairwise(names):
        _check_order(checks, first, named[first], second, named[second])
    inner = min(1, len(names) - 2)  # where the core starts
    checks.refuse(corners[inner] == np.inf, names[inner], "the value cannot be inf")
    checks.refuse(corners[-1 - inner] == -np.inf, names[-1 - inner], "the value cannot be -inf")
    for edge, core in ((0, inner), (-1, -1 - inner)):
        checks.refuse(
            np.isinf(corners[edge]) & np.isfinite(corners[core]),
            names[edge],
            "a ramp cannot be infinite; an open-ended number is a trapezoid with both corners of a side inf",
        )
    checks.raise_any()
    return corners


def _check_order(checks: Checks, first: str, low: Floats, second: str, high: Floats) -> None:
    checks.refuse(high < low, second, lambda i: f"{high[i]:.15g} is below {first} ({low[i]:.15g})")
