"""How stress shortens life, from complete samples at several stresses."""

import functools
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import row_labels
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.errors import Checks, DataError, NoEstimateError, one_of, whole_number
from fuzzylife.fuzzy.array import concatenate
from fuzzylife.inference.extension.engine import Extremes, extremes
from fuzzylife.inference.extension.extend import as_extended, complete_sample
from fuzzylife.inference.extension.extended import Extended, levels_from
from fuzzylife.inference.extension.statistic import Function, Ground
from fuzzylife.inference.extension.variables import unit_rows
from fuzzylife.nonparametric.curves import Staircase, StepValues
from fuzzylife.predictions.quantities import points
from fuzzylife.public import public
from fuzzylife.typedefs import Floats


@public
def acceleration_exponent(data: Any, stress: Any, alphas: ArrayLike | None = None) -> Extended:
    """γ, where life is in proportion to stress^-γ (4.4 and 5.11.4): the slope of the log mean lives.

    `stress` names a covariate, or has a value for each row.

    Parameters
    ----------
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.
    alphas
        The membership levels at which to compute cuts: by default 0, 0.1, …, 1.
    """
    data, checks, levels = as_lifedata(data), Checks(), levels_from(alphas)
    if isinstance(stress, str) and stress not in data.covariates:
        raise DataError(f"the data have no covariate {stress!r}")
    values = checks.numbers(data.covariates[stress] if isinstance(stress, str) else stress, "stress")
    if values.shape != (len(data),):
        raise DataError(f"stress must name a covariate, or have a value for each of the {len(data)} rows")
    checks.refuse(~(np.isfinite(values) & (values > 0)), "stress", "must be a number above 0")
    checks.raise_any(row_labels(data))
    cuts = np.maximum(complete_sample(data).cut(levels[:, None]), 0)
    stresses, group = np.unique(np.log(values)[unit_rows(data.count)], return_inverse=True)
    if len(stresses) < 2:
        raise DataError("every unit has the same stress, so the data cannot tell its effect")
    weights = (stresses.mean() - stresses) / (stresses.var() * len(stresses))
    weights[np.abs(weights) < 1e-14 * np.abs(weights).max()] = 0

    def exponent(samples: Floats) -> Floats:
        means = np.array([samples[:, group == k].mean(axis=1) for k in np.flatnonzero(weights)])
        return (weights[weights != 0] @ np.log(means))[:, None]

    found = extremes(
        Function(exponent, False, Ground()), cuts[0], cuts[1], np.where(weights[group] < 0, -1.0, 1.0)[None]
    )
    return as_extended(levels, _defined(found), ())


@public
def acceleration_function(
    use: Any, test: Any, kind: str = "linear", *, m: int | None = None, alphas: ArrayLike | None = None
) -> "AccelerationFunction":
    """The function that carries a life at the test stress to the use stress, from a sample at each.

    It is α t if `kind` is "linear" (4.6 and 5.11.5), and α t^β if "power" (4.7 and 5.11.6). It is estimated
    from the first `m` order statistics: by default all, or for "power" all but the last.

    Parameters
    ----------
    use, test
        The samples at the use stress and at the test stress.
    alphas
        The membership levels at which to compute cuts: by default 0, 0.1, …, 1.
    """
    return AccelerationFunction(use, test, one_of(kind, "kind", ("linear", "power")) == "power", m, alphas)


class AccelerationFunction:
    """Every result is extended over both samples together, and its witnesses list the use sample first."""

    def __init__(self, use: Any, test: Any, power: bool, m: int | None, alphas: ArrayLike | None) -> None:
        self._use = as_lifedata(use)
        first, second = complete_sample(self._use), complete_sample(as_lifedata(test))
        if len(first) != len(second) or len(first) <= power:
            raise DataError(
                f"the samples are paired by rank, so they need one size, {1 + power} or more: they have "
                f"{len(first)} and {len(second)} units"
            )
        self._power, self._n, self._levels = power, len(first), levels_from(alphas)
        self._m = self._n - power if m is None else whole_number(m, "m", 1)
        if self._m > self._n - power:
            raise ValueError(f"m can be at most {self._n - power} for these samples, not {m}")
        self._cuts = np.array(concatenate([first, second]).cut(self._levels[:, None]))
        if not (np.isfinite(self._cuts) & (self._cuts > 0)).all():
            raise DataError(
                "these estimators take logs of the times, so every support must be bounded and above 0"
            )
        # The linear one rises with each time at the use stress, and falls with each at the test stress.
        self._direction = np.repeat([np.nan] * 2 if power else [1.0, -1.0], self._n)
        found = self._extend(
            lambda samples: np.column_stack(self._fit(samples)[: 1 + power]), [self._direction] * (1 + power)
        )
        logs = as_extended(self._levels, found, (-1,))
        self._params = {"log_alpha": logs[0], "alpha": as_extended(self._levels, _exp(found), (-1,))[0]}
        self._params.update({"beta": logs[1]} if power else {})

    @property
    def params(self) -> dict[str, Extended]:
        """`log_alpha` and `alpha`; and for the power type, `beta`."""
        return dict(self._params)

    def __call__(self, t: ArrayLike) -> Extended:
        """The life at the use stress that matches each exact life at the test stress."""
        times = points(t, "time").to_numpy()
        if not (np.isfinite(times) & (times > 0)).all():
            raise ValueError("the times must be finite and above 0")
        found = self._extend(
            lambda samples: self._carry(samples, np.log(times)), [self._direction] * len(times)
        )
        return as_extended(self._levels, _exp(found), np.shape(t))

    def lifetimes(self) -> Extended:
        """The test sample's own lifetimes, carried to the use stress."""
        directions = np.tile(self._direction, (self._n, 1))
        directions[:, self._n :] *= 1 - 2 * np.eye(self._n)  # its own time outweighs its share in α
        found = self._extend(lambda samples: self._carry(samples, np.log(samples[:, self._n :])), directions)
        return as_extended(self._levels, _exp(found), (-1,))

    def cdf(self, t: ArrayLike) -> Extended:
        """The empirical CDF of those carried lifetimes."""
        ranked, times = self._ranked, points(t, "time").to_numpy()
        # So many have failed as there are order statistics that must, or can, be no later.
        failed = (ranked.ends[:, :, ::-1] <= times[:, None, None, None] * (1 + 1e-13)).sum(axis=1)

        def witness(k: int, level: int, side: int) -> Floats:
            return ranked.samples[np.clip(failed[k, level, side] - side, 0, self._n - 1), level, 1 - side]

        proven = np.broadcast_to(ranked.proven.all(axis=0)[:, ::-1], failed.shape)
        staircase = Staircase("cdf", self._use, lambda _: ranked.ends, lambda times, _: self.cdf(times))
        return StepValues(staircase, t, self._levels, failed / self._n, proven, witness)

    @functools.cached_property
    def _ranked(self) -> Extremes:
        def ranked(samples: Floats) -> Floats:
            return self._carry(samples, np.log(np.sort(samples[:, self._n :], axis=1)))

        return _exp(self._extend(ranked, np.full((self._n, 2 * self._n), np.nan)))

    def _fit(self, samples: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """log α and β; then the mean log time at each stress, through which the function passes."""
        use, test = np.log(np.sort(samples.reshape(-1, 2, self._n), axis=2)).transpose(1, 0, 2)
        beta = (np.diff(use) / np.diff(test))[:, : self._m].mean(axis=1) if self._power else np.ones(len(use))
        use, test = use[:, : self._m].mean(axis=1), test[:, : self._m].mean(axis=1)
        return use - beta * test, beta, use, test

    def _carry(self, samples: Floats, logs: Floats) -> Floats:
        _, beta, use, test = (each[:, None] for each in self._fit(samples))
        return use + beta * (logs - test)

    def _extend(self, values: Callable[[Floats], Floats], directions: Any) -> Extremes:
        statistic = Function(values, False, Ground(starts=self._ties if self._power else None))
        found = extremes(statistic, self._cuts[0], self._cuts[1], np.array(directions))
        return _defined(
            found._replace(proven=found.proven | np.isinf(found.ends) & (np.sign(found.ends) == (-1, 1)))
        )

    def _ties(self, lower: Floats, upper: Floats) -> list[Floats]:
        """Samples in which two test times coincide, so that a denominator of β is 0."""
        order, samples = self._n + np.argsort(lower[self._n :]), []
        for rank in range(1, self._n):
            pair = [order[upper[order[:rank]].argmax()], order[rank]]
            first, last = lower[pair].max(), upper[pair].min()
            if first <= last:
                for time, rest in product((first, last), (lower, upper, (lower + upper) / 2)):
                    samples.append(rest.copy())
                    samples[-1][pair] = time
        return samples

    def __repr__(self) -> str:
        params = ", ".join(
            f"{name} = {x._knots.describe()}" for name, x in self._params.items() if name != "log_alpha"
        )
        return f"Acceleration function α t{'^β' * self._power}: {params}"


def _exp(found: Extremes) -> Extremes:
    with np.errstate(over="ignore"):
        return found._replace(ends=np.exp(found.ends))


def _defined(found: Extremes) -> Extremes:
    lower, upper = found.ends[..., 0], found.ends[..., 1]
    if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
        raise NoEstimateError(
            "the estimate is not finite even at the peaks, as when two test times are tied, or a mean is 0"
        )
    return found
