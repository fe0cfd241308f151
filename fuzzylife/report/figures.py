"""The plots of a report, as pictures that a page can hold."""

import base64
import io
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from fuzzylife import plots
from fuzzylife.data.lifedata import is_truncated
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.competing_risks import CompetingRisks
from fuzzylife.models.model import Model
from fuzzylife.plots.checks import covariates_to_check
from fuzzylife.report.questions import Questions
from fuzzylife.results.fit import Fit
from fuzzylife.results.result import Result

_MOST_PARAMETERS, _MOST_COVARIATES, _MOST_CONTOUR_ROWS = 6, 3, 2000
_WIDTH, _HEIGHT, _DPI = 4.7, 3.4, 170  # in inches, without the legend: small enough to read on a phone

_Plots = Iterator[tuple[str, Callable[..., Any]]]  # each with its caption


class Picture(NamedTuple):
    caption: str
    png: str  # in base 64
    width: int
    height: int


def figures(fits: Mapping[str, Fit[Model]], questions: Questions) -> list[Picture]:
    pictures = []
    for caption, draw in _chosen(fits, questions):
        figure, file = Figure(figsize=(_WIDTH, _HEIGHT), dpi=_DPI, layout="constrained"), io.BytesIO()
        if legend := draw(ax=figure.subplots()).get_legend():
            figure.set_figheight(_HEIGHT + legend.get_window_extent().height / _DPI)
        figure.savefig(file, format="png", metadata={"Software": None})
        png = base64.b64encode(file.getvalue()).decode()
        pictures.append(Picture(caption, png, int(figure.bbox.width), int(figure.bbox.height)))
    return pictures


def _chosen(fits: Mapping[str, Fit[Model]], questions: Questions) -> _Plots:
    crisp = {name: fit for name, fit in fits.items() if isinstance(fit, Result)}
    main, model = crisp.get("bayes") or next(iter(crisp.values()), None), next(iter(fits.values())).model
    data = model.data
    if data.censored.any() or is_truncated(data) or data.cause is not None:
        yield (
            "Each row or subject of the data, from its entry to its last sighting.",
            partial(plots.events, data),
        )
    else:
        yield "The times, as read.", partial(plots.memberships, data)
    if main:
        yield from _of_predictions(main, questions)
        yield from _of_checks(main, questions.level)
    fuzzy = next((fit for fit in fits.values() if isinstance(fit, FuzzyEstimate)), None)
    yield from _of_parameters(model, crisp, fuzzy, questions.level)


def _of_predictions(fit: Result[Model], questions: Questions) -> _Plots:
    model, level = fit.model, questions.level
    yield (
        "Probability plot. If the model suits the data, the points follow their line.",
        partial(plots.probability, fit, level=level),
    )
    if questions.at is not None:
        options, at = {"level": level, **questions.at}, _at(questions.where(model))
        yield f"Reliability{at}.", partial(plots.survival, fit, **options)
        yield (
            f"Hazard{at}: the rate of failure among units that have lasted so long.",
            partial(plots.hazard, fit, **options),
        )
        if isinstance(model, CompetingRisks):
            yield f"The share failed of each cause{at}.", partial(plots.cumulative_incidence, fit, **options)
    if horizons := [each for each in questions.horizons if 0 < each < float("inf")]:
        options = {"level": level, **questions.fleet_options(model)}
        yield (
            f"The failures to come {questions.fleet_counted}{_at(questions.fleet_where(model), ',')}.",
            partial(plots.forecast, fit, max(horizons), questions.units, **options),
        )
    if isinstance(model, Accelerated) and (model.use or len(model._stress.names) == 1):
        reach = f", as far as {questions.where(model)}" if model.use else ""
        yield f"Life against stress{reach}.", partial(plots.stress, fit, level=level)


def _at(conditions: str, before: str = "") -> str:
    return f"{before} at {conditions}" * bool(conditions)


def _of_checks(fit: Result[Model], level: float) -> _Plots:
    has_estimate = not np.isnan(list(fit.params.values())).any()
    for name in covariates_to_check(fit.model)[:_MOST_COVARIATES] if has_estimate else ():
        yield (
            f"Residuals by {name}. If the model suits the data, the means stay near 0.",
            partial(plots.residuals, fit, name, level=level),
        )
    if isinstance(fit, Posterior):
        yield (
            "Predictive check. If the model suits, most lines stay in the band.",
            partial(plots.predictive_check, fit, level=level),
        )


def _has_quick_contour(model: Model) -> bool:
    """A contour takes thousands of evaluations, and with a third parameter a search at each."""
    target = model._target
    return len(target.free) in (2, 3) and len(target.counts) <= _MOST_CONTOUR_ROWS and not target.thresholds


def _of_parameters(
    model: Model, crisp: Mapping[str, Result[Model]], fuzzy: FuzzyEstimate[Model] | None, level: float
) -> _Plots:
    names = [name for name in model.priors if name not in model.fixed][:_MOST_PARAMETERS]
    drawn, likely = crisp.get("bayes") or crisp.get("bootstrap"), crisp.get("mle") or crisp.get("bootstrap")
    if likely and _has_quick_contour(model):
        yield (
            f"The likelihood of {names[0]} and {names[1]} together.",
            partial(plots.contour, drawn or likely),
        )
    for name in names if drawn else ():
        assert drawn
        others = [fit for fit in crisp.values() if fit is not drawn]
        yield f"{name}, by each method.", partial(plots.posterior, drawn, name, *others, level=level)
    for name in names if fuzzy else ():
        assert fuzzy
        if drawn:
            yield (
                f"{name}: sampling uncertainty and imprecision.",
                partial(plots.uncertainty, drawn, fuzzy, name),
            )
        elif any(abs(end) < float("inf") for end in fuzzy.params[name].cut(1)):
            yield f"{name}, as a fuzzy number.", partial(plots.fuzzy_number, fuzzy.params[name], name)
