"""A target's priors as a graph, in coordinates z where the posterior is about a round normal.

nutpie adapts only a diagonal metric; in z, correlated parameters such as the gamma's cost nothing extra.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.bayes.ridge import Ridge, follow_ridge, is_bent
from fuzzylife.inference.search.climbing import climb
from fuzzylife.inference.search.target import Target
from fuzzylife.likelihoods.schemes.base import Pooling
from fuzzylife.priors.laws import Normal
from fuzzylife.priors.symbolic import Form, in_pymc, term_of
from fuzzylife.typedefs import Floats

_MOST_REFINEMENTS = 10
_DISPERSION = 2.0  # chains start up to so many standard deviations from the mode


class _Kind(NamedTuple):
    """Free parameters of one kind make one vector in the graph."""

    prior: Form
    has_lower: bool
    has_upper: bool


class Density:
    """Every number in the graph is read from the arrays `blocks`, so that a form is compiled once."""

    def __init__(self, target: Target, carefully: bool = False) -> None:
        """`carefully` follows the posterior's ridge even if it looks straight."""
        self.target, self._pooling = target, target.scheme.pooling
        terms = [term_of(target.scheme, i, target.priors[target.names[i]]) for i in target.free]
        self._kinds: dict[_Kind, list[int]] = {}  # with their coordinates
        for j, (term, bounds) in enumerate(zip(terms, target.bounds, strict=True)):
            kind = _Kind(term.form, math.isfinite(bounds.lower), math.isfinite(bounds.upper))
            self._kinds.setdefault(kind, []).append(j)
        # The likelihood does not read a mixture's last weight, so any value will do for that.
        held = [target.fixed.get(name, 0.5) for i, name in enumerate(target.names) if i not in target.free]
        self.blocks = {"fixed": np.array(held)}
        for k, members in enumerate(self._kinds.values()):
            # A row of lower bounds, one of upper bounds, and one for each of the prior's numbers.
            self.blocks[f"kind {k}"] = np.transpose([(*target.bounds[j], *terms[j].numbers) for j in members])
        self.blocks.update(
            self._pooled_geometry(self._pooling) if self._pooling else _geometry(target, carefully)
        )
        kinds = tuple((kind, *members) for kind, members in self._kinds.items())
        self.form = kinds, "splines" in self.blocks, *target.free

    def _pooled_geometry(self, pooling: Pooling) -> dict[str, Floats]:
        """The groups' spread s makes a funnel. But given s, the rest is about normal, with the precision
        A + D / s², and one basis makes both A and D diagonal. So z can follow that normal for every s."""
        target, (spread, members) = self.target, pooling
        name, usual = target.names[spread], target.scheme.plausible()[spread].spread / 2
        usual = target.fixed.get(name, usual)
        for _ in range(_MOST_REFINEMENTS):
            # EM on the spread, so that the normal is fitted where the posterior lies.
            offsets = {target.names[i]: Normal(0, usual) for i in members}
            given = replace(target, priors={**target.priors, **offsets}).holding(name, usual)
            found, rows = _geometry(given), [given.free.index(i) for i in members]
            basis = found["basis"] / _DISPERSION
            own = basis[rows]
            better = math.sqrt((found["centre"][rows] ** 2 + (own**2).sum(axis=1)).mean())
            if name in target.fixed or abs(math.log(better / usual)) < 0.1:
                break
            usual = better
        usual = given.fixed[name]
        pulls, rotation = np.linalg.eigh(own.T @ own)
        basis, pulls = basis @ rotation, np.where(pulls > 1e-12 * usual**2, pulls, 0)
        # Along each axis: the data's share of the precision, D, and the mode's own position.
        modes = rotation.T @ np.linalg.solve(found["basis"] / _DISPERSION, found["centre"]) * (pulls > 0)
        start = target.coordinates(given.params(found["centre"][None]))[0, -1:]
        return {
            "centre": found["centre"],
            "basis": basis,
            "axes": np.array([np.maximum(1 - pulls / usual**2, 1e-9), pulls, modes]),
            "start": start,
        }

    def graph(self, z: Any, blocks: dict[str, Any]) -> tuple[Any, Any]:
        """Every parameter, and the log density of z under the priors. `blocks` are tensors like our own."""
        target, (x, log_density) = self.target, self._coordinates(z, blocks)
        values, log_slopes, order = [], [], []
        for k, (kind, members) in enumerate(self._kinds.items()):
            whole = members == list(range(members[0], members[-1] + 1))
            own = x[members[0] : members[-1] + 1] if whole else x[members]
            value, log_slope = _unpack(own, kind, blocks[f"kind {k}"])
            values.append(value)
            log_slopes.append(log_slope)
            order += [target.free[j] for j in members]
        order += [i for i in range(len(target.names)) if i not in target.free]
        params = pt.concatenate(values + [blocks["fixed"]] * bool(len(self.blocks["fixed"])))
        params = params if order == sorted(order) else params[np.argsort(order)]

        each = [params[i] for i in range(len(order))]
        for k, kind in enumerate(self._kinds):
            numbers = [blocks[f"kind {k}"][row] for row in range(2, len(self.blocks[f"kind {k}"]))]
            law, arguments = in_pymc(kind.prior, numbers, each)
            log_prior = pm.logp(law.dist(**arguments), values[k], warn_rvs=False)
            log_density = log_density + (log_prior + log_slopes[k]).sum()
        return pt.specify_shape(params, (len(order),)), log_density

    def _coordinates(self, z: Any, blocks: dict[str, Any]) -> tuple[Any, Any]:
        """The target's, at z; and the log of the Jacobian, less a constant."""
        step = _DISPERSION * z
        if "splines" in blocks:
            return Ridge(*(blocks[name] for name in Ridge._fields)).place(step, pt)
        if not self._pooling:
            return blocks["centre"] + (blocks["basis"] * z).sum(axis=1), 0.0
        last, spread = [], blocks["fixed"][-1:]
        if self._pooling.spread in self.target.free:  # it is the last parameter
            last, step, j = [blocks["start"] + z[-1:]], step[:-1], len(self.target.free) - 1
            k, kind = next((k, kind) for k, kind in enumerate(self._kinds) if j in self._kinds[kind])
            spread, _ = _unpack(last[0], kind, blocks[f"kind {k}"][:, -1])
        from_data, pulls, modes = (blocks["axes"][row] for row in range(3))
        precision = from_data + pulls / spread**2
        moved = modes * (1 / precision - 1) + step / pt.sqrt(precision)
        x = pt.concatenate([blocks["centre"] + (blocks["basis"] * moved).sum(axis=1), *last])
        return x, -pt.log(precision).sum() / 2


def _geometry(target: Target, carefully: bool = False) -> dict[str, Floats]:
    """The target's coordinates are centre + basis @ z, or else follow a Ridge."""
    target = target.for_sampling()
    found = climb(target)
    if not np.isfinite(found.value[0]):
        raise NoEstimateError(
            "the posterior is zero where the search began: check the priors against the data"
        )
    basis = found.basis[0] if found.converged[0] else target.axes(found.x[0]) / 10
    wanted = found.converged[0] and (carefully or is_bent(target, found.x[0], basis))
    if wanted and (ridge := follow_ridge(target, found.x[0], basis)):
        return ridge._asdict()
    return {"centre": found.x[0], "basis": _DISPERSION * basis}


def _unpack(x: Any, kind: _Kind, block: Any) -> tuple[Any, Any]:
    """Parameters from a Target's coordinates, and the log of the slope, less a constant."""
    lower, upper = block[0], block[1]
    if kind.has_lower and kind.has_upper:
        return lower * pt.sigmoid(-x) + upper * pt.sigmoid(x), -pt.softplus(x) - pt.softplus(-x)
    if kind.has_lower or kind.has_upper:
        return lower + pt.exp(x) if kind.has_lower else upper - pt.exp(x), x
    return x, 0.0
