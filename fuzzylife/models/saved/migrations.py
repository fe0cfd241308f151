"""Saved fits that rest on a fault which has since been corrected. They open as they were, with a warning."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.data.formulas.formula import InterceptReplaced
from fuzzylife.data.lifedata import LifeData, changed
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.families.own import with_scale
from fuzzylife.models.model import Model
from fuzzylife.models.parts.stress import UnitAsSaved
from fuzzylife.results.fit import Fit
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

_ROUNDING = 1e-6  # of a log-likelihood, well above what differs between machines
_SEARCHED = 1e-4  # the same, of a figure that a search or a grid gave


class Reading(NamedTuple):
    """One way to take a saved model's data and arguments."""

    data: LifeData
    arguments: dict[str, Any]
    fault: str = ""


def readings(data: LifeData, arguments: dict[str, Any]) -> Iterator[Reading]:
    """Today's first; then those of earlier releases, for when that does not give the saved parameters."""
    yield Reading(data, arguments)
    if unit := arguments.get("temperature_unit"):
        fault = f"it took its temperatures to be in {unit}, which their column's name contradicts"
        yield Reading(data, {**arguments, "temperature_unit": UnitAsSaved(unit)}, fault)
    if not (formula := arguments.get("formula")):
        return
    table = data.covariates
    if "Intercept" in table:
        replaced = {**arguments, "formula": InterceptReplaced(formula)}
        yield Reading(data, replaced, "its column named Intercept took the place of the intercept")
    for kinds in "m", "mM":  # durations, then dates too
        ticks = {name: cells.astype("int64") for name, cells in table.items() if cells.dtype.kind in kinds}
        if ticks:
            units = ", ".join(f"{name} in {table[name].dt.unit}" for name in ticks)
            fault = f"it took dates or durations for numbers, as its predictions still do ({units})"
            yield Reading(changed(data, covariates=table.assign(**ticks)), arguments, fault)


def takings(own: list[Family], is_early: bool) -> list[tuple[list[Family], str]]:
    """The ways in which a user's laws may have been taken, each with its fault. Releases that wrote no
    signature, which `is_early` says, judged a first parameter by a few trials."""
    rising = [
        each if each.link.parameter.positive else with_scale(each, each.scale._replace(sign=1))
        for each in own
    ]
    scaled = [with_scale(each, each.scale._replace(stretches=True)) for each in rising]
    earlier = [(rising, ""), (scaled, "it took its law's first parameter for a scale, which it is not")]
    return [(own, ""), *earlier][is_early:] if own else [(own, "")]


def has_other_estimates(fit: Fit[Model], arrays: dict[str, Any]) -> bool:
    """Whether a fit that is computed again as it opens came out otherwise. In a file with no signature of its
    law, and no log-likelihood, only that can show another law."""
    if isinstance(fit, FuzzyEstimate):
        cores = [number.cut(fit.alphas[-1]) for number in fit.params.values()]
        return not np.allclose(cores, arrays["cuts"][:, -1], _SEARCHED, 0, equal_nan=True)
    if not (isinstance(fit, Result) and fit.method == "quadrature"):
        return False
    # Releases differ on when the estimate is a median. Where it is, the standard deviation may mean little.
    now = [fit.summary(point=point)["estimate"] for point in ("median", "mean")] + [list(fit.se.values())]
    median, mean, se = np.isclose(
        now, [arrays[name] for name in ("estimate", "estimate", "se")], _SEARCHED, 0
    )
    return not (median | (mean & se)).all()


def has_other_likelihood(fit: Fit[Model], first_terms: Floats | None) -> bool:
    """Whether the log-likelihood that was saved, at a maximum or a posterior's first draw, is not today's."""
    if not isinstance(fit, Result):
        return False
    if first_terms is not None and (draws := fit._estimator.draws) is not None:
        then, now = (
            float(first_terms.sum()),
            fit._target.likelihood.totals(draws[:1], fit._target.counts)[0, 0],
        )
    elif fit._estimator.mode:
        then, now = fit._estimator.mode.value, fit._target.log_density(fit._estimator.params[None])[0]
    else:
        return False
    return not np.isclose(now, then, _ROUNDING, _ROUNDING)
