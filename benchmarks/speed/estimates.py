"""Each kind of fit, beside peers that take intervals. Set-up is included."""

import warnings

import lifelines
import numpy as np
import surpyval
from designs import grid, lives, triangles
from measuring import race, require_close, times_row
from scipy import stats

import fuzzylife as fl


def by_surpyval(lower: np.ndarray, upper: np.ndarray) -> list[float]:
    return list(surpyval.Weibull.fit(xl=lower, xr=upper).params)


def by_lifelines(lower: np.ndarray, upper: np.ndarray) -> list[float]:
    fit = lifelines.WeibullFitter().fit_interval_censoring(lower, upper)
    return [fit.lambda_, fit.rho_]


def by_scipy(lower: np.ndarray, upper: np.ndarray) -> list[float]:
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.interval_censored(lower, upper), floc=0)
    return [scale, shape]


def by_library(times: fl.FuzzyArray) -> list[float]:
    return list(fl.models.Lifetime(times).mle().params.values())


def loglik(t: np.ndarray, scale: float, shape: float) -> float:
    """Of those triangles: the mean of S over the left ramp, less its mean over the right."""
    x, weights = np.polynomial.legendre.leggauss(12)
    left, right = (
        weights / 2 @ np.exp(-(((middle + 0.1 * x[:, None]) * t / scale) ** shape)) for middle in (0.9, 1.1)
    )
    return float(np.log(left - right).sum())


def require_peak(what: str, t: np.ndarray, params: np.ndarray) -> None:
    steps = [1 + sign * 1e-3 * axis for axis in np.eye(2) for sign in (-1, 1)]
    require_close(what, max(loglik(t, *params * step) for step in [1, *steps]), loglik(t, *params), 0)


def large() -> None:
    t = lives(100_000)
    peers = {"surpyval": by_surpyval, "lifelines": by_lifelines, "SciPy": by_scipy}
    sides = {name: lambda peer=peer: peer(0.8 * t, 1.2 * t) for name, peer in peers.items()}
    seconds, theirs = race(sides, 5)
    best = min(peers, key=seconds.__getitem__)
    # The slow peers take no more turns. During them a virtual machine may give its free memory back, and
    # whichever side came next would pay for getting it again.
    ours = {
        "intervals": lambda: by_library(fl.interval(0.8 * t, 1.2 * t)),
        "triangles": lambda: by_library(triangles(t)),
    }
    seconds, answers = race({best: sides[best], **ours}, 21)
    for name in peers:
        require_close(name, np.divide(theirs[name], answers["intervals"]), 1, 1e-4)
    require_peak("the triangles' MLE", t, np.array(answers["triangles"]))
    times_row(
        "`mle()`, 100,000 intervals", seconds["intervals"], f"{best}, the fastest of three", seconds[best], 10
    )
    times_row("`mle()`, 100,000 triangles", seconds["triangles"], "that fit of intervals", seconds[best], 3)


def bootstraps() -> None:
    t = lives(100)
    rng, fit = np.random.default_rng(2), fl.models.Lifetime(triangles(t)).bootstrap(seed=1, progress=False)
    refits = np.array([by_library(triangles(rng.choice(t, 100))) for _ in range(400)])
    require_close("the bootstrap's errors", list(fit.se.values()) / refits.std(axis=0), 1, 0.12)
    for name, times in grid(100, ("triangles",)).items():
        sides = {
            "surpyval": lambda times=times: [by_surpyval(*times.cut(0.5)) for _ in range(5)],
            "ours": lambda times=times: fl.models.Lifetime(times).bootstrap(
                500, seed=1, workers=1, progress=False
            ),
        }
        seconds, _ = race(sides, 3)
        beside = "a surpyval fit of 100 intervals"
        times_row(
            f"a bootstrap refit, 100 {name}", seconds["ours"] / 500, beside, seconds["surpyval"] / 5, 100
        )


def fuzzy_estimate() -> None:
    t, more = lives(100), lives(1000)
    sides = {
        "surpyval": lambda: [by_surpyval(0.8 * t, 1.2 * t) for _ in range(10)],
        "fuzzy": lambda: fl.models.Lifetime(triangles(more)).fuzzy_estimate(),
    }
    seconds, answers = race(sides, 3)
    require_close(
        "surpyval", np.divide(answers["surpyval"][0], by_library(fl.interval(0.8 * t, 1.2 * t))), 1, 1e-4
    )
    shape = answers["fuzzy"].params["shape"]
    for end, sample in zip(shape.cut(0), shape.witness(0), strict=True):
        require_close("the fuzzy shape", stats.weibull_min.fit(sample, floc=0)[0], end, 1e-4)
    times_row(
        "`fuzzy_estimate()`, 1000 triangles", seconds["fuzzy"], "200 such fits", 20 * seconds["surpyval"], 1
    )


def posteriors() -> None:
    """surpyval's Bayesian fit is a grid, as `integrate()` is. Each side gives the shape's 95% interval."""
    t = lives(1000)
    lower, upper, priors = 0.8 * t, 1.2 * t, {"scale": (4.5, 2.5), "shape": (0.5, 1.5)}

    def model() -> fl.models.Lifetime:
        own = {name: fl.priors.LogNormal(*numbers) for name, numbers in priors.items()}
        return fl.models.Lifetime(fl.interval(lower, upper), priors=own)

    def by_their_grid() -> np.ndarray:
        own = dict(zip(("alpha", "beta"), map(surpyval.LogNormal.from_params, priors.values()), strict=True))
        return surpyval.Weibull.fit_bayes(xl=lower, xr=upper, priors=own).param_cri("beta")

    ours = {
        "integrate": lambda: model().integrate(),
        "sample": lambda: model().sample(seed=1, cores=1, progress=False),
    }
    sides = {
        name: lambda fit=fit: fit().summary().loc["shape", ["lower", "upper"]] for name, fit in ours.items()
    }
    seconds, answers = race({**sides, "surpyval": by_their_grid}, 3)
    for name, tolerance in ("integrate", 1e-3), ("sample", 1e-2):
        require_close(
            f"{name}'s interval", answers[name].to_numpy(float), np.ravel(answers["surpyval"]), tolerance
        )
        times_row(
            f"`{name}()`, 1000 intervals", seconds[name], "surpyval's `fit_bayes`", seconds["surpyval"], None
        )


def main() -> None:
    with warnings.catch_warnings(action="ignore"):  # the peers overflow on their way
        large()
        bootstraps()
        fuzzy_estimate()
        posteriors()
