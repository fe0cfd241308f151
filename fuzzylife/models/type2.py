"""A life test that stops at its r-th failure."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, Self

import numpy as np

from fuzzylife import simulation
from fuzzylife.data import censoring
from fuzzylife.data.lifedata import (
    LifeData,
    describe_sample,
    is_survivor,
    refuse_right_truncation,
    typical_times,
    watched,
)
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.data.subjects import joined
from fuzzylife.errors import DataError, NoEstimateError, one_of
from fuzzylife.fuzzy.measures import centre_of_mean
from fuzzylife.inference.classical.iteration import expectation_maximisation, iterate, newton_raphson
from fuzzylife.inference.classical.mle import MLE, Moments
from fuzzylife.inference.classical.point import PointEstimate, lindley_mean
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.models.lifetime import Lifetime
from fuzzylife.models.parts.stopping import as_type2
from fuzzylife.priors.choice import Priors
from fuzzylife.public import public
from fuzzylife.running.seeds import Seed
from fuzzylife.typedefs import Floats


class TypeIICensored(Lifetime):
    """Type-II censoring with fuzzy times, after Khoolenjani and Shahsanaie, "Estimating the parameter of
    Exponential distribution under Type-II censoring from fuzzy data".

    Of `n` units, r failed, and the rest were still running at the last of those failures. `moments`,
    `lindley` and `cae` are for the exponential.

    Parameters
    ----------
    data
        The r failures. Or a sample that holds its survivors already, as those of `fl.censoring` do.
    n
        The units on test. Not needed if the data hold the survivors.
    family, priors, fixed
        As for `Lifetime`. The paper's Gamma(a, b) prior on the rate is `InverseGamma(a, b)` on `mean`.
    likelihood
        "published" takes survivors to have left at their failure's peak. That is biased if its number is
        wide, and a FitWarning says so. "exact" lets the time be as uncertain as the failure's.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> model = fl.models.TypeIICensored(fl.datasets.load("batteries")[:16], n=23)
    >>> [round(fit.params["mean"], 3) for fit in (model.mle("em"), model.cae(), model.lindley(a=0, b=0))]
    [26.039, 26.083, 27.666]
    """

    @public
    def __init__(
        self,
        data: Any,
        n: int | None = None,
        family: str | Family = "exponential",
        *,
        priors: Priors | None = None,
        fixed: Mapping[str, float] | None = None,
        likelihood: str = "published",
    ) -> None:
        is_exact = one_of(likelihood, "likelihood", ("published", "exact")) == "exact"
        if (data := joined(as_lifedata(data)))._episodes.is_split:
            raise DataError(
                "a Type II test watches each unit without a break: use Lifetime for these episodes"
            )
        refuse_right_truncation(data, "a test whose survivors are counted")
        if not is_survivor(data).any() and not (data._scheme and n in (None, data.count.sum())):
            if n is None:
                raise DataError("the data hold no survivors: give n, the number of units on test")
            data = censoring.type2(data, n=n)
        elif n not in (None, data.count.sum()):
            raise DataError(
                f"n is {n}, but the data hold their survivors already, and have {data.count.sum()} units: "
                "give the failures alone, or leave n out"
            )
        data = as_type2(data, anywhere=is_exact)
        self._failed = ~is_survivor(data)
        super().__init__(data, family, priors=priors, fixed=fixed, likelihood=likelihood)

    @property
    def likelihood(self) -> str:
        return "exact" if self._is_exact else "published"

    @property
    def n(self) -> int:
        return int(self._data.count.sum())

    @property
    def r(self) -> int:
        """The number of failures."""
        return int(self._data.count[self._failed].sum())

    @public
    def mle(self, method: str = "newton") -> MLE[Self]:
        """The MLE, by the `method` "newton" (Newton-Raphson) or "em". The result counts its `iterations`."""
        by_newton = one_of(method, "method", ("newton", "em")) == "newton"
        if by_newton and self.family != "exponential":
            return super().mle()
        if self._family.threshold:
            raise ValueError(
                f"EM needs a support that does not move, unlike {self.family}'s: use method='newton'"
            )
        return self._iterated(MLE, by_newton)

    def moments(self) -> MLE[Self]:
        """The mean that equals the lifetimes' average expectation: EM's fixed point, and so the MLE."""
        self._require_exponential("moments")
        return self._iterated(Moments, by_newton=False)

    def _iterated(self, kind: type[MLE[Self]], by_newton: bool) -> MLE[Self]:
        target, peak = self._peak
        step = (
            newton_raphson(self._likelihood)
            if by_newton
            else expectation_maximisation(self._likelihood, target.free)
        )
        return self._with_caveats(kind(self, target, *iterate(target, peak, step, self._start())))

    @public
    def lindley(self, a: float | None = None, b: float | None = None) -> PointEstimate[Self]:
        """Lindley's approximation to the posterior mean, under a Gamma(a, b) prior on the rate, 1 / `mean`.

        Without `a` and `b`, the prior is the one given to the model; if there is none, a = b = 0.
        """
        self._require_exponential("lindley")
        mle, prior = super().mle().params["mean"], self.priors["mean"]
        if a is None and b is None and not self._defaults:
            in_mean = self._target.prior.log_density(np.array([[mle]]))[1].item()
            slope, described = -(in_mean * mle + 2) * mle, f"mean ~ {prior}"
            if prior._bounds != (0, math.inf):
                raise ValueError(f"Lindley's approximation cannot see the bounds of {prior}: use integrate()")
        else:
            shape, rate = (0 if value is None else value for value in (a, b))
            if not all(isinstance(value, Real) and 0 <= float(value) < math.inf for value in (shape, rate)):
                raise ValueError(f"a and b must be finite numbers, 0 or more, not {a!r} and {b!r}")
            if self.r + shape <= 1:
                raise NoEstimateError(
                    "the posterior has no mean unless a and the failures add up to more than 1"
                )
            slope, described = (shape - 1) * mle - rate, f"1 / mean ~ Gamma({shape:g}, {rate:g})"
        estimate = np.array([lindley_mean(self._target, mle, slope)])
        return PointEstimate(self, self._target, estimate, "lindley", f"Lindley's approximation: {described}")

    def cae(self) -> PointEstimate[Self]:
        """The computational approach estimate: the centre of gravity of the failures' fuzzy mean, plus the
        survivors' time on test for each failure."""
        self._require_exponential("cae")
        data, failed = self._data, self._failed
        if watched(data).entry.any():
            raise ValueError("the CAE needs every unit on test from the start: use mle()")
        if not self.r or np.isinf(data.times[failed]._knots.area()).any():
            raise NoEstimateError("the CAE needs at least one failure, and a bound on each: use sample()")
        centre = centre_of_mean(data.times._knots[failed], data.count[failed].astype(float))
        estimate = centre + data.count[~failed] @ typical_times(data)[~failed] / self.r
        if not estimate > 0:
            raise NoEstimateError(
                "the CAE is not positive, as the failures are centred on time 0: use sample()"
            )
        name = "Computational approach estimate"
        return self._with_caveats(PointEstimate(self, self._target, np.array([estimate]), "cae", name))

    @public
    def simulate(self, size: int | None = None, *, seed: Seed = None, **params: float) -> LifeData:
        """Exact lifetimes of `size` units, by default `n`, from a test that stops as the data's did.

        If they do not say how that was, it stops after as many failures as they have.

        Parameters
        ----------
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        params
            The parameters' values, by name.
        """
        if self._data._scheme:
            return super().simulate(size, seed=seed, **params)
        return simulation.type2(
            self._units(size), self.r, self._family, seed=seed, **{**self.fixed, **params}
        )

    def _knows_scheme_of(self, data: LifeData) -> bool:
        return bool(as_type2(data, anywhere=True)._scheme)

    def _start(self) -> Floats:
        """For the exponential, the paper's: the mean of the failures' peaks."""
        peaks = np.average(typical_times(self._data)[self._failed], weights=self._data.count[self._failed])
        return (
            np.array([peaks])
            if self.family == "exponential" and peaks > 0
            else self._landscape.starts({})[-1]
        )

    def _require_exponential(self, method: str) -> None:
        if self.family != "exponential" or self.fixed:
            raise ValueError(
                f"{method}() estimates an exponential's mean: use mle(), sample() or bootstrap()"
            )

    def _arguments(self) -> dict[str, Any]:
        return {"family": self.family, "n": self.n, **self._likelihood_argument}

    def _title(self) -> str:
        stop = f"stopped after {self.r} failures" + ", by the exact likelihood" * self._is_exact
        return f"{self._family.title} lifetimes: {describe_sample(self._data)}, {stop}"
