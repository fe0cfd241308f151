"""`fl.derive`: any function of fits' predictions, with each method's own interval."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import have_same_rows
from fuzzylife.inference.derived.fuzzy import extended
from fuzzylife.inference.derived.joint import Joint
from fuzzylife.inference.derived.layout import Layout, distinct, time_units
from fuzzylife.inference.derived.scales import as_it_is, likely_sets, on_its_scale, smooth_part
from fuzzylife.inference.extension.extended import Extended
from fuzzylife.inference.extension.questions import FuzzyResult
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.tables import NO_INTERVAL, Confidence, Estimates, estimates_table
from fuzzylife.public import public
from fuzzylife.results.function import Function
from fuzzylife.results.result import Result
from fuzzylife.running.progress import waiting
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.results.at_sets import AnyFit


@public
def derive(
    function: Callable[..., Any],
    *fits: Any,
    level: float = 0.95,
    interval: str | None = None,
    side: str | None = None,
    point: str | None = None,
) -> Any:
    """Any quantity that follows from one fit, or from independent fits by one method, with its interval.

    Parameters
    ----------
    function
        It gets an argument `f` for each fit, which has the fit's predictions under their usual names, and
        `f["shape"]` for a parameter. Each is an array whose first axis is over sets of parameters, and so
        must the function's result be. The table has a row for each place along any other axes.
    fits
        Fits, and laws from `fl.known`. With a fuzzy estimate, or with known laws alone of which one is fuzzy,
        the answer is a fuzzy number.
    level, interval, side, point
        As for any prediction. But `point="mean"` gives a posterior's mean even if it rests on the far tail.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> new, old = (fl.models.Lifetime(t, "exponential").mle() for t in ([20, 30, 40], [5, 10, 15]))
    >>> gain = fl.derive(lambda a, b: a.mean_life() - b.mean_life(), new, old)
    >>> round(gain["estimate"].item(), 3)
    20.0
    """
    if not fits or not all(isinstance(fit, Result | FuzzyResult) for fit in fits):
        raise TypeError(
            "derive takes a function and then its fits, as in derive(lambda f: f.survival(100), model.mle())"
        )
    each = distinct(fits)
    fuzzy, crisp = [x for x in each if isinstance(x, FuzzyResult)], [x for x in each if isinstance(x, Result)]
    estimated = [fit for fit in each if fit.method != "known"]
    if any(fit.method == "fuzzy" for fit in fuzzy) and estimated[1:]:
        raise ValueError(
            "a fuzzy estimate takes part in derive alone, or beside known laws: ask each fuzzy fit for "
            "its own answer, and combine those by fuzzy arithmetic"
        )
    joint = Joint(crisp) if any(fit in estimated for fit in crisp) or not fuzzy else None
    _warn_of_mismatch(each, estimated)
    own = Function(function, fits, Layout(fits, each).split(likely_sets(each)))
    own.require_setwise()
    if joint is None:
        if (level, interval, side, point) != (0.95, None, None, None):
            raise ValueError(
                "a fuzzy number has cuts, and no interval: leave out level, interval, side and point"
            )
        return extended(own, fits, fuzzy)
    asked = joint.lead._confidence(level, interval, side)
    if interval is None:
        own.warn_of_knots(asked)
    if not fuzzy:
        with waiting("Deriving the quantity"):
            return _table(own, Layout(fits, joint.fits), joint, asked, point)

    @functools.cache
    def table_at(witness: tuple[float, ...]) -> pd.DataFrame:
        held = Layout(fits, fuzzy).at(witness)
        return _table(own, Layout(fits, joint.fits, held), joint, asked, point)

    return _at_each_end(extended(own, fits, fuzzy), table_at)


def _at_each_end(numbers: Extended, table_at: Callable[[tuple[float, ...]], pd.DataFrame]) -> pd.DataFrame:
    """For each level, the tables under the stated parameters that make each value least and greatest."""
    tables = {}
    for alpha in numbers.alphas.tolist():
        for end, witnesses in zip(("left", "right"), numbers.witness(alpha), strict=True):
            sets = witnesses.reshape(-1, witnesses.shape[-1])
            tables[alpha, end] = pd.concat([table_at(tuple(one)).iloc[[k]] for k, one in enumerate(sets)])
    table = pd.concat(tables, names=["alpha", "end"])
    return table if numbers.ndim else table.droplevel(-1)


def _table(
    function: Function, layout: Layout, joint: Joint, asked: Confidence, point: str | None
) -> pd.DataFrame:
    is_median, is_wald = joint.lead._is_median(point), asked.kind == "Wald"
    keeps_mean = point is not None and not is_median
    if (plain := layout.plain(function)) and not is_wald:
        return joint.table(function.index, plain._replace(keeps_mean=keeps_mean), asked, is_median)

    def values(params: Floats) -> Floats:
        return function(layout.split(params))

    quantity = Quantity(values, as_it_is, "") if is_wald else on_its_scale(values, joint.fits)
    with np.errstate(all="ignore"):
        if joint.is_maximum:
            by_delta = asked._replace(kind="log-Wald") if is_wald else asked
            found, shown, is_rough = _from_maximum(joint, quantity, by_delta, function.is_boolean)
            found.figures[0] = values(joint.surface.params(joint.surface.x[None]))[0]
        else:  # whose intervals are the same on any scale
            as_given = Quantity(values, as_it_is, quantity.scale, of_new_groups=function.has_new_groups)
            own, is_rough = as_given._replace(is_users=True, keeps_mean=keeps_mean), False
            found, shown = joint.estimate(own, asked, is_median)
    if not is_rough and np.isnan(found.figures[1:] if shown.kind != NO_INTERVAL else found.figures[0]).any():
        warn("the function is NaN under some likely parameters, as a difference of two infinite lives is")
    return estimates_table(function.index, found, shown, quantity.limits, None)


def _from_maximum(
    joint: Joint, quantity: Quantity, asked: Confidence, is_boolean: bool
) -> tuple[Estimates, Confidence, bool]:
    """The estimates, their interval's name, and whether any value is too rough to have one."""
    quantity, is_rough = smooth_part(quantity._replace(may_be_infinite=True, may_turn=True), joint.surface)
    found, shown = joint.estimate(quantity, asked, False)
    if shown.kind == NO_INTERVAL:
        return found, shown, False
    if (is_rough := is_rough | is_boolean).any():
        found.figures[1:, is_rough] = np.nan
        which = "there is" if is_rough.all() else f"{is_rough.sum()} of the {len(is_rough)} values have"
        warn(
            f"{which} no {shown.kind} interval: the function is not smooth in the parameters, as a "
            "comparison or a choice from a grid is not, or it has lost its digits. Use sample() or "
            "bootstrap()"
        )
    return found, shown, bool(is_rough.any())


def _warn_of_mismatch(fits: list[AnyFit], estimated: list[AnyFit]) -> None:
    if len(units := time_units(fits)) > 1:
        warn(f"the fits' times are in {' and '.join(units)}: the function must convert them")
    samples = [fit.model.data for fit in estimated]
    if any(have_same_rows(*pair) for pair in itertools.combinations(samples, 2)):
        warn("two of the fits are of the same data, but the interval takes them to be independent")
