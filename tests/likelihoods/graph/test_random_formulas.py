"""Random formulas of the supported operations: each term and gradient is mpmath's, or there is no number."""

import warnings
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from random_laws import BENDS, RandomLaw

import fuzzylife as fl

# The cumulative hazards at which rows lie: the two ends of the lower tail, the bulk, and the upper tail.
LEVELS = 1e-13, 1e-5, 0.05, 0.7, 3, 22, 45
STEP = mp.mpf(10) ** -15


def precise_term(law, kind, corners, params):
    low, core, high = map(mp.mpf, corners)

    def survival(t):
        return mp.exp(-law.hazard(t, *params))

    def mean_survival(start, stop):
        """By Gauss's rule on stretches with no kink, across each of which the hazard gains little."""
        cuts = sorted([*mp.linspace(start, stop, 4), *law.kinks(start, stop, *params)])
        total = sum((b - a) * w * survival(a + (b - a) * x) for a, b in pairwise(cuts) for x, w in RULE)
        return total / (stop - start)

    if kind == "exact":
        return mp.log((survival(core * (1 - STEP)) - survival(core * (1 + STEP))) / (2 * STEP * core))
    if kind == "running":
        return mp.log(survival(core))
    if kind == "interval":
        return mp.log(survival(low) - survival(high))
    return mp.log(mean_survival(low, core) - mean_survival(core, high))  # by parts


with mp.workdps(70):
    RULE = [((x + 1) / 2, w / 2) for x, w in mp.calculus.quadrature.GaussLegendre(mp.mp).calc_nodes(3, 230)]


def precise_terms(law, kind, corners, params):
    """The term, and its derivative in the log of each parameter."""
    with mp.workdps(70):
        params = [mp.mpf(x) for x in params]
        moved = [[x * mp.exp(STEP * (j == k)) for j, x in enumerate(params)] for k in range(3)]
        value, *others = (precise_term(law, kind, corners, each) for each in (params, *moved))
        return np.array([value, *((other - value) / STEP for other in others)], float)


def rows_for(law, params, rng):
    """The kind and the corners of each."""
    for level in LEVELS:
        hazards = np.array([level / 2, level, 2 * level] if level < 5 else [level - 2, level, level + 2])
        corners = time_at(law, hazards, params)
        if np.all((corners > 1e-30) & (corners < 1e30)) and np.all(np.diff(corners) > 1e-4 * corners[1]):
            corners[[0, 2]] = np.clip(corners[[0, 2]], corners[1] / 2, corners[1] * 2)
            if "m.sin(" in law.inner or "m.cos(" in law.inner:  # the reference resolves only a few cycles
                corners = np.clip(corners, corners[1] - 4 * params[0], corners[1] + 4 * params[0])
            kinds = ["exact", "running", "interval", "triangle"]
            yield from ((kind, corners) for kind in (kinds if level == 0.7 else rng.choice(kinds, 2, False)))


def time_at(law, hazards, params):
    with mp.workdps(70):
        ends = np.array([[-70.0, 70.0]] * len(hazards))
        for end, hazard in zip(ends, hazards, strict=True):
            for size in [-70.0 + 2 * k for k in range(71)]:  # upwards, as a hazard far up may be too large
                if reaches(law, size, params, hazard):
                    end[:] = size - 2, size
                    break
            for _ in range(24):
                end[int(reaches(law, end.mean(), params, hazard))] = end.mean()
        return np.exp(ends[:, 1])


def reaches(law, size, params, hazard):
    try:
        found = law.hazard(mp.exp(size), *map(mp.mpf, params))
    except (ZeroDivisionError, OverflowError, ValueError):
        return size > 0
    return isinstance(found, mp.mpf) and found >= hazard


def compare(law, rng):
    """The number of rows that had a number, and of all rows."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fl.FitWarning)  # of lost digits
        family = fl.family("random", cumulative_hazard=law.in_pytensor)
    params = np.exp([rng.uniform(-5, 8), *rng.uniform(-0.9, 0.9, 2)])
    answered = 0
    for kind, corners in (rows := list(rows_for(law, params, rng))):
        low, core, high = corners
        ends = {"interval": (low, low, high, high), "triangle": (low, core, core, high)}.get(kind, [core] * 4)
        data = fl.LifeData(fl.trapezoidal(*np.transpose([ends])), censored=[kind == "running"])
        found = fl.models.Lifetime(data, family)._likelihood.unit_terms(params[None])[0, :, 0]
        if not np.isnan(found[0]):
            expected, where = (
                precise_terms(law, kind, corners, params),
                f"{law}; {kind} at {corners}; {params}",
            )
            assert found[0] == pytest.approx(expected[0], rel=1e-8, abs=1e-8), where
            assert found[1:] == pytest.approx(expected[1:], rel=1e-6, abs=1e-6), where
            answered += 1
    return answered, len(rows)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 7))])
def test_a_random_formula_is_right_or_refused(seed):
    """The seeds between them use each operation twice."""
    inner, outer = (np.random.default_rng(k).permutation(list(BENDS))[seed::7] for k in (0, 1))
    rng = np.random.default_rng(seed)
    answered, rows = np.sum(
        [compare(RandomLaw(*pair), rng) for pair in zip(inner, outer, strict=True)], axis=0
    )
    assert answered > 0.75 * rows > 20
