"""The plots of a report, as pictures that a page can hold."""

import base64
import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from fuzzylife import plots
from fuzzylife.data.lifedata import is_truncated
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.extension.questions import FuzzyResult
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.model import Model
from fuzzylife.plots.checks import covariates_to_check
from fuzzylife.report.analysis import Analysis
from fuzzylife.report.comparison import Comparison
from fuzzylife.report.extent import bounds_life, has_no_failure, latest_unasked
from fuzzylife.report.questions import Questions, has_cure
from fuzzylife.report.shown import WALD_DOUBT, Shown
from fuzzylife.results.result import Result
from fuzzylife.running.progress import waiting
from fuzzylife.running.warning import collected_warnings, warn

_MOST_PARAMETERS, _MOST_COVARIATES, _MOST_CONTOUR_ROWS = 4, 3, 2000
_WIDTH, _HEIGHT, _DPI = 4.7, 3.4, 170  # in inches, without the legend: small enough to read on a phone
_PROBABILITY = "Probability plot. If the model suits the data, the points follow their line."


class Plot(NamedTuple):
    name: str
    caption: str
    draws: list[Callable[..., Any]]  # on the same axes


class Picture(NamedTuple):
    caption: str
    png: str  # in base 64
    width: int
    height: int


def pictures(chosen: Iterable[Plot]) -> list[Picture]:
    """A plot that is refused must not cost the page, and so becomes a warning."""
    found = []
    for plot in chosen:
        with waiting(f"Drawing the {plot.name} plot"):
            try:
                found.append(_picture(plot))
            except ValueError as error:
                warn(f"there is no {plot.name} plot: {error}")
    return found


def _picture(plot: Plot) -> Picture:
    figure, file = Figure(figsize=(_WIDTH, _HEIGHT), dpi=_DPI, layout="constrained"), io.BytesIO()
    ax = figure.subplots()
    with collected_warnings() as said:
        for draw in plot.draws:
            draw(ax=ax)
    caption = plot.caption
    for warning in dict.fromkeys(said):
        if warning.startswith(WALD_DOUBT):  # which is of this plot, and not of the answer
            caption += " The band is of Wald intervals, and in places it is much too wide."
        else:
            warn(warning)
    if legend := ax.get_legend():
        figure.set_figheight(_HEIGHT + legend.get_window_extent().height / _DPI)
    figure.savefig(file, format="png", metadata={"Software": None})
    png = base64.b64encode(file.getvalue()).decode()
    return Picture(caption, png, int(figure.bbox.width), int(figure.bbox.height))


def of_one(analysis: Analysis, quoted: Shown) -> list[Plot]:
    """The main plot comes first."""
    found = [*_of_predictions({"": quoted}), *_of_forecast(quoted), *_of_data(analysis.model)]
    found.sort(key=partial(_rank, analysis))
    return [*found, *_of_checks(analysis, quoted), *_of_parameters(analysis)]


def overlaid(comparison: Comparison) -> list[Plot]:
    """The main plot comes first. A design with no failure has no curve of its own."""
    able = [each for each in comparison.designs if not has_no_failure(each.model)]
    fits = {each.name: fit for each in able if (fit := comparison.quoted(each))}
    return sorted(_of_predictions(fits) if fits else [], key=partial(_rank, comparison.reference))


def of_design(analysis: Analysis, quoted: Shown) -> list[Plot]:
    """Those that are not overlaid."""
    return [*_of_forecast(quoted), *_of_data(analysis.model), *_of_checks(analysis, quoted)]


def _rank(analysis: Analysis, plot: Plot) -> int:
    """A probability plot shows little where the share failed levels off, or where there are no points.

    Nor does it set the conditions that were asked for against each other.
    """
    model = analysis.model
    shows_little = has_cure(model) or has_no_failure(model) or len(analysis.questions.each(model)) > 1
    first = ["data"] * (not bounds_life(model)) + ["reliability"] * shows_little
    order = ["forecast", "life-stress", *first, "probability", "reliability", "incidence", "hazard", "data"]
    return order.index(plot.name)


def _of_data(model: Model) -> Iterator[Plot]:
    if not model._has_data:
        return
    if (data := model.data).censored.any() or is_truncated(data) or data.cause is not None:
        caption = "Each row or subject of the data, from its entry to its last sighting."
        yield Plot("data", caption, [partial(plots.events, data)])
    else:
        yield Plot("data", "The times, as read.", [partial(plots.memberships, data)])


def _of_predictions(fits: Mapping[str, Shown]) -> Iterator[Plot]:
    """Of one fit, whose name is empty, or of each design's."""
    first = next(iter(fits.values()))
    model, questions, level = first.result.model, first.questions, first.questions.level
    each, at = questions.each(model), _at(questions.where(model))

    def curves(plot: Callable[..., Any], *arguments: Any) -> list[Callable[..., Any]]:
        """One for each fit and set of conditions."""
        return [
            partial(
                plot,
                fit.result,
                *arguments,
                label=(name + one.suffix).strip() or None,
                t=_times(fit, one),
                **({} if fit.alphas else {"level": level}),
                **(one.at or {}),
            )
            for name, fit in fits.items()
            for one in each
        ]

    if isinstance(first.result, FuzzyResult):
        if each:
            caption = f"Reliability{at}, with a band for each level of membership."
            yield Plot("reliability", caption, curves(plots.level_curves, "survival"))
        return
    whole = [(fit.result, name or None) for name, fit in fits.items() if isinstance(fit.result, Result)]
    if model._has_data and not whole[1:]:
        yield Plot(
            "probability",
            _PROBABILITY,
            [partial(plots.probability, whole[0][0], level=level, label=whole[0][1])],
        )
    elif model._has_data and not model._likelihood.causes and not isinstance(model, Accelerated):
        draws = [
            partial(plots.probability, x, level=level, label=name, **(questions.at or {}))
            for x, name in whole
        ]
        yield Plot("probability", _PROBABILITY, [*draws])
    if isinstance(model, Accelerated):
        reach = f", as far as {model._stress.describe(model.use)} (use stress)" if model.use else ""
        shares = [percent / 100 for percent in dict.fromkeys([questions.main_percent, 50])][
            : 1 if whole[1:] else 2
        ]
        draws = [partial(plots.stress, fit, shares, level=level, label=name) for fit, name in whole]
        yield Plot("life-stress", f"Life against stress{reach}.", [*draws])
    if each:
        yield Plot(
            "reliability", f"Reliability{at}: the share of units still working.", curves(plots.survival)
        )
        caption = f"Hazard{at}: the rate of failure among units that have lasted so long."
        yield Plot("hazard", caption, curves(plots.hazard))
    if model._likelihood.causes and len(each) == len(fits) == 1:
        yield Plot("incidence", f"The share failed of each cause{at}.", curves(plots.cumulative_incidence))


def _times(fit: Shown, one: Questions) -> Any:
    """The plot's own, unless those would run far beyond the data, as they may at a use stress."""
    model = fit.result.model
    latest = max([latest_unasked(model), *(t for t in one.times if t < np.inf)])
    if not (model._columns() or isinstance(model, Accelerated)) or fit.alphas:
        return None
    median = fit.row(replace(one, given=None).b_life(model, 50))["estimate"]
    return np.linspace(0, latest, 160) if median > latest else None


def _of_forecast(fit: Shown) -> Iterator[Plot]:
    model, questions = fit.result.model, fit.questions
    horizons = [each for each in questions.horizons if 0 < each < np.inf]
    if horizons and isinstance(fit.result, Result):
        options = {"level": questions.level, **questions.fleet_options(model)}
        yield Plot(
            "forecast",
            f"The failures to come {questions.fleet_counted}{_at(questions.fleet_where(model), ',')}.",
            [partial(plots.forecast, fit.result, max(horizons), questions.units, **options)],
        )


def _at(conditions: str, before: str = "") -> str:
    return f"{before} at {conditions}" * bool(conditions)


def _of_checks(analysis: Analysis, quoted: Shown) -> Iterator[Plot]:
    model, level, fit = analysis.model, analysis.questions.level, quoted.result
    if not model._has_data or has_no_failure(model) or not isinstance(fit, Result):
        return
    for name in covariates_to_check(model)[:_MOST_COVARIATES]:
        caption = f"Residuals by {name}. If the model suits the data, the means stay near 0."
        yield Plot("residual", caption, [partial(plots.residuals, fit, name, level=level)])
    if (bayes := analysis.fits.get("bayes")) and isinstance(bayes.result, Posterior):
        caption = "Predictive check. If the model suits, the data stay within the band of its replicates."
        yield Plot("predictive check", caption, [partial(plots.predictive_check, bayes.result, level=level)])


def _has_quick_contour(model: Model) -> bool:
    """A contour takes thousands of evaluations, and with a third parameter a search at each."""
    target = model._target
    return len(target.free) in (2, 3) and len(target.counts) <= _MOST_CONTOUR_ROWS and not target.thresholds


def _of_parameters(analysis: Analysis) -> Iterator[Plot]:
    model, level, results = (
        analysis.model,
        analysis.questions.level,
        {k: x.result for k, x in analysis.fits.items()},
    )
    if not model._has_data or has_no_failure(model):
        return
    crisp = {method: fit for method, fit in results.items() if isinstance(fit, Result)}
    names = [
        x.name for x in model._likelihood.parameters if x.name in model.priors and x.name not in model.fixed
    ]
    drawn, likely = crisp.get("bayes") or crisp.get("bootstrap"), crisp.get("mle") or crisp.get("bootstrap")
    if likely and _has_quick_contour(model) and names[1:]:
        caption = f"The likelihood of {names[0]} and {names[1]} together."
        yield Plot("contour", caption, [partial(plots.contour, drawn or likely)])
    fuzzy = results.get("fuzzy")
    for name in names if len(names) <= _MOST_PARAMETERS else ():  # the table serves better for more
        if drawn:
            others = [fit for fit in crisp.values() if fit is not drawn]
            yield Plot(
                name,
                f"{name}, by each method.",
                [partial(plots.posterior, drawn, name, *others, level=level)],
            )
        if drawn and isinstance(fuzzy, FuzzyEstimate):
            caption = f"{name}: sampling uncertainty and imprecision."
            yield Plot(name, caption, [partial(plots.uncertainty, drawn, fuzzy, name)])
        elif isinstance(fuzzy, FuzzyEstimate) and np.isfinite(fuzzy.params[name].cut(1)).any():
            yield Plot(
                name, f"{name}, as a fuzzy number.", [partial(plots.fuzzy_number, fuzzy.params[name], name)]
            )
