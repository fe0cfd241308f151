"""Zadeh's integral in mpmath, by methods that share nothing with the kernel.

A membership is a list of pieces (start, stop, polynomial coefficients from the constant up). Against a
density, each piece is a sum of partial moments, which most families have in closed form. The others
are integrated over their own quantiles.
"""

import functools
from itertools import count, pairwise

import mpmath as mp

DIGITS = 90  # a hairline far down a tail cancels about half of them
ON_THE_LINE = ("normal", "sev")


def _gamma_below(a, x):
    return x**a * mp.exp(-x) / a * mp.hyp1f1(1, a + 1, x, maxterms=10**6)


def _gamma_above(a, x):
    """mpmath's own is slow for a large a: subtract at a higher precision, or sum the asymptotic series."""
    if x == mp.inf:
        return 0
    if a < 50:
        return mp.gammainc(a, x)
    lost = int((x - a - a * mp.log(x / a)) / 2)  # digits
    if lost < 400:
        with mp.extradps(lost + 10):
            return mp.gamma(a) - _gamma_below(a, x)
    term = total = mp.mpf(1)
    for k in count(1):
        term *= (a - k) / x
        total += term
        if abs(term) < mp.eps:
            return x ** (a - 1) * mp.exp(-x) * total


def _gamma_mass(a, x, y):
    """The integral of s^(a - 1) exp(-s) from x to y, by the nearer tail."""
    if x > a or a <= 0:
        return _gamma_above(a, x) - _gamma_above(a, y)
    return (mp.gamma(a) - _gamma_above(a, y) if y > a else _gamma_below(a, y)) - _gamma_below(a, x)


def _normal_mass(x, y):
    return mp.ncdf(-x) - mp.ncdf(-y) if x > 0 else mp.ncdf(y) - mp.ncdf(x)


def _weibull_moment(k, a, b, scale, shape):
    return scale**k * _gamma_mass(1 + k / shape, (a / scale) ** shape, (b / scale) ** shape)


def _gamma_moment(k, a, b, shape, rate):
    return _gamma_mass(shape + k, rate * a, rate * b) / (mp.gamma(shape) * rate**k)


def _lognormal_moment(k, a, b, mu, sigma):
    x, y = ((mp.log(t) - mu) / sigma - k * sigma for t in (a, b))
    return mp.exp(k * mu + (k * sigma) ** 2 / 2) * _normal_mass(x, y)


def _normal_moment(k, a, b, mu, sigma):
    if k == 0:
        return _normal_mass((a - mu) / sigma, (b - mu) / sigma)
    ends = sum(sign * t ** (k - 1) * mp.npdf(t, mu, sigma) for sign, t in ((1, a), (-1, b)) if mp.isfinite(t))
    lower = (k - 1) * _normal_moment(k - 2, a, b, mu, sigma) if k > 1 else 0
    return mu * _normal_moment(k - 1, a, b, mu, sigma) + sigma**2 * (ends + lower)


def _weibull3_moment(k, a, b, location, *rest):
    ages = [max(t - location, mp.mpf(0)) for t in (a, b)]
    return mp.fsum(
        mp.binomial(k, j) * location ** (k - j) * _weibull_moment(j, *ages, *rest) for j in range(k + 1)
    )


def _haupt_schabe_moment(k, a, b, t0, beta):
    """The quantile is t0 p (p + 2 beta) / (1 + 2 beta), whose powers are polynomials in p."""
    p, q = (mp.sqrt(beta**2 + (1 + 2 * beta) * t / t0) - beta if t < t0 else 1 for t in (a, b))
    if k == 0:
        return q - p if a > 0 else q  # with the atom at 0
    powers = (
        mp.binomial(k, j) * (2 * beta) ** (k - j) * (q ** (k + j + 1) - p ** (k + j + 1)) / (k + j + 1)
        for j in range(k + 1)
    )
    return (t0 / (1 + 2 * beta)) ** k * mp.fsum(powers)


def _gengamma_moment(k, a, b, mu, sigma, q):
    shape, power = 1 / q**2, k * sigma / q
    x, y = sorted(shape * mp.exp(q * (mp.log(t) - mu) / sigma) for t in (a, b))
    return mp.exp(k * mu) * shape**-power * _gamma_mass(shape + power, x, y) / mp.gamma(shape)


def _wald_moment(k, a, b, mean, shape):
    """The first two are in the normal's tails, and the rest follow by parts."""
    if k > 1:
        ends = (
            sign * t**k * DENSITIES["inverse_gaussian"](t, mean, shape) for sign, t in ((1, a), (-1, b)) if t
        )
        lower, lowest = (_wald_moment(j, a, b, mean, shape) for j in (k - 1, k - 2))
        return 2 * mean**2 / shape * ((k - mp.mpf(1.5)) * lower + shape / 2 * lowest + sum(ends))

    def score(t, sign):
        return mp.sqrt(shape / t) * (t / mean + sign) if 0 < t < mp.inf else mp.inf * (1 if t else sign)

    mirrored = mp.exp(2 * shape / mean) * (mp.ncdf(-score(b, 1)) - mp.ncdf(-score(a, 1)))
    return mean**k * (_normal_mass(score(a, -1), score(b, -1)) + (-1) ** k * mirrored)


def _birnbaum_saunders_moment(k, a, b, scale, shape):
    """It is an even mixture of a Wald law, and of that law weighted by the time."""
    plain, weighted = (_wald_moment(j, a, b, scale, scale / shape**2) for j in (k, k + 1))
    return (plain + weighted / scale) / 2


@functools.cache
def _tanh_sinh():
    with mp.workdps(DIGITS):
        steps = [mp.mpf(k) / 14 for k in range(-46, 47)]
        shares = [1 / (1 + mp.exp(-mp.pi * mp.sinh(x))) for x in steps]
        return shares, [mp.pi / 14 * mp.cosh(x) * v * (1 - v) for x, v in zip(steps, shares, strict=True)]


def _exp(x):
    """Infinite where mpmath would run out of memory."""
    return mp.exp(x) if x < 1e6 else mp.inf


def _expm1(x):
    return mp.expm1(x) if x < 1e6 else mp.inf


# A cumulative hazard, and its inverse.
HAZARDS = {
    "chen": (
        lambda t, lam, beta: lam * _expm1(t**beta),
        lambda h, lam, beta: mp.log1p(h / lam) ** (1 / beta),
    ),
    "gompertz": (
        lambda t, rate, shape: rate / shape * _expm1(shape * t),
        lambda h, rate, shape: mp.log1p(h * shape / rate) / shape,
    ),
    "loglogistic": (
        lambda t, scale, shape: mp.log1p((t / scale) ** shape),
        lambda h, scale, shape: scale * mp.expm1(h) ** (1 / shape),
    ),
    "sev": (lambda t, mu, sigma: _exp((t - mu) / sigma), lambda h, mu, sigma: mu + sigma * mp.log(h)),
}


def _by_quantiles(family, a, b, coefficients, params):
    """The piece's probability, times the mean weight at its own quantiles, by one fixed rule."""
    hazard, time = HAZARDS[family]
    first, last = hazard(a, *params), hazard(b, *params)
    if first > 1e308:
        return mp.mpf(0)
    share = -mp.expm1(first - last) if last - first < 1e6 else mp.mpf(1)
    if len(coefficients) == 1:
        return mp.exp(-first) * share * coefficients[0]
    shares, weights = _tanh_sinh()
    times = (time(first - mp.log1p(-v * share), *params) for v in shares)
    grades = (sum(c * t**k for k, c in enumerate(coefficients)) for t in times)
    return mp.exp(-first) * share * mp.fdot(weights, grades)


def _gengamma_density(t, mu, sigma, q):
    w = (mp.log(t) - mu) / sigma
    if q == 0:
        return mp.npdf(w) / (sigma * t)
    with mp.extradps(40):  # near q = 0 the terms are huge
        a = 1 / q**2
        return abs(q) / (sigma * t) * mp.exp(a * (mp.log(a) + q * w - mp.exp(q * w)) - mp.loggamma(a))


MOMENTS = {
    "weibull3": _weibull3_moment,
    "haupt_schabe": _haupt_schabe_moment,
    "exponential": lambda k, a, b, mean: _weibull_moment(k, a, b, mean, mp.mpf(1)),
    "weibull": _weibull_moment,
    "gamma": _gamma_moment,
    "lognormal": _lognormal_moment,
    "normal": _normal_moment,
    "gengamma": _gengamma_moment,
    "inverse_weibull": lambda k, a, b, scale, shape: _gengamma_moment(
        k, a, b, mp.log(scale), 1 / shape, mp.mpf(-1)
    ),
    "inverse_gaussian": _wald_moment,
    "birnbaum_saunders": _birnbaum_saunders_moment,
}
DENSITIES = {
    "exponential": lambda t, mean: mp.exp(-t / mean) / mean,
    "weibull": lambda t, scale, shape: shape / t * (t / scale) ** shape * mp.exp(-((t / scale) ** shape)),
    "gamma": lambda t, shape, rate: (rate * t) ** shape * mp.exp(-rate * t) / (t * mp.gamma(shape)),
    "lognormal": lambda t, mu, sigma: mp.npdf(mp.log(t), mu, sigma) / t,
    "normal": mp.npdf,
    "loglogistic": lambda t, scale, shape: shape / t * (t / scale) ** shape / (1 + (t / scale) ** shape) ** 2,
    "gengamma": _gengamma_density,
    "gompertz": lambda t, rate, shape: rate * mp.exp(shape * t - rate / shape * mp.expm1(shape * t)),
    "inverse_gaussian": lambda t, mean, shape: mp.npdf(t, mean, mean * mp.sqrt(t / shape)) * mean / t,
    "inverse_weibull": lambda t, scale, shape: DENSITIES["weibull"](1 / mp.mpf(t), 1 / scale, shape) / t**2,
    "birnbaum_saunders": lambda t, scale, shape: (
        mp.npdf(mp.sqrt(t / scale) - mp.sqrt(scale / t), 0, shape)
        * (mp.sqrt(t / scale) + mp.sqrt(scale / t))
        / (2 * t)
    ),
    "sev": lambda t, mu, sigma: mp.exp((t - mu) / sigma - mp.exp((t - mu) / sigma)) / sigma,
    "weibull3": lambda t, location, *rest: DENSITIES["weibull"](t - location, *rest) if t > location else 0,
    "chen": lambda t, lam, beta: lam * beta * t ** (beta - 1) * mp.exp(t**beta - lam * mp.expm1(t**beta)),
    "haupt_schabe": lambda t, t0, beta: (
        (1 + 2 * beta) / (2 * t0 * mp.sqrt(beta**2 + (1 + 2 * beta) * t / t0)) * (t <= t0)
    ),
}


def polyline(times, grades):
    """The pieces of a membership that is linear between points."""
    pieces = []
    with mp.workdps(DIGITS):
        for (a, low), (b, high) in pairwise(zip(map(mp.mpf, times), map(mp.mpf, grades), strict=True)):
            if a < b:
                slope = 0 if low == high else (high - low) / (b - a)
                pieces.append((a, b, [low - slope * a, slope] if slope else [low]))
    return pieces


def trapezoid(*corners):
    return polyline(corners, (0, 1, 1, 0))


def parabolas(lower, peak, upper):
    with mp.workdps(DIGITS):
        a, m, b = map(mp.mpf, (lower, peak, upper))
        sides = ((a, m, (m - a) ** 2), (m, b, (b - m) ** 2))
        return [(start, stop, [1 - m * m / s, 2 * m / s, -1 / s]) for start, stop, s in sides]


def still_running(pieces):
    """∫ μ S / ∫ μ is ∫ G f, where G is μ's own distribution function."""
    result, area = [], 0
    with mp.workdps(DIGITS):
        for a, b, coefficients in pieces:
            raised = [0, *(c / (k + 1) for k, c in enumerate(coefficients))]
            raised[0] = area - sum(c * a**k for k, c in enumerate(raised))
            area = sum(c * b**k for k, c in enumerate(raised))
            result.append((a, b, raised))
        return [*((a, b, [c / area for c in cs]) for a, b, cs in result), (pieces[-1][1], mp.inf, [1])]


def log_probability(family, pieces, params):
    start = -mp.inf if family in ON_THE_LINE else params[0] if family == "weibull3" else mp.mpf(0)
    if family in HAZARDS:
        with mp.extradps(70 * (family in ON_THE_LINE)):  # there a piece may be a speck beside the spread
            return mp.log(
                mp.fsum(
                    _by_quantiles(family, max(a, start), b, cs, params) for a, b, cs in pieces if b > start
                )
            )
    terms = (
        c * MOMENTS[family](k, max(a, start), b, *params)
        for a, b, coefficients in pieces
        for k, c in enumerate(coefficients)
        if b > start
    )
    return mp.log(mp.fsum(terms))


def with_gradient(function, params, positive, digits=DIGITS):
    """The value, then the derivative in each parameter, or in its log if it is positive."""
    with mp.workdps(digits):
        params, step = [mp.mpf(float(p)) for p in params], mp.mpf(10) ** -(digits // 4)

        def moved(i, by):
            value = params[i] * mp.exp(by) if positive[i] else params[i] + by
            return function([*params[:i], value, *params[i + 1 :]])

        slopes = [(moved(i, step) - moved(i, -step)) / (2 * step) for i in range(len(params))]
        return [float(function(params)), *map(float, slopes)]
