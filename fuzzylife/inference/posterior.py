"""The sampled posterior, with ArviZ's intervals and diagnostics."""

import functools
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.errors import NoEstimateError
from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference.result import PROBABILITY, Quantity, Result, equal_tails, percentiles
from fuzzylife.inference.running import Seed, settle_seed, warn, whole_number
from fuzzylife.inference.search import check, find_mode
from fuzzylife.inference.target import Target
from fuzzylife.priors.choice import is_flat

# The limits that Vehtari et al. (2021) recommend.
_HIGHEST_R_HAT = 1.01
_LEAST_ESS = 400
_MOST_POINTWISE = 25_000_000  # draws × units in `idata.log_likelihood`: 200 MB


def sample(
    model: Any,
    target: Target,
    defaults: Collection[str],
    *,
    draws: int,
    tune: int,
    chains: int,
    cores: int | None,
    target_accept: float,
    seed: Seed,
    progress: bool,
) -> "Posterior":
    """Run NUTS. `defaults` names the parameters whose priors the user did not choose."""
    settings = {
        "draws": whole_number(draws, "draws", 4),
        "tune": whole_number(tune, "tune", 10),
        "chains": whole_number(chains, "chains", 1),
        "cores": None if cores is None else whole_number(cores, "cores", 1),
    }
    if not isinstance(target_accept, Real) or not 0 < target_accept < 1:
        raise ValueError(f"target_accept must be above 0 and below 1, not {target_accept!r}")
    seed = settle_seed(seed)
    check(target)
    flat = [name for name, prior in target.priors.items() if is_flat(prior)]
    lacks_mle = not _has_mode(target.flattened())
    if flat and lacks_mle and not (len(flat) < len(target.free) and _has_mode(target)):
        raise NoEstimateError(
            f"the posterior is improper: the data do not bound {' and '.join(flat)}, and a flat prior does "
            "not either. Give a proper prior"
        )

    from fuzzylife.inference import nuts

    values, stats = nuts.run(target, seed, progress, target_accept=float(target_accept), **settings)
    posterior = Posterior(model, target, values, stats, seed)
    if lacks_mle and defaults:
        warn(
            "these data have no MLE, so the posterior leans on the default prior of "
            f"{' and '.join(defaults)}: give priors that say what you know"
        )
    if problems := posterior._problems():
        warn(f"the posterior's numbers are not reliable: {'; '.join(problems)}")
    return posterior


def _has_mode(target: Target) -> bool:
    try:
        find_mode(target)
    except NoEstimateError:
        return False
    return True


class Posterior(Result):
    """Draws from the posterior. Estimates are posterior means, and `se` standard deviations."""

    method = "bayes"
    interval_kinds = ("equal-tailed", "HPD")

    def __init__(self, model: Any, target: Target, values: Floats, stats: Any, seed: int) -> None:
        self._values, self._stats, self._seed = values, stats, seed
        params, se = (
            np.array([target.fixed.get(name, np.nan) for name in target.names]),
            np.zeros(len(target.names)),
        )
        self._draws = np.tile(params, (values.shape[0] * values.shape[1], 1))
        self._draws[:, target.free] = flat = values.reshape(len(self._draws), -1)
        params[target.free], se[target.free] = flat.mean(axis=0), flat.std(axis=0, ddof=1)
        super().__init__(model, target, params, se)

    @property
    def seed(self) -> int:
        return self._seed

    @property
    def divergences(self) -> int:
        return int(self._stats["diverging"].sum())

    @functools.cached_property
    def idata(self) -> Any:
        """What `pm.sample` returns, with the log-likelihood of each unit unless that would pass 200 MB."""
        import xarray as xr

        from fuzzylife.inference import stack

        data, scheme, posterior = self._model.data, self._target.scheme, self._dataset()
        groups = {
            "posterior": posterior,
            "sample_stats": self._stats.copy(deep=True),
            "observed_data": xr.Dataset(
                {"lifetime": ("row", data._typical())}, {"row": np.arange(len(data))}
            ),
        }
        if scheme.counts.sum() * len(self._draws) <= _MOST_POINTWISE:
            units = np.repeat(scheme.distinct_row(), data.count)
            blocks = np.array_split(self._draws, len(self._draws) // 100 + 1)
            terms = np.concatenate([scheme.unit_terms(block)[:, 0, units] for block in blocks])
            dim = "row" if len(units) == len(data) else "unit"
            pointwise = (("chain", "draw", dim), terms.reshape(*self._values.shape[:2], -1))
            groups["log_likelihood"] = xr.Dataset(
                {"lifetime": pointwise}, {**posterior.coords, dim: np.arange(len(units))}
            )
        return stack.container(groups)

    def _dataset(self) -> Any:
        import xarray as xr

        chains, draws, _ = self._values.shape
        variables = {
            self._target.names[i]: (("chain", "draw"), self._values[:, :, j].copy())
            for j, i in enumerate(self._target.free)
        }
        coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
        return xr.Dataset(variables, coords, {"inference_library": "nutpie"})

    @functools.cached_property
    def _diagnostics(self) -> pd.DataFrame:
        from fuzzylife.inference.stack import az

        draws = self._dataset()
        with np.errstate(all="ignore"):
            measures = {
                "r_hat": az.rhat(draws) if len(self._values) > 1 else draws.mean() * np.nan,
                "ess_bulk": az.ess(draws, method="bulk"),
                "ess_tail": az.ess(draws, method="tail", prob=(0.05, 0.95)),
            }
        return pd.DataFrame(
            {key: {name: float(found[name]) for name in draws} for key, found in measures.items()}
        )

    def _problems(self) -> list[str]:
        r_hat, ess = (
            self._diagnostics["r_hat"],
            self._diagnostics[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1),
        )
        problems = []
        if self.divergences:
            problems.append(
                f"{self.divergences} draws diverged (raise target_accept, or give tighter priors)"
            )
        if len(self._values) == 1:
            problems.append("one chain cannot show convergence (run two or more)")
        elif not (r_hat <= _HIGHEST_R_HAT).all():
            worst = r_hat.fillna(np.inf).idxmax()
            problems.append(
                f"the chains disagree on {worst}, with R-hat {r_hat[worst]:.3f} (raise tune and draws)"
            )
        if ess.min() < _LEAST_ESS:
            problems.append(f"{ess.idxmin()} has only {ess.min():.0f} effective draws (raise draws)")
        for name in np.array(self._target.names)[_unsteady(self._draws)]:
            problems.append(f"a few extreme draws dominate the mean of {name} (report its interval)")
        return problems

    def summary(self, level: float = 0.95, interval: str | None = None) -> pd.DataFrame:
        """A row for each parameter: `estimate`, `se`, `lower`, `upper`, the HPD interval, R-hat and ESS."""
        table = super().summary(level, interval)
        table[["hpd_lower", "hpd_upper"]] = super().summary(level, "hpd")[["lower", "upper"]]
        table[list(self._diagnostics)] = self._diagnostics
        return table

    def _parameter_bounds(self, level: float, kind: str) -> Floats:
        return _bounds(self._draws[:, self._target.free], level, kind)

    def _estimate(self, quantity: Quantity, level: float, kind: str) -> Floats:
        values = quantity(self._draws)
        if quantity.scale != PROBABILITY and _unsteady(values).any():
            warn("a few extreme draws dominate a posterior mean: report its interval, not the estimate")
        return np.vstack([values.mean(axis=0), _bounds(values, level, kind)])

    def _describe(self) -> str:
        chains, draws, _ = self._values.shape
        return f"Posterior: {chains} × {draws} draws, {self.divergences} divergent, seed {self._seed}"


def _unsteady(values: Floats) -> Any:
    """Which columns' means rest on a few huge draws, as when the posterior has no mean.

    Their Monte Carlo error is large beside the interval.
    """
    with np.errstate(all="ignore"):
        lower, upper = percentiles(values, equal_tails(0.95))
        error = values.std(axis=0) / np.sqrt(max(len(values), _LEAST_ESS))
        return ~(error <= 0.05 * (upper - lower) + 1e-9 * np.abs(lower))


def _bounds(values: Floats, level: float, kind: str) -> Floats:
    if kind != "HPD":
        return percentiles(values, equal_tails(level))
    from fuzzylife.inference.stack import az

    return np.transpose([az.hdi(column, level) for column in values.T])
