"""`sample()` on 1000 rows, beside nutpie on PyMC's Weibull with 1000 exact times."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from designs import grid, lives, triangles
from measuring import row
from rates import FULL, Side, by_hand, by_library, log_density, rates

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.models import CompetingRisks, Lifetime

ROWS = 1000


def show(exact: Side, work: str, make: Callable[[], Any], target: float | None, runs: int = 5) -> float:
    found = rates(runs, ours=by_library(make), exact=exact)
    ratio = found["ours"] / found["exact"]
    row(f"`sample()`, {work}", f"{found['ours']:.0f}/s", "exact", f"{found['exact']:.0f}/s", ratio, target)
    return ratio


def lives_under(name: str) -> np.ndarray:
    """From the law of this family that is nearest to a Weibull."""
    family = FAMILIES[name]
    params = Lifetime(lives(ROWS, 1.5 if family.positive else 4), name).mle().params
    return np.abs(family.quantile(np.random.default_rng(1).random(ROWS), *params.values()))


def other_laws() -> dict[str, Callable[[], Any]]:
    """At ±40%."""
    makers: dict[str, Callable[[], Any]] = {}
    for name in (name for name in FAMILIES if name != "weibull"):
        times = triangles(lives_under(name), 0.4)
        makers[name] = lambda times=times, name=name: Lifetime(times, name)
    t, other, lasting = lives(ROWS, 1.5), lives(ROWS, 3, seed=1), np.arange(ROWS) % 3 == 0
    own = fl.family("own", cumulative_hazard=lambda t, scale, shape: (t / scale) ** shape)
    cured = fl.LifeData(triangles(np.where(lasting, 4 * other + 300, t), 0.4), censored=lasting)
    causes = fl.LifeData(triangles(np.minimum(t, other), 0.4), cause=1 + (other < t))
    tight, ages = lives(ROWS, 8), np.random.default_rng(1).uniform(1, 160, ROWS)
    young = fl.LifeData(triangles(np.minimum(tight, ages), 0.4), censored=ages < tight)
    return {
        **makers,
        "lognormal on lives of shape 8, with running units of every age": lambda: Lifetime(
            young, "lognormal"
        ),
        "weibull3, with a location of half its scale": lambda: Lifetime(
            triangles(50 + lives(ROWS), 0.4), "weibull3"
        ),
        "a user's law": lambda: Lifetime(triangles(t, 0.4), own),
        "a third cured": lambda: Lifetime(cured, cure=True),
        "two Weibull causes": lambda: CompetingRisks(causes, "weibull"),
    }


def main() -> None:
    warnings.simplefilter("ignore", fl.FitWarning)
    t = lives(ROWS)
    exact = by_hand(Lifetime(t), lambda *params: log_density("weibull", *params)(t), FULL)
    ratios = {
        name: show(exact, name, lambda data=data: Lifetime(data), 0.5) for name, data in grid(ROWS).items()
    }
    worst = min(ratios, key=ratios.__getitem__)
    row("`sample()`, the grid's median", "", "exact", "", float(np.median(list(ratios.values()))), 1)
    row(f"`sample()`, the grid's worst: {worst}", "", "exact", "", ratios[worst], 0.5)

    t = lives(ROWS, 8)
    vague = fl.lr(t, 0.6 * t, 0.6 * t, "gaussian")  # whose sd is three times the lifetimes' own
    show(exact, "too vague to bound the shape", lambda: Lifetime(vague), None, runs=1)

    other = lives(ROWS, 8, seed=1)
    causes = fl.LifeData(triangles(np.minimum(t, other), 0.6), cause=1 + (other < t))
    show(exact, "two Weibull causes, shape 8, ±60%", lambda: CompetingRisks(causes, "weibull"), None, runs=3)

    for name, make in other_laws().items():
        show(exact, f"{name}, ±40%", make, 0.25, runs=3)
    x = np.random.default_rng(1).standard_normal(ROWS)
    for shape, spread, target in (8, 0.15, 0.15), (1.5, 0.6, None):
        data = fl.LifeData(triangles(lives(ROWS, shape) * np.exp(0.3 * x), spread), covariates={"x": x})
        work = f"a continuous covariate, shape {shape}, ±{spread:.0%}"
        show(exact, work, lambda data=data: Lifetime(data, formula="x"), target)
