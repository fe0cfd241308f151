"""Effective draws a second on 1000 rows: the least bulk ESS over wall time, with compiling left out.

Every side has the same priors, runs nutpie on one core, and tunes for half as many steps as it draws.
"""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import arviz as az
import numpy as np
import nutpie
import pymc as pm
from measuring import lives, require_close, row, timed

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES

FULL = {"draws": 1000, "tune": 500, "chains": 4, "cores": 1}
SHORT = {"draws": 500, "tune": 250, "chains": 2, "cores": 1}
PEAK = lives(1000)
Side = tuple[Any, Callable[[int], np.ndarray]]  # the model whose MLE it must match; from a seed, the draws


def by_library(model: Any, settings: dict[str, int] = FULL) -> Side:
    return model, lambda seed: model.sample(seed=seed, progress=False, **settings)._values


def by_hand(model: Any, observe: Callable[..., Any], settings: dict[str, int] = SHORT) -> Side:
    """nutpie on a plain PyMC model with this model's priors."""
    with pm.Model() as plain:
        params = [
            getattr(pm, type(p).__name__)(f"p{k}", **p.arguments) for k, p in enumerate(model.priors.values())
        ]
        pm.Potential("t", observe(*params).sum())
    compiled = nutpie.compile_pymc_model(plain, var_names=[param.name for param in params])

    def sample(seed: int) -> np.ndarray:
        trace = nutpie.sample(compiled, seed=seed, progress_bar=False, save_warmup=False, **settings)
        return np.stack([trace.posterior[param.name] for param in params], axis=-1)

    return model, sample


def rates(runs: int, **sides: Side) -> dict[str, float]:
    found: dict[str, list[float]] = {name: [] for name in sides}
    sides["ours"][1](0)  # compiles
    for seed in range(1, runs + 1):
        for name, (model, sample) in sides.items():
            seconds, draws = timed(functools.partial(sample, seed))
            found[name].append(min(float(az.ess(chains)) for chains in np.moveaxis(draws, 2, 0)) / seconds)
            # With so many rows, a right posterior sits on the MLE.
            mle = model.mle().summary()
            require_close(f"{name}'s posterior", draws.mean(axis=(0, 1)), mle["estimate"], 0.4 * mle["se"])
    return {name: float(np.median(each)) for name, each in found.items()}


def quadrature(times: fl.FuzzyArray, log_density: Callable[[Any], Any]) -> Any:
    """16 Gauss-Legendre nodes on each ramp."""
    (x, weights), peak = np.polynomial.legendre.leggauss(16), times.cut(1)[0]
    along = (x[:, None] + 1) / 2
    nodes = np.vstack([end + along * (peak - end) for end in times.cut(0)])
    log_weights = np.vstack([np.log(along * weights[:, None] / 2 * abs(peak - end)) for end in times.cut(0)])
    return pm.math.logsumexp(log_density(nodes) + log_weights, axis=0)


def latent(times: fl.FuzzyArray, log_density: Callable[[Any], Any]) -> Any:
    lower, upper = times.cut(0)
    return log_density(pm.Triangular("life", lower=lower, c=times.cut(1)[0], upper=upper))


def log_density(name: str, *params: Any) -> Callable[[Any], Any]:
    family = FAMILIES[name]
    return functools.partial(pm.logp, getattr(pm, family.pymc).dist(**family.to_pymc(*params)))


def show(work: str, found: dict[str, float], target: float | None) -> None:
    ours, (beside, theirs) = found.pop("ours"), max(found.items(), key=lambda item: item[1])
    row(f"`sample()`, {work}", f"{ours:.0f}/s", beside, f"{theirs:.0f}/s", ours / theirs, target)


def one_family(name: str, times: fl.FuzzyArray, work: str, target: float | None) -> None:
    model = fl.models.Lifetime(times, name)
    sides = {
        label: by_hand(model, lambda *params, way=way: way(times, log_density(name, *params)))
        for label, way in (("hand-written quadrature", quadrature), ("latent lifetimes", latent))
    }
    show(work, rates(3, ours=by_library(model, FULL if target else SHORT), **sides), target)


def beside_exact_times(times: fl.FuzzyArray) -> None:
    """The easy design, then those that are awkward for a quadrature."""
    worn = 30 * np.random.default_rng(11).weibull(6, 1000)
    designs = {
        "Weibull triangles": times,
        "±50%": fl.lr(PEAK, 0.5 * PEAK, 0.5 * PEAK),
        "±90%": fl.lr(PEAK, 0.9 * PEAK, 0.9 * PEAK),
        "a shape of 6": fl.lr(worn, 0.2 * worn, 0.2 * worn),
        "Gaussian sides of 10%": fl.lr(PEAK, 0.1 * PEAK, 0.1 * PEAK, "gaussian"),
        "ramps from zero": fl.triangular(0, PEAK, 1.2 * PEAK),
        "half still running at fuzzy times": fl.LifeData(times, censored=np.arange(1000) % 2 == 0),
    }
    exact = by_hand(fl.models.Lifetime(PEAK), lambda *params: log_density("weibull", *params)(PEAK), FULL)
    for work, data in designs.items():
        show(work, rates(7, ours=by_library(fl.models.Lifetime(data)), **{"PyMC on exact times": exact}), 0.5)

    own = fl.family("own", cumulative_hazard=lambda t, scale, shape: (t / scale) ** shape)
    x = np.random.default_rng(1).standard_normal(1000)
    moved = fl.LifeData(designs["±50%"] * np.exp(0.3 * x), covariates={"x": x})
    for work, side in {
        "a user's law, ±50%": by_library(fl.models.Lifetime(designs["±50%"], own)),
        "regression, ±50%": by_library(fl.models.Lifetime(moved, formula="x"), SHORT),
    }.items():
        show(work, rates(3, ours=side, **{"PyMC on exact times": exact}), None)


def main() -> None:
    warnings.simplefilter("ignore", fl.FitWarning)  # short runs have few draws
    times = fl.lr(PEAK, 0.2 * PEAK, 0.2 * PEAK)
    beside_exact_times(times)
    for name in ("exponential", "weibull", "gamma", "lognormal", "normal"):
        one_family(name, times, name, 10)

    wide = fl.triangular(PEAK * np.tile([0, 0.2], 500), PEAK, 2 * PEAK)
    one_family("weibull", wide, "Weibull, wide and zero-touching", None)

    x, cause = np.random.default_rng(1).standard_normal(1000), np.arange(1000) % 3 == 0
    moved = times * np.exp(0.3 * x)
    model = fl.models.Lifetime(fl.LifeData(moved, covariates={"x": x}), formula="x")
    hand = by_hand(
        model, lambda a, b, shape: quadrature(moved, log_density("weibull", pm.math.exp(a + b * x), shape))
    )
    show(
        "Weibull regression",
        rates(3, ours=by_library(model, SHORT), **{"hand-written quadrature": hand}),
        None,
    )

    def two_causes(*params: Any) -> Any:
        (a, k), (b, m) = params[:2], params[2:]
        scale, shape = pm.math.where(cause, b, a), pm.math.where(cause, m, k)
        return quadrature(
            times,
            lambda t: pm.math.log(shape / t) + shape * pm.math.log(t / scale) - (t / a) ** k - (t / b) ** m,
        )

    model = fl.models.CompetingRisks(fl.LifeData(times, cause=1 + cause), "weibull")
    sides = {"hand-written quadrature": by_hand(model, two_causes)}
    show("two Weibull causes", rates(3, ours=by_library(model, SHORT), **sides), None)
