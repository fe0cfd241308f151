"""The page: the answer, its main plot and its doubts; then the checks, and the methods side by side."""

import datetime
import html
import platform
import re
from collections.abc import Callable, Sequence
from functools import partial
from importlib import metadata, resources
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from fuzzylife.data.lifedata import describe_sample
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.models.parts.description import describe_model
from fuzzylife.report.analysis import Analysis, heading, name_of, trusted
from fuzzylife.report.answer import designs
from fuzzylife.report.answer.doubts import (
    basis,
    doubts,
    failures_among,
    misfits_in,
    of_few_failures,
    of_shapes,
)
from fuzzylife.report.answer.opening import opening
from fuzzylife.report.answer.quoting import Quoting, joined
from fuzzylife.report.answer.shapes import unshared_shapes
from fuzzylife.report.cells import diagnostics
from fuzzylife.report.comparison import Comparison
from fuzzylife.report.extent import bounds_life, has_no_failure
from fuzzylife.report.page import figures, tables
from fuzzylife.report.page.numerals import as_on_axes
from fuzzylife.report.shown import WALD_DOUBT, Shown, too_narrow
from fuzzylife.report.text import harmless
from fuzzylife.running.progress import waiting
from fuzzylife.running.warning import collected_warnings
from fuzzylife.version import __version__

_LIBRARIES = ("pymc", "pytensor", "arviz", "nutpie", "numba", "numpy", "scipy")
_MISFIT = "These figures may be far out, as the model has one shape and the data's changes with {}."

Reworded = Callable[[str], str]
_Part = dict[str, Any]  # what the template shows of one analysis


class _Top(NamedTuple):
    """What the page opens with."""

    subject: str
    sentences: list[str]
    basis: str
    doubts: list[str]
    assurance: str  # in their place, if there are none
    pictures: list[figures.Picture]  # the main one first
    quotes_wald: bool  # whether any of the answer's intervals is of that kind
    compared: Sequence[tables.Table] = ()  # if there are designs
    remarks: Sequence[str] = ()  # above those


def page(found: Analysis | Comparison, title: str, command: str = "", reworded: Reworded = str) -> str:
    """`reworded` is applied to advice, which is in Python's terms."""
    with collected_warnings() as said:
        top, parts = _of_one(found, reworded) if isinstance(found, Analysis) else _of_designs(found, reworded)
    analyses = [found] if isinstance(found, Analysis) else found.designs
    repeated = {warning for each in analyses for fit in each.fits.values() for warning in fit.warnings}
    all_doubts = dict.fromkeys([*top.doubts, *(text for text in said if text not in repeated)])
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    labels = [str(x) for each in analyses for x in (each.name, *each.model._likelihood.causes)]
    names = re.findall(r"\d+", " ".join(labels))
    environment.filters.update(restyled=partial(as_on_axes, names=names), flags_as_code=_flags_as_code)
    text = environment.from_string((resources.files(__package__) / "page.html").read_text("utf-8")).render(
        title=title,
        top=top._replace(doubts=[reworded(_placed(text, top.quotes_wald)) for text in all_doubts]),
        parts=parts,
        command=command,
        versions={
            "fuzzylife": __version__,
            "Python": platform.python_version(),
            **{name: metadata.version(name) for name in _LIBRARIES},
        },
        today=datetime.date.today().isoformat(),
    )
    return harmless(text)


def _placed(doubt: str, quotes_wald: bool) -> str:
    """That warning is of some interval of a fit's, and not always of one that the answer quotes."""
    where = "in the answer or the tables" if quotes_wald else "in the tables, though none in the answer,"
    return doubt.replace(WALD_DOUBT, f"at least one Wald interval {where}")


def _quotes_wald(fit: Shown) -> bool:
    return "Wald" in fit.summary.attrs["interval"] and "adjusted_lower" not in fit.summary


def _flags_as_code(text: str) -> str:
    """As HTML, in which no line ends within a flag."""
    return re.sub(r"(?<!\S)--[a-z-]{2,20}\b", r"<code>\g<0></code>", html.escape(text))


def _of_one(analysis: Analysis, reworded: Reworded) -> tuple[_Top, list[_Part]]:
    model, fit = analysis.model, analysis.fits[trusted(analysis.fits) or ""]
    quoting, check = Quoting(fit), _check(analysis)
    with waiting("Writing the answer"):
        sentences = opening(quoting)
    unshared = {} if fit.result.method == "prior" else unshared_shapes(model)
    if unshared:
        sentences.insert(0, _MISFIT.format(joined(unshared)))
    if fit.result.method == "prior":
        sentences.insert(0, "These figures are from the priors alone.")
    pictures = figures.pictures(figures.of_one(analysis, fit))
    top = _Top(
        model._title().partition("\n")[0],
        sentences,
        basis(fit, analysis.fits),
        [*of_shapes(unshared), *doubts(analysis, quoting, check), *of_few_failures(fit)],
        _assurance(failures_among(model), check is not None) if model._has_data else "",
        pictures[:1],
        _quotes_wald(fit),
    )
    return top, [_part(analysis, fit, check, reworded) | {"pictures": pictures[1:]}]


def _of_designs(comparison: Comparison, reworded: Reworded) -> tuple[_Top, list[_Part]]:
    quotings = {each.name: Quoting(fit) for each in comparison.designs if (fit := comparison.quoted(each))}
    with waiting("Writing the answer"):
        sentences = designs.opening(comparison, quotings)
    parts, whose, is_checked = [], dict[str, list[str]](), True
    for design in comparison.designs:
        check, quoting = _check(design), quotings.get(design.name)
        part = _part(design, quoting.fit if quoting else None, check, reworded)
        if quoting:
            part["sentences"] = opening(Quoting(quoting.fit))
            part["pictures"] = figures.pictures(figures.of_design(design, quoting.fit))
            found = doubts(design, quoting, check) if bounds_life(design.model) else []
            for doubt in (*of_shapes(unshared_shapes(design.model)), *found):
                whose.setdefault(doubt, []).append(design.name)
        parts.append(part)
        is_checked &= check is not None
    own = [x if len(names) == len(parts) else f"for {' and '.join(names)}, {x}" for x, names in whose.items()]
    compared = [each for each in comparison.designs if each.fits and not has_no_failure(each.model)]
    lead = (compared or [each for each in comparison.designs if each.fits])[0]
    samples = [each.fits for each in compared] if comparison.method else [lead.fits]
    kinds = dict.fromkeys(each.model._title().partition(":")[0] for each in comparison.designs)
    counts = "; ".join(f"{each.name}: {failures_among(each.model)}" for each in comparison.designs)
    top = _Top(
        f"{'; '.join(kinds)}. For {counts}",
        sentences,
        " ".join(
            [basis(quotings[lead.name].fit, *samples), *_exceptions(quotings, lead.name), designs.ASSUMED]
        ),
        [*own, *comparison.warnings, *designs.doubts(comparison)],
        _assurance("", is_checked),
        figures.pictures(figures.overlaid(comparison)),
        any(_quotes_wald(each.fit) for each in quotings.values()),
        tables.of_designs(comparison),
        designs.tests(comparison),
    )
    return top, parts


def _exceptions(quotings: dict[str, Quoting], lead: str) -> list[str]:
    """A sentence for each design whose figures are by another method than the first's."""
    methods = {name: each.fit.result.method for name, each in quotings.items()}
    return [
        f"But those for {name} are from {name_of(method)}."
        for name, method in methods.items()
        if method != methods[lead] and not has_no_failure(quotings[name].model)
    ]


def _assurance(failures: str, is_checked: bool) -> str:
    checks = "No check raised a doubt." if is_checked else "The fit raised no warning."
    unchecked = " Only the plots show whether the model suits the data." * (not is_checked)
    return f"The answer rests on {failures}. " * bool(failures) + checks + unchecked


def _check(analysis: Analysis) -> pd.DataFrame | None:
    bayes = analysis.fits.get("bayes")
    if not (bayes and isinstance(bayes.result, Posterior)) or has_no_failure(analysis.model):
        return None
    with waiting("Checking the model against the data"):
        return bayes.result.check(analysis.questions.level)


def _part(analysis: Analysis, quoted: Shown | None, check: pd.DataFrame | None, reworded: Reworded) -> _Part:
    model, fits = analysis.model, analysis.fits
    repeated = {warning for fit in fits.values() for warning in fit.warnings}
    with_priors = [
        fit.result.model for name, fit in fits.items() if name in ("bayes", "quadrature", "map", "prior")
    ]
    part: _Part = {
        "name": analysis.name,
        "sentences": [],
        "pictures": [],
        "parameters": None,
        "has_data": model._has_data,
        "has_age": analysis.questions.given is not None,
        "has_lives": analysis.questions.at is not None,
        "unit": model.data.unit,
        "description": describe_model(model, priors=False).splitlines(),
        "verdicts": [(heading(name), *_verdict(each, reworded)) for name, each in analysis.outcomes.items()],
        "too_narrow": too_narrow(fits),
        "notes": [reworded(note) for note in model.notes if note not in repeated],
        "check": None if check is None else tables.of_check(check, analysis.questions.level),
        "misfits": misfits_in(check),
        "priors": [line.strip() for x in with_priors[:1] for line in repr(x).splitlines() if " ~ " in line],
    }
    if quoted:
        with waiting("Predicting the reliability"):
            part["predictions"] = list(tables.predictions(analysis, quoted))
        (part["parameters"], part["effects"]), part["ratios"] = (
            tables.parameters(fits),
            tables.ratios(quoted, fits),
        )
    if model._has_data:
        part.update(
            data=describe_sample(model.data), rows=tables.data_rows(model.data), total_rows=len(model.data)
        )
    return part


def _verdict(outcome: Shown | str, reworded: Reworded) -> tuple[bool, str, str]:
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
    return True, words.get(outcome.result.method, "It raised no warning."), facts
