"""The priors. Their names, arguments and defaults are PyMC's."""

import math
from typing import Any

import numpy as np

from fuzzylife.priors.base import Prior, checked_number
from fuzzylife.public import public

_REAL = (-math.inf, math.inf)
_Maybe = float | None


def _scale(prior: Prior, sigma: _Maybe, precision: _Maybe, name: str = "tau") -> float:
    if precision is None:
        return 1.0 if sigma is None else sigma
    if sigma is not None:
        raise TypeError(f"{type(prior).__name__} takes sigma or {name}, not both")
    return checked_number(prior, name, precision) ** -0.5


def _moments(
    prior: Prior, alpha: _Maybe, beta: _Maybe, mu: _Maybe, sigma: _Maybe
) -> tuple[float, float] | None:
    """The mean and variance, if the prior was given by those."""
    if mu is None and sigma is None:
        return None
    if alpha is not None or beta is not None:
        raise TypeError(f"{type(prior).__name__} takes alpha and beta, or mu and sigma, not a mix")
    return checked_number(prior, "mean mu", mu), checked_number(prior, "sigma", sigma) ** 2


def _bell(x: Any, mu: Any, sigma: Any) -> Any:
    z = (x - mu) / sigma
    return -z * z / 2


def _student(x: Any, nu: Any, mu: Any, sigma: Any) -> Any:
    z = (x - mu) / sigma
    return -(nu + 1) / 2 * np.log1p(z * z / nu)


class Flat(Prior):
    """Constant on the real line, and improper. On a positive parameter it is HalfFlat."""

    _support = _REAL


class HalfFlat(Prior):
    """Constant on the positive numbers, and improper."""


class Uniform(Prior):
    """Constant between `lower` and `upper`."""

    @public
    def __init__(self, lower: float = 0, upper: float = 1) -> None:
        self._set(lower=lower, upper=upper)


class Normal(Prior):
    """With the mean `mu` and the standard deviation `sigma`. On a positive parameter it is cut at zero.

    Parameters
    ----------
    tau
        The precision 1 / sigma², in place of `sigma`.
    """

    _support = _REAL

    @public
    def __init__(self, mu: float = 0, sigma: _Maybe = None, tau: _Maybe = None) -> None:
        self._set(mu=mu, sigma=_scale(self, sigma, tau))

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        return _bell(x, *arguments)


class TruncatedNormal(Prior):
    """Normal(`mu`, `sigma`), cut off below `lower` and above `upper`.

    Parameters
    ----------
    tau
        The precision 1 / sigma², in place of `sigma`.
    """

    _support = _REAL

    @public
    def __init__(
        self,
        mu: float = 0,
        sigma: _Maybe = None,
        *,
        tau: _Maybe = None,
        lower: _Maybe = None,
        upper: _Maybe = None,
    ) -> None:
        ends = {"lower": (lower, -math.inf), "upper": (upper, math.inf)}
        bounds = {name: bound for name, (bound, absent) in ends.items() if bound not in (None, absent)}
        self._set(mu=mu, sigma=_scale(self, sigma, tau), **bounds)

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        return _bell(x, *arguments[:2])


class HalfNormal(Prior):
    """The positive half of a normal law about 0, with the standard deviation `sigma`.

    Parameters
    ----------
    tau
        The precision 1 / sigma², in place of `sigma`.
    """

    @public
    def __init__(self, sigma: _Maybe = None, tau: _Maybe = None) -> None:
        self._set(sigma=_scale(self, sigma, tau))

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        return _bell(x, 0.0, *arguments)


class LogNormal(Prior):
    """The parameter's log is normal, with the mean `mu` and the standard deviation `sigma`.

    Parameters
    ----------
    tau
        The precision 1 / sigma², in place of `sigma`.
    """

    @public
    def __init__(self, mu: float = 0, sigma: _Maybe = None, tau: _Maybe = None) -> None:
        self._set(mu=mu, sigma=_scale(self, sigma, tau))

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        return _bell(np.log(x), *arguments) - np.log(x)


class StudentT(Prior):
    """Student's t, with `nu` degrees of freedom, the centre `mu` and the scale `sigma`.

    Parameters
    ----------
    lam
        The precision 1 / sigma², in place of `sigma`.
    """

    _support = _REAL

    @public
    def __init__(self, nu: float, mu: float = 0, *, sigma: _Maybe = None, lam: _Maybe = None) -> None:
        self._set(nu=nu, mu=mu, sigma=_scale(self, sigma, lam, "lam"))

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        return _student(x, *arguments)


class HalfStudentT(Prior):
    """The positive half of Student's t, with `nu` degrees of freedom and the scale `sigma`.

    Parameters
    ----------
    lam
        The precision 1 / sigma², in place of `sigma`.
    """

    @public
    def __init__(self, nu: float, sigma: _Maybe = None, lam: _Maybe = None) -> None:
        self._set(nu=nu, sigma=_scale(self, sigma, lam, "lam"))

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        nu, sigma = arguments
        return _student(x, nu, 0.0, sigma)


class Cauchy(Prior):
    """`alpha` is the location and `beta` the scale."""

    _support = _REAL
    _signed = ("alpha",)

    @public
    def __init__(self, alpha: float, beta: float) -> None:
        self._set(alpha=alpha, beta=beta)

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        return _student(x, 1.0, *arguments)


class HalfCauchy(Prior):
    """The positive half of a Cauchy law with the scale `beta`."""

    @public
    def __init__(self, beta: float) -> None:
        self._set(beta=beta)

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        return _student(x, 1.0, 0.0, *arguments)


class Exponential(Prior):
    """`lam` is the rate. Or give `scale`, the mean, in its place."""

    @public
    def __init__(self, lam: _Maybe = None, *, scale: _Maybe = None) -> None:
        if lam is not None and scale is not None:
            raise TypeError("Exponential takes lam or scale, not both")
        self._set(
            lam=1 / checked_number(self, "scale", 1.0 if scale is None else scale) if lam is None else lam
        )

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        return -arguments[0] * x


class Gamma(Prior):
    """`alpha` is the shape and `beta` the rate.

    Parameters
    ----------
    mu, sigma
        The mean and the standard deviation, in place of those two.
    """

    @public
    def __init__(
        self, alpha: _Maybe = None, beta: _Maybe = None, mu: _Maybe = None, sigma: _Maybe = None
    ) -> None:
        if moments := _moments(self, alpha, beta, mu, sigma):
            mean, variance = moments
            alpha, beta = mean**2 / variance, mean / variance
        self._set(alpha=alpha, beta=beta)

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        alpha, beta = arguments
        return (alpha - 1) * np.log(x) - beta * x


class InverseGamma(Prior):
    """`alpha` is the shape and `beta` the scale.

    Parameters
    ----------
    mu, sigma
        The mean and the standard deviation, in place of those two.
    """

    @public
    def __init__(
        self, alpha: _Maybe = None, beta: _Maybe = None, mu: _Maybe = None, sigma: _Maybe = None
    ) -> None:
        if moments := _moments(self, alpha, beta, mu, sigma):
            mean, variance = moments
            alpha, beta = 2 + mean**2 / variance, mean * (1 + mean**2 / variance)
        self._set(alpha=alpha, beta=1.0 if beta is None else beta)

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        alpha, beta = arguments
        return -(alpha + 1) * np.log(x) - beta / x


class Weibull(Prior):
    """`alpha` is the shape and `beta` the scale."""

    @public
    def __init__(self, alpha: float, beta: float) -> None:
        self._set(alpha=alpha, beta=beta)

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        alpha, beta = arguments
        return (alpha - 1) * np.log(x) - (x / beta) ** alpha


class Beta(Prior):
    """For a share, with the two shapes `alpha` and `beta`.

    Parameters
    ----------
    mu, sigma
        The mean and the standard deviation, in place of those two.
    """

    _support = (0.0, 1.0)

    @public
    def __init__(
        self, alpha: _Maybe = None, beta: _Maybe = None, mu: _Maybe = None, sigma: _Maybe = None
    ) -> None:
        if moments := _moments(self, alpha, beta, mu, sigma):
            mean, variance = moments
            total = mean * (1 - mean) / variance - 1
            if total <= 0:
                raise ValueError("Beta needs mu < 1 and sigma² < mu (1 - mu)")
            alpha, beta = mean * total, (1 - mean) * total
        self._set(alpha=alpha, beta=beta)

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        alpha, beta = arguments
        return (alpha - 1) * np.log(x) + (beta - 1) * np.log1p(-x)
