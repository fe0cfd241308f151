"""`fl.known`: a law from stated parameters, with no data."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData, Origin, checked_unit
from fuzzylife.errors import DataError
from fuzzylife.inference.search.landscapes.base import Landscape
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.families import family_named
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.likelihood import Laws, Likelihood
from fuzzylife.likelihoods.naming import THE_CALL, all_sets, numbers_by_name
from fuzzylife.likelihoods.parameter_map import LinearMap
from fuzzylife.models.built_in import BuiltIn
from fuzzylife.public import public
from fuzzylife.results.known import Known

_NO_DATA = "needs data, and a known law has none"


@public
def known(family: str | Family, *, unit: str | None = None, **params: Any) -> Known["Stated"]:
    """A law whose parameters are stated, as in a handbook or a plan. It has a fit's predictions.

    Parameters
    ----------
    family
        A family's name, as for `fl.models.Lifetime`, or a law of your own from `fl.family`.
    unit
        Of the times, such as "h", for tables and plots to show.
    params
        A number for each of the family's parameters, by name.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> seal = fl.known("weibull", scale=1000, shape=2.5)
    >>> round(seal.survival(500)["estimate"].item(), 4)
    0.838
    """
    law = family_named(family)
    values = all_sets(law.parameters, numbers_by_name(law.parameters, params, THE_CALL), {})
    return Known(Stated(law, dict(zip(law.names, values.tolist(), strict=True)), unit))


class NoData(LifeData):
    """It has a unit of time. Whatever asks for its rows is refused."""

    def __init__(self, unit: str | None) -> None:
        self._origin = Origin(pd.RangeIndex(0), checked_unit(unit))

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

    def __init__(self, family: Family, fixed: Mapping[str, float], unit: str | None) -> None:
        self._family, self._data, self._defaults = family, NoData(unit), []
        self._target = LogPosterior(_NoSample(self._data, family), {}, fixed)

    @property
    def notes(self) -> list[str]:
        return []

    def _title(self) -> str:
        return f"{self._family.title} lifetimes" + f", in {self._data.unit}" * bool(self._data.unit)
