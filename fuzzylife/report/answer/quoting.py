"""One fit's figures, as phrases for sentences."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fuzzylife.models.model import Model
from fuzzylife.models.step_stress import StepStress
from fuzzylife.report.extent import end_of_data, has_no_failure
from fuzzylife.report.numbers import ends_of, phrase, stated
from fuzzylife.report.questions import Derived, Question, Questions, Row
from fuzzylife.report.shown import Shown


def joined(parts: Iterable[str], last: str = "and") -> str:
    """As "a, b and c"."""
    *others, final = parts
    return f"{', '.join(others)} {last} {final}" if others else final


def sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."


def unit_of(model: Model) -> str:
    """As it follows a number: "5 hundred hours", where the unit is hundreds of hours."""
    return re.sub(r"^(hundred|thousand|million)s of ", r"\1 ", model.data.unit or "")


def last_time(model: Model) -> str:
    return f"{stated(float(f'{end_of_data(model):.4g}'))} {unit_of(model)}".rstrip()


def time_in(model: Model, row: pd.Series) -> float:
    """The estimate of a life; or its bound, if that is all there is."""
    return row["lower" if math.isnan(row["estimate"]) or has_no_failure(model) else "estimate"]


def under(model: Model, one: Questions, with_conditions: bool = True) -> str:
    """The start of a sentence about one unit."""
    where = one.where(model) if with_conditions else ""
    parts = [f"{'at' if '=' in where else 'for'} {where}, "] * bool(where)
    if with_conditions and not where and isinstance(model, StepStress):
        parts.append("under the test's own steps, ")
    return "".join(parts) + aged(model, one)


def aged(model: Model, one: Questions) -> str:
    """The start of any sentence whose figures are for a unit that has survived to some age."""
    if one.given is None:
        return ""
    age = f"{one.given._knots.describe()} {unit_of(model)}".rstrip()
    return f"for a unit that has lasted {age}, with times counted from new, "


@dataclass
class Quoting:
    fit: Shown
    lives: dict[str, float] = field(default_factory=dict)  # those quoted so far, by label
    labels: list[str] = field(default_factory=list)  # of all the predictions quoted so far

    @property
    def model(self) -> Model:
        return self.fit.result.model

    @property
    def questions(self) -> Questions:
        return self.fit.questions

    @property
    def unit(self) -> str:
        return unit_of(self.model)

    def time(self, value: float) -> str:
        """One that was given."""
        return f"{stated(value)} {self.unit}".rstrip()

    def words(self, row: pd.Series, unit: str = "", threshold: float | None = None) -> str:
        if has_no_failure(self.model):  # then any estimate is the prior's
            row = pd.Series({**row, "estimate": math.nan})
        return phrase(row, unit, None if "cuts" in row else self.questions.side, threshold)

    def row(self, asked: Row) -> pd.Series:
        self.labels.append(asked[0])
        return self.fit.row(asked)

    def life(self, asked: Row) -> str:
        return self.life_in(asked[0], self.row(asked))

    def life_in(self, label: str, row: pd.Series) -> str:
        self.lives[label] = time_in(self.model, row)
        words = self.words(row, self.unit)
        return words if "mean life" in label else re.sub("^infinite", "never reached", words)

    def share(self, asked: Row) -> str:
        return self.words(self.row(asked), "%")

    def share_failing(self, asked: Row) -> str:
        """A lower bound on life and reliability goes with an upper bound on this."""
        row, side = self.row(asked), self.questions.side
        if not side or "cuts" in row:
            return self.words(row, "%")
        side = "upper" if side == "lower" else "lower"
        return phrase(self.fit.answer(asked[1], side=side), "%", side)

    def evidence(self, row: pd.Series, direction: int) -> str:
        """A ratio, without a one-sided bound that says nothing of its direction."""
        if self.questions.side in (None, {1: "lower", -1: "upper"}.get(direction)):
            return self.ratio(row)
        return self.ratio(pd.Series({"estimate": row["estimate"], "lower": math.nan, "upper": math.nan}))

    def ratio(self, row: pd.Series) -> str:
        return self.words(row, threshold=1)

    def direction(self, row: pd.Series, question: Question) -> int:
        """1 if a ratio is clearly above 1, -1 if clearly below, and otherwise 0."""
        is_one_sided = self.questions.side and "cuts" not in row
        lower, upper = ends_of(self.fit.answer(question, side=None) if is_one_sided else row)
        return int(lower > 1) - int(upper < 1)

    def derived(self, function: Any) -> pd.Series:
        return self.fit.answer(Derived(function))
