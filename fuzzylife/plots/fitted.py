"""The fitted side of a plot: a prediction with its band, and the words that go with it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fuzzylife.models.model import Model
from fuzzylife.plots.style import Colour, named, unused
from fuzzylife.predictions.conditions import require_keywords, views_of
from fuzzylife.public import UnknownKeywordError
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats

_NAMES = {"bayes": "posterior", "quadrature": "posterior", "mle": "MLE", "map": "MAP", "weibayes": "Weibayes"}
_OPTIONS = ("cause", "given", "interval", "side", "point")  # a prediction's keywords that are not conditions


def require_fit(fit: Result[Model]) -> None:
    if not isinstance(fit, Result):
        raise TypeError("this plot takes a fit, such as model.sample(); a fuzzy estimate has level_curves")


def name_of(fit: Result[Model]) -> str:
    return _NAMES.get(fit.method, fit.method)


def central(fit: Result[Model]) -> Floats:
    """One law to stand for the fit: (1, parameters). A skewed posterior's means may lie off its ridge."""
    if fit._estimator.points and (draws := fit._estimator.draws) is not None:
        return fit._target.filled(np.median(draws[:, fit._target.free], axis=0, keepdims=True))
    return fit._estimator.params[None]


def conditions_in(model: Model, at: Mapping[str, Any], options: tuple[str, ...] = _OPTIONS) -> dict[str, Any]:
    """The model's own keywords among a plot's. Any that is neither one of those nor an option is refused."""
    conditions = {key: value for key, value in at.items() if key not in options}
    try:
        require_keywords(model, conditions)
    except UnknownKeywordError as error:
        raise UnknownKeywordError(error.keyword, [*options, *error.known], hint=error.hint) from None
    return conditions


def one_condition(model: Model, at: Mapping[str, Any]) -> dict[str, Any]:
    """The same, for a plot that has room for one value of each."""
    conditions = conditions_in(model, at)
    if len(views_of(model, conditions, at.get("given")).each) > 1:
        raise ValueError("this plot shows one condition: draw others on the same axes, with ax=")
    return conditions


class Entry(NamedTuple):
    """What a legend says of one curve."""

    label: str
    note: str  # what a user's label has taken the place of


def entry(label: str | None, *facts: str) -> Entry:
    # A label that ends with its conditions does not need them again.
    own = named(*(fact for fact in facts if not (label and f" {label}".endswith(f" at {fact}"))))
    return Entry(own, "") if label is None else Entry(label, f"{label}: {own}" * bool(own))


def kind_of(table: pd.DataFrame) -> str:
    """Of a table's interval, if it has one."""
    return table.columns.name if table["lower"].notna().any() else ""


def band(ax: Axes, x: Any, table: pd.DataFrame, label: str, colour: Colour, style: Any = "-") -> None:
    """A prediction, with its interval."""
    label = unused(ax, label)
    of_line, of_band = (label, None) if table["estimate"].notna().any() else (None, label)
    ax.plot(x, table["estimate"], color=colour, linestyle=style, label=of_line)
    ax.fill_between(x, table["lower"], table["upper"], color=colour, alpha=0.18, linewidth=0, label=of_band)
