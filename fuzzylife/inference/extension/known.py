"""A law whose stated parameters are fuzzy: section 1 of Jamkhaneh (2012), for any family."""

import os

import pandas as pd

from fuzzylife.fuzzy.array import FuzzyArray
from fuzzylife.inference.extension import proofs
from fuzzylife.inference.extension.extended import Extended
from fuzzylife.inference.extension.parameters import over_parameters
from fuzzylife.inference.extension.questions import FuzzyResult
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.public import public
from fuzzylife.results.fit import M
from fuzzylife.results.known import NOT_SAVED
from fuzzylife.typedefs import Floats


class FuzzyKnown(FuzzyResult[M]):
    """A law with fuzzy parameters and no data. A prediction's cut is its range over the box of their cuts.

    Each prediction has `witness(alpha)`, with the parameters in the order of `params`, and `proven(alpha)`.
    """

    method = "known"

    def __init__(self, subject: M, parameters: FuzzyArray, levels: Floats) -> None:
        super().__init__(subject, subject._target)
        self._parameters, self._levels = parameters, levels

    @property
    def params(self) -> dict[str, FuzzyArray]:
        """As they were stated."""
        return dict(zip(self._target.names, self._parameters, strict=True))

    @public
    def save(self, path: str | os.PathLike[str]) -> None:
        """Refused: in place of a file at `path`, keep the call of `fl.known`."""
        raise ValueError(NOT_SAVED)

    def _extend(self, quantity: Quantity, shape: tuple[int, ...], question: str = "") -> Extended:
        (family,), (lower, upper) = self._target.likelihood.families, self._parameters.cut(0)
        at_corners = proofs.at_corners(family, lower < upper, question)
        return over_parameters(quantity, self._parameters, self._levels, shape, at_corners)

    def _describe(self) -> str:
        return "Known: the parameters are stated as fuzzy numbers, not estimated"

    def _brief(self) -> pd.DataFrame:
        values = {name: number._knots.describe() for name, number in self.params.items()}
        return pd.DataFrame({"value": values}).rename_axis("parameter")
