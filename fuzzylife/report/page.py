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
from fuzzylife.fuzzy.array import knots_of
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.inference.results.fit import describe_fit
from fuzzylife.models.base import subject_of
from fuzzylife.models.competing_risks import CompetingRisks
from fuzzylife.models.description import describe_model
from fuzzylife.report.figures import figures
from fuzzylife.report.shown import Shown
from fuzzylife.report.terminal import HEADINGS, cell, diagnostics
from fuzzylife.report.text import harmless
from fuzzylife.running.warning import collected_warnings
from fuzzylife.version import __version__

_MOST_ROWS = 200
_LIBRARIES = ("pymc", "pytensor", "arviz", "nutpie", "numba", "numpy", "scipy")
_B_LIVES = (0.01, 0.05, 0.1, 0.5)


def page(
    outcomes: Mapping[str, Shown | str],
    source: str,
    command: str,
    level: float,
    reworded: Callable[[str], str],
) -> str:
    """`outcomes` has each method's fit, or the reason that it has none. `reworded` is applied to advice."""
    fits = {name: each for name, each in outcomes.items() if isinstance(each, Shown)}
    first = next(iter(fits.values()))
    model, at = first.result.model, first.at
    with collected_warnings() as said:
        lives = {} if at is None else _lives(fits)
        pictures = figures({name: fit.result for name, fit in fits.items()}, at, level)
        posterior = fits["bayes"].result if "bayes" in fits else None
        check = posterior.check(level) if isinstance(posterior, Posterior) else None
    repeated = {warning for fit in fits.values() for warning in fit.warnings}
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    title, *details = describe_model(subject_of(model), priors=False).splitlines()
    text = environment.from_string((resources.files(__package__) / "page.html").read_text("utf-8")).render(
        source=source,
        title=title,
        details=details,
        methods=[(HEADINGS.get(name, name), fit.interval) for name, fit in fits.items()],
        parameters={
            name: [cell(fit.parameter(name)) for fit in fits.values()]
            for name in first.summary.index.drop(list(model.fixed))
        },
        lives=lives,
        conditions=first.where,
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


def _lives(fits: Mapping[str, Shown]) -> dict[str, list[str]]:
    """More B-lives than the terminal shows; and the reliability at round times, if none was asked for."""
    first = next(iter(fits.values()))
    whose, times = "system " * isinstance(first.result.model, CompetingRisks), []
    if not any("reliability at" in label for label in first.predictions):
        median = first.predicted("quantile", 0.5)["estimate"]
        times = [float(f"{median * factor:.2g}") for factor in (0.2, 0.5, 1)] if 0 < median < np.inf else []
    rows = {
        f"{whose}B{100 * p:g} life": [fit.predicted("quantile", p) for fit in fits.values()] for p in _B_LIVES
    }
    rows.update({label: [fit.predictions[label] for fit in fits.values()] for label in first.predictions})
    rows.update(
        {
            f"{whose}reliability at {t:g}": [fit.predicted("survival", t) for fit in fits.values()]
            for t in times
        }
    )
    return {label: list(map(cell, each)) for label, each in rows.items()}


def _verdict(outcome: Shown | str, reworded: Callable[[str], str]) -> tuple[bool, str, str]:
    """Whether all is well, what to make of the fit, and its figures."""
    if isinstance(outcome, str):
        return False, f"There is none: {reworded(outcome)}.", ""
    facts = describe_fit(outcome.result) + diagnostics(outcome.summary)
    if outcome.warnings:
        return False, f"Take care: {reworded('. Also, '.join(outcome.warnings))}.", facts
    words = {
        "bayes": "The chains agree, none went astray, and there are enough draws to trust the intervals.",
        "mle": "The likelihood has a clear peak. The intervals assume a large sample: with few failures, "
        "prefer the posterior.",
        "map": "The posterior has a clear peak. The intervals take it to be normal.",
        "bootstrap": "Every resample could be fitted. With few failures its intervals tend to be too narrow.",
        "fuzzy": "These ranges show how far imprecision alone could move each estimate. They leave out "
        "sampling error.",
    }
    return True, words[outcome.result.method], facts


def _rows(data: LifeData) -> pd.DataFrame:
    data = data[:_MOST_ROWS]
    columns: list[tuple[Any, Any]] = [
        ("row", row_labels(data)),
        ("time", [knots_of(x).describe() for x in data.times]),
    ]
    columns.append(("state", np.where(data.censored, "still running", "failed")))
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
