"""A normal prior whose centre and width follow another parameter, as a scale's may follow the shape."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special

from fuzzylife.priors.base import Prior
from fuzzylife.priors.laws import LogNormal, Normal
from fuzzylife.typedefs import Floats

_LOG_LARGEST = 700


def moments(
    x: Any, mu: Any, sigma: Any, power: Any, shift: Any, per_log: Any, widening: Any
) -> tuple[Any, Any]:
    """The `mu` and `sigma` where the other parameter is x. All may be arrays, formulas or tensors."""
    log = np.log(x)
    return mu + shift * np.exp(power * log) + per_log * log, sigma * np.exp(widening * log)


class Conditional(Prior):
    """With x the positive parameter named `given`, it is `law`, with the arguments

    mu + shift x^power + per_log log x, and sigma x^widening.
    """

    law: ClassVar[type[Normal | LogNormal]]
    given: str
    _signed = ("mu", "power", "shift", "per_log", "widening")

    def __init__(
        self,
        given: str,
        mu: float,
        sigma: float,
        power: float,
        shift: float,
        per_log: float = 0,
        widening: float = 0,
    ) -> None:
        if not isinstance(given, str):
            raise TypeError(f"{type(self).__name__} takes a parameter's name first, not {given!r}")
        object.__setattr__(self, "given", given)
        self._set(mu=mu, sigma=sigma, power=power, shift=shift, per_log=per_log, widening=widening)

    def at(self, x: float) -> Prior:
        """The plain prior that it is if the other parameter is known."""
        return self.law(*map(float, moments(x, **self.arguments)))

    def scaled(self, factor: float) -> "Conditional":
        """So many times as wide."""
        return type(self)(self.given, **self.arguments | {"sigma": factor * self.arguments["sigma"]})

    def scores(self, values: Floats, x: Floats) -> Floats:
        """How many standard deviations each value lies from its centre."""
        mu, sigma = moments(x, **self.arguments)
        return ((np.log(values) if self.law is LogNormal else values) - mu) / sigma

    def quantile(self, shares: Floats, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            mu, sigma = moments(x, **self.arguments)
            linear = mu + sigma * special.ndtri(shares)
            return np.exp(linear.clip(-_LOG_LARGEST, _LOG_LARGEST)) if self.law is LogNormal else linear

    @property
    def log_constant(self) -> float:
        return -math.log(self.arguments["sigma"] * math.sqrt(2 * math.pi))

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        """Less `log_constant`. The first argument is the other parameter."""
        other, *numbers = arguments
        return self.law()._log_density(x, *moments(other, *numbers)) - numbers[-1] * np.log(other)

    def _standardised(self, x: Any, *arguments: Any) -> Any:
        """The same for what x would be at the same score, with no centre or width that follows the other."""
        (mu, sigma), is_logged = moments(*arguments), self.law is LogNormal
        z = ((np.log(x) if is_logged else x) - mu) / sigma
        return -z * z / 2 - (arguments[1] + arguments[2] * z) * is_logged

    def __repr__(self) -> str:
        return self._text("").replace("(", f"({self.given!r}, ", 1)

    def __str__(self) -> str:
        mu, sigma, power, shift, per_log, widening = self.arguments.values()
        terms = [(shift, self._power(power)), (per_log, f" log {self.given}")]
        centre = "".join(f" {'-' if size < 0 else '+'} {abs(size):.4g}{what}" for size, what in terms if size)
        return f"{self.law.__name__}(mu={mu:.4g}{centre}, sigma={sigma:.4g}{self._power(widening)})"

    def _power(self, power: float) -> str:
        exponent = f"^{abs(power):.2g}" * (abs(power) != 1)
        return f" {'/' if power < 0 else '×'} {self.given}{exponent}" * bool(power)


class NormalGiven(Conditional):
    law = Normal
    _support = (-math.inf, math.inf)


class LogNormalGiven(Conditional):
    law = LogNormal


def law_for(positive: bool) -> type[Conditional]:
    return LogNormalGiven if positive else NormalGiven
