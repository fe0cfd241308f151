"""What the tests of a user's laws share."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate

from fuzzylife.models import Lifetime

FEW_DRAWS = pytest.mark.filterwarnings("ignore:.*effective draws")


def terms(data, family, *params):
    """Each row's term, then its gradient in the log of each positive parameter."""
    likelihood = Lifetime(data, family)._likelihood
    return likelihood.unit_terms(np.array([params], float))[0][:, likelihood.distinct_row]


def estimate(table):
    return table["estimate"].to_numpy()


def at(family, data=(1.0, 2), **params):
    return Lifetime(data, family).from_draws({name: np.full(4, float(x)) for name, x in params.items()})


def triangle_by_parts(survival, corners, kinks=()):
    def mean(start, stop):
        cuts = [start, *sorted(t for t in kinks if start < t < stop), stop]
        parts = (integrate.quad(survival, *ends, epsabs=0, epsrel=1e-13)[0] for ends in pairwise(cuts))
        return sum(parts) / (stop - start)

    return np.log(mean(*corners[:2]) - mean(*corners[1:]))


def with_slopes(function, params, step=1e-5):
    moves = np.exp(step * np.eye(len(params)))
    return [function(*params), *((function(*params * m) - function(*params / m)) / (2 * step) for m in moves)]
