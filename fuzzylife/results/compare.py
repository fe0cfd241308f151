"""Several fits in one table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from fuzzylife.predictions.quantities import points
from fuzzylife.public import UnknownKeywordError, public
from fuzzylife.results.fit import Fit
from fuzzylife.results.result import Result

if TYPE_CHECKING:
    from fuzzylife.models.model import Model


@public
def compare(
    *results: Result[Model],
    level: float = 0.95,
    side: Any = None,
    point: Any = None,
    predictions: Any = False,
    times: Any = None,
    at: Any = None,
    **named: Result[Model],
) -> pd.DataFrame:
    """The fits side by side: a row for each parameter and fit, with the kind of each interval.

    A fit is labelled by its method, or by its keyword: `compare(vague=first, informed=second)`.

    Parameters
    ----------
    level, side, point
        As for `summary`. `point` applies to the posteriors among the fits.
    predictions
        Whether to add the B10 life and the mean life, which fits of different families have in common.
    times
        At which to add the reliability.
    at
        Those predictions' conditions, such as `{"stress": 130}` or `{"given": 500}`.
    results
        Fits, each labelled by its method.
    named
        More fits, each labelled by its keyword.
    """
    options = {"side": side, "point": point, "predictions": predictions, "times": times, "at": at}
    for key in [key for key, value in options.items() if isinstance(value, Result)]:  # a label, after all
        named[key], options[key] = options[key], None
    if strays := [key for key, value in named.items() if not isinstance(value, Fit)]:
        raise UnknownKeywordError(strays[0], ())
    fits = [*((getattr(result, "method", ""), result) for result in results), *named.items()]
    if not fits or not all(isinstance(result, Result) for _, result in fits):
        raise TypeError("compare takes one or more fits, such as compare(model.sample(), model.mle())")
    if options["predictions"] not in (None, False, True):
        raise TypeError(f"predictions must be True or False, not {predictions!r}")
    tables: dict[str, pd.DataFrame] = {}
    for label, result in fits:
        unique = next(
            name for n in range(1, len(fits) + 1) if (name := label + f" {n}" * (n > 1)) not in tables
        )
        tables[unique] = _rows(result, level, options)
    table = pd.concat(tables, names=["method"]).swaplevel().rename_axis(columns=None)
    table.attrs = {"level": level}
    names = table.index.get_level_values("parameter")
    # Every fit's parameters come before any prediction.
    is_prediction = ~names.isin([name for _, result in fits for name in result.params])
    return table.iloc[(pd.factorize(names)[0] + len(names) * is_prediction).argsort(kind="stable")]


def _rows(fit: Result[Model], level: float, options: Mapping[str, Any]) -> pd.DataFrame:
    asked = {
        "level": level,
        "side": options["side"],
        "point": options["point"] if fit._estimator.points else None,
    }
    at, predicted = {**asked, **(options["at"] or {})}, []
    if options["predictions"]:
        predicted = [(["B10 life"], fit.quantile(0.1, **at)), (["mean life"], fit.mean_life(**at))]
    if options["times"] is not None:
        times = points(options["times"], "times").unique()
        predicted.append(([f"reliability at {t:g}" for t in times], fit.survival(times, **at)))
    if any(len(table) > len(labels) for labels, table in predicted):
        raise ValueError("at must have one value for each condition")
    parts = [_with_kinds(fit.summary(**asked))]
    parts += [_with_kinds(table).set_axis(labels) for labels, table in predicted]
    return pd.concat(parts).rename_axis("parameter")


def _with_kinds(table: pd.DataFrame) -> pd.DataFrame:
    kind, medians = table.columns.name.partition(";")[0], table.attrs.get("medians", ())
    kinds = [kind + "; median" * (label in medians) for label in table.index]
    return table.reindex(columns=["estimate", "se", "lower", "upper"]).assign(interval=kinds)
