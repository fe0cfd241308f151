"""The same fit under other memberships, spreads and priors: Bundel and Tomer's main finding, as one call."""

import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData, changed, typical_times
from fuzzylife.errors import NoEstimateError, one_of
from fuzzylife.fuzzy.array import FuzzyArray, from_knots, where
from fuzzylife.fuzzy.constructors import exact, interval, triangular
from fuzzylife.fuzzy.knots import reported_sides
from fuzzylife.fuzzy.shapes import REPORTED
from fuzzylife.models.built_in import BuiltIn
from fuzzylife.models.model import Model
from fuzzylife.models.parts.misreading import as_reported
from fuzzylife.predictions.conditions import predicts_without_conditions, require_keywords
from fuzzylife.predictions.tables import mark_medians
from fuzzylife.priors.base import Prior
from fuzzylife.priors.choice import Priors, by_parameter
from fuzzylife.priors.conditional import Conditional
from fuzzylife.priors.laws import LogNormal, Normal
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.running.progress import waiting
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.running.warning import collected_warnings, warn
from fuzzylife.typedefs import Floats

_PEAKS = {"early": 0.05, "central": 0.5, "late": 0.95}  # the paper's three, as shares of the support
MEMBERSHIPS = ("interval", *_PEAKS, "reported")
_MOST_ERROR = 0.95  # to which a relative error is stretched, as 100% has no upper bound


@public
def sensitivity(
    model: Model,
    *,
    memberships: Sequence[str] | Mapping[str, FuzzyArray] = MEMBERSHIPS,
    spreads: Sequence[float] = (0.5, 2),
    priors: Mapping[str, Priors] | None = None,
    method: str = "bayes",
    level: float = 0.95,
    side: str | None = None,
    point: str | None = None,
    seed: Seed = None,
    **at: Any,
) -> pd.DataFrame:
    """A row for each quantity and variant, with its `shift` in half-lengths of the first interval.

    One thing changes at a time. The first variants are the model "as given", and "peaks only", which takes
    each fuzzy time for exact.

    Parameters
    ----------
    memberships
        On each time's own support: "interval", or a triangle whose peak is "early", "central" or "late".
        "reported" takes a spread that is a share of the time for an error of that share, as in `fl.reported`.
        Or a dict of FuzzyArrays, each with a number for every row.
    spreads
        Factors by which to stretch each number about the middle of its core, or its relative error.
    priors
        A dict of labels, each with priors that replace the model's. By default, for a posterior: the default
        priors if the model has others, and otherwise the defaults made twice as wide.
    method
        "bayes" or "mle".
    level, side, point
        As for a fit's tables. With one side, `shift` is in distances from the estimate to its bound.
    at
        The conditions at which to add B10 and mean life, if the model needs any.
    model
        The model to vary, such as `fit.model`.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    """
    if not isinstance(model, Model):
        raise TypeError(f"sensitivity takes a model, such as fit.model, not {type(model).__name__}")
    bayes, seed = one_of(method, "method", ("bayes", "mle")) == "bayes", settle_seed(seed)
    if priors and not bayes:
        raise ValueError("the MLE does not use priors: take method='bayes'")
    require_keywords(model, {key: at[key] for key in at if key not in ("cause", "given", "interval")})
    conditions = at if at or predicts_without_conditions(model) else None
    variants = [
        ("as given", model),
        *((name, model._remade(data)) for name, data in _samples(model.data, memberships, spreads)),
    ]
    variants += _with_other_priors(model, priors) if bayes else []

    tables: dict[str, pd.DataFrame] = {}
    fits: dict[str, Result[Model]] = {}
    for name, variant in variants:
        if name in tables:
            raise ValueError(f"two variants are named {name!r}")
        with waiting(f"Fitting the variant {name!r}"), collected_warnings() as notes:
            try:
                fits[name] = variant.sample(seed=seed, progress=False) if bayes else variant.mle()
                tables[name] = _figures(fits[name], conditions, level=level, side=side, point=point)
            except NoEstimateError as error:
                if not tables:
                    raise
                tables[name] = tables["as given"] * np.nan
                notes.append(str(error))
        for note in dict.fromkeys(notes):
            if variant is model or note not in variant._doubts_of_spread:
                warn(f"{name}: {note}")
    first = tables["as given"]
    # A shift between a mean and a median would mean nothing, so one variant's median makes every one's.
    medians = first.index.isin([row for table in tables.values() for row in table.attrs["medians"]])
    for name, fit in fits.items() if medians.any() else ():
        tables[name][medians] = _figures(fit, conditions, level=level, side=side, point="median")[medians]
    reach = (first[side.lower()] - first["estimate"]).abs() if side else (first["upper"] - first["lower"]) / 2
    for table in tables.values():
        table["shift"] = (table["estimate"] - first["estimate"]) / reach
    whole = pd.concat(tables, names=["variant", "quantity"]).swaplevel().loc[first.index]
    whole.attrs = {"level": level, "seed": seed}
    return mark_medians(whole, first.index, medians)


def _figures(fit: Result[Model], at: Mapping[str, Any] | None, **asked: Any) -> pd.DataFrame:
    summary = fit.summary(**asked)
    table = summary[["estimate", "lower", "upper"]].drop(list(fit.model.fixed))
    medians = list(summary.attrs.get("medians", ()))
    if at is not None:
        lives = {"B10 life": fit.quantile(0.1, **asked, **at), "mean life": fit.mean_life(**asked, **at)}
        for label, life in lives.items():
            table.loc[label] = life.iloc[0]
            medians += [label] * (life.index[0] in life.attrs.get("medians", ()))
    table.attrs = {"medians": medians}
    return table.rename_axis(columns=summary.columns.name.partition(";")[0])


def peaks_only(data: LifeData) -> LifeData:
    """Each bounded time as exact, at the middle of its core."""
    return _replaced(data, _blurred(data), exact(typical_times(data)))


def _blurred(data: LifeData) -> Any:
    area = data.times._knots.area()
    return (area > 0) & np.isfinite(area)


def _replaced(data: LifeData, rows: Any, times: FuzzyArray) -> LifeData:
    return changed(data, times=where(rows, times, data.times), spread=None)


def _samples(data: LifeData, memberships: Any, spreads: Sequence[float]) -> Iterator[tuple[str, LifeData]]:
    rows, times, middle = _blurred(data), data.times, typical_times(data)
    if rows.any():
        yield "peaks only", peaks_only(data)
    if isinstance(memberships, Mapping):
        for name, given in memberships.items():
            if not isinstance(given, FuzzyArray) or given.shape != (len(data),):
                raise ValueError(f"the membership {name!r} must be a FuzzyArray with {len(data)} numbers")
            yield str(name), changed(data, times=given, spread=None)
    elif rows.any():
        # A side with no end is taken to its cut at 0.01.
        lower, upper = np.where(rows, np.where(np.isinf(times.cut(0)), times.cut(0.01), times.cut(0)), middle)
        lower = np.maximum(lower, np.minimum(0, middle))
        for name in [memberships] if isinstance(memberships, str) else memberships:
            name = one_of(name, "membership", MEMBERSHIPS)
            if name == "interval":
                yield name, _replaced(data, rows, interval(lower, upper))
            elif name == "reported":
                yield from [(name, other)] if (other := as_reported(data)) is not None else []
            else:
                yield (
                    f"{name} peak",
                    _replaced(data, rows, triangular(lower, lower + _PEAKS[name] * (upper - lower), upper)),
                )
    for factor in spreads:
        if not (isinstance(factor, Real) and 0 < factor < math.inf):
            raise ValueError(f"spreads must be positive factors, not {factor!r}")
        if rows.any():
            yield f"spread × {factor:g}", _replaced(data, rows, _stretched(times, middle, factor))


def _stretched(times: FuzzyArray, middle: Floats, factor: float) -> FuzzyArray:
    """About their middles; but a reported time stays one, with its error multiplied."""
    knots = times._knots
    is_reported = (knots.sides == REPORTED).any(axis=1) & (knots.levels[:, 1] == 1)
    wider = ((where(is_reported, exact(middle), times) - middle) * factor + middle)._knots
    # A core may not begin before time 0, though a ramp may.
    lower = np.where(wider.core_lower[:, None] < 0, np.maximum(wider.lower, 0), wider.lower)
    start, stop = knots.core_lower, knots.core_upper
    with np.errstate(all="ignore"):  # in the other rows, and on a side with no ramp
        errors = np.nan_to_num([start / knots.outer_lower - 1, 1 - stop / knots.outer_upper])
        early, late = np.minimum(factor * errors, np.maximum(errors, _MOST_ERROR))
        reports = reported_sides(start / (1 + early), start, stop, stop / (1 - late))
    return where(is_reported, from_knots(reports), from_knots(wider.with_ends(lower)))


def _with_other_priors(model: Model, priors: Mapping[str, Priors] | None) -> list[tuple[str, Model]]:
    if priors is not None:
        if not all(isinstance(each, Mapping) for each in priors.values()):
            raise TypeError("priors must be a dict of labels, each with a dict of priors by parameter")
        named = {
            name: by_parameter(model._likelihood, each) if isinstance(model, BuiltIn) else each
            for name, each in priors.items()
        }
        return [(str(name), model._remade(priors={**model.priors, **each})) for name, each in named.items()]
    if not isinstance(model, BuiltIn):
        return [("declared priors", model._remade(priors={}))] if model._declaration._given else []
    if len(model._defaults) < len(model.priors):
        return [("default priors", model._remade(priors={}))]
    wider = {name: _twice_as_wide(prior) for name, prior in model.priors.items()}
    return [("wider priors", model._remade(priors=wider))]


def _twice_as_wide(prior: Prior) -> Prior:
    if isinstance(prior, LogNormal | Normal):
        return type(prior)(prior.arguments["mu"], 2 * prior.arguments["sigma"])
    return prior.scaled(2) if isinstance(prior, Conditional) else prior
