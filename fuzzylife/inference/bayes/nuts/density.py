"""A target's priors as a graph, in coordinates z where the posterior is about a round normal.

nutpie adapts only a diagonal metric; in z, correlated parameters such as the gamma's cost nothing extra.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from fuzzylife.errors import NoEstimateError
from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference.bayes.ridge import Ridge, follow_ridge, is_bent
from fuzzylife.inference.search.mode import climb
from fuzzylife.inference.search.target import Target
from fuzzylife.priors.laws import Normal

_MOST_REFINEMENTS = 10
_DISPERSION = 2.0  # chains start up to so many standard deviations from the mode


class Density:
    """Every number in the graph is read from the arrays `blocks`, so that a form is compiled once."""

    def __init__(self, target: Target, carefully: bool = False) -> None:
        """`carefully` follows the posterior's ridge even if it looks straight."""
        self.target, self._pooling = target, target.scheme.pooling
        # Free parameters whose priors and bounds are of one kind make one vector.
        self._kinds: dict[Any, list[int]] = {}
        for j, i in enumerate(target.free):
            prior, pooled = target.priors[target.names[i]], bool(self._pooling and i in self._pooling.members)
            kind = (
                type(prior).__name__,
                tuple(prior.arguments),
                *map(math.isfinite, target._bounds[j]),
                pooled,
            )
            self._kinds.setdefault(kind, []).append(j)
        share = target.life and target.life[1].arguments["p"]
        self.blocks = {
            "fixed": np.array([target.fixed[name] for name in target.names if name in target.fixed])
        }
        for k, members in enumerate(self._kinds.values()):
            priors = [target.priors[target.names[target.free[j]]] for j in members]
            rows = [
                (*target._bounds[j], *prior.arguments.values())
                for j, prior in zip(members, priors, strict=True)
            ]
            self.blocks[f"kind {k}"] = np.transpose(rows)
        if target.life:
            self.blocks["life"] = np.array(target.life[1]._normal(target.life[2]))
        self.blocks.update(self._pooled_geometry() if self._pooling else _geometry(target, carefully))
        kinds = tuple((kind, *members) for kind, members in self._kinds.items())
        self.form = kinds, share, "splines" in self.blocks, *target.free

    def _pooled_geometry(self) -> dict[str, Floats]:
        """The groups' spread s makes a funnel. But given s, the rest is about normal, with the precision
        A + D / s², and one basis makes both A and D diagonal. So z can follow that normal for every s."""
        target, (spread, members) = self.target, self._pooling  # type: ignore[misc]
        name, usual = target.names[spread], target.scheme.plausible()[spread][1] / 2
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
        target, log_density, step, spread = self.target, 0.0, _DISPERSION * z, None
        if "splines" in blocks:
            x, log_density = Ridge(*(blocks[name] for name in Ridge._fields)).place(step, pt)
        elif not self._pooling:
            x = blocks["centre"] + (blocks["basis"] * z).sum(axis=1)
        else:
            last = []
            if self._pooling.spread in target.free:  # it is the last parameter
                last, step = [blocks["start"] + z[-1:]], step[:-1]
                k, kind = next(
                    (k, kind)
                    for k, (kind, js) in enumerate(self._kinds.items())
                    if len(target.free) - 1 in js
                )
                spread = _unpack(last[0], blocks[f"kind {k}"][0, -1], blocks[f"kind {k}"][1, -1], *kind[2:4])[
                    0
                ]
            else:
                spread = blocks["fixed"][-1:]
            from_data, pulls, modes = (blocks["axes"][row] for row in range(3))
            precision = from_data + pulls / spread**2
            moved = modes * (1 / precision - 1) + step / pt.sqrt(precision)
            x = pt.concatenate([blocks["centre"] + (blocks["basis"] * moved).sum(axis=1), *last])
            log_density = -pt.log(precision).sum() / 2

        parts, order = [], []
        for k, (kind, members) in enumerate(self._kinds.items()):
            law, keys, has_lower, has_upper, pooled = kind
            lower, upper, *values = (blocks[f"kind {k}"][row] for row in range(2 + len(keys)))
            whole = members == list(range(members[0], members[-1] + 1))
            own = x[members[0] : members[-1] + 1] if whole else x[members]
            value, log_slope = _unpack(own, lower, upper, has_lower, has_upper)
            prior = (
                pm.Normal.dist(0, spread)
                if pooled
                else pm.Flat.dist()
                if law == "BLife"
                else getattr(pm, law).dist(**dict(zip(keys, values, strict=True)))
            )
            log_density = log_density + (pm.logp(prior, value, warn_rvs=False) + log_slope).sum()
            parts.append(value)
            order += [target.free[j] for j in members]
        order += [i for i in range(len(target.names)) if i not in target.free]
        params = pt.concatenate(parts + [blocks["fixed"]] * bool(target.fixed))
        params = params if order == sorted(order) else params[np.argsort(order)]
        if target.life:
            given = scale_given_shape(target, [params[i] for i in range(len(order))], blocks["life"])
            log_density += pm.logp(given[0].dist(*given[1:]), params[target.life[0]], warn_rvs=False)
        return pt.specify_shape(params, (len(order),)), log_density


def scale_given_shape(target: Target, params: list[Any], normal: Any) -> tuple[Any, Any, Any]:
    """Under a prior on a B-life with this mean and deviation: the scale's distribution, and its arguments."""
    assert target.life
    i, prior, family = target.life
    law = pm.LogNormal if family.parameters[i].positive else pm.Normal
    return law, prior._centre(family, params, normal[0]), normal[1]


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


def _unpack(x: Any, lower: Any, upper: Any, has_lower: bool, has_upper: bool) -> tuple[Any, Any]:
    """Parameters from a Target's coordinates, and the log of the slope, less a constant."""
    if has_lower and has_upper:
        return lower * pt.sigmoid(-x) + upper * pt.sigmoid(x), -pt.softplus(x) - pt.softplus(-x)
    if has_lower or has_upper:
        return lower + pt.exp(x) if has_lower else upper - pt.exp(x), x
    return x, 0.0
