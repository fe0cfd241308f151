"""The likelihoods of a series system, a step-stress test and a Type-II test, in a PyMC model."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.graph.distribution import as_sets, for_own_data
from fuzzylife.likelihoods.graph.laws import law_of
from fuzzylife.likelihoods.graph.op import ZadehLogLikelihood
from fuzzylife.likelihoods.integration.layout import TYPICAL
from fuzzylife.likelihoods.laws.series import series
from fuzzylife.likelihoods.laws.steps import stepped


def observe_system(families: Sequence[Family], params: Sequence[Any], table: Any, dims: str | None) -> None:
    """Each parameter is a scalar, or has one value a row."""

    def shortest(table: Any, sets: Any, size: Any) -> Any:
        entries = (sets[:, i] for i in range(len(params)))
        lives = [law_of(family, *islice(entries, len(family.parameters)), size=size) for family in families]
        return pt.min(pt.stack(lives), axis=0)

    def terms(table: Any, sets: Any) -> Any:
        return ZadehLogLikelihood(series(tuple(family.law for family in families)))(table, sets)[0]

    _observe(shortest, terms, as_sets(params), table, dims)


def observe_steps(
    family: Family, steps: int, split: Callable[[Any, Any], Any], params: Any, table: Any, dims: str | None
) -> None:
    """`split` takes the table and the parameters to: the data's table, the changes, log θ, and the rest."""

    def lifetime(table: Any, sets: Any, size: Any) -> Any:
        _, changes, eta, rest = split(table, sets[0])
        unit = [rest[i] for i in range(len(family.parameters) - 1)]
        unit.insert(family.scale_index, family.from_predictor(0.0))
        time = 0.0 if family.law.whole.origin is None else unit[family.law.whole.origin]
        exposure = law_of(family, *unit, size=size) - time
        for k in range(steps):
            room = pt.maximum(changes[k] - time, 0) / pt.exp(eta[k]) if k < steps - 1 else np.inf
            spent = pt.minimum(exposure, room)
            time, exposure = time + spent * pt.exp(eta[k]), exposure - spent
        return time

    def terms(table: Any, sets: Any) -> Any:
        table, changes, eta, rest = split(table, sets[0])
        return ZadehLogLikelihood(stepped(family, steps))(table, pt.concatenate([eta, rest, changes])[None])[
            0
        ]

    _observe(lifetime, terms, params[None], table, dims)


def observe_stopped(family: Family, params: Any, table: Any, dims: str | None) -> None:
    def lifetime(table: Any, sets: Any, size: Any) -> Any:
        return law_of(family, *(sets[0, i] for i in range(len(family.parameters))), size=size)

    def terms(table: Any, sets: Any) -> Any:
        return ZadehLogLikelihood(family.law, stopped=True)(table, sets)[0]

    _observe(lifetime, terms, params[None], table, dims)


def _observe(draw: Any, terms: Any, sets: Any, table: Any, dims: str | None) -> None:
    """Add the variable `lifetime` to the current model. Its predictive draws are crisp."""
    pm.CustomDist(
        "lifetime",
        table,
        sets,
        dist=draw,
        logp=lambda value, table, sets: for_own_data(terms(table, sets), value, table),
        support_point=lambda rv, size, table, sets: table[TYPICAL],
        signature="(f,n),(r,p)->()",
        observed=table[TYPICAL],
        dims=dims,
    )
