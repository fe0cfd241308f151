"""Lifetimes whose mean is a fuzzy number."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fuzzylife.data.lifedata import refuse_right_truncation, row_labels, typical_times
from fuzzylife.data.subjects import joined, unit_count
from fuzzylife.errors import Checks, DataError, is_real, one_of, plain_numbers
from fuzzylife.fuzzy import arithmetic, measures
from fuzzylife.fuzzy.array import FuzzyArray, from_knots
from fuzzylife.fuzzy.constructors import as_fuzzy, from_cuts
from fuzzylife.fuzzy.knots import Knots
from fuzzylife.models.lifetime import Lifetime
from fuzzylife.predictions.tables import check_level
from fuzzylife.priors.choice import Priors
from fuzzylife.public import public
from fuzzylife.typedefs import Floats


class FuzzyLaw:
    """A lifetime law whose `mean` is a fuzzy number. Each method gives the range over each of its cuts.

    Where the mean of a positive law is 0 or less, every unit has failed at time 0.
    """

    def __init__(self, mean: FuzzyArray, shape: float | None, sigma: float | None) -> None:
        self._mean, self._shape, self._sigma = mean, shape, sigma

    @property
    def mean(self) -> FuzzyArray:
        return self._mean

    @public
    def survival(self, t: ArrayLike) -> FuzzyArray:
        """The reliability at each time, as a fuzzy number.

        Parameters
        ----------
        t
            A time, or a list of times.
        """
        return self._extend(t, lambda t, mean: np.exp(self._logs(t, mean)[0]))

    @public
    def cdf(self, t: ArrayLike) -> FuzzyArray:
        """The probability of having failed at each time, as a fuzzy number.

        Parameters
        ----------
        t
            A time, or a list of times.
        """
        return self._extend(t, lambda t, mean: -np.expm1(self._logs(t, mean)[0]))

    @public
    def density(self, t: ArrayLike) -> FuzzyArray:
        """The probability density at each time, as a fuzzy number.

        Parameters
        ----------
        t
            A time, or a list of times.
        """
        return self._extend(t, lambda t, mean: np.exp(self._logs(t, mean)[1]))

    def _logs(self, t: Floats, mean: Floats) -> tuple[Floats, Floats]:
        """log S and log f."""
        if self._shape is None:
            assert self._sigma
            z = (t - mean) / self._sigma
            return special.log_ndtr(-z), -z * z / 2 - math.log(math.sqrt(2 * math.pi) * self._sigma)
        shape, scale = self._shape, mean / special.gamma(1 + 1 / self._shape)
        exposure = (np.maximum(t, 0) / scale) ** shape
        log_density = np.log(shape / scale) + special.xlogy(shape - 1, t / scale) - exposure
        alive = (mean > 0) & (t >= 0) & np.isfinite(scale)
        return np.where(mean > 0, -exposure, np.where(t < 0, 0, -np.inf)), np.where(
            alive, log_density, -np.inf
        )

    def _extend(self, t: ArrayLike, function: Callable[[Floats, Floats], Floats]) -> FuzzyArray:
        times = plain_numbers(t, "t")[..., None]
        if not np.isfinite(times).all():
            raise ValueError("the times must be finite")
        levels = arithmetic.levels_of(self._mean._knots, straight=False)
        lower, upper = self._mean.cut(levels)
        # As the mean moves, only the density turns: where the scale, or a normal's mean, is the time itself.
        turn = (
            times if self._shape is None else np.maximum(times * special.gamma(1 + 1 / self._shape), 5e-324)
        )
        with np.errstate(all="ignore"):
            values = np.array([function(times, mean) for mean in (lower, upper, np.clip(turn, lower, upper))])
        return from_knots(arithmetic.from_ends(levels, np.fmin.reduce(values), np.fmax.reduce(values)))

    def __repr__(self) -> str:
        return f"FuzzyLaw with mean {self._mean._knots.describe()}"


class MeanLife(Lifetime):
    """The fuzzy mean time to failure and fuzzy reliability of Jamkhaneh (2012).

    It is a `Lifetime` with one unknown, the mean, and samples like one. Its own methods need a complete
    sample, and each returns a `FuzzyLaw`.

    Parameters
    ----------
    family
        "exponential"; "weibull", with `fixed={"shape": ...}`; or "normal", whose `sigma` may be fixed. If it
        is not, the sample's is used.
    data, priors, fixed
        As for `Lifetime`.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> times = fl.lr([0.72, 0.75, 0.82, 0.75], 0.02, 0.02)
    >>> lower, upper = fl.models.MeanLife(times, "normal", fixed={"sigma": 0.03}).bounds(0.9)
    >>> lower
    FuzzyLaw with mean (0.715327, 0.735327, 0.755327)
    """

    @public
    def __init__(
        self,
        data: Any,
        family: str = "exponential",
        *,
        priors: Priors | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(
            data, one_of(family, "family", ("exponential", "normal", "weibull")), priors=priors, fixed=fixed
        )
        self._shape = {"exponential": 1.0, "weibull": self.fixed.get("shape"), "normal": None}[self.family]
        if self.family == "weibull" and self._shape is None:
            raise ValueError("the Weibull's shape must be known: give it with fixed=")
        if self._family.scale.name in self.fixed:
            raise ValueError(f"{self._family.scale.name} is what the model estimates, so it cannot be fixed")

    @public
    def law(self, mean: Any) -> FuzzyLaw:
        """The law whose mean life is the fuzzy number `mean`."""
        number = as_fuzzy(mean)
        if number.ndim:
            raise ValueError(f"the mean must be one fuzzy number, not an array of shape {number.shape}")
        sigma = None if self._shape else self.fixed.get("sigma") or self._deviation()
        return FuzzyLaw(number, self._shape, sigma)

    def point_estimate(self) -> FuzzyLaw:
        """The law whose mean is the sample's fuzzy mean."""
        times, counts = self._complete_sample()
        mean = arithmetic.monotone(lambda ends: counts @ ends / counts.sum(), times, straight=True)
        return self.law(from_knots(mean))

    def buckley(self) -> FuzzyLaw:
        """From exact times, the mean whose cut at α is the 1 - α confidence interval, down to α = 0.01."""
        (times, counts), checks = self._complete_sample(), Checks()
        t, last = times.cut(0)
        checks.refuse(
            t < last, "time", "Buckley's estimator needs exact times: use point_estimate() or bounds()"
        )
        checks.raise_any(row_labels(self._data))
        n, alphas = counts.sum(), arithmetic.GRID[1:]
        tails = np.array([alphas / 2, 1 - alphas / 2])
        if self._shape:
            # Σ (t / scale)^shape is gamma with the shape n. Powers of t / max stay within the floats.
            total = counts @ (t / (t.max() or 1)) ** self._shape / special.gammainccinv(n, tails)
            ends = t.max() * total ** (1 / self._shape) * special.gamma(1 + 1 / self._shape)
        else:
            ends = counts @ t / n + self._errors(tails, None, large_sample=False)
        return self.law(from_cuts(alphas, *np.sort(ends, axis=0)))

    @public
    def bounds(
        self, level: float = 0.95, *, sigma: float | None = None, large_sample: bool = False
    ) -> tuple[FuzzyLaw, FuzzyLaw]:
        """The laws at the lower and upper fuzzy confidence bounds of the mean, by normal theory.

        A known standard deviation, `sigma` or a normal law's fixed one, takes the normal quantile. Otherwise
        the sample's takes Student's, or with `large_sample` the normal.

        Skewed lifetimes are covered too seldom: for four exponential ones, 95% bounds hold the mean in 88% of
        samples. Take the interval of `mle()` then, or for exact times `buckley()`.

        Parameters
        ----------
        level
            The probability that an interval or a bound is to hold, such as 0.95.
        """
        check_level(level)
        if sigma is not None and not (is_real(sigma) and 0 < sigma < math.inf and self._shape):
            raise ValueError("sigma must be a positive number; a normal law's is given with fixed=")
        mean, margin = self.point_estimate().mean, self._errors((1 + level) / 2, sigma, large_sample)
        return self.law(mean - margin), self.law(mean + margin)

    def _errors(self, shares: Any, sigma: float | None, large_sample: bool) -> Any:
        """Quantiles of the sample mean's error."""
        n, known = float(unit_count(self._data)), sigma or self.fixed.get("sigma")
        deviation = known or self._deviation()
        return (
            deviation
            / math.sqrt(n)
            * (special.ndtri(shares) if known or large_sample else special.stdtrit(n - 1, shares))
        )

    def _deviation(self) -> float:
        if (
            not (variance := measures.variance(*self._complete_sample()))
            > 1e-28 * np.square(typical_times(self._data)).max()
        ):
            raise DataError("the times are all alike, so they give no standard deviation: give a known one")
        return math.sqrt(variance)

    def _complete_sample(self) -> tuple[Knots, Floats]:
        self._warn_of_doubts()
        data, checks = joined(self._data), Checks()
        checks.refuse(
            data.censored | np.isinf(data.times._knots.area()),
            "time",
            "a sample's mean needs every failure, with a bound",
        )
        checks.refuse(
            data.entry is not None and data.entry > 0, "entry", "a sample's mean needs every unit from new"
        )
        checks.raise_any(row_labels(data))
        refuse_right_truncation(data, "a sample's mean")
        return data.times._knots, data.count.astype(float)

    def _arguments(self) -> dict[str, Any]:
        return {"family": self.family}
