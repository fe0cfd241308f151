"""Sentences on what changes life: covariates, groups and stresses."""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.formulas.formula import REFERENCE
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.proportional_hazards import ProportionalHazards
from fuzzylife.predictions.ratios import HAZARDS, LIVES
from fuzzylife.report.answer.quoting import Quoting, joined, sentence
from fuzzylife.report.answer.terms import Term, round_step, terms_of
from fuzzylife.report.numbers import ends_of, stated

_MOST_NAMED = 3
_WHAT = {LIVES: "life", HAZARDS: "the hazard"}


def of_covariates(quoting: Quoting) -> Iterator[str]:
    """A regression's ratios, with the clear ones first; or its coefficients, if they are no ratios."""
    model, rows = quoting.model, quoting.fit.ratios
    if not rows:
        names = [x.name for x in model._likelihood.parameters if x.terms and x.name not in model.fixed]
        if names := [name for name in names if not name.endswith("Intercept")]:
            yield _estimates(quoting, names, "the coefficient of ")
        return
    terms = [each for each in terms_of(model) if each.ratio.name not in model.fixed]
    alone = sorted((x for x in terms if x.is_alone), key=lambda x: not is_clear(rows[x.ratio.name]))
    named, rest = alone[:_MOST_NAMED], alone[_MOST_NAMED:]
    if clauses := [_effect(quoting, each) for each in named]:
        if all(each.ratio.of.startswith(HAZARDS) for each in named):
            clauses.append("these are hazard ratios" if named[1:] else "this is the hazard ratio")
        clauses += [f"the table of ratios has {len(rest)} more"] * bool(rest)
        # A column's name keeps its case, and so cannot start the sentence.
        start = "with all else equal, " if terms[1:] else "in this model, " * (clauses[0][:6] != "a rise")
        yield sentence(start + "; ".join(clauses))
    if tangled := list(dict.fromkeys(name for x in terms if not x.is_alone for name in x.columns)):
        yield sentence(
            f"no one ratio gives the effect of {joined(tangled, 'or')}, as {'each' if tangled[1:] else 'it'} "
            "is in several terms of the formula: compare the lives at chosen conditions"
        )


def _effect(quoting: Quoting, term: Term) -> str:
    model, name, step, table = quoting.model, term.name, term.step, quoting.model.data.covariates
    head, _, tail = (of := term.ratio.of.replace("time scales", "scale parameter")).partition(" ")
    what = f"{_WHAT[head]} {tail}".rstrip() if head in _WHAT else f"the {of}"
    if level := re.fullmatch(r"([^:\[]+)\[T\.([^\]]*)\]", name):
        column = re.sub(r"^C\(([^,]*).*\)$", r"\1", level[1])
        others = [x for key, x in model._own_meaning().items() if key.startswith(REFERENCE + level[1])]
        change = f"{column} = {level[2]}" + "".join(f", against {str(x).strip(chr(39))}," for x in others[:1])
    elif name in table and len(values := sorted(set(table[name]))) == 2 and values[1] == values[0] + 1:
        change = f"{name} = {stated(values[1])}, against {stated(values[0])},"
    elif logged := re.fullmatch(r"(?:np\.)?log\((\w+)\)", name):
        change, step = f"a rise of 10% in {logged[1]}", math.log(1.1)
    else:
        change = f"a rise of {stated(step)} in {name}"
    return f"{change} multiplies {what} by {_factor(quoting, term.per(quoting.fit, step))}"


def of_groups(quoting: Quoting) -> Iterator[str]:
    model, clauses = quoting.model, []
    family = model._likelihood.families[0]
    what = "the hazard" if isinstance(model, ProportionalHazards) else "life" * family.scale.stretches
    for term in pooling.terms if (pooling := model._likelihood.pooling) else ():
        name = model._target.names[term.sds[0]]
        if what and name == f"{term.group}_sd":
            factor = quoting.words(quoting.derived(lambda f, name=name: np.exp(f[name])), threshold=1)
            clauses.append(
                f"from one {term.group} to another, {what} varies by a factor of {factor}, "
                "at one standard deviation"
            )
        else:
            spread = quoting.words(quoting.fit.parameter(name))
            clauses.append(f"from one {term.group} to another, the standard deviation {name} is {spread}")
    if clauses:
        yield sentence("; ".join(clauses))


def of_stresses(quoting: Quoting) -> Iterator[str]:
    """Each law's coefficient, and what a small rise in its stress does."""
    model = quoting.model
    if not isinstance(model, Accelerated) or not model.reference:
        return
    stress, base, clauses = model._stress, model.use or model.reference, []
    for name, law, parameter in zip(stress.names, stress.laws, stress._parameters[1:], strict=True):
        row, unit = quoting.fit.parameter(parameter.name), stress.unit_of(name)
        verb = "is taken to be" if parameter.name in model.fixed else "is"
        if unit:
            start = base[name] if model.use else round(base[name])
            fact = f"the activation energy {verb} {quoting.words(row, 'eV')}"
            change, end = f"going from {stated(start)} to {stated(start + 10)} {unit}", start + 10
        elif law == "power":
            start, fact = base[name], f"the inverse power law's exponent {verb} {quoting.words(row)}"
            change, end = f"a rise of 10% in {name}", 1.1 * base[name]
        else:
            step = round_step(np.ptp(stress.levels[name]))
            start, fact = base[name], f"the exponential law's coefficient {verb} {quoting.words(row)}"
            change, end = f"a rise of {stated(step)} in {name}", base[name] + step
        mild, harsh, does = {**base, name: start}, {**base, name: end}, "divides"
        row = quoting.fit.answer(partial(_acceleration, mild, harsh))
        if row["estimate"] < 1:
            row, does = quoting.fit.answer(partial(_acceleration, harsh, mild)), "lengthens"
        by = "by" if does == "divides" else "by a factor of"
        clauses.append(f"{fact}, so {change} {does} life {by} {_factor(quoting, row)}")
    yield sentence("; ".join(clauses))


def _acceleration(mild: dict[str, Any], harsh: dict[str, Any], fit: Any, **options: Any) -> Any:
    return fit.acceleration_factor(harsh, use=mild, **options)


def is_clear(ratio: pd.Series) -> bool:
    lower, upper = ends_of(ratio)
    return not lower <= 1 <= upper


def _factor(quoting: Quoting, ratio: pd.Series) -> str:
    """One bound, or a fuzzy number's cut, does not say what chance could do."""
    is_silent = quoting.questions.side or "cuts" in ratio or quoting.fit.result.method == "prior"
    could_be_chance = not (is_clear(ratio) or is_silent)
    return quoting.ratio(ratio) + ", which could be chance" * could_be_chance


def of_own_parameters(quoting: Quoting) -> Iterator[str]:
    """What a user's own parameters mean is not known, so they are only named."""
    model = quoting.model
    names = [x.name for x in model._likelihood.parameters if not x.dim and x.name not in model.fixed]
    if model._landscape.written_prior and names:
        yield _estimates(quoting, names, f"in the model {type(model).__name__}, ")


def _estimates(quoting: Quoting, names: list[str], start: str) -> str:
    clauses = [f"{name} is {quoting.words(quoting.fit.parameter(name))}" for name in names[: _MOST_NAMED + 1]]
    return sentence(start + joined(clauses))
