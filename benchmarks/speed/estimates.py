"""The MLE, the bootstrap and the fuzzy estimate, beside peers that take intervals. Set-up is included."""

import warnings

import lifelines
import numpy as np
import surpyval
from measuring import lives, race, require_close, times_row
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


def triangles(t: np.ndarray) -> fl.FuzzyArray:
    return fl.triangular(0.8 * t, t, 1.2 * t)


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
    sides["intervals"] = lambda: by_library(fl.interval(0.8 * t, 1.2 * t))
    sides["triangles"] = lambda: by_library(triangles(t))
    seconds, answers = race(sides, 5)
    for name in peers:
        require_close(name, np.divide(answers[name], answers["intervals"]), 1, 1e-4)
    require_peak("the triangles' MLE", t, np.array(answers["triangles"]))
    best = min(peers, key=seconds.__getitem__)
    times_row(
        "`mle()`, 100,000 intervals", seconds["intervals"], f"{best}, the fastest of three", seconds[best], 5
    )
    times_row("`mle()`, 100,000 triangles", seconds["triangles"], "that fit of intervals", seconds[best], 1)


def small() -> None:
    t, more = lives(100), lives(1000)
    sides = {
        "surpyval": lambda: [by_surpyval(0.8 * t, 1.2 * t) for _ in range(10)],
        "bootstrap": lambda: fl.models.Lifetime(triangles(t)).bootstrap(
            2000, seed=1, workers=1, progress=False
        ),
        "fuzzy": lambda: fl.models.Lifetime(triangles(more)).fuzzy_estimate(),
    }
    seconds, answers = race(sides, 7)
    require_close(
        "surpyval", np.divide(answers["surpyval"][0], by_library(fl.interval(0.8 * t, 1.2 * t))), 1, 1e-4
    )
    rng = np.random.default_rng(2)
    refits = np.array([by_library(triangles(rng.choice(t, 100))) for _ in range(400)])
    require_close(
        "the bootstrap's errors", list(answers["bootstrap"].se.values()) / refits.std(axis=0), 1, 0.12
    )
    shape = answers["fuzzy"].params["shape"]
    for end, sample in zip(shape.cut(0), shape.witness(0), strict=True):
        require_close("the fuzzy shape", stats.weibull_min.fit(sample, floc=0)[0], end, 1e-4)
    one = seconds["surpyval"] / 10
    times_row(
        "a bootstrap refit, 100 triangles",
        seconds["bootstrap"] / 2000,
        "a surpyval fit of 100 intervals",
        one,
        100,
    )
    times_row("`fuzzy_estimate()`, 1000 triangles", seconds["fuzzy"], "200 such fits", 200 * one, 1)


def main() -> None:
    with warnings.catch_warnings(action="ignore"):  # the peers overflow on their way
        large()
        small()
