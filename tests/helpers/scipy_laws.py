"""Each family as SciPy has it, or as SciPy derives it from a textbook's formula."""

import numpy as np
from scipy import integrate, optimize, stats


class Chen(stats.rv_continuous):
    def _sf(self, t, lam, beta):
        return np.exp(-lam * np.expm1(t**beta))

    def _cdf(self, t, lam, beta):
        return -np.expm1(-lam * np.expm1(t**beta))

    def _pdf(self, t, lam, beta):
        return lam * beta * t ** (beta - 1) * np.exp(t**beta - lam * np.expm1(t**beta))

    def _ppf(self, p, lam, beta):
        return np.log1p(-np.log1p(-p) / lam) ** (1 / beta)

    def _munp(self, n, lam, beta):
        return integrate.tanhsinh(self._sf, 0, self._ppf(1 - 1e-15, lam, beta), args=(lam, beta)).integral


class HauptSchabe(stats.rv_continuous):
    def _cdf(self, x, beta):
        return np.sqrt(beta**2 + (1 + 2 * beta) * x) - beta

    def _pdf(self, x, beta):
        return (0.5 + beta) / (self._cdf(x, beta) + beta)

    def _ppf(self, p, beta):
        return p * (p + 2 * beta) / (1 + 2 * beta)

    def _munp(self, n, beta):
        return integrate.tanhsinh(self._ppf, 0, 1, args=(beta,)).integral


class InverseGaussian(type(stats.invgauss)):
    """SciPy's own quantiles fail far into a tail."""

    def _ppf(self, p, mu):
        return _root(lambda t, p, mu: self._logcdf(t, mu) - np.log(p), p, mu)

    def _isf(self, p, mu):
        return _root(lambda t, p, mu: np.log(p) - self._logsf(t, mu), p, mu)


def _root(function, p, mu):
    return np.vectorize(lambda *args: optimize.brentq(function, 1e-3, 1e3, args, xtol=1e-300))(p, mu)


SCIPY = {
    "exponential": lambda mean: stats.expon(scale=mean),
    "weibull": lambda scale, shape: stats.weibull_min(shape, scale=scale),
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "normal": lambda mu, sigma: stats.norm(mu, sigma),
    "weibull3": lambda location, scale, shape: stats.weibull_min(shape, location, scale),
    "chen": lambda lam, beta: Chen(a=0)(lam, beta),
    "haupt_schabe": lambda t0, beta: HauptSchabe(a=0, b=1)(beta, scale=t0),
    "loglogistic": lambda scale, shape: stats.fisk(shape, scale=scale),
    "gengamma": lambda mu, sigma, q: stats.gengamma(
        q**-2, q / sigma, scale=np.exp(mu) * (q * q) ** (sigma / q)
    ),
    "gompertz": lambda rate, shape: stats.gompertz(rate / shape, scale=1 / shape),
    "inverse_gaussian": lambda mean, shape: InverseGaussian(a=0)(mean / shape, scale=shape),
    "inverse_weibull": lambda scale, shape: stats.invweibull(shape, scale=scale),
    "birnbaum_saunders": lambda scale, shape: stats.fatiguelife(shape, scale=scale),
    "sev": lambda mu, sigma: stats.gumbel_l(mu, sigma),
}

# A law of each family whose lives are about 10.
STATED = {
    "exponential": {"mean": 10},
    "weibull": {"scale": 10, "shape": 2},
    "gamma": {"shape": 3, "rate": 0.3},
    "lognormal": {"mu": 2, "sigma": 0.7},
    "normal": {"mu": 10, "sigma": 4},
    "weibull3": {"location": 0.2, "scale": 10, "shape": 1.6},
    "chen": {"lam": 0.05, "beta": 0.45},
    "haupt_schabe": {"t0": 40, "beta": 0.3},
    "loglogistic": {"scale": 10, "shape": 3},
    "gengamma": {"mu": 2.2, "sigma": 0.6, "q": 0.7},
    "gompertz": {"rate": 0.04, "shape": 0.1},
    "inverse_gaussian": {"mean": 10, "shape": 20},
    "inverse_weibull": {"scale": 6, "shape": 2},
    "birnbaum_saunders": {"scale": 9, "shape": 0.7},
    "sev": {"mu": 12, "sigma": 5},
}
