"""The two or three sentences that answer a model's own question, and whatever else was asked."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fuzzylife.data.lifedata import typical_times
from fuzzylife.data.subjects import unit_count
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.model import Model
from fuzzylife.models.step_stress import StepStress
from fuzzylife.report.answer import effects
from fuzzylife.report.answer.quoting import Quoting, aged, joined, last_time, sentence, under
from fuzzylife.report.extent import bounds_life, has_no_failure, is_far
from fuzzylife.report.numbers import rounded, stated
from fuzzylife.report.questions import Derived, Questions, components_of, has_cure

_MOST_SENTENCES, _MOST_LISTED = 3, 4
_TRENDS = {
    1: "the failure rate rises with age, as in wear-out",
    -1: "the failure rate falls with age, as with early failures",
    0: "the data do not show whether the failure rate rises or falls with age",
}


def opening(quoting: Quoting) -> list[str]:
    """Each generator is run only as far as there is room, so nothing is computed that is not shown."""
    model = quoting.model
    if has_no_failure(model):
        return list(itertools.islice(_with_no_failure(quoting), _MOST_SENTENCES))
    first = list(itertools.islice(asked(quoting), _MOST_SENTENCES - 1))
    return first + list(itertools.islice(_own(quoting), _MOST_SENTENCES - len(first)))


def none_failed(model: Model, whose: str = "") -> str:
    return f"none of the {unit_count(model.data)} units{whose} has failed, in up to {last_time(model)}"


def _with_no_failure(quoting: Quoting) -> Iterator[str]:
    yield sentence(none_failed(quoting.model))
    if bounds_life(quoting.model):
        yield from asked(quoting)
        yield from _b_life(quoting)
    else:
        yield "Such data give no estimate of life, and a lower bound only if the law's shape is assumed."


def asked(quoting: Quoting) -> Iterator[str]:
    model, questions = quoting.model, quoting.questions
    if horizons := questions.horizons[:_MOST_LISTED]:
        counts = [
            quoting.words(quoting.row(questions.forecast(model, horizon)))
            + (f" within {quoting.time(horizon)}" if horizon < math.inf else " in all")
            for horizon in horizons
        ]
        expected = "expected " * (not has_no_failure(model))
        yield sentence(f"{questions.fleet_counted}, the {expected}number of failures is {joined(counts)}")
    each = questions.each(model)
    for one in each[:1] + each[1:][-1:]:  # the tables have those between
        if times := questions.times[:_MOST_LISTED]:
            shares = [f"{quoting.share(one.reliability(model, t))} at {quoting.time(t)}" for t in times]
            yield sentence(f"{under(quoting.model, one)}the reliability is {joined(shares)}")
        if questions.new_unit and not quoting.fit.alphas:
            life = quoting.life(one.life_of_one(model))
            yield sentence(f"{under(quoting.model, one)}the predicted life of one unit is {life}")


def _own(quoting: Quoting) -> Iterator[str]:
    model, each = quoting.model, quoting.questions.each(quoting.model)
    if isinstance(model, Accelerated):
        yield from _b_life(quoting) if model.use or quoting.questions.at else ()
        yield from effects.of_stresses(quoting)
        yield from _at_each_level(quoting, model)
    elif each and has_cure(model):
        yield from _of_cure(quoting, each[0])
    yield from effects.of_covariates(quoting) if getattr(model, "formula", None) else ()
    yield from effects.of_groups(quoting)
    if each and components_of(model):
        yield _of_mixture(quoting, each[0])
    if not isinstance(model, Accelerated) and not has_cure(model):
        yield from _b_life(quoting)
    if each and model._likelihood.causes:
        yield _of_causes(quoting, each[0])
    yield from effects.of_own_parameters(quoting)
    is_plain = not (isinstance(model, Accelerated) or has_cure(model) or components_of(model))
    if len(each) == 1 and is_plain:
        yield from _typical_life(quoting, each[0])
    if not each and not isinstance(model, Accelerated):
        what = "life or share defective" if has_cure(model) else "life"
        yield f"Life depends on the conditions, and none were given, so no {what} is quoted."
    if not has_cure(model) and not components_of(model) and quoting.fit.result.method != "prior":
        yield from _trend(quoting)


def _b_life(quoting: Quoting) -> Iterator[str]:
    model, percent = quoting.model, quoting.questions.main_percent
    if not (each := quoting.questions.each(model)):
        return
    of_any = " of any cause" * bool(model._likelihood.causes)
    start = under(quoting.model, each[0], with_conditions=not each[1:])
    start += f"the B{percent:g} life, by which {percent:g}% fail{of_any}, is "
    lives = [quoting.life(one.b_life(model, percent)) + one.suffix for one in each[:_MOST_LISTED]]
    if not each[1:]:
        lives[0] += _left(quoting, each[0])
        others = quoting.questions.b_lives[1:_MOST_LISTED]
        lives += [f"the B{x:g} life is {quoting.life(each[0].b_life(model, x))}" for x in others]
    yield sentence(start + joined(lives))


def _left(quoting: Quoting, one: Questions) -> str:
    """How much of the B-life is still to come, for a unit of a known age."""
    if one.given is None or not one.given._knots.is_exact.all() or has_no_failure(quoting.model):
        return ""
    life = quoting.fit.row(one.b_life(quoting.model, one.main_percent))["estimate"]
    left = life - float(one.given.cut(1)[0])
    return (
        f", which is about {rounded(left)} {quoting.unit}".rstrip() + " more" if 0 < left < math.inf else ""
    )


def _at_each_level(quoting: Quoting, model: Accelerated) -> Iterator[str]:
    """With no use stress, or no law to reach one, the tested levels are what there is to quote."""
    if model.use or quoting.questions.at:
        return
    levels = model._stress.levels
    shown = levels if len(levels) <= _MOST_LISTED else levels.iloc[[0, -1]]
    percent = quoting.questions.main_percent
    each = replace(quoting.questions, at={"stress": shown}).each(model)
    lives = joined(quoting.life(one.b_life(model, percent)) + one.suffix for one in each)
    held = "held at one stress, " * isinstance(model, StepStress)
    yield sentence(
        f"{aged(model, quoting.questions)}{held}the B{percent:g} life, by which {percent:g}% fail, is {lives}"
    )


def _of_cure(quoting: Quoting, one: Questions) -> Iterator[str]:
    share, start = quoting.share_failing(one.ever_fails()), under(quoting.model, one)
    are = "are defective, and fail" if quoting.row(one.ever_fails())["estimate"] < 0.5 else "fail"
    yield sentence(f"{start}{share} of the units {are} sooner or later; the rest never do")
    half, most = (quoting.life(one.b_life_of_uncured(percent)) for percent in (50, 90))
    yield sentence(f"{aged(quoting.model, one)}of those that fail, half do so by {half}, and 90% by {most}")
    if quoting.questions.b_lives:
        yield from _b_life(quoting)


def _of_mixture(quoting: Quoting, one: Questions) -> str:
    model = quoting.model
    parts = [
        f"{quoting.words(quoting.fit.parameter(f'weight[{k}]'), '%')} have a median life of "
        + quoting.life(one.b_life(model, 50, k))
        for k in components_of(model)
    ]
    return sentence(f"the units are taken to be of {len(parts)} kinds: {aged(model, one)}{joined(parts)}")


def _of_causes(quoting: Quoting, one: Questions) -> str:
    """The causes that strike first come first."""
    model, percent = quoting.model, one.main_percent
    rows = {cause: one.b_life(model, percent, cause) for cause in model._likelihood.causes}
    first = sorted(rows, key=lambda cause: quoting.fit.row(rows[cause])["estimate"])[:_MOST_LISTED]
    lives = joined(f"{quoting.life(rows[cause])} for cause {cause}" for cause in first)
    start = aged(model, one)
    return sentence(f"{start}if each cause acted alone, the B{percent:g} life{one.suffix} would be {lives}")


def _typical_life(quoting: Quoting, one: Questions) -> Iterator[str]:
    """Nobody asked for these, so they are left to the tables if they lie far beyond the data."""
    model, family = quoting.model, quoting.model._likelihood.sole_family
    if is_far(model, quoting.fit.row(one.b_life(model, 50))["estimate"]):
        return
    if family and family.name == "weibull" and one.given is None and not model._landscape.written_prior:
        life = quoting.life_in("characteristic life", quoting.fit.parameter("scale"))
        typical = f"the characteristic life, by which 63% fail, is {life}, and "
    elif 50 in one.b_lives or one.main_percent == 50:
        typical = ""
    else:
        typical = f"the median life is {quoting.life(one.b_life(model, 50))}, and "
    yield sentence(f"{aged(model, one)}{typical}the mean life is {quoting.life(one.mean_life(model))}")


def _trend(quoting: Quoting) -> Iterator[str]:
    """Whether the failure rate rises: from a shape that settles it, or else from the rate at two ages."""
    model, families = quoting.model, quoting.model._likelihood.families
    is_built_in, each = not model._landscape.written_prior, quoting.questions.each(quoting.model)
    if is_built_in and {family.name for family in families} == {"exponential"}:
        yield "The exponential law takes the failure rate to be the same at every age."
    elif is_built_in and model.family in ("weibull", "gamma") and "shape" in quoting.fit.summary.index:
        row = quoting.fit.parameter("shape")
        shape = f"the {'Weibull' if model.family == 'weibull' else 'gamma'} shape is"
        if "shape" in model.fixed or not model._has_data:
            yield sentence(f"{shape} taken to be {quoting.ratio(row)}")
        elif quoting.fit.alphas or not quoting.fit.has_intervals:  # then chance is not allowed for
            yield sentence(f"{shape} {quoting.ratio(row)}; above 1, the failure rate rises with age")
        else:
            direction = quoting.direction(row, Derived(lambda f: f["shape"]))
            yield sentence(f"{_TRENDS[direction]}: {shape} {quoting.evidence(row, direction)}")
    elif (
        len(each) == 1
        and model._has_data
        and not isinstance(model, Accelerated)
        and not quoting.fit.alphas
        and quoting.fit.has_intervals
    ):
        yield from _rates_at_two_ages(quoting, each[0])


def _rates_at_two_ages(quoting: Quoting, one: Questions) -> Iterator[str]:
    data, at = quoting.model.data, one.at or {}
    ages = np.quantile(typical_times(data)[~data.censored], [0.1, 0.9])
    early, late = (float(rounded(age)) for age in ages)
    if 0 < early < late:
        question = Derived(lambda f: f.hazard(late, **at) / f.hazard(early, **at))
        row = quoting.fit.answer(question)
        direction = quoting.direction(row, question)
        verb = {1: "rises", -1: "falls", 0: "shows no clear change"}[direction]
        span = f"from age {stated(early)} to {quoting.time(late)}"
        yield sentence(
            f"{span} the failure rate {verb}: it is multiplied by {quoting.evidence(row, direction)}"
        )
