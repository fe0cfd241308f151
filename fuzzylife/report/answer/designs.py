"""A comparison of designs, in sentences."""

import contextlib
from collections.abc import Iterator

import pandas as pd

from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.lifetime import Lifetime
from fuzzylife.models.model import Model
from fuzzylife.report.analysis import Analysis
from fuzzylife.report.answer.effects import is_clear
from fuzzylife.report.answer.opening import asked, none_failed
from fuzzylife.report.answer.quoting import Quoting, joined, sentence, under, unit_of
from fuzzylife.report.comparison import CHANCE, Comparison
from fuzzylife.report.extent import bounds_life, few_failures, has_no_failure
from fuzzylife.report.numbers import p_value, phrase, rounded
from fuzzylife.report.questions import OUTLIVES, Questions, has_cure
from fuzzylife.running.warning import collected_warnings

_MOST_RATIOS = _MOST_CONDITIONS = 3

ASSUMED = "Each design has its own fit, so no shape is assumed to be shared."


def tests(comparison: Comparison) -> list[str]:
    """A line for each."""
    each = {"one law for all the designs": comparison.test, "one shape for all": comparison.shape_test}
    return [
        f"Likelihood-ratio test of {what}: {test.statistic:.2f} on {test.df} df, {p_value(test.p)}."
        for what, test in each.items()
        if test
    ]


def verdict(comparison: Comparison) -> str:
    """How the lives compare, and whether that could be chance."""
    clauses = [clause for one in _quoted(comparison.reference) for clause in _of_ratios(comparison, one)]
    if clauses and comparison.shapes_differ and (test := comparison.shape_test):
        clauses.insert(0, f"no one ratio holds at every age, as the shapes differ ({p_value(test.p)})")
    clauses += [_of_survivors(comparison, each) for each in comparison.designs if has_no_failure(each.model)]
    clauses += [f"there is no fit for {x.name}" for x in comparison.designs if _lacks_fit(x)]
    clauses = clauses or ["the methods that were run give no ratio of lives"]
    if test := comparison.test:
        p = p_value(test.p)
        clauses.append(
            f"overall, the designs differ by more than chance would explain ({p})"
            if test.p < CHANCE
            else f"overall, the data cannot tell the designs apart ({p}), which does not prove them alike"
        )
    return " ".join(map(sentence, clauses))


def _quoted(design: Analysis) -> list[Questions]:
    """Under each of the conditions; or of many, the first and the last."""
    each = design.questions.each(design.model)
    return each if len(each) <= _MOST_CONDITIONS else [each[0], each[-1]]


def _lacks_fit(design: Analysis) -> bool:
    return not design.fits and not has_no_failure(design.model)


def _of_ratios(comparison: Comparison, one: Questions) -> Iterator[str]:
    reference, by_design = comparison.reference, comparison.ratios.get(comparison.method or "", {})
    first, *_, second = (label for label, _ in comparison.measures(one))
    if not (by_design := {name: rows for name, rows in by_design.items() if first in rows}):
        return

    def times(row: pd.Series) -> str:
        return phrase(row, "times", one.side, 1)

    ranked = sorted(by_design, key=lambda name: by_design[name][first]["estimate"])
    names = list(by_design) if len(by_design) <= _MOST_RATIOS else [ranked[0], ranked[-1]]
    is_second_shown = comparison.shapes_differ or (len(names) == 1 and not _is_last_beyond(comparison))
    for name in names:
        rows = by_design[name]
        clause = f"the {_bare(first, one)} for {name} is {times(rows[first])} that for {reference.name}"
        if second in rows and is_second_shown:
            is_reversed = (rows[first]["estimate"] > 1) != (rows[second]["estimate"] > 1)
            is_reversed &= comparison.shapes_differ or (is_clear(rows[first]) and is_clear(rows[second]))
            clause += f", {'but' if is_reversed else 'and'} its {_bare(second, one)} is {times(rows[second])}"
        yield under(reference.model, one) + clause
    if len(names) < len(by_design):
        yield "the others lie between"


def _bare(label: str, one: Questions) -> str:
    """Without the age and the conditions, with which its sentence starts."""
    return label.removesuffix(one.age + one.suffix)


def _is_last_beyond(comparison: Comparison) -> bool:
    return not has_cure(comparison.reference.model) and comparison.is_beyond(comparison.percents[-1])


def _of_survivors(comparison: Comparison, design: Analysis) -> str:
    """A design with no failure has no ratio. With another's Weibull shape, its life has a lower bound."""
    words, reference = none_failed(design.model, f" of {design.name}"), comparison.reference
    fit, questions = comparison.quoted(reference), design.questions
    if not (fit and _is_plain_weibull(reference.model)) or has_no_failure(reference.model):
        return words
    shape = fit.parameter("shape")["estimate"] if "shape" in fit.summary.index else 1.0
    label, question = questions.b_life(design.model, questions.main_percent)
    with contextlib.suppress(ValueError), collected_warnings():  # as with data that Weibayes does not take
        bounds = Lifetime(design.model.data, fixed={"shape": shape}).weibayes()
        bound = phrase(question(bounds, level=questions.level, side="lower").iloc[0], unit_of(design.model))
        words += (
            f", so if its Weibull shape is {rounded(shape)}, as for {reference.name}, its {label} is {bound} "
            f"with {100 * questions.level:g}% confidence"
        )
    return words


def _is_plain_weibull(model: Model) -> bool:
    is_plain = isinstance(model, Lifetime) and not model.formula and not has_cure(model)
    return is_plain and model.family in ("weibull", "exponential")


def opening(comparison: Comparison, quotings: dict[str, Quoting]) -> list[str]:
    """Whatever was asked for, the verdict, and each design's own life."""
    first, second, *_ = comparison.designs
    sentences = []
    is_known = first.name in quotings and bounds_life(first.model) and bounds_life(second.model)
    for one in _quoted(first) if is_known else ():
        if (row := quotings[first.name].fit.predictions.get(OUTLIVES + one.suffix)) is not None:
            chance = phrase(row, "%", one.side)
            sentences.append(
                f"A unit of {first.name} outlives one of {second.name} with a chance of {chance}{one.suffix}."
            )
    for name, quoting in quotings.items():
        own = asked(quoting) if bounds_life(quoting.model) else ()
        sentences += [f"For {name}: {words[0].lower()}{words[1:]}" for words in own]
    failing = {name: each for name, each in quotings.items() if not has_no_failure(each.model)}
    return [*sentences, verdict(comparison), *_own_figures(comparison, failing)]


def _own_figures(comparison: Comparison, quotings: dict[str, Quoting]) -> Iterator[str]:
    model = comparison.reference.model
    for one in _quoted(comparison.reference) if quotings else ():
        measure = comparison.measures(one)[0]
        words = Quoting.share_failing if has_cure(model) else Quoting.life
        lives = joined(f"{words(each, measure)} for {name}" for name, each in quotings.items())
        yield sentence(f"{under(model, one)}the {_bare(measure[0], one)} is {lives}")
    energies = [
        f"{each.words(each.fit.parameter('Ea'), 'eV')} for {name}"
        for name, each in quotings.items()
        if isinstance(each.model, Accelerated) and "Ea" in each.fit.summary.index.drop(list(each.model.fixed))
    ]
    if energies:
        yield sentence(f"the activation energy is {joined(energies)}")


def doubts(comparison: Comparison) -> list[str]:
    """About the comparison itself, beside its warnings."""
    found = []
    if comparison.no_test:
        found.append(f"there is no test of the difference, as {comparison.no_test}")
    if any(few_failures(each.model) for each in comparison.designs):
        failing = [each for each in comparison.designs if not has_no_failure(each.model)]
        few = [f"{words} for {each.name}" for each in failing if (words := few_failures(each.model))]
        start = f"with only {joined(few)}" if few else "with no failure in a design"
        rough = ", and the test's p is rough" * bool(comparison.test)
        found.append(f"{start}, the answer leans on the model's assumptions{rough}")
    if comparison.shapes_differ and _is_last_beyond(comparison):
        found.append(f"the B{comparison.percents[-1]:g} life lies far beyond the data")
    return found
