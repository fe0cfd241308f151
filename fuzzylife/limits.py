"""Sizes well above real use, past which input is refused before it can exhaust the machine."""

from fuzzylife.errors import DataError, whole_number

LIMITS = {
    "bytes in a file": 500_000_000,  # once it is unzipped, or its repeated texts are written out
    "rows": 10_000_000,
    "columns": 1000,
    "cells": 50_000_000,
    "values in a saved fit, beyond one for each byte of its file": 20_000_000,
    "units": 2**53,  # counts are multiplied as floats
    "units in an extension": 1_000_000,
    "causes": 100,
    "characters in a formula": 10_000,
    "factors in a formula": 1000,  # as written, with repeats
    "terms in a formula": 10_000,  # multiplied out, before repeats are dropped
    "coefficients": 500,
    "cells in a design matrix": 200_000_000,
    "chains": 1000,
    "draws": 10_000_000,  # over all chains, with the tuning steps
    "replicates": 1_000_000,
    "values drawn": 500_000_000,  # draws or replicates, times parameters
    "values of the log-likelihood": 200_000_000,  # sets of parameters, times rows
    "simulated units": 100_000_000,
}


def within_limit(amount: float, what: str, advice: str = "") -> None:
    if amount > LIMITS[what]:
        raise DataError(
            f"there are too many {what}: the limit is {LIMITS[what]:,}" + f". {advice}" * bool(advice)
        )


def replicate_count(replicates: int, parameters: int = 1) -> int:
    within_limit(replicates := whole_number(replicates, "replicates", 2), "replicates")
    within_limit(replicates * parameters, "values drawn", "Take fewer replicates")
    return replicates
