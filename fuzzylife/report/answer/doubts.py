"""What an answer rests on, and the reasons to take care with it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy  # which loads a subpackage only once it is used

from fuzzylife.data.lifedata import typical_times
from fuzzylife.data.subjects import still_running, unit_count
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.model import Model
from fuzzylife.models.parts.covariates import assignment
from fuzzylife.report.analysis import Analysis, flaw_of, in_order_of_trust, name_of
from fuzzylife.report.answer.quoting import Quoting, joined, last_time, sentence
from fuzzylife.report.extent import bounds_life, few_failures, has_no_failure, is_far, start_of_data
from fuzzylife.report.numbers import ends_of, p_value, rounded, stated
from fuzzylife.report.shown import Shown

_MISFIT = 0.02  # a predictive check's p
_NARROW = ("log-Wald", "Wald", "profile", "percentile")


def basis(fit: Shown, *samples: Mapping[str, Shown]) -> str:
    """Whose figures are quoted, what the brackets hold, and why a method that comes before was not taken."""
    method, questions, model = fit.result.method, fit.questions, fit.result.model
    if not bounds_life(model):
        return ""
    level = f"{100 * questions.level:g}%"
    has_own_priors = method in ("bayes", "quadrature", "map") and len(model._defaults) < len(model.priors)
    source = name_of("mle" if fit.adjusted else method)  # a bootstrap's estimates are the MLE's
    words = [f"The figures are from {source}{', with the priors that were given' * has_own_priors}."]
    if fit.alphas:
        words.append("Brackets show how far the imprecision of the numbers could move each.")
    elif has_no_failure(model) and questions.side:
        words.append(f"Each bound holds with {level} confidence.")
    elif has_no_failure(model):
        words.append(
            f"Each bound is one end of a two-sided {level} interval, and so holds with "
            f"{50 + 50 * questions.level:g}% confidence. Ask for the lower side to get a {level} bound."
        )
    elif fit.has_intervals:
        is_adjusted = "adjusted" in fit.interval or any(each[method].adjusted for each in samples)
        kind = f"one-sided {level} bounds" if questions.side else f"{level} intervals"
        words.append(f"Brackets hold {kind}{', adjusted for a small sample' * is_adjusted}.")
    order = in_order_of_trust(samples[0])
    for other in order[: order.index(method)]:
        if flaws := [flaw for each in samples if other in each and (flaw := flaw_of(each[other]))]:
            words.append(sentence(f"{name_of(other)} is not quoted, as {flaws[0]}"))
    if not model.data.unit:
        words.append("Times are in the data's own unit." * model._has_data)
    return " ".join(filter(None, words))


def failures_among(model: Model) -> str:
    data = model.data
    failures, units = int(data.count[~data.censored].sum()), unit_count(data)
    return f"{failures} failure{'s' * (failures != 1)} among {units} unit{'s' * (units != 1)}"


def misfits_in(check: pd.DataFrame | None) -> list[str]:
    return [] if check is None else list(check.index[check["p"] < _MISFIT])


def _plainly(statistic: str) -> str:
    """What a misfit in one of the predictive check's statistics means."""
    what, _, column = statistic.partition(", by ")
    if not column:
        return "the failures did not come at the ages that it predicts"
    return f"the {what} vary with {column} in a way that it misses"


def of_shapes(unshared: Mapping[str, float]) -> Iterator[str]:
    if unshared:
        columns = joined(f"{column} ({p_value(p)})" for column, p in unshared.items())
        yield (
            f"the model has one shape for all the units, but the data's shape changes with {columns}. So no "
            "one ratio of lives holds at every age, and the units may fail in different ways. Fit each level "
            "by itself, or give the shape a formula"
        )


def doubts(analysis: Analysis, quoting: Quoting, check: pd.DataFrame | None = None) -> list[str]:
    """As clauses, the gravest first. They are about the figures that have been quoted."""
    model, fit, found = quoting.model, quoting.fit, []
    if misfits := misfits_in(check):
        found.append(f"the model may not fit, as {joined(dict.fromkeys(map(_plainly, misfits)))}")
    if not bounds_life(model):
        return [
            "the posterior's figures below are mostly those of its default priors. For a bound on life, hold "
            "the shape with fixed= and take weibayes()"
        ]
    if fit.result.method == "prior":
        found.append("the figures show what the priors expect, and are no fit to the data")
    found += fit.warnings
    if fit.alphas and model._has_data:
        found.append(
            "a fuzzy estimate leaves out sampling error, which is often the larger part of the doubt"
        )
    if fit.result.method == "weibayes":
        found.append("the bounds hold only if the shape that was assumed is right")
    if model._has_data:
        found += [*_reversed_stresses(fit), *_below_zero(quoting), *_before_entry(quoting)]
        found += [*_beyond_in_conditions(analysis), *_beyond_in_time(quoting)]
    return list(dict.fromkeys(found + list(_disagreements(analysis, quoting))))


def of_few_failures(fit: Shown) -> Iterator[str]:
    model = fit.result.model
    if (few := few_failures(model)) and not has_no_failure(model) and fit.result.method != "prior":
        is_narrow = (
            fit.summary.attrs["interval"] in _NARROW
            and fit.has_intervals
            and "adjusted_lower" not in fit.summary
        )
        yield (
            f"with only {few}, the answer leans on the model's assumptions"
            + ", and the intervals are too narrow" * is_narrow
        )


def _reversed_stresses(fit: Shown) -> Iterator[str]:
    """Every law's coefficient is positive if its stress shortens life."""
    model = fit.result.model
    if isinstance(model, Accelerated) and model.reference:
        for name, parameter in zip(model._stress.names, model._stress._parameters[1:], strict=True):
            if fit.parameter(parameter.name)["estimate"] < 0:
                yield (
                    f"the fitted life grows with {name}, though a stress should shorten it. Check that its "
                    "levels are not swapped, and that the units fail in the same way at each"
                )


def _below_zero(quoting: Quoting) -> Iterator[str]:
    negative = [f"the {label}" for label, time in quoting.lives.items() if time < 0]
    if negative and typical_times(quoting.model.data).min() >= 0:
        yield (
            f"the model puts {joined(negative)} below zero, which no life can be. Choose a family that has "
            "no negative times, such as the Weibull or the lognormal"
        )


def _before_entry(quoting: Quoting) -> Iterator[str]:
    start, given = start_of_data(quoting.model), quoting.questions.given
    if start <= (0 if given is None else max(float(given.cut(0)[0]), 0)):
        return
    early = [f"the {label}" for label, time in quoting.lives.items() if time < start]
    early += [f"the time {stated(t)}" for t in quoting.questions.times if t < start]
    if early:
        yield (
            f"{joined(early)} {'lie' if early[1:] else 'lies'} before the data, as no unit was watched until "
            f"{quoting.time(_brief(start))}. Any early failures would have been missed"
        )


def _brief(value: float) -> float:
    return float(f"{value:.4g}")


def _beyond_in_time(quoting: Quoting) -> Iterator[str]:
    model, questions = quoting.model, quoting.questions
    far = [f"the {label}" for label, time in quoting.lives.items() if is_far(model, time)]
    far += [f"the time {stated(t)}" for t in questions.times if is_far(model, t)]
    if questions.horizons:
        ages = typical_times(model.data)[still_running(model.data) & (questions.units is None)]
        latest = min(np.max(ages, initial=0) + max(questions.horizons), questions.warranty or np.inf)
        far += ["the end of the forecast"] * bool(latest == np.inf or is_far(model, latest))
    if far:
        lie = "lie" if far[1:] else "lies"
        yield f"{joined(far)} {lie} far beyond the data, which end at {last_time(model)}"


def _beyond_in_conditions(analysis: Analysis) -> Iterator[str]:
    model, outside = analysis.model, dict[str, None]()
    tested = model._stress.levels if isinstance(model, Accelerated) else model.data.covariates
    for one in analysis.questions.each(model):
        for name, value in _conditions(model, one.at or {}).items():
            if (
                tested[name].dtype.kind in "iuf"
                and not tested[name].min() <= float(value) <= tested[name].max()
            ):
                unit = f" {model._stress.unit_of(name)}".rstrip() if isinstance(model, Accelerated) else ""
                ends = tested[name].min(), tested[name].max()
                is_close = _brief(ends[0]) <= float(value) <= _brief(ends[1])
                span = " to ".join(stated(end if is_close else _brief(end)) for end in ends) + unit
                outside[f"{assignment(name, value)}{unit} lies outside the tested range of {span}"] = None
        if isinstance(model, Accelerated) and not outside and not _is_surrounded(model, one.at or {}):
            outside[f"{one.where(model)} lies outside the combinations that were tested"] = None
    if outside:
        law = "life-stress law" if isinstance(model, Accelerated) else "model's formula"
        yield f"{joined(outside)}, so the answer assumes that the {law} still holds there"


def _is_surrounded(model: Accelerated, at: Mapping[str, Any]) -> bool:
    """Whether the stresses are a weighted mean of tested ones. Each may be in range, but not all at once."""
    levels, stress = model._stress.levels, _conditions(model, at)
    if len(stress) < 2 or not model.reference:
        return True
    offsets = ((levels - pd.Series(stress)) / (levels.max() - levels.min())).to_numpy(float)
    equations = np.vstack([offsets.T, np.ones(len(levels))])
    return bool(scipy.optimize.nnls(equations, np.eye(len(equations))[-1])[1] < 1e-6)


def _conditions(model: Model, at: Mapping[str, Any]) -> Mapping[str, Any]:
    if isinstance(model, Accelerated):
        return {} if at.get("step") else at.get("stress") or model.use or {}
    return at.get("covariates") or {}


def _disagreements(analysis: Analysis, quoting: Quoting) -> Iterator[str]:
    """The first estimate of the MLE's that lies outside a quoted interval, as when given priors decide."""
    fit, mle = quoting.fit, analysis.fits.get("mle") or analysis.fits.get("bootstrap")
    if not mle or fit.result.method not in ("bayes", "quadrature"):
        return
    pairs = {x: (fit.predictions[x], mle.predictions[x]) for x in quoting.labels if x in fit.predictions}
    pairs |= {f"ratio of {x}": (row, mle.ratios[x]) for x, row in fit.ratios.items()}
    for label, (row, other) in pairs.items():
        lower, upper = ends_of(row)
        if "prediction" not in row and not lower <= other["estimate"] <= upper:
            estimate = rounded(other["estimate"], 3)
            yield f"the priors matter: the MLE, which has none, puts the {label} at {estimate}"
            return
