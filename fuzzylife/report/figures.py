"""The plots of a report, as pictures that a page can hold."""

import base64
import io
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from fuzzylife import plots
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.results.fit import Fit
from fuzzylife.inference.results.result import Result
from fuzzylife.models.accelerated import Accelerated, stress_of
from fuzzylife.models.base import Model
from fuzzylife.models.competing_risks import CompetingRisks
from fuzzylife.plots.style import units_under
from fuzzylife.report.questions import Questions

_MOST_PARAMETERS = 6


def figures(fits: Mapping[str, Fit[Model]], questions: Questions) -> list[tuple[str, str]]:
    """Each caption, with a PNG in base 64."""
    pictures = []
    for caption, draw in _chosen(fits, questions):
        figure, file = Figure(figsize=(5.2, 3.5), dpi=160, layout="constrained"), io.BytesIO()
        draw(ax=figure.subplots())
        figure.savefig(file, format="png", metadata={"Software": None})
        pictures.append((caption, base64.b64encode(file.getvalue()).decode()))
    return pictures


def _chosen(fits: Mapping[str, Fit[Model]], questions: Questions) -> Iterator[tuple[str, Callable[..., Any]]]:
    at, level = questions.at, questions.level
    crisp = {name: fit for name, fit in fits.items() if isinstance(fit, Result)}
    fuzzy = next((fit for fit in fits.values() if isinstance(fit, FuzzyEstimate)), None)
    drawn = crisp.get("bayes") or crisp.get("bootstrap")
    main, model = crisp.get("bayes") or next(iter(crisp.values()), None), next(iter(fits.values())).model
    names = [name for name in model.priors if name not in model.fixed][:_MOST_PARAMETERS]
    yield "The times, as read.", partial(plots.memberships, model.data)
    if main and at is not None:
        options = {"level": level, **at}
        yield (
            "Reliability. Grey, where it is drawn, is what the data say with no model.",
            partial(plots.survival, main, **options),
        )
        yield (
            "The rate of failure among units that have lasted so long.",
            partial(plots.hazard, main, **options),
        )
        if isinstance(model, CompetingRisks):
            yield "The share failed of each cause.", partial(plots.cumulative_incidence, main, **options)
        if (data := units_under(model, at)) is not None and not data.censored.all():
            yield (
                "Probability plot. If the family suits, the failures follow the line.",
                partial(plots.probability, main, **options),
            )
    if main and (horizons := [each for each in questions.horizons if 0 < each < float("inf")]):
        options = {"level": level, **questions.fleet_conditions(model)}
        yield (
            "The failures to come among the units in service.",
            partial(plots.forecast, main, max(horizons), questions.units, **options),
        )
    if main and isinstance(model, Accelerated) and (model.use or len(stress_of(model).names) == 1):
        yield "Life against stress.", partial(plots.stress, main, level=level)
    if isinstance(main, Posterior):
        yield (
            "Predictive check. If the model suits, most lines stay in the band.",
            partial(plots.predictive_check, main, level=level),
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
