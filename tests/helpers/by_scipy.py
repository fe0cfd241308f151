"""Each row's likelihood by plain quadrature, for any law with a density and a survival function."""

from typing import NamedTuple

import numpy as np

from fuzzylife.data.lifedata import watched


class Blend(NamedTuple):
    """SciPy's laws with these weights. What they leave never fails."""

    weights: list
    laws: list

    def pdf(self, t):
        return sum(weight * law.pdf(t) for weight, law in zip(self.weights, self.laws, strict=True))

    def sf(self, t):
        return 1 - sum(weight * law.cdf(t) for weight, law in zip(self.weights, self.laws, strict=True))


def chance(law, data, i):
    """Of what was seen of one unit, before any division for its truncation."""
    number, (entry, limit) = data.times[i], (ages[i] for ages in watched(data))
    knots, start = number._knots, entry or -np.inf
    first, last = np.array(number.cut(1e-18), float)
    beyond = law.sf(limit) if limit < np.inf else 0
    if first == last:
        return law.sf(first) - beyond if data.censored[i] else law.pdf(first)
    tail = 0
    if last == np.inf:
        last = float(knots.core_lower)
        tail = law.sf(max(last, start)) - beyond
    # Short steps, and ever shorter towards 0, where a density may be steep.
    steps = [*np.linspace(first, last, 30), *np.geomspace(1e-30, 1, 100), *knots.lower, *knots.upper, 0]
    ends = np.unique(np.clip(steps, max(first, start), min(last, limit)))
    nodes, weights = np.polynomial.legendre.leggauss(20)
    t = ends[:-1, None] + np.diff(ends)[:, None] * (nodes + 1) / 2

    def integral(function):
        return np.diff(ends) / 2 @ (number.membership(t) * np.nan_to_num(function(t))) @ weights

    if data.censored[i] and not tail:
        return integral(law.sf) / integral(np.ones_like)
    return integral(law.pdf) + tail


def logliks(laws, data):
    """`laws` is one for all rows, or a function of the row's place."""
    found = []
    for i, (entry, limit) in enumerate(zip(*watched(data), strict=True)):
        law = laws(i) if not hasattr(laws, "pdf") else laws
        window = (law.sf(entry) if entry else 1) - (law.sf(limit) if limit < np.inf else 0)
        found.append(data.count[i] * np.log(chance(law, data, i) / window))
    return found


def assert_gradient(model, params):
    """The likelihood's own, against differences of its value."""
    likelihood, target = model._likelihood, model._target
    values = target.complete(params)
    positive = np.array([parameter.positive for parameter in likelihood.parameters])
    steps = 1e-5 * np.diag(np.where(positive, values[0], 1))
    forward, backward = (
        likelihood.totals(values + side * steps, likelihood.counts)[:, 0] for side in (1, -1)
    )
    for found in (
        likelihood.totals(values, likelihood.counts)[0],
        likelihood.unit_terms(values)[0] @ likelihood.counts,
    ):
        np.testing.assert_allclose(found[1:], (forward - backward) / 2e-5, rtol=2e-6, atol=2e-5)
