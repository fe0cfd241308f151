"""`fl.known`: a law from stated parameters, with no data."""

import itertools
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import LifeData, Origin, checked_unit
from fuzzylife.errors import DataError, is_real
from fuzzylife.fuzzy.array import FuzzyArray, concatenate
from fuzzylife.fuzzy.constructors import exact
from fuzzylife.inference.extension.extended import levels_from
from fuzzylife.inference.extension.known import FuzzyKnown
from fuzzylife.inference.search.landscapes.base import Landscape
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.families import family_named
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.families.validity import in_words
from fuzzylife.likelihoods.likelihood import Laws, Likelihood
from fuzzylife.likelihoods.naming import THE_CALL, all_sets, by_name, numbers_by_name
from fuzzylife.likelihoods.parameter_map import LinearMap
from fuzzylife.models.built_in import BuiltIn
from fuzzylife.predictions.lives import OneLaw
from fuzzylife.public import UnknownKeywordError, public
from fuzzylife.results.known import Known
from fuzzylife.typedefs import Floats

_NO_DATA = "needs data, and a known law has none"


@public
def known(
    family: str | Family,
    params: Mapping[str, Any] | None = None,
    *,
    unit: str | None = None,
    alphas: ArrayLike | None = None,
    **named: Any,
) -> "Known[Stated] | FuzzyKnown[Stated]":
    """A law whose parameters are stated, as in a handbook or a plan. It has a fit's predictions.

    If any parameter is a fuzzy number, so is each prediction: its cut is its range over the parameters' cuts.

    Parameters
    ----------
    family
        A family's name, as for `fl.models.Lifetime`, or a law of your own from `fl.family`.
    named
        Each of the family's parameters, as a number or one fuzzy number.
    params
        Or the same as a dict, such as a fit's `params`. Use it for a parameter that is named `unit`, say.
    unit
        Of the times, such as "h", for tables and plots to show.
    alphas
        The levels at which fuzzy predictions are computed: by default 0, 0.1, …, 1. 0 and 1 are always
        included.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> seal = fl.known("weibull", scale=1000, shape=2.5)
    >>> round(seal.survival(500)["estimate"].item(), 4)
    0.838
    >>> rough = fl.known("weibull", scale=fl.triangular(800, 1000, 1300), shape=2.5)
    >>> [round(float(end), 4) for end in rough.survival(500).cut(0)]
    [0.7343, 0.9123]
    """
    law = family_named(family)
    options: dict[str, Any] = {"params": params, "unit": unit, "alphas": alphas}
    # A law of one's own may have a parameter with an option's name. A number there is that parameter.
    for name in options.keys() & set(law.names):
        if is_real(options[name]) or isinstance(options[name], FuzzyArray):
            named[name], options[name] = options[name], None
    given = _gathered(law, options["params"], named)
    fuzzy = {name: value for name, value in given.items() if isinstance(value, FuzzyArray)}
    crisp = numbers_by_name(law.parameters, {k: v for k, v in given.items() if k not in fuzzy}, THE_CALL)
    box = all_sets(law.parameters, crisp, {name: _support(law, name, each) for name, each in fuzzy.items()})
    _require_law(law, np.atleast_2d(box))
    numbers = concatenate(fuzzy[name] if name in fuzzy else exact(crisp[name]) for name in law.names)
    model = Stated(law, crisp, np.mean(numbers.cut(1), axis=0), checked_unit(options["unit"]))
    if fuzzy:
        return FuzzyKnown(model, numbers, levels_from(options["alphas"]))
    if options["alphas"] is not None:
        raise ValueError("alphas= is for a law with a fuzzy parameter: these are all plain numbers")
    return Known(model)


def _gathered(law: Family, params: Any, named: Mapping[str, Any]) -> dict[str, Any]:
    if params is not None and not isinstance(params, Mapping):
        example = ", ".join(f"{name}=..." for name in law.names)
        raise TypeError(f"give the parameters by name, as in {example}; or as a dict, not {params!r}")
    if twice := [name for name in named if name in (params or {})]:
        raise ValueError(f"{twice[0]} is given twice: in the dict, and as a keyword")
    given = {**(params or {}), **named}
    if unknown := [name for name in named if name not in law.names]:
        raise UnknownKeywordError(unknown[0], law.names)
    by_name(law.parameters, dict.fromkeys(given), "params")  # refuses an unknown name in the dict
    for name, value in given.items():
        if value.ndim if isinstance(value, FuzzyArray) else np.iterable(value) and not isinstance(value, str):
            raise ValueError(f"{name} must be one number or one fuzzy number: state a law for each value")
    return given


def _support(law: Family, name: str, number: FuzzyArray) -> Any:
    """The ends of a fuzzy parameter's widest cut, which must lie within its range."""
    lower, upper = map(float, number.cut(0))
    if np.isinf([lower, upper]).any():
        raise ValueError(
            f"{name} must have a bounded support, not {lower:g} to {upper:g}. A gaussian or exponential side "
            "has no end: take a linear or quadratic one, or fl.from_cuts"
        )
    try:
        return np.array(
            [numbers_by_name(law.parameters, {name: end}, THE_CALL)[name] for end in (lower, upper)]
        )
    except ValueError as error:
        raise ValueError(f"{error}: its cut at 0 reaches from {lower:g} to {upper:g}") from None


def _require_law(law: Family, box: Floats) -> None:
    """A user's formula may be no law at some values that are each within their range."""
    corners = np.array(list(itertools.product(*map(np.unique, box.T))))
    with np.errstate(all="ignore"):
        heights = OneLaw(law).curves(np.logspace(-12, 12, 9), corners).log_cumulative_hazard
    if (wrong := np.isnan(heights).all(axis=1)).any():
        raise ValueError(
            f"{law.name} is not a lifetime law with {in_words(law.parameters, corners[wrong.argmax()])}"
        )


class NoData(LifeData):
    """It has a unit of time. Whatever asks for its rows is refused."""

    def __init__(self, unit: str | None) -> None:
        self._origin = Origin(pd.RangeIndex(0), unit)

    @property
    def _columns(self) -> NoReturn:  # type: ignore[override]
        raise DataError(f"this {_NO_DATA}")

    def __repr__(self) -> str:
        return "LifeData: none, as the law is known"


class _NoSample(Landscape):
    def __init__(self, data: NoData, family: Family) -> None:
        laws, rows = Laws([family], LinearMap(family.parameters)), np.empty(0, int)
        self.likelihood = Likelihood(data, np.empty((0, 0)), rows, laws, family.parameters, [family], family)

    def starts(self, fixed: Mapping[str, float]) -> NoReturn:
        raise DataError(f"a search {_NO_DATA}")

    def why_no_peak(self, flat: bool) -> str:
        return _NO_DATA


class Stated(BuiltIn):
    """The model of a known law: one family, with no sample and no priors."""

    _has_data = False

    def __init__(self, family: Family, fixed: Mapping[str, float], typical: Floats, unit: str | None) -> None:
        """A fuzzy parameter is not `fixed`, and its `typical` value is the middle of its core."""
        self._family, self._typical, self._data, self._defaults = family, typical, NoData(unit), []
        self._target = LogPosterior(_NoSample(self._data, family), {}, fixed)

    @property
    def notes(self) -> list[str]:
        return []

    def _long_life(self) -> float:
        """By which 95% of the units that ever fail have failed: where a plot ends."""
        life, params = OneLaw(self._family), self._typical[None]
        with np.errstate(all="ignore"):
            ever = -np.expm1(-np.exp(life.curves(np.array([np.inf]), params).log_cumulative_hazard[0]))
            return life.quantile(0.95 * ever, params).item()

    def _title(self) -> str:
        return f"{self._family.title} lifetimes" + f", in {self._data.unit}" * bool(self._data.unit)
