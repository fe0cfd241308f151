"""What an answer rests on, and the reasons to take care with it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy  # which loads a subpackage only once it is used

from fuzzylife.data.lifedata import typical_times
from fuzzylife.data.subjects import still_running, unit_count
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.covariates import assignment
from fuzzylife.models.model import Model
from fuzzylife.report.analysis import Analysis, flaw_of, in_order_of_trust, name_of
from fuzzylife.report.answer.quoting import Quoting, joined, last_time, sentence
from fuzzylife.report.extent import bounds_life, few_failures, has_no_failure, is_far
from fuzzylife.report.numbers import ends_of, rounded, stated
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
    elif has_no_failure(model):
        words.append(f"Each bound holds with {level} confidence{' or more' * (not questions.side)}.")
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


def doubts(analysis: Analysis, quoting: Quoting, check: pd.DataFrame | None = None) -> list[str]:
    """As clauses, the gravest first. They are about the figures that have been quoted."""
    model, fit, found = quoting.model, quoting.fit, []
    if misfits := misfits_in(check):
        found.append(f"the model may not fit: the data differ from what it predicts, in {'; '.join(misfits)}")
    if not bounds_life(model):
        return [
            "the posterior's figures below are mostly those of its default priors. For a bound on life, hold "
            "the shape with fixed= and take weibayes()"
        ]
    found += fit.warnings
    if fit.alphas and model._has_data:
        found.append(
            "a fuzzy estimate leaves out sampling error, which is often the larger part of the doubt"
        )
    if fit.result.method == "weibayes":
        found.append("the bounds hold only if the shape that was assumed is right")
    if model._has_data:
        found += [*_beyond_in_conditions(analysis), *_beyond_in_time(quoting)]
    return list(dict.fromkeys(found + list(_disagreements(analysis, quoting))))


def of_few_failures(fit: Shown) -> Iterator[str]:
    model = fit.result.model
    if (few := few_failures(model)) and not has_no_failure(model):
        is_narrow = (
            fit.summary.attrs["interval"] in _NARROW
            and fit.has_intervals
            and "adjusted_lower" not in fit.summary
        )
        yield (
            f"with only {few}, the answer leans on the model's assumptions"
            + ", and the intervals are too narrow" * is_narrow
        )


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
                span = f"{stated(tested[name].min())} to {stated(tested[name].max())}{unit}"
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
