"""Regressions on triangles of ±20%, in CPU time: `sample()` beside the same model in plain PyMC on the exact
times, and a large `mle()` beside lifelines."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import arviz as az
import lifelines
import numpy as np
import nutpie
import pandas as pd
import pymc as pm
from designs import lives, triangles
from measuring import race, require_close, row, timed, times_row
from rates import FULL
from scipy.interpolate import BSpline

import fuzzylife as fl
from fuzzylife.models import Lifetime, ProportionalHazards

ROWS, GROUPS = 1000, 50
RANDOM = np.random.default_rng(1)
X, LOT = RANDOM.standard_normal(ROWS), np.arange(ROWS) % GROUPS
T = lives(ROWS, 1.5) * np.exp(0.3 * X)
IN_LOTS = T * np.exp(RANDOM.normal(0, 0.5, GROUPS))[LOT]


def prior(model: Any, name: str) -> Any:
    """A shape starts near 1: from its prior's mean, a chain may stick."""
    law = model.priors[name]
    return getattr(pm, type(law).__name__)(name, **law.arguments, initval=1.0 if "shape" in name else None)


def plain_regression(model: Any) -> None:
    log_scale = prior(model, "Intercept") + prior(model, "x") * X
    pm.Weibull("t", prior(model, "shape"), pm.math.exp(log_scale), observed=T)


def plain_groups(model: Any) -> None:
    """Centred, as each group has many rows."""
    lots = pm.Normal("lot", prior(model, "Intercept"), prior(model, "lot_sd"), shape=GROUPS)
    pm.Weibull("t", prior(model, "shape"), pm.math.exp(lots[LOT] + prior(model, "x") * X), observed=IN_LOTS)


def plain_spline(model: Any) -> None:
    """The slope of log H is a quadratic spline that is level at its ends, and log H₀ is 0 at a knot."""
    u, knots = np.log(T), np.quantile(np.log(T), [0, 1 / 3, 2 / 3, 1])
    basis = BSpline(np.r_[knots[[0, 0]], knots, knots[[-1, -1]]], np.eye(3)[[0, 0, 1, 2, 2]], 2)
    rises = basis.antiderivative()(u) - basis.antiderivative()(knots[2])
    shapes = pm.math.stack([prior(model, f"shape[{k}]") for k in (1, 2, 3)])
    cumulative = prior(model, "Intercept") + prior(model, "x") * X + rises @ shapes
    pm.Potential("t", (cumulative + pm.math.log(basis(u) @ shapes) - pm.math.exp(cumulative)).sum())


def with_covariates(t: np.ndarray) -> fl.LifeData:
    return fl.LifeData(triangles(t), covariates={"x": X, "lot": LOT})


def sampling(work: str, make: Callable[[], Any], plainly: Callable[[Any], None]) -> None:
    """The least bulk ESS a second, of the parameters that have priors. Ours includes making the model."""
    names = list((model := make()).priors)
    with pm.Model() as plain:
        plainly(model)
    compiled = nutpie.compile_pymc_model(plain)

    def ours(seed: int) -> dict[str, np.ndarray]:
        fit = make().sample(seed=seed, progress=False, **FULL)
        columns = dict(zip(fit.params, np.moveaxis(fit._values, 2, 0), strict=False))
        return {name: columns[name] for name in names}

    def theirs(seed: int) -> dict[str, np.ndarray]:
        trace = nutpie.sample(compiled, seed=seed, progress_bar=False, save_warmup=False, **FULL)
        return {name: trace.posterior[name].to_numpy() for name in names}

    rates: dict[Any, list[float]] = {ours: [], theirs: []}
    for seed in range(4):  # the first compiles
        draws = {}
        for side, found in rates.items():
            seconds, draws[side] = timed(lambda side=side, seed=seed: side(seed), time.process_time)
            found.append(min(float(az.ess(chains)) for chains in draws[side].values()) / seconds)
        for name, chains in draws[theirs].items():
            require_close(f"{work}: {name}", draws[ours][name].mean(), chains.mean(), chains.std())
    fuzzy, exact = (float(np.median(found[1:])) for found in rates.values())
    row(f"`sample()`, {work}", f"{fuzzy:.0f}/s", "PyMC on exact times", f"{exact:.0f}/s", fuzzy / exact, None)


def large() -> None:
    rows, names = 100_000, [f"x{k}" for k in range(10)]
    covariates = pd.DataFrame(np.random.default_rng(1).standard_normal((rows, 10)), columns=names)
    t = lives(rows, 1.5) * np.exp(covariates.to_numpy() @ np.linspace(-0.3, 0.3, 10))

    def by_library(times: Any) -> list[float]:
        fit = Lifetime(fl.LifeData(times, covariates=covariates), formula=" + ".join(names)).mle()
        return [fit.params[name] for name in names]

    def by_lifelines(exact: bool) -> list[float]:
        fit = lifelines.WeibullAFTFitter()
        if exact:
            fit.fit(covariates.assign(t=t), "t")
        else:
            fit.fit_interval_censoring(covariates.assign(lower=0.8 * t, upper=1.2 * t), "lower", "upper")
        return list(fit.params_["lambda_"][names])

    sides = {
        "exact times": lambda: by_library(t),
        "intervals": lambda: by_library(fl.interval(0.8 * t, 1.2 * t)),
        "triangles": lambda: by_library(triangles(t)),
        "lifelines, exact times": lambda: by_lifelines(True),
        "lifelines, intervals": lambda: by_lifelines(False),
    }
    seconds, answers = race(sides, 3, clock=time.process_time)
    for kind, peer in ("exact times", "exact times"), ("intervals", "intervals"), ("triangles", "intervals"):
        beside = f"lifelines, {peer}"
        require_close(kind, answers[kind], answers[beside], 1e-4 if kind == peer else 1e-3)
        times_row(f"`mle()`, 100,000 {kind} and ten covariates", seconds[kind], beside, seconds[beside], None)


def main() -> None:
    warnings.simplefilter("ignore", fl.FitWarning)
    sampling("a covariate", lambda: Lifetime(with_covariates(T), formula="x"), plain_regression)
    sampling(
        f"{GROUPS} groups", lambda: Lifetime(with_covariates(IN_LOTS), formula="x", group="lot"), plain_groups
    )
    sampling("a spline", lambda: ProportionalHazards(with_covariates(T), "x"), plain_spline)
    large()
