"""The records of a test that stopped at its last failure, which tell of one another.

Each failure came before the first of the m survivors will fail. With Gⱼ(s) the integral of μⱼ f up to s, that
time has the density m f Sᵐ⁻¹ Π Gⱼ.
"""

import numpy as np

from fuzzylife.data.lifedata import is_survivor
from fuzzylife.data.schemes import TYPE2
from fuzzylife.errors import NoEstimateError
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.predictions.rows.panels import NODES, RISES, Panels
from fuzzylife.predictions.rows.records import Records, Weighed
from fuzzylife.typedefs import Flags, Floats, Indices

_MOST_CELLS = 10_000_000  # rows × panels × nodes


def stopped_tests(likelihood: Likelihood, jumps: Floats) -> list["StoppedRecords"]:
    """Those whose records the likelihood ties together."""
    data, scheme = likelihood.data, likelihood.data._scheme
    if not likelihood.stopped or not scheme:
        return []
    if scheme.kind != TYPE2:
        raise NoEstimateError(
            f"true times are not offered under the exact likelihood of a {scheme.kind} test. "
            'likelihood="published" takes each row on its own'
        )
    tests = scheme.test[likelihood.first_rows]
    return [StoppedRecords(likelihood, jumps, tests == k) for k in np.unique(scheme.test[is_survivor(data)])]


class StoppedRecords(Records):
    """Of the `tied` rows: the survivors, and any failure that may be the last. All have the same panels."""

    def __init__(self, likelihood: Likelihood, jumps: Floats, own: Flags) -> None:
        """The test's `own` distinct rows."""
        super().__init__(likelihood, jumps)
        survived = own & is_survivor(likelihood.data)[likelihood.first_rows]
        self._earliest = self.start[own & ~survived].max()  # at which the test may have stopped
        self.tied = survived | (own & ~self.is_exact & (self.stop > self._earliest))
        self.start[survived], self.size[:] = self._earliest, self.size[self.tied].max()
        self._survived, self._counts = survived[self.tied], likelihood.counts[self.tied]

    def panels(self, rows: Indices) -> Panels:
        edges = np.unique([*self.edges(rows).ravel(), *[self._earliest] * bool(self._earliest > -np.inf)])
        if len(rows) * len(edges) * NODES > _MOST_CELLS:
            raise NoEstimateError(
                f"any of {np.sum(~self._survived)} rows may hold the test's last failure, which is too many "
                'to take together. likelihood="published" takes each row on its own'
            )
        return Panels.between(rows, np.tile(edges, (len(rows), 1)))

    def split(self, panels: Panels, chosen: Flags) -> Panels:
        return panels.split(np.tile(chosen.reshape(len(panels.rows), -1).any(axis=0), len(panels.rows)))

    def together(self, wanted: Flags) -> Flags:
        return np.full(len(wanted), wanted.any())

    def weights(self, panels: Panels) -> Floats:
        """A survivor's own time is not used."""
        return np.where(self._survived[panels.row_of, None], 1, super().weights(panels))

    def weighed(self, panels: Panels, weights: Floats, params: Floats) -> Weighed:
        survived, m = self._survived, self._counts[self._survived].sum()
        shared = panels[panels.row_of == survived.argmax()]
        law, gained = self.unweighed(shared, params)
        density = law.density[:, None] * weights.reshape(
            len(survived), -1, NODES
        )  # (sets, rows, panels, nodes)
        log_each = np.log(_cumulative(density[:, ~survived]).clip(1e-300))
        log_all = np.einsum("r,srpn->spn", self._counts[~survived], log_each)
        log_all[:, shared.upper <= self._earliest] = -np.inf

        def outlasting(units: float) -> Floats:
            """Every failure has come, and so many survivors are running."""
            return log_all - (units * gained if units else 0)

        # Each is f times an integral over the first failure among the other survivors.
        top = outlasting(m - 1).max(axis=(1, 2), keepdims=True)
        of_survivor = np.exp(outlasting(m - 1) - top)
        if m > 1:
            of_survivor += (m - 1) * _cumulative(np.nan_to_num(np.exp(outlasting(m - 2) - top)) * law.density)
        others = outlasting(m - 1)[:, None] - log_each
        others = np.exp(others - others.max(axis=(2, 3), keepdims=True))
        coming = m * _cumulative((others * law.density[:, None])[..., ::-1, ::-1])[..., ::-1, ::-1]
        factors = np.empty(density.shape)
        factors[:, ~survived] = coming + (others[..., -1, -1] * np.exp(-gained[:, -1, -1:]))[..., None, None]
        factors[:, survived] = of_survivor[:, None]
        earlier = np.where(self.start[panels.rows] == -np.inf, law.earlier * factors[..., 0, 0], 0)
        late = (np.where(survived, x * factors[..., -1, -1], 0) for x in law[2:])
        return Weighed((density * factors).reshape(len(params), -1, NODES), earlier, *late)


def _cumulative(density: Floats) -> Floats:
    """The integral up to each node, over two last axes of panels and nodes."""
    rises = density @ RISES
    rises[..., 1:, :] += np.cumsum(rises[..., :-1, -1:], axis=-2)
    return rises
