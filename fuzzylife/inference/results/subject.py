"""What was fitted. A model hands this record down, and a result knows nothing else of it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import LifeData, origin_of
from fuzzylife.inference.results.ages import given_ages
from fuzzylife.inference.results.in_service import InService
from fuzzylife.inference.results.quantities import Quantity
from fuzzylife.inference.search.target import Target
from fuzzylife.likelihoods.schemes.base import View
from fuzzylife.likelihoods.schemes.design import Design
from fuzzylife.public import UnknownKeywordError
from fuzzylife.typedefs import Floats

M = TypeVar("M", covariant=True)  # the model's class
_CONDITIONS = ("covariates", "new_group", "stress", "step")  # the keywords of one model or another


# What parameters' names leave unsaid, such as the level from which coefficients are measured.
Meaning = dict[str, str | list[float]]


class Conditions(NamedTuple):
    """Covariates or stresses, as the rows of a design."""

    labels: pd.Index | None  # None for one row that was given as plain values
    design: Design


class Views(NamedTuple):
    """A unit under each of some conditions."""

    labels: pd.Index | None
    each: list[View]


class Factors(NamedTuple):
    """Acceleration factors, at each of some stresses."""

    labels: pd.Index
    quantity: Quantity


@dataclass(frozen=True, eq=False)
class Subject(Generic[M]):
    model: M  # only to be handed back to the user
    data: LifeData
    target: Target  # with the model's own priors
    defaults: list[str]  # the parameters that were given no prior
    columns: list[str]  # the covariates that the model uses
    title: Callable[[], str]
    arguments: Callable[[], dict[str, Any]]  # the constructor's, but for the data, priors and fixed values
    conditions: Callable[..., Conditions | None]  # from a prediction's keywords, such as `stress=`
    acceleration: Callable[[Any, Any], Factors]  # from the stresses, and the use stress
    mle: Callable[[], Floats | None]  # every parameter there; None if there is no MLE
    meaning: Callable[[], Meaning]

    @property
    def doubts(self) -> list[str]:
        """The reader's, but for those about a column that the model uses."""
        return [doubt.message for doubt in origin_of(self.data).doubts if doubt.column not in self.columns]

    @property
    def notes(self) -> list[str]:
        notes = list(origin_of(self.data).notes)
        if unused := [column for column in self.data.covariates if column not in self.columns]:
            notes.append(f"the fit does not use these columns: {', '.join(map(repr, unused))}")
        if self.data.cause is not None and not self.target.scheme.causes:
            notes.append("the fit takes all causes of failure as one")
        return notes + self.doubts

    def views(self, at: Mapping[str, Any], given: Any = None) -> Views:
        """A unit under each of the conditions; and, if it is in service, at each age that is `given`."""
        scheme, conditions = self.target.scheme, self._checked_conditions(at)
        if conditions is None:
            labels, views = None, [scheme.view()]
        else:
            labels, design = conditions
            views = [scheme.view(design[i : i + 1]) for i in range(len(design.offset))]
        if given is None:
            return Views(labels, list(views))
        names, ages = given_ages(given)
        each: list[View] = [InService(view, ages[i : i + 1]) for view in views for i in range(len(ages))]
        return Views(labels if names is None else crossed(labels, names), each)

    def conditions_of(self, covariates: pd.DataFrame, at: Mapping[str, Any]) -> Conditions | None:
        """For units that may have the model's covariates among their own."""
        if own := [name for name in self.columns if name in covariates]:
            if (keyword := self._keywords[0]) in at:
                raise ValueError(f"the units have their own {own[0]}: leave out {keyword}=")
            at = {**at, keyword: covariates[own]}
        return self._checked_conditions(at)

    @property
    def _keywords(self) -> list[str]:
        return list(inspect.signature(self.conditions).parameters)

    def require_keywords(self, at: Mapping[str, Any]) -> None:
        """Refuse any that is not one of the model's conditions."""
        known = self._keywords
        for key in [key for key in at if key not in known]:
            if key in _CONDITIONS:
                takes = (
                    f"it takes {' or '.join(f'{each}=' for each in known)}"
                    if known
                    else "it has no conditions"
                )
                raise TypeError(f"this model's predictions do not take {key}=: {takes}")
            hint = f"give a column's value as {known[0]}={{{key!r}: ...}}" if key in self.columns else ""
            raise UnknownKeywordError(key, known, hint=hint)

    def _checked_conditions(self, at: Mapping[str, Any]) -> Conditions | None:
        self.require_keywords(at)
        return self.conditions(**at)

    def predicts_without_conditions(self) -> bool:
        try:
            self.views({})
        except ValueError:
            return False
        return True


def crossed(outer: pd.Index | None, inner: pd.Index) -> pd.Index:
    """Each of the outer labels with each of the inner. One inner label that has no name is left out."""
    if outer is None or not inner.name:
        return inner if outer is None else outer
    rows, columns = np.divmod(np.arange(len(outer) * len(inner)), len(inner))
    levels = [outer.get_level_values(k)[rows] for k in range(outer.nlevels)]
    return pd.MultiIndex.from_arrays([*levels, inner[columns]])
