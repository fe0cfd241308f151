"""A stress that changes at set times, under cumulative exposure.

A unit ages at the rate 1 / θ of the current step, and fails at the exposure that its family, at a scale of 1,
gives it. If the family has a location, ageing starts then.
"""

import functools
import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from fuzzylife.likelihoods.compiler.formula import ZERO, Formula, Term, as_formula, exp, substitute, where
from fuzzylife.likelihoods.families.base import Family, Parameter
from fuzzylife.likelihoods.families.numerical import Numerical
from fuzzylife.likelihoods.integration.law import TIME, Law, Part, all_above, parameters_for
from fuzzylife.likelihoods.laws.joining import KEPT


def _clip(x: Term, low: Term, high: Term) -> Formula:
    x = as_formula(x)
    return where(x < low, low, where(x < high, x, high))


@functools.lru_cache(KEPT)
def stepped(family: Family, steps: int) -> Family:
    """Its parameters are log θ for each step, the family's others, and then the times of the changes."""
    law, others = _law(family, steps), [each for each in family.parameters if each.name != family.scale.name]
    logs, changes = (
        [Parameter(f"{name} {k + 1}", positive=False) for k in range(count)]
        for name, count in (("log θ", steps), ("change", steps - 1))
    )

    def quantile(p: Any, *params: Any) -> Any:
        unit = list(params[steps : steps + len(others)])
        unit.insert(family.scale_index, family.from_predictor(0.0))
        time = 0.0 if family.law.whole.origin is None else unit[family.law.whole.origin]  # when ageing starts
        exposure = family.quantile(p, *unit) - time
        for log_theta, end in zip(params[:steps], [*params[steps + len(others) :], np.inf], strict=True):
            spent = np.minimum(exposure, np.maximum(end - time, 0) / np.exp(log_theta))
            time, exposure = time + spent * np.exp(log_theta), exposure - spent
        return time

    return replace(
        family,
        parameters=(*logs, *others, *changes),
        law=law,
        quantile=quantile,
        mean=Numerical(law, family.is_after_zero).mean,
        pymc="",
        remake=(stepped, (family, steps)),
    )


def _law(family: Family, steps: int) -> Law:
    base, others = family.law, [k for k in range(len(family.parameters)) if k != family.scale_index]
    parameters = parameters_for(
        [False] * steps + [family.parameters[k].positive for k in others] + [False] * (steps - 1)
    )
    logs, changes = parameters[:steps], parameters[steps + len(others) :]
    origin = None if base.whole.origin is None else steps + others.index(base.whole.origin)
    start = ZERO if origin is None else parameters[origin]
    edges = [as_formula(-math.inf), *(change - start for change in changes), as_formula(math.inf)]
    spans = list(pairwise(edges))

    def exposure(age: Term) -> Formula:
        spent = (_clip(age, *span) - _clip(0, *span) for span in spans)
        return sum((time * exp(-log_theta) for time, log_theta in zip(spent, logs, strict=True)), ZERO)

    def age_at(reached: Formula) -> Formula:
        """The inverse of `exposure`."""
        marks = [edges[0], *map(exposure, edges[1:-1]), edges[-1]]
        gained = (_clip(reached, *span) - _clip(0, *span) for span in pairwise(marks))
        return sum((part * exp(log_theta) for part, log_theta in zip(gained, logs, strict=True)), ZERO)

    log_theta = logs[0]
    for edge, later in zip(edges[1:-1], logs[1:], strict=True):
        log_theta = where(edge > TIME, log_theta, later)
    own = {base.parameters[k]: parameters[steps + place] for place, k in enumerate(others)}
    unit = {**own, base.parameters[family.scale_index]: as_formula(family.from_predictor(0.0))}
    density, hazard = substitute(base.whole[:2], {**unit, TIME: exposure(TIME)})
    valid, *breaks = substitute([base.valid, *base.breaks], unit)
    valid &= all_above([exp(each) for each in logs], [0.0] * steps)
    breaks = [start + age_at(time - start) for time in breaks]
    whole = Part(density - log_theta, hazard, origin=origin)
    return Law(parameters, whole, valid, (*changes, *breaks), given=steps - 1, as_written=base.as_written)
