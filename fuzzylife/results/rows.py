"""What a fit says of each row of a sample. Each is a method of `Result`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import row_labels

if TYPE_CHECKING:
    from fuzzylife.models.model import Model
    from fuzzylife.results.result import Result

_MOST_CELLS = 500_000  # draws × rows held at once


def component_probabilities(self: Result[Model]) -> pd.DataFrame:
    """For a mixture: the probability that a unit in each row of the data is of each component.

    A posterior averages it over the draws. Other fits take it at their estimate.
    """
    likelihood = self._target.likelihood
    if (components := likelihood.components) is None:
        raise ValueError("this model has no components: fit fl.models.Mixture")
    sets = self._estimator.weighed_sets()
    chunks = np.array_split(sets, -(-len(sets) * len(likelihood.counts) // _MOST_CELLS))
    shares = sum(components.probabilities(chunk).sum(axis=0) for chunk in chunks if len(chunk)) / len(sets)
    labels = pd.RangeIndex(1, components.count + 1, name="component")
    return pd.DataFrame(np.transpose(shares)[likelihood.distinct_row], row_labels(self._model.data), labels)
