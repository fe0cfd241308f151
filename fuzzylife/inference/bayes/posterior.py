"""The sampled posterior, with ArviZ's intervals and diagnostics."""

import functools
import json
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import row_labels
from fuzzylife.data.stored import Arrays
from fuzzylife.inference.bayes import groups
from fuzzylife.inference.bayes.checks.loo import Loo, loo
from fuzzylife.inference.bayes.checks.predictive import predictive_check
from fuzzylife.inference.bayes.draws import Draws, fuzzy_number
from fuzzylife.inference.bayes.own_draws import MEANING
from fuzzylife.inference.bayes.prior_draws import draw_from_priors, prior_groups
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.public import public
from fuzzylife.results import function
from fuzzylife.results.fit import M
from fuzzylife.results.result import Result
from fuzzylife.running.progress import waiting
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Floats

OWN = "own"  # as the sampler of draws that the analyst made
_MOST_SHOWN = 40  # effects of groups, when a posterior is printed


class Posterior(Result[M]):
    """Draws from the posterior. Estimates are posterior means, and `se` standard deviations.

    Where a mean rests on the far tail, the estimate is the median, and the table's corner says so.
    """

    method = "bayes"
    interval_kinds = ("equal-tailed", "HPD")
    fuzzy_number = fuzzy_number
    draws = function.draws
    _added: Any = None  # the draws of variables that only an overridden `build` declares

    def __init__(
        self, subject: M, target: LogPosterior, values: Floats, stats: Any, seed: int, sampler: str
    ) -> None:
        values = np.ascontiguousarray(values)  # sums depend on the layout, which a saved fit does not keep
        self._values, self._stats, self._seed, self._sampler = values, stats or {}, seed, sampler
        self._chain_count = len(values)
        self._hold(subject, Draws(target, values.reshape(values.shape[0] * values.shape[1], -1)))
        self._draws = self._estimator.weighed_sets()

    @property
    def seed(self) -> int:
        return self._seed

    @property
    def divergences(self) -> int:
        return int(self._stats["diverging"].sum()) if "diverging" in self._stats else 0

    @functools.cached_property
    def idata(self) -> Any:
        """What `pm.sample` returns, with the log-likelihood of each unit unless that would pass 200 MB."""
        from fuzzylife.inference.bayes import stack

        return stack.container(groups.with_covariates(self._groups(), self._model.data))

    @public
    def predictive(self, *, seed: Seed = None, censored: bool = True) -> Any:
        """A new `idata`, with the prior, prior-predictive and posterior-predictive groups too.

        Parameters
        ----------
        censored
            If True, replicates are censored and inspected as the data were, so that the two compare directly.
            If False they are whole lifetimes, to compare with a Kaplan-Meier curve.
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        """
        from fuzzylife.inference.bayes import stack

        if not groups.fits_in_memory(self._model.data, len(self._draws)):
            raise ValueError(
                "a replicate of every unit under every draw would pass 200 MB: use check(), or fewer draws"
            )
        rng, found = np.random.default_rng(settle_seed(self._seed if seed is None else seed)), self._groups()
        found["posterior_predictive"] = groups.predictive(self._model, self._chains, rng, censored)
        if self._knows_priors:
            try:
                found |= prior_groups(
                    self._model, draw_from_priors(self._target, len(self._draws), rng), rng, censored
                )
            except ValueError as error:
                warn(f"there are no prior groups: {error}")
        return stack.container(groups.with_covariates(found, self._model.data))

    @property
    def _knows_priors(self) -> bool:
        return self._sampler != OWN and not self._model._overrides_build

    @property
    def _chains(self) -> Floats:
        return self._draws.reshape(*self._values.shape[:2], -1)

    def _groups(self) -> dict[str, Any]:
        target, library = self._target, "nutpie" if self._sampler == "nuts" else "fuzzylife"
        posterior = groups.by_variable(target, self._chains, target.estimated).assign(self._added or {})
        found = {
            "posterior": posterior.assign_attrs(
                {"inference_library": library, MEANING: json.dumps(self._model._meaning())}
            ),
            **groups.of_data(self._model.data),
        }
        if self._stats:
            found["sample_stats"] = groups.with_pymc_names(self._stats)
        if self._knows_priors:
            effects = [each.name for each in target.variables(target.landscape.effects)]
            found["log_prior"] = groups.log_prior(target, self._chains).drop_vars(effects, errors="ignore")
        if groups.fits_in_memory(self._model.data, len(self._draws)):
            found["log_likelihood"] = groups.log_likelihood(self._model, self._chains)
        return found

    def log_likelihood(self) -> Any:
        """Each unit's term under each draw, as an xarray DataArray. It is computed now, however large."""
        return groups.log_likelihood(self._model, self._chains)["lifetime"]

    @public
    def loo(self, by: str | None = None) -> Loo:
        """PSIS-LOO, leaving out one unit at a time. A FitWarning says so if any Pareto k is too high.

        Parameters
        ----------
        by
            A column, such as "patient", to leave out one of its levels at a time. The effects that belong to
            that level alone are integrated out, so this scores the prediction of a new group.
        """
        efficiency = float(self._diagnostics["ess_bulk"].mean()) / len(self._draws)
        with waiting("Cross-validating"):
            found = loo(self._target.likelihood, self._chains, efficiency, by, self._seed)
        if self._target.likelihood.stopped:
            warn(
                "LOO is only approximate here: the survivors' terms depend on the failures that are left out"
            )
        if found.unreliable:
            labels = getattr(found.pareto_k, "index", row_labels(self._model.data).rename("row"))
            worst = labels[int(np.argmax(np.nan_to_num(found.pareto_k, nan=np.inf)))]
            warn(
                f"LOO is not reliable: Pareto k is too high for {found.unreliable} of the "
                f"{'groups' if by else 'units'}, and {found.pareto_k.max():.2f} in {labels.name} {worst}. "
                "The fit leans hard on those"
            )
        return found

    @public
    def check(self, level: float = 0.95, *, seed: Seed = None) -> pd.DataFrame:
        """The posterior predictive check: statistics of the data, beside those of replicates.

        A small `p` shows a misfit. The test is cautious, as the data serve twice.

        Parameters
        ----------
        level
            The probability that an interval or a bound is to hold, such as 0.95.
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        """
        with waiting("Checking the model"):
            return predictive_check(
                self._model,
                self._draws,
                self._draws,
                level,
                self._seed if seed is None else seed,
                of_residuals=True,
            )

    @functools.cached_property
    def _diagnostics(self) -> pd.DataFrame:
        import xarray as xr

        from fuzzylife.inference.bayes.stack import az, usual_settings

        draws = xr.Dataset({"all": (("chain", "draw", "parameter"), self._values)})
        with usual_settings(), np.errstate(all="ignore"):
            measures = {
                "r_hat": az.rhat(draws) if len(self._values) > 1 else draws.mean(("chain", "draw")) * np.nan,
                "ess_bulk": az.ess(draws, method="bulk"),
                "ess_tail": az.ess(draws, method="tail", prob=(0.05, 0.95)),
            }
        names = [self._target.names[i] for i in self._target.free]
        return pd.DataFrame({key: found["all"].values for key, found in measures.items()}, names)

    @public
    def summary(
        self,
        level: float = 0.95,
        interval: str | None = None,
        *,
        side: str | None = None,
        point: str | None = None,
    ) -> pd.DataFrame:
        """A row for each parameter: `estimate`, `se`, `lower`, `upper`, the HPD interval, R-hat and ESS.

        Parameters
        ----------
        level, interval, side, point
            As for `survival`.
        """
        table = super().summary(level, interval, side=side, point=point)
        table[["hpd_lower", "hpd_upper"]] = super().summary(level, "hpd")[["lower", "upper"]]
        table[list(self._diagnostics)] = self._diagnostics
        return table

    def _brief(self) -> pd.DataFrame:
        """Many groups' effects would bury the rest."""
        effects = [self._target.names[i] for i in self._target.landscape.effects]
        return self.summary().drop(effects if len(effects) > _MOST_SHOWN else [])

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        added = {"added": list(self._added)} if self._added else {}
        return {"seed": self._seed, "sampler": self._sampler, **added}, {
            "draws": (("run", "step", "free"), self._values)
        }

    def _describe(self) -> str:
        chains, draws, _ = self._values.shape
        health = f"{self.divergences} divergent"
        if self._sampler == OWN:
            return f"Posterior: {chains} × {draws} draws of your own" + f", {health}" * (
                "diverging" in self._stats
            )
        if self._sampler == "gibbs":
            health = f"Gibbs with {float(self._stats['acceptance_rate'].mean()):.0%} accepted"
        return f"Posterior: {chains} × {draws} draws, {health}, seed {self._seed}"
