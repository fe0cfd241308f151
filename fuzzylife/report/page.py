"""The page that `fuzzylife report` writes."""

import datetime
import platform
from collections.abc import Callable, Mapping
from importlib import metadata, resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData, describe_sample, row_labels
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.description import describe_model
from fuzzylife.models.model import Model
from fuzzylife.report.figures import figures
from fuzzylife.report.questions import Questions
from fuzzylife.report.shown import Shown, too_narrow
from fuzzylife.report.terminal import (
    HEADINGS,
    cell,
    diagnostics,
    parameter_cells,
    prediction_cells,
    ratio_cells,
)
from fuzzylife.report.text import harmless
from fuzzylife.running.warning import collected_warnings
from fuzzylife.version import __version__

_MOST_ROWS = 200
_LIBRARIES = ("pymc", "pytensor", "arviz", "nutpie", "numba", "numpy", "scipy")
_B_LIVES = (0.01, 0.05, 0.1, 0.5)

_Rows = dict[str, list[str]]  # by label, each method's text


def page(
    outcomes: Mapping[str, Shown | str],
    source: str,
    command: str,
    reworded: Callable[[str], str],
) -> str:
    """`outcomes` has each method's fit, or the reason that it has none. `reworded` is applied to advice."""
    fits = {name: each for name, each in outcomes.items() if isinstance(each, Shown)}
    first = next(iter(fits.values()))
    model, questions = first.result.model, first.questions
    level = questions.level
    with collected_warnings() as said:
        lives = _lives(fits)
        pictures = figures({name: fit.result for name, fit in fits.items()}, questions)
        posterior = fits["bayes"].result if "bayes" in fits else None
        check = posterior.check(level) if isinstance(posterior, Posterior) else None
    repeated = {warning for fit in fits.values() for warning in fit.warnings}
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    title, *details = describe_model(model, priors=False).splitlines()
    text = environment.from_string((resources.files(__package__) / "page.html").read_text("utf-8")).render(
        source=source,
        title=title,
        details=details,
        methods=[(HEADINGS.get(name, name), fit.interval) for name, fit in fits.items()],
        parameters=parameter_cells(fits),
        ratios=ratio_cells(fits),
        predictions=_by_subject(lives, model, questions),
        reference=_reference(model),
        has_lives=questions.at is not None,
        too_narrow=too_narrow(fits),
        verdicts=[(HEADINGS.get(name, name), *_verdict(each, reworded)) for name, each in outcomes.items()],
        doubts=[reworded(text) for text in dict.fromkeys(said) if text not in repeated],
        notes=[reworded(note) for note in model.notes if note not in repeated],
        unit=model.data.unit,
        check=check,
        misfits=[] if check is None else list(check.index[check["p"] < 0.02]),
        level=f"{100 * level:g}%",
        figures=pictures,
        data=describe_sample(model.data),
        rows=_rows(model.data),
        total_rows=len(model.data),
        priors=[line.strip() for line in repr(model).splitlines() if " ~ " in line]
        if {"bayes", "map"} & set(fits)
        else [],
        command=command,
        versions={
            "fuzzylife": __version__,
            "Python": platform.python_version(),
            **{name: metadata.version(name) for name in _LIBRARIES},
        },
        today=datetime.date.today().isoformat(),
    )
    return harmless(text)


def _lives(fits: Mapping[str, Shown]) -> _Rows:
    """More B-lives than the terminal shows; and the reliability at round times, if none was asked for."""
    first = next(iter(fits.values()))
    model, questions, asked = first.result.model, first.questions, prediction_cells(fits)
    if questions.at is None:
        return asked

    def rows(method: str, points: Mapping[str, float]) -> _Rows:
        own = {questions.label(model, what): questions.of_unit(method, x) for what, x in points.items()}
        answers = [fit.answers(own) for fit in fits.values()]
        return {label: [cell(each[label], questions.side) for each in answers] for label in own}

    lives = rows("quantile", {f"B{100 * p:g} life": p for p in _B_LIVES})
    median = np.nan if questions.times else first.answer(questions.of_unit("quantile", 0.5))["estimate"]
    times = [float(f"{median * factor:.2g}") for factor in (0.2, 0.5, 1)] if 0 < median < np.inf else []
    others = {label: cells for label, cells in asked.items() if label not in lives}
    return lives | others | rows("survival", {f"reliability at {t:g}": t for t in times})


def _by_subject(rows: _Rows, model: Model, questions: Questions) -> dict[str, _Rows]:
    """The predictions as tables, each under a caption that names its conditions."""
    where, fleet = questions.where(model), questions.fleet_where(model)
    factors, forecasts = dict(questions.factors(model)), dict(questions.forecasts(model))
    lives = [label for label in rows if label not in factors and label not in forecasts]
    tables = {
        "Life and reliability" + f" at {where}" * bool(where): lives,
        f"How many times longer life is at {where} than at each tested stress": list(factors),
        f"Failures to come {questions.fleet_counted}" + f", at {fleet}" * bool(fleet): list(forecasts),
    }
    return {caption: {label: rows[label] for label in labels} for caption, labels in tables.items() if labels}


def _reference(model: Model) -> str:
    if not (isinstance(model, Accelerated) and model.reference):
        return ""
    return f"C is the scale at the reference stress, {model._stress.describe(model.reference)}."


def _verdict(outcome: Shown | str, reworded: Callable[[str], str]) -> tuple[bool, str, str]:
    """Whether all is well, what to make of the fit, and its figures."""
    if isinstance(outcome, str):
        return False, f"There is none: {reworded(outcome)}.", ""
    facts = outcome.result._describe() + diagnostics(outcome.summary)
    if outcome.warnings:
        return False, f"Take care: {reworded('. Also, '.join(outcome.warnings))}.", facts
    words = {
        "bayes": "The chains agree, no draw diverged, and there are enough draws to trust the intervals.",
        "mle": "The likelihood has a clear peak. The intervals assume a large sample: with few failures, "
        "prefer the adjusted ones, or the posterior.",
        "map": "The posterior has a clear peak. The intervals take it to be normal.",
        "bootstrap": "Every resample could be fitted. With few failures its intervals tend to be too narrow.",
        "weibayes": "The bounds err on the safe side, but only if the shape that was assumed is right.",
        "fuzzy": "These ranges show how far imprecision alone could move each estimate. They leave out "
        "sampling error.",
    }
    if outcome.summary.attrs["interval"] == "adjusted":
        words["mle"] = "The likelihood has a clear peak. The intervals are adjusted for a small sample."
    return True, words[outcome.result.method], facts


def _rows(data: LifeData) -> pd.DataFrame:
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
