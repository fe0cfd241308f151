"""Classical estimators written from their equations, and a global search, apart from the library."""

import itertools

import numpy as np
from scipy import optimize, special


def root(function, lower=1e-3, upper=200.0):
    return optimize.brentq(function, lower, upper, xtol=1e-14)


def weibull(t, survivors=()):
    """Equations (3.3) and (3.4) of the thesis."""
    top, every = max(t), np.append(t, survivors)
    u = np.log(every / top)
    shape = root(lambda b: special.softmax(b * u) @ u - 1 / b - u[: len(t)].mean())
    return top * (np.exp(shape * u).sum() / len(t)) ** (1 / shape), shape


def gamma(t):
    shape = root(lambda a: np.log(a) - special.digamma(a) - np.log(t.mean()) + np.log(t).mean(), upper=1e5)
    return shape, shape / t.mean()


def gamma_moments(t):
    return t.mean() ** 2 / t.var(), t.mean() / t.var()


def gamma_corrected(t):
    n = len(t)
    shape = gamma_moments(t)[0] / (1 + 2 / n) - 3 / n
    return shape, shape / t.mean() * (1 - 1 / (n * shape))


def cran(t):
    gaps, left = np.diff(np.sort(t), prepend=0), 1 - np.arange(len(t)) / len(t)
    m1, m2, m4 = (left**k @ gaps for k in (1, 2, 4))
    location, shape = (m1 * m4 - m2**2) / (m1 + m4 - 2 * m2), np.log(2) / np.log((m1 - m2) / (m2 - m4))
    return location, (m1 - location) / special.gamma(1 + 1 / shape), shape


def haupt_schabe(t):
    x = t / t.max()
    return t.max(), root(lambda b: 2 / (1 + 2 * b) - np.mean((b + x) / (b * b + (1 + 2 * b) * x)), 0, 1e4)


def chen(t, survivors=()):
    every = np.append(t, survivors)

    def score(b):
        pull = (np.exp(every**b) * every**b) @ np.log(every) / np.expm1(every**b).sum()
        return 1 / b + np.mean(np.log(t) * (1 + t**b)) - pull

    beta = root(score, upper=np.log(300) / np.log(every.max()))
    return len(t) / np.expm1(every**beta).sum(), beta


def power_rule(totals, failures, stresses):
    """C and A of section 4.2, from each level's time on test."""
    x = np.log(stresses) - np.average(np.log(stresses), weights=failures)
    power = root(lambda a: (totals * np.exp(a * x)) @ x, -50, 50)
    return (totals * np.exp(power * x)).sum() / sum(failures), power


def steps(t, change, survivors=()):
    every = np.append(t, survivors)
    with np.errstate(divide="ignore"):
        return np.minimum(every, change).sum() / np.sum(t < change), (every - change).clip(0).sum() / np.sum(
            t >= change
        )


def product_limit(t, censored, at):
    failures = np.unique(t[~censored & (t <= at)])
    return np.prod([1 - np.sum((t == u) & ~censored) / np.sum(t >= u) for u in failures])


def brute_range(statistic, lower, upper, extra=()):
    """The best of a grid over the box, polished by Nelder and Mead's method."""
    axes = [np.unique([a, (a + b) / 2, b, *np.clip(extra, a, b)]) for a, b in zip(lower, upper, strict=True)]
    grid = np.array(list(itertools.product(*axes)))
    values = np.array([statistic(x) for x in grid])
    ends = []
    for sign in (1, -1):
        start = grid[np.argmin(sign * values)]
        found = optimize.minimize(
            lambda x, sign=sign: sign * statistic(np.clip(x, lower, upper)),
            start,
            method="Nelder-Mead",
            options={"xatol": 1e-7, "fatol": 1e-12, "maxfev": 1200},
        )
        ends.append(sign * min(found.fun, (sign * values).min()))
    return ends
