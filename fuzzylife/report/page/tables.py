"""The tables of the page."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData, row_labels
from fuzzylife.report.analysis import Analysis, heading
from fuzzylife.report.answer.quoting import time_in
from fuzzylife.report.answer.terms import terms_of
from fuzzylife.report.cells import Cells, comparison_cells, parameter_cells, prediction_cells
from fuzzylife.report.comparison import Comparison
from fuzzylife.report.extent import has_no_failure, is_far, latest_unasked, start_of_data
from fuzzylife.report.numbers import cell, number, rounded, stated
from fuzzylife.report.questions import OUTLIVES, Questions, has_cure
from fuzzylife.report.shown import Shown

_MOST_ROWS = 200


class Table(NamedTuple):
    caption: str
    headings: list[tuple[str, str]]  # each column's name, and its kind of interval
    rows: Cells
    far: Collection[str] = ()  # the rows that lie far beyond the data


def _headings(fits: Mapping[str, Shown]) -> list[tuple[str, str]]:
    return [(heading(method), fit.interval) for method, fit in fits.items()]


def parameters(fits: Mapping[str, Shown]) -> tuple[Table, Table]:
    """The model's own; and the groups' effects, which would bury those."""
    target, rows = next(iter(fits.values())).result._target, parameter_cells(fits)
    effects = {name: rows.pop(name) for i in target.landscape.effects if (name := target.names[i]) in rows}
    return Table("", _headings(fits), rows), Table("", _headings(fits), effects)


def ratios(quoted: Shown, fits: Mapping[str, Shown]) -> Table:
    """Each for a rise that suits its column."""
    rows, side = {}, quoted.questions.side
    for term in terms_of(quoted.result.model) if any(fit.ratios for fit in fits.values()) else ():
        label = term.ratio.name + f", per {stated(term.step)}" * (term.step != 1)
        label += f": ratio of {term.ratio.of}" + " (not an effect by itself)" * (not term.is_alone)
        rows[label] = [cell(term.per(fit, term.step), side) if fit.ratios else "" for fit in fits.values()]
    return Table("", _headings(fits), rows)


def predictions(analysis: Analysis, quoted: Shown) -> Iterator[Table]:
    """Each under a caption that names its conditions."""
    model, questions, fits = analysis.model, analysis.questions, analysis.fits
    cells = prediction_cells(fits)
    for one in questions.each(model):
        lives = [label for label, _ in one.lives(model) if not _is_pointless(analysis, label)]
        labels = [one.ever_fails()[0], *lives, *dict(one.shares(model)), one.life_of_one(model)[0]]
        rows = {label: cells[label] for label in (*labels, OUTLIVES + one.suffix) if label in cells}
        times = _round_times(quoted, one)
        unasked = dict(one.reliability(model, t) for t in times)
        answers = [fit.answers(unasked) for fit in fits.values()]
        rows |= {label: [cell(each[label], one.side) for each in answers] for label in unasked}
        far = [label for label in lives if is_far(model, time_in(model, quoted.predictions[label]))]
        far += [one.reliability(model, t)[0] for t in (*one.times, *times) if is_far(model, t)]
        yield Table(
            "Life and reliability" + f" at {one.where(model)}" * bool(one.where(model)),
            _headings(fits),
            {label.removesuffix(one.suffix): row for label, row in rows.items()},
            [label.removesuffix(one.suffix) for label in far],
        )
    use, fleet = Questions(questions.level, {}), questions.fleet_where(model)
    if factors := {label: cells[label] for label, _ in questions.factors(model)}:
        caption = f"How many times longer life is at {use.where(model)} than at each tested stress"
        yield Table(caption, _headings(fits), factors)
    if forecasts := {label: cells[label] for label, _ in questions.forecasts(model)}:
        caption = f"Failures to come {questions.fleet_counted}" + f", at {fleet}" * bool(fleet)
        yield Table(caption, _headings(fits), forecasts)


def _is_pointless(analysis: Analysis, label: str) -> bool:
    """A B-life that nobody asked for, and that a cured share may keep the units from ever reaching."""
    if analysis.questions.b_lives or not has_cure(analysis.model):
        return False
    rows = [fit.predictions[label] for fit in analysis.fits.values() if label in fit.predictions]
    return any(row["estimate"] == np.inf for row in rows)


def _round_times(quoted: Shown, one: Questions) -> list[float]:
    """At which to give the reliability, if none was asked for: up to the median life, or the data's end."""
    model = quoted.result.model
    if one.times or one.given is not None:
        return []
    median = np.inf if has_no_failure(model) else quoted.row(one.b_life(model, 50))["estimate"]
    last = np.fmin(median, latest_unasked(model))
    times = [float(rounded(last * factor)) for factor in (0.2, 0.5, 1)] if 0 < last < np.inf else []
    return [t for t in times if t >= start_of_data(model)]


def of_designs(comparison: Comparison) -> list[Table]:
    """The ratios by each method; then the designs side by side, each by the method that is quoted."""
    reference = comparison.reference
    methods = _headings({method: reference.fits[method] for method in comparison.ratios})
    able = [each for each in comparison.designs if not has_no_failure(each.model)]
    fits = {each.name: fit for each in able if (fit := comparison.quoted(each))}
    rows = {
        label: cells
        for label, cells in (prediction_cells(fits) if len(fits) > 1 else {}).items()
        if not any(_is_pointless(each, label) for each in able)
    }
    designs = [(name, f"{heading(fit.result.method)}, {fit.interval}") for name, fit in fits.items()]
    where = reference.questions.where(reference.model)
    return [
        Table(f"As a multiple of {reference.name}", methods, comparison_cells(comparison)),
        Table("Side by side" + f", at {where}" * bool(where), designs, rows),
    ]


def of_check(check: pd.DataFrame, level: float) -> Table:
    def text(value: float) -> str:
        return f"{value:.0f}" if float(value).is_integer() else number(value, 3)

    rows = {
        str(name): [text(row.observed), f"{text(row.lower)} to {text(row.upper)}", f"{row.p:.2f}"]
        for name, row in check.iterrows()
    }
    return Table("", [("data", ""), (f"{100 * level:g}% of replicates", ""), ("p", "")], rows)


def data_rows(data: LifeData) -> pd.DataFrame:
    running = np.where(data._episodes.is_last, "still running", "goes on")[:_MOST_ROWS]
    data = data[:_MOST_ROWS]
    columns: list[tuple[Any, Any]] = [
        ("row", row_labels(data)),
        ("time", [x._knots.describe() for x in data.times]),
    ]
    columns.append(("state", np.where(data.censored, running, "failed")))
    columns += [("count", data.count)] * bool((data.count > 1).any())
    if data.cause is not None:
        named = [" or ".join(sorted(map(str, x))) if isinstance(x, frozenset) else x for x in data.cause]
        columns.append(
            (
                "cause",
                [
                    ("" if out else "unknown") if x is None else x
                    for x, out in zip(named, data.censored, strict=True)
                ],
            )
        )
    for name, ages in ("entry", data.entry), ("right_truncation", data.right_truncation):
        columns += [] if ages is None else [(name, ages)]
    columns += list(data.covariates.items())
    cells = [[f"{x:.12g}" if isinstance(x, float) else str(x) for x in values] for _, values in columns]
    return pd.DataFrame(zip(*cells, strict=True), columns=[str(name) for name, _ in columns])
