"""Reported times beside triangles on the same supports, in CPU time, on 1000 rows."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from designs import lives
from measuring import limit_row, race, require_close

import fuzzylife as fl
from fuzzylife.models import Lifetime

ROWS, SETS = 1000, 200
X = np.random.default_rng(1).standard_normal(ROWS)
# Each design's true times, and its model's arguments.
DESIGNS: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
    "plain": (lives(ROWS, 1.5), {}),
    "shape 8": (lives(ROWS, 8), {}),
    "a formula": (lives(ROWS, 1.5) * np.exp(0.3 * X), {"formula": "x"}),
    "a formula, shape 8": (lives(ROWS, 8) * np.exp(0.3 * X), {"formula": "x"}),
    "`weibull3`": (50 + lives(ROWS, 1.5), {"family": "weibull3"}),
}


def compare(design: str, error: float) -> None:
    t, arguments = DESIGNS[design]
    reports = fl.simulation.misreport(t, error, seed=1).times
    (lower, upper), peak = reports.cut(0), reports.cut(1)[0]
    kinds = {"reported": reports, "triangles": fl.triangular(lower, peak, upper)}
    samples = {kind: fl.LifeData(times, covariates={"x": X}) for kind, times in kinds.items()}

    def fit(kind: str) -> Callable[[], Any]:
        return lambda: Lifetime(samples[kind], **arguments).mle()

    def gradients(kind: str) -> Callable[[], Any]:
        """At points scattered as the posterior is, which is a sampler's work."""
        target, mode = fits[kind].model._peak
        x = mode.x + np.random.default_rng(0).standard_normal((SETS, mode.basis.shape[1])) @ mode.basis.T
        return lambda: target.evaluate(x, target.counts)

    fitting, fits = race({kind: fit(kind) for kind in kinds}, 5, clock=time.process_time)
    shape, truth = fits["reported"].summary().loc["shape"], 8 if "shape 8" in design else 1.5
    require_close(design, shape["estimate"], truth, shape["upper"] - shape["lower"])
    sampling, _ = race({kind: gradients(kind) for kind in kinds}, 5, clock=time.process_time)
    for work, seconds, calls in ("`mle()`", fitting, 1), ("a gradient", sampling, SETS):
        name = f"{work}, reported ±{error:.0%}, {design}"
        limit_row(name, seconds["reported"] / calls, "triangles", seconds["triangles"] / calls, 1.5)


def main() -> None:
    warnings.simplefilter("ignore", fl.FitWarning)
    for design in DESIGNS:
        for error in 0.05, 0.5:
            compare(design, error)
