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
from fuzzylife.predictions.ratios import HAZARDS, LIVES, Ratio, ratios_of
from fuzzylife.report.answer.quoting import Quoting, joined, sentence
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
    ratios = [each for each in ratios_of(model) if each.name not in model.fixed]
    ratios.sort(key=lambda each: not _is_clear(rows[each.name]))
    named, rest = ratios[:_MOST_NAMED], ratios[_MOST_NAMED:]
    clauses = [_effect(quoting, each) for each in named]
    clauses += [f"the table of ratios has {len(rest)} more"] * bool(rest)
    if clauses:
        # A column's name keeps its case, and so cannot start the sentence.
        start = "with all else equal, " if ratios[1:] else "in this model, " * (clauses[0][:6] != "a rise")
        yield sentence(start + "; ".join(clauses))


def _effect(quoting: Quoting, ratio: Ratio) -> str:
    model, name, row = quoting.model, ratio.name, quoting.fit.ratios[ratio.name]
    head, _, tail = ratio.of.partition(" ")
    what = f"{_WHAT[head]} {tail}".rstrip() if head in _WHAT else f"the {ratio.of}"
    term, table = model._likelihood.parameters[ratio.place].stem, model.data.covariates
    term = term.removeprefix(f"{ratio.of.rpartition(' ')[2]}_")  # as in shape_temp
    if level := re.fullmatch(r"([^:\[]+)\[T\.([^\]]*)\]", term):
        column = re.sub(r"^C\(([^,]*).*\)$", r"\1", level[1])
        others = [x for key, x in model._own_meaning().items() if key.startswith(REFERENCE + level[1])]
        change = f"{column} = {level[2]}" + "".join(f", against {str(x).strip(chr(39))}," for x in others[:1])
    elif term in table and len(values := sorted(set(table[term]))) == 2 and values[1] == values[0] + 1:
        change = f"{term} = {stated(values[1])}, against {stated(values[0])},"
    elif logged := re.fullmatch(r"log\((\w+)\)", term):  # a rise of 1 in a log is far more than was tested
        change = f"a rise of 10% in {logged[1]}"
        row = quoting.derived(lambda f: np.exp(ratio.power * math.log(1.1) * f[name]))
    else:
        change = f"a rise of 1 in {term}"
    return f"{change} multiplies {what} by {_factor(quoting, row)}"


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
            step = 10.0 ** math.floor(math.log10(np.ptp(stress.levels[name]) / 2))
            start, fact = base[name], f"the exponential law's coefficient {verb} {quoting.words(row)}"
            change, end = f"a rise of {stated(step)} in {name}", base[name] + step
        row = quoting.fit.answer(partial(_acceleration, {**base, name: start}, {**base, name: end}))
        clauses.append(f"{fact}, so {change} divides life by {_factor(quoting, row)}")
    yield sentence("; ".join(clauses))


def _acceleration(mild: dict[str, Any], harsh: dict[str, Any], fit: Any, **options: Any) -> Any:
    return fit.acceleration_factor(harsh, use=mild, **options)


def _is_clear(ratio: pd.Series) -> bool:
    lower, upper = ends_of(ratio)
    return not lower <= 1 <= upper


def _factor(quoting: Quoting, ratio: pd.Series) -> str:
    """One bound, or a fuzzy number's cut, does not say what chance could do."""
    could_be_chance = not (_is_clear(ratio) or quoting.questions.side or "cuts" in ratio)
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
