"""What a result and a fuzzy estimate have in common."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Generic, TypeVar

import pandas as pd

from fuzzylife.results.display import as_html

if TYPE_CHECKING:
    from fuzzylife.inference.search.log_posterior import LogPosterior
    from fuzzylife.likelihoods.design import Design
    from fuzzylife.models.model import Model

M = TypeVar("M", bound="Model", covariant=True)
AnyModel = TypeVar("AnyModel", bound="Model")


class Fit(ABC, Generic[M]):
    """A model, fitted by some method."""

    method: str

    def __init__(self, model: M, target: LogPosterior) -> None:
        """`target` is the one that the method used, which may be the likelihood alone."""
        self._model, self._target = model, target

    @property
    def model(self) -> M:
        return self._model

    @property
    def notes(self) -> list[str]:
        """What of the data the fit leaves out, and any doubt about how they were read."""
        return self._model.notes

    @abstractmethod
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, with the data and the model, that `fl.load` opens."""

    @abstractmethod
    def _describe(self) -> str:
        """One line on how the fit went."""

    @abstractmethod
    def _brief(self) -> pd.DataFrame:
        """The table to show below that line."""

    def _require_laws(self, *designs: Design | None) -> None:
        """Refuse conditions under which the fit's parameters give no law."""
        return

    def _heading(self) -> str:
        return "\n".join([self._model._title(), self._describe(), *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return as_html(self._heading(), self._brief())

    def __repr__(self) -> str:
        table = self._brief().to_string(float_format="{:.5g}".format, na_rep="")
        return f"{self._heading()}\n{table}"
