"""`fl.write_report`"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import LifeData, have_same_rows
from fuzzylife.errors import one_of
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.inference.bayes.sampling import _problems, check_posterior
from fuzzylife.inference.classical.bootstrap import Bootstrap
from fuzzylife.inference.classical.curvature import Curvature
from fuzzylife.inference.extension.questions import FuzzyResult
from fuzzylife.models.parts.description import describe_model
from fuzzylife.predictions.ages import given_ages
from fuzzylife.predictions.conditions import predicts_without_conditions, require_keywords
from fuzzylife.predictions.quantities import points
from fuzzylife.predictions.tables import SIDES, check_level
from fuzzylife.public import public
from fuzzylife.report.analysis import Analysis, analysed, name_of
from fuzzylife.report.comparison import compared, require_comparable
from fuzzylife.report.questions import Questions
from fuzzylife.results.fit import Fit
from fuzzylife.running.warning import collected_warnings, warn
from fuzzylife.writing import require_writable, write_whole

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_ALPHAS = (0.0, 0.5, 1.0)


@public
def write_report(
    path: str | os.PathLike[str],
    *fits: Fit[Model],
    title: str | None = None,
    names: Sequence[str] | None = None,
    b_lives: ArrayLike = (),
    times: ArrayLike = (),
    given: Any = None,
    prediction_interval: bool = False,
    forecast: ArrayLike = (),
    units: Any = None,
    warranty: float | None = None,
    sales: Mapping[float, int] | None = None,
    level: float = 0.95,
    side: str | None = None,
    interval: str | None = None,
    point: str | None = None,
    **at: Any,
) -> None:
    """Write the page of `fuzzylife report`: the answer in words, its plot and its doubts, then every check.

    Parameters
    ----------
    path
        The HTML file to write.
    fits
        Any results. One model's fits by several methods stand side by side. Fits of different data are
        compared as designs, each against the first.
    title
        The page's heading.
    names
        What to call the designs, in the order in which they first come. By default "design 1", and so on.
    b_lives
        The B-lives to give, as percents: 10 is the B10 life. The answer quotes the first.
    times
        At which to give the reliability.
    given
        An age that the unit has survived.
    prediction_interval
        Whether to give the times between which one unit is likely to fail.
    forecast
        Lengths of time from now, within which to count the failures to come.
    units, warranty, sales
        Of that forecast, as for a fit's `forecast`.
    level, side
        As for any prediction.
    interval, point
        The MLE's kind of interval, and the posterior's kind of estimate.
    at
        The conditions, if the model has any, such as `covariates={"load": 2}` or `stress=[130, 150]`.
    """
    from fuzzylife.report.page.document import page

    if isinstance(path, Fit) or not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise TypeError('write_report takes a path and then fits, as in write_report("a.html", model.mle())')
    require_writable(path)
    check_level(level)
    samples = _by_sample(fits)
    names = _names(names, len(samples))
    if not np.size(forecast) and any(each is not None for each in (units, warranty, sales)):
        raise ValueError("units=, warranty= and sales= go with forecast=")
    if given is not None and len(given_ages(given)[1].knots.is_exact) > 1:
        raise ValueError("a report takes one age as given=")
    asked = partial(
        Questions,
        level,
        times=_numbers(times, "times"),
        b_lives=_numbers(b_lives, "b_lives"),
        given=None if given is None else LifeData(given).times[0],
        horizons=_numbers(forecast, "forecast"),
        units=units,
        warranty=warranty,
        sales=sales or {},
        new_unit=prediction_interval,
        side=side and one_of(side, "side", SIDES),
        point=point and one_of(point, "point", ("mean", "median")),
        interval=interval and one_of(interval, "interval", ("log-Wald", "profile", "adjusted")),
        is_for_page=True,
    )
    needs_lives = bool(
        samples[1:] or np.size(times) or np.size(b_lives) or prediction_interval or given is not None
    )
    models = [own[0].model for own in samples]
    require_comparable(models)
    each = [asked(_conditions(model, at, needs_lives)).checked(model) for model in models]
    if len(wheres := {own.where(model) for own, model in zip(each, models, strict=True)}) > 1:
        listed = "; ".join(sorted(where or "none" for where in wheres))
        raise ValueError(f"designs are compared under the same conditions, but these have: {listed}")
    analyses = list(map(_analysis, names, samples, each))
    found = compared(analyses) if analyses[1:] else analyses[0]
    write_whole(path, page(found, title or "Lifetime analysis").encode())


def _numbers(values: ArrayLike, name: str) -> list[float]:
    return points(values, name).unique().tolist() if np.size(values) else []


def _names(names: Sequence[str] | None, count: int) -> list[str]:
    if names is None:
        return [f"design {k + 1}" for k in range(count)] if count > 1 else [""]
    if isinstance(names, str) or len({*map(str, names)}) != len(names) or len(names) != count:
        raise ValueError(f"names must be a list with a different name for each of the {count} sets of data")
    return list(map(str, names))


def _conditions(model: Model, at: Mapping[str, Any], needs_lives: bool) -> Mapping[str, Any] | None:
    """None if the model needs some, and neither those nor any life was asked for."""
    require_keywords(model, at)
    return at if at or needs_lives or predicts_without_conditions(model) else None


def _by_sample(fits: Sequence[Fit[Model]]) -> list[list[Fit[Model]]]:
    """The fits of each set of data, which must be of one model, and each by its own method."""
    if fits[1:] and not all(fit.model._has_data for fit in fits):
        raise ValueError("a known law has no data to compare: give it a report of its own")
    samples: list[list[Fit[Model]]] = []
    for fit in fits:
        if not (own := next((each for each in samples if _have_same_data(each[0].model, fit.model)), None)):
            samples.append([fit])
        elif _identity(own[0].model) != _identity(fit.model):
            raise ValueError(
                "two of the fits are of different models for the same data: write a report for each, and "
                "set them side by side with fl.compare or fl.rank"
            )
        elif any(other.method == fit.method for other in own):
            raise ValueError(
                f"two of the fits give {name_of(fit.method)} of the same data: write a report for each, and "
                "set them side by side with fl.compare"
            )
        else:
            own.append(fit)
    return samples


def _have_same_data(one: Model, other: Model) -> bool:
    return one is other or (len(one.data) == len(other.data) and have_same_rows(one.data, other.data))


def _identity(model: Model) -> tuple[Any, ...]:
    """But for its priors, which an MLE does not use."""
    return describe_model(model, priors=False), model._target.names, model._meaning()


def _analysis(name: str, fits: Sequence[Fit[Model]], questions: Questions) -> Analysis:
    fuzzy = next((fit for fit in fits if isinstance(fit, FuzzyResult)), None)
    alphas = [alpha for alpha in _ALPHAS if fuzzy and alpha in fuzzy.alphas]
    fitters = {fit.method: partial(_with_its_warnings, fit) for fit in fits}
    analysis = analysed(name, fits[0].model, questions, fitters, alphas, collected_warnings)
    if not analysis.fits:
        raise ValueError(next(iter(analysis.outcomes.values())))
    return analysis


def _with_its_warnings(fit: Any) -> Any:
    """A result does not keep the warnings that it came with, so its method's checks are made again."""
    model = fit.model
    if isinstance(fit, Posterior) and (problems := _problems(fit, fit._chain_count)):
        warn(f"the posterior's numbers are not reliable: {'; '.join(problems)}")
    if fit.method == "quadrature" or (isinstance(fit, Posterior) and fit._knows_priors):
        check_posterior(model)
        return model._with_priors_judged(fit)
    if fit.method == "map":
        model.map()
    elif isinstance(fit, Bootstrap):
        Bootstrap(model, fit._target, fit._mode, fit._all, fit.seed)
    elif isinstance(getattr(fit, "_estimator", None), Curvature):
        Curvature(fit._target, fit._mode)
    if isinstance(fit, FuzzyResult) and model._has_data:
        model._warn_of_doubts()
    elif model._has_data and fit.method != "prior":
        model._with_caveats(fit)
    return fit
