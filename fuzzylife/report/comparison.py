"""Designs, each fitted to its own data: the ratios of their lives, and tests of whether they differ."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from fuzzylife.data.lifedata import LifeData
from fuzzylife.errors import NoEstimateError
from fuzzylife.fuzzy.array import concatenate
from fuzzylife.inference.classical.curvature import irregularity
from fuzzylife.inference.derived.derive import derive
from fuzzylife.inference.derived.outlives import outlives
from fuzzylife.models.lifetime import Lifetime
from fuzzylife.models.model import Model
from fuzzylife.report.analysis import Analysis, name_of, trusted
from fuzzylife.report.extent import has_no_failure, is_far
from fuzzylife.report.questions import OUTLIVES, Derived, Question, Questions, Row, has_cure
from fuzzylife.report.shown import Shown, first_row
from fuzzylife.running.progress import waiting
from fuzzylife.running.warning import collected_warnings, warn

MOST_DESIGNS = 8
CHANCE = 0.05  # a test's p, below which a difference is taken to be real
_WITHOUT_RATIOS = ("fuzzy", "weibayes")


class Test(NamedTuple):
    """By likelihood ratio."""

    statistic: float
    df: int
    p: float


@dataclass(eq=False)
class Comparison:
    designs: Sequence[Analysis]
    reference: Analysis  # by whose lives the others' are divided
    method: str | None  # the one to trust, of those that give ratios
    ratios: dict[str, dict[str, dict[str, pd.Series]]] = field(
        default_factory=dict
    )  # by method, design, label
    test: Test | None = None  # of one law for all
    shape_test: Test | None = None  # of one shape for all
    no_test: str = ""  # why there is none
    warnings: list[str] = field(default_factory=list)

    @property
    def shapes_differ(self) -> bool:
        return bool(self.shape_test and self.shape_test.p < CHANCE)

    @cached_property
    def percents(self) -> list[float]:
        """Of the B-lives that are compared. The first and the last show whether one ratio holds at every age.

        Where the shapes differ, an early lead may be lost late, so the last is as late as the data reach.
        """
        questions = self.reference.questions
        percents = list(dict.fromkeys([questions.main_percent, *questions.b_lives, 50]))
        if self.shapes_differ and not self.is_beyond(90):
            return list(dict.fromkeys([*percents, 90]))
        return percents if percents[1:] else [50, 10]

    def measures(self, one: Questions | None = None) -> list[Row]:
        """What is compared, as the reference's model decides, under one set of conditions: or the first."""
        model = self.reference.model
        one = one or self.reference.questions.each(model)[0]
        if has_cure(model):
            return [one.ever_fails(), one.b_life_of_uncured(50)]
        return [one.b_life(model, percent) for percent in self.percents]

    def is_beyond(self, percent: float) -> bool:
        """Whether that B-life lies far beyond some design's data."""
        return any(
            is_far(each.model, fit.row(one.b_life(each.model, percent))["estimate"])
            for each in self.designs
            if (fit := self.quoted(each)) and not has_no_failure(each.model)
            for one in each.questions.each(each.model)[:1]
        )

    def quoted(self, design: Analysis) -> Shown | None:
        """Its fit by the method of the ratios, if it is one of those compared."""
        if self.method in design.fits and not has_no_failure(design.model):
            return design.fits[self.method or ""]
        return design.fits.get(trusted(design.fits) or "")


def require_comparable(models: Sequence[Model]) -> None:
    if len(models) > MOST_DESIGNS:
        raise ValueError(f"there is room to compare {MOST_DESIGNS} designs, not {len(models)}")
    if len(units := sorted({model.data.unit for model in models if model.data.unit})) > 1:
        raise ValueError(f"the fits' times are in different units: {' and '.join(units)}")


def compared(designs: Sequence[Analysis], has_rival: bool = False) -> Comparison:
    """Against the first design that has a failure and a fit. With a rival, the first against the second."""
    able = [each for each in designs if each.fits and not has_no_failure(each.model)]
    reference = next(iter(able[::-1] if has_rival else able), designs[0])
    samples = [{k: fit for k, fit in each.fits.items() if k not in _WITHOUT_RATIOS} for each in able]
    found = Comparison(designs, reference, trusted(*samples) if samples[1:] else None)
    with waiting("Testing whether the designs differ"), collected_warnings():  # the fits gave those
        try:
            _add_tests(found, [each.model for each in designs])
        except ValueError as error:
            found.no_test = str(error)
    with collected_warnings() as said:
        for design in able:
            for method in _shared_methods(design, reference) if design is not reference else ():
                with waiting(f"Comparing {design.name} with {reference.name}, by {name_of(method)}"):
                    ratios = _between(design.fits[method], reference.fits[method], _ratios(found))
                    found.ratios.setdefault(method, {})[design.name] = ratios
        for method in _shared_methods(*designs) if has_rival else ():
            with waiting(f"Finding the chance of outliving, by {name_of(method)}"):
                fit, rival = (each.fits[method] for each in designs)
                fit.predictions.update(_between(fit, rival, _outliving(designs[0])))
    found.warnings = list(dict.fromkeys(said))
    return found


def _shared_methods(one: Analysis, other: Analysis) -> list[str]:
    return [method for method in one.fits if method in other.fits and method not in _WITHOUT_RATIOS]


def _ratios(found: Comparison) -> Iterator[Row]:
    def ratio(question: Question) -> Question:
        value = question.function if isinstance(question, Derived) else question
        return partial(_ratio, value)

    for one in found.reference.questions.each(found.reference.model):
        yield from ((label, ratio(question)) for label, question in found.measures(one))


def _ratio(value: Callable[[Any], Any], one: Any, other: Any, **options: Any) -> Any:
    """A posterior gives its median: the mean of a ratio is above 1 even for two like designs."""
    if one._estimator.points and not options.get("point"):
        options["point"] = "median"
    return derive(lambda a, b: value(a) / value(b), one, other, **options)


def _outliving(design: Analysis) -> Iterator[Row]:
    for one in design.questions.each(design.model):
        yield OUTLIVES + one.suffix, partial(outlives, **(one.at or {}))


def _between(fit: Shown, other: Shown, asked: Iterator[Row]) -> dict[str, pd.Series]:
    """Questions of two fits, with adjusted intervals if either has few failures."""
    rows, adjusted, rival = {}, None, None
    if fit.adjusted or other.adjusted:
        with collected_warnings():  # the fits gave them
            adjusted, rival = fit.result.model.mle(), other.result.model.mle()
    for label, of_two in asked:
        try:
            table = of_two(fit.result, other.result, **fit.options)
        except NoEstimateError as error:
            warn(f"{name_of(fit.result.method)} gives no comparison of the {label}: {error}")
            continue
        rows[label] = first_row(table, partial(_swapped, of_two, rival), adjusted)
    return rows


def _swapped(of_two: Callable[..., Any], other: Any, one: Any, **options: Any) -> Any:
    return of_two(one, other, **options)


def _add_tests(found: Comparison, models: Sequence[Model]) -> None:
    """The samples are independent, so with a law for each, their log-likelihoods add up."""
    first = next((model for model in models if not has_no_failure(model)), None)
    if first is None:
        raise ValueError("no unit has failed")
    if len({(type(x), repr(x.family), repr(x.fixed), *x._target.names) for x in models}) > 1:
        raise ValueError("the designs' models differ")
    if first._likelihood.components or first._likelihood.stopped:
        raise ValueError("the test does not hold for a mixture, or for tests that stopped at a failure")
    # With no failure the likelihood rises to 1. Remade models keep whatever followed the data, as knots do.
    apart = sum(
        regular_loglik(x if x is first else first._remade(x.data)) for x in models if not has_no_failure(x)
    )
    pooled = first._remade(_joined([model.data for model in models]))

    def against_apart(smaller: Model) -> Test:
        statistic = max(2 * (apart - regular_loglik(smaller)), 0)
        df = len(models) * len(first._target.free) - len(smaller._target.free)
        return Test(statistic, df, float(special.chdtrc(df, statistic)))

    found.test = against_apart(pooled)
    is_plain = type(first) is Lifetime and not first.formula and not has_cure(first)
    if is_plain and _has_free_shape(first) and not any(map(has_no_failure, models)):
        design = np.repeat(np.arange(len(models)), [len(model.data) for model in models])
        data = _joined([model.data for model in models], pd.DataFrame({"design": design}))
        (family,) = first._likelihood.families
        found.shape_test = against_apart(Lifetime(data, family, formula="C(design)", fixed=first.fixed))


def _has_free_shape(model: Model) -> bool:
    """And a free scale, for the designs to differ in."""
    free = [model._target.names[i] for i in model._target.free]
    return len(free) > 1 and model._likelihood.families[0].scale.name in free


def regular_loglik(model: Model) -> float:
    mle = model.mle()
    if irregular := irregularity(mle._target, mle._mode):
        raise ValueError(irregular.reason)
    return mle.loglik


def _joined(samples: Sequence[LifeData], covariates: pd.DataFrame | None = None) -> LifeData:
    """As one sample. A subject's episodes have the same likelihood as units of their own."""

    def column(name: str, default: Any = None) -> Any:
        each = [getattr(data, name) for data in samples]
        if all(values is None for values in each):
            return None
        filled = (
            np.full(len(data), default) if x is None else x for data, x in zip(samples, each, strict=True)
        )
        return np.concatenate(list(filled))

    if covariates is None:
        covariates = pd.concat([data.covariates for data in samples], join="inner", ignore_index=True)
    return LifeData(
        concatenate(data.times for data in samples),
        column("count"),
        column("censored"),
        column("cause"),
        column("entry", 0.0),
        covariates if len(covariates.columns) else None,
        right_truncation=column("right_truncation", np.inf),
    )
