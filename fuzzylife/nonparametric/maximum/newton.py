"""One step of Newton's method on a discrete law's hazards, none of which may fall below 0."""

import contextlib

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from fuzzylife.nonparametric.maximum.discrete import Discrete, after_each
from fuzzylife.typedefs import Flags, Floats

_RIDGE = 1e-12  # of the diagonal, for hazards that the data can hardly tell apart
_LONGEST = 2.0  # a rise in one hazard
_LARGE = 3.0  # a hazard
_MOST_HALVINGS = 20
# Late entry can make the matrix indefinite. So much of what it takes off the diagonal is then put back.
_DAMPINGS = (0, 1e-3, 0.03, 0.3, 1)
_SHARES = (0.01, 0.1, 0.3, 1.0)  # of a step
_MOST_DENSE, _MOST_PRODUCTS = 20_000_000, 3e8  # cells; and multiplications, to form or to factor a matrix


class _Curvature:
    """The negative Hessian, as it is at a maximum.

    In the cumulative hazards it is sparse, as a row ties only the times on its ramps and at its ends.
    """

    def __init__(self, law: Discrete) -> None:
        self._law, self._counts, shares = law, law.support.weights.counts, law.shares
        self._diagonal = np.minimum(law.share_totals, law.support.entering)
        rows, times = shares.shape
        sizes = np.diff(shares.indptr)
        spans = shares.indices[shares.indptr[1:] - 1] - shares.indices[shares.indptr[:-1]]
        to_form, to_factor = float(sizes @ sizes.astype(float)), times * float(np.quantile(spans, 0.9)) ** 2
        self._matrix = None
        if max(to_form, to_factor) < _MOST_PRODUCTS or times < 1000:
            rooted = sparse.diags_array(np.sqrt(self._counts)) @ shares
            if rows * times < _MOST_DENSE and 50 * to_form > rows * times**2:
                rooted = rooted.toarray()
            square = sparse.csr_array(rooted.T @ rooted)
            self._matrix = square + sparse.diags_array(_RIDGE * (1 + square.diagonal()) - self._diagonal)

    def times(self, step: Floats) -> Floats:
        moved, shares = np.append(0, np.cumsum(step)), self._law.shares
        if self._matrix is not None:
            return after_each(self._matrix @ moved)
        return after_each((self._counts * (shares @ moved)) @ shares - self._diagonal * moved)

    def solve(self, free: Flags, slopes: Floats) -> Floats:
        """The step in the `free` hazards that levels these slopes in them."""
        if self._matrix is None:
            return self._by_gradients(free, slopes)
        # Between two free hazards, the cumulative hazards move together.
        groups = np.append(0, np.cumsum(free))
        joining = sparse.csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))[:, 1:]
        joined, taken = joining.T @ self._matrix @ joining, self._diagonal @ joining
        for damping in _DAMPINGS:
            matrix = sparse.csc_array(joined + sparse.diags_array(damping * taken))
            with contextlib.suppress(RuntimeError):  # it is singular
                factors = linalg.splu(
                    matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
                )
                if (factors.U.diagonal() > 0).all():
                    return np.diff(factors.solve(-np.diff(slopes, append=0)), prepend=0)
        return np.zeros(len(slopes))

    def _by_gradients(self, free: Flags, slopes: Floats) -> Floats:
        """Conjugate gradients, for many exact times among wide numbers: their own terms then dominate."""
        law, size = self._law, len(slopes)
        weights = law.support.weights
        exact = np.flatnonzero(weights.is_exact)
        failures = np.bincount(
            law.shares.indices[law.shares.indptr[exact]], self._counts[exact], len(law.times)
        )
        diagonal = (failures[:-1] / np.maximum(law.hazards, 1e-100) ** 2 + self._counts.sum())[free]

        def product(step: Floats) -> Floats:
            whole = np.zeros(len(free))
            whole[free] = step
            return self.times(whole)[free]

        operator, guess = linalg.LinearOperator((size, size), product), sparse.diags_array(1 / diagonal)
        return linalg.cg(operator, slopes, rtol=1e-5, maxiter=500, M=guess)[0]


def _step(law: Discrete, curvature: _Curvature) -> Floats:
    """To the peak of the quadratic approximation, by an active set that may drop many hazards at once."""
    hazards, gradient = law.hazards, law.gradient
    free, step = (hazards > 0) | (gradient > 0), np.zeros(len(hazards))

    def gain(step: Floats) -> float:
        return float(step @ (gradient - curvature.times(step) / 2))

    while free.any():
        onwards = np.zeros(len(hazards))
        onwards[free] = curvature.solve(free, (gradient - curvature.times(step))[free])
        bounds = np.where(onwards < 0, -hazards, _LONGEST)
        with np.errstate(all="ignore"):
            reach = np.where(onwards == 0, np.inf, (bounds - step) / onwards)
        if reach.min() >= 1:
            return step + onwards
        # As far as the first bound allows; or further, with the hazards that would pass theirs held there.
        shares = [reach.min(), *(share for share in _SHARES if share > reach.min())]
        trials = [np.where(reach <= share, bounds, step + share * onwards) for share in shares]
        best = int(np.argmax([gain(trial) for trial in trials]))
        step, free = trials[best], free & (reach > shares[best])
    return step


def improved(law: Discrete) -> Discrete:
    """A more likely law on the same times; or this one, if no step finds one."""
    rounding = 1e-13 * (abs(law.loglik) + law.support.weights.counts.sum())
    step = _step(law, _Curvature(law))
    promised = law.gradient @ step
    for halvings in range(_MOST_HALVINGS if promised > 0 else 0):
        trial = law.with_hazards(np.maximum(law.hazards + step / 2**halvings, 0))
        # Near the top, a gain is smaller than the rounding error of the value.
        if trial.loglik > law.loglik + 1e-4 * promised / 2**halvings - rounding:
            # A hazard that is on its way to infinity, where the survival ends, rises by only 1 a step.
            rising = (law.hazards > _LARGE) & (np.abs(step - 1) < 0.2)
            bolder = law.with_hazards(trial.hazards + _LARGE * rising) if rising.any() else trial
            return bolder if bolder.loglik >= trial.loglik else trial
    return law
