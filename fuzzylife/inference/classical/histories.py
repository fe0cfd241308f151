"""The sample's independent parts, for methods that resample units or take moments over them."""

from collections import Counter

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.data.subjects import subject_counts
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.typedefs import Floats


class Histories:
    """The distinct histories that units had. Each is one distinct row, or the rows of a subject's episodes.

    Their order does not depend on that of the data's rows.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self.counts, self._members = likelihood.counts, None
        if not (episodes := likelihood.data._episodes).is_split:
            return
        order = np.lexsort([likelihood.distinct_row, ~episodes.is_last, episodes.codes])
        each = np.split(likelihood.distinct_row[order], np.cumsum(np.bincount(episodes.codes))[:-1])
        tally: Counter[tuple[int, ...]] = Counter()
        for rows, count in zip(each, subject_counts(likelihood.data).tolist(), strict=True):
            tally[tuple(rows.tolist())] += count
        distinct = sorted(tally)
        self.counts = np.array([tally[rows] for rows in distinct], float)
        columns, starts = np.concatenate(distinct), np.cumsum([0, *map(len, distinct)])
        shape = len(distinct), len(likelihood.counts)
        self._members = scipy.sparse.csr_array((np.ones(len(columns)), columns, starts), shape)

    def weights(self, counts: Floats) -> Floats:
        """From sets of the units with each history, the units in each distinct row."""
        return counts if self._members is None else np.ascontiguousarray(counts @ self._members)

    def summed(self, terms: Floats) -> Floats:
        """From sets of a term for each distinct row, a term for each history."""
        return terms if self._members is None else terms @ self._members.T
