"""The figures of a fit that every report shows."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from fuzzylife.errors import NoEstimateError
from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.inference.classical.bounds import ADJUSTED, BY_RATIO
from fuzzylife.inference.classical.mle import MLE
from fuzzylife.inference.extension.extended import Extended
from fuzzylife.inference.extension.questions import FuzzyResult
from fuzzylife.models.model import Model
from fuzzylife.predictions.ratios import ratios_of
from fuzzylife.predictions.tables import PREDICTION
from fuzzylife.report.extent import few_failures
from fuzzylife.report.questions import Question, Questions, Row
from fuzzylife.results.result import Result
from fuzzylife.running.warning import warn

WALD_DOUBT = "a Wald interval here"  # how the warning starts, that one of them means nothing


class Cut(NamedTuple):
    alpha: float
    lower: float
    upper: float
    proven: bool


@dataclass(frozen=True, eq=False)
class Shown:
    result: Result[Model] | FuzzyResult[Model]
    questions: Questions
    summary: pd.DataFrame
    warnings: list[str]
    options: Mapping[str, Any] = field(default_factory=dict)  # `level` and the like
    adjusted: MLE[Model] | None = None  # the fit whose adjusted intervals stand beside this one's
    alphas: Sequence[float] = ()  # a fuzzy estimate's
    predictions: dict[str, pd.Series] = field(default_factory=dict)  # by label: estimate, lower and upper
    ratios: dict[str, pd.Series] = field(default_factory=dict)  # the same by coefficient, with `of`

    @property
    def interval(self) -> str:
        """The kind of interval, in words."""
        return self.summary.columns.name.partition(";")[0]

    @property
    def has_intervals(self) -> bool:
        """An MLE has none where a threshold's estimate is not normal, and a known law none at all."""
        lower = self.summary["lower"].iloc[list(self.result._target.free)]
        return len(lower) > 0 and bool(lower.notna().all())

    def parameter(self, name: str) -> pd.Series:
        """In the form of `predictions`."""
        return _row(self.summary, self.summary.index.get_loc(name))

    def row(self, asked: Row) -> pd.Series:
        """From `predictions`, if they have it."""
        label, question = asked
        return self.predictions[label] if label in self.predictions else self.answer(question)

    def answers(self, asked: Mapping[str, Question]) -> dict[str, pd.Series]:
        """By label. If any row of a quantity is a median then all are, or a B5 life could exceed a B10."""
        rows = {label: self.answer(question) for label, question in asked.items()}
        methods = {label: method for label, each in asked.items() if (method := getattr(each, "method", ""))}
        with_medians = {method for label, method in methods.items() if "median" in rows[label]}
        for label, method in methods.items():
            if method in with_medians and "median" not in rows[label]:
                rows[label] = self.answer(asked[label], point="median")
        return rows

    def answer(self, question: Question, **options: Any) -> pd.Series:
        """One more, in the form of `predictions`."""
        if self.alphas:
            number = question(self.result)
            return _cuts(number[0] if number.ndim else number, self.alphas)
        table = question(self.result, **{**self.options, **options})
        if table.attrs["interval"] == PREDICTION:
            return pd.Series({**_row(table, 0), PREDICTION: True})
        return first_row(table, question, self.adjusted)


def show(
    result: Result[Model],
    questions: Questions,
    warnings: list[str],
    adjusted: MLE[Model] | None = None,
) -> Shown:
    """With the usual intervals, if those that were asked for cannot all be found."""
    try:
        return _show(result, questions, warnings, adjusted)
    except NoEstimateError as error:
        if result.method != "mle" or questions.interval not in BY_RATIO:
            raise
        warn(f"{str(error).partition(':')[0]}, so the MLE has its usual intervals here")
        return _show(result, replace(questions, interval=None), warnings, adjusted)


def _show(
    result: Result[Model],
    questions: Questions,
    warnings: list[str],
    adjusted: MLE[Model] | None,
) -> Shown:
    model = result.model
    options: dict[str, Any] = {"level": questions.level, "side": questions.side}
    options |= {"point": questions.point} if result._estimator.points else {}
    options |= {"interval": questions.interval} if result.method == "mle" else {}
    summary = _beside(result.summary(**options), MLE.summary, adjusted)
    shown = Shown(result, questions, summary, warnings, options, adjusted)
    shown.ratios.update(_ratios(result, options, adjusted))
    asked = dict(questions.predictions(model))
    asked.update(one.life_of_one(model) for one in questions.each(model) if one.new_unit)
    shown.predictions.update(shown.answers(asked))
    return shown


def _ratios(
    result: Result[Model], options: Mapping[str, Any], adjusted: MLE[Model] | None
) -> dict[str, pd.Series]:
    try:
        ratios_of(result.model)
    except ValueError:  # nobody asked for them
        return {}
    table = _beside(result.ratios(**options), MLE.ratios, adjusted)
    return {name: _row(table, place) for place, name in enumerate(table.index)}


def first_row(table: pd.DataFrame, question: Question, adjusted: MLE[Model] | None) -> pd.Series:
    """The answer to a question, in the form of `predictions`."""
    return _row(_beside(table, question, adjusted), 0)


def _beside(table: pd.DataFrame, question: Question, adjusted: MLE[Model] | None) -> pd.DataFrame:
    """With the adjusted interval's ends too, where they can be found."""
    if adjusted:
        with contextlib.suppress(NoEstimateError):
            ends = question(
                adjusted, level=table.attrs["level"], side=table.attrs.get("side"), interval=ADJUSTED
            )
            if ends["lower"].notna().all():
                table[["adjusted_lower", "adjusted_upper"]] = ends[["lower", "upper"]]
    return table


def too_narrow(fits: Mapping[str, Shown]) -> str:
    """A sentence, if any of these fits has intervals that the failures are too few for."""
    narrow = [
        fit.summary.attrs["interval"]
        for name, fit in fits.items()
        if name in ("mle", "bootstrap") and fit.summary.attrs["interval"] != ADJUSTED
    ]
    if not (narrow and (few := few_failures(next(iter(fits.values())).result.model))):
        return ""
    has_better = any("adjusted_lower" in fit.summary or ADJUSTED in fit.interval for fit in fits.values())
    better = "the adjusted ones, or the posterior's" if has_better else "the posterior's"
    return f"With {few}, the {' and '.join(narrow)} intervals are too narrow: quote {better}"


def _row(table: pd.DataFrame, place: int) -> pd.Series:
    """With `median` if its estimate is one."""
    row = table.iloc[place]
    return pd.Series({**row, "median": True}) if row.name in table.attrs.get("medians", ()) else row


def show_cuts(
    result: FuzzyResult[Model], questions: Questions, alphas: Sequence[float], warnings: list[str]
) -> Shown:
    """For a fuzzy estimate: `estimate` is the core's middle, and the interval the widest of `cuts`."""
    summary = pd.DataFrame({name: _cuts(number, alphas) for name, number in result.params.items()}).T
    summary.columns.name, summary.attrs["interval"] = "cuts, not a probability", f"cut at {alphas[0]:g}"
    shown = Shown(result, questions, summary, warnings, alphas=alphas)
    shown.predictions.update(shown.answers(dict(questions.predictions(result.model))))
    return shown


def _cuts(number: FuzzyArray, alphas: Sequence[float]) -> pd.Series:
    def cut(alpha: float) -> Cut:
        lower, upper = map(float, number.cut(alpha))
        return Cut(alpha, lower, upper, not isinstance(number, Extended) or all(number.proven(alpha)))

    cuts = list(map(cut, alphas))
    middle = sum(map(float, number.cut(1))) / 2
    return pd.Series({"estimate": middle, "lower": cuts[0].lower, "upper": cuts[0].upper, "cuts": cuts})
