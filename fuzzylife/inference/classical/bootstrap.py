"""The non-parametric bootstrap of the MLE: units are drawn with replacement, each with all its episodes."""

import functools
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fuzzylife.data.lifedata import is_survivor
from fuzzylife.data.schemes import PROGRESSIVE, TYPE2
from fuzzylife.data.stored import Arrays
from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.classical.curvature import irregularity
from fuzzylife.inference.classical.histories import Histories
from fuzzylife.inference.classical.surface import Surface
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import Mode, Peak
from fuzzylife.inference.search.refit import refit
from fuzzylife.inference.search.refusals import LOST_DIGITS, cuts_off
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.limits import replicate_count
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.tables import Confidence, Estimates, percentiles
from fuzzylife.results.estimator import Estimator
from fuzzylife.results.fit import AnyModel, M
from fuzzylife.results.result import Result
from fuzzylife.running.progress import progress_bar
from fuzzylife.running.seeds import Seed, settle_seed, stream
from fuzzylife.running.warning import warn
from fuzzylife.running.workers import Workers, run_all
from fuzzylife.typedefs import Floats

# Replicates are refitted in batches, whose size depends on the data alone: each has its own random numbers.
_BATCH_CELLS = 100_000  # replicates × distinct rows
_LARGEST_BATCH = 500


def bootstrap(
    model: AnyModel,
    target: LogPosterior,
    mode: Mode,
    replicates: int,
    seed: Seed,
    progress: bool,
    workers: Workers,
) -> "Bootstrap[AnyModel]":
    replicates, seed = replicate_count(replicates, len(target.names)), settle_seed(seed)
    _require_independent_units(target.likelihood)
    histories = Histories(target.likelihood)
    if len(histories.counts) == 1:
        raise NoEstimateError("all units are alike, so every resample is the same: use mle() or sample()")
    batch = min(max(_BATCH_CELLS // len(target.likelihood.counts), 1), _LARGEST_BATCH)

    def refit_batch(start: int) -> Floats:
        drawn = resample(histories.counts, min(batch, replicates - start), stream(seed, start))
        return refit(target, mode, histories.weights(drawn))

    draws = np.full((replicates, len(target.names)), np.nan)
    with progress_bar("Bootstrap", replicates, progress) as advance:
        for start, part in run_all(refit_batch, range(0, replicates, batch), workers):
            draws[start : start + batch] = part
            advance(len(part))
    return Bootstrap(model, target, mode, draws, seed)


def _require_independent_units(likelihood: Likelihood) -> None:
    """A Type II resample stops at its own last failure. The other exact likelihoods have no such resample."""
    data, scheme = likelihood.data, likelihood.data._scheme
    if not likelihood.stopped or not scheme or scheme.kind == TYPE2:
        return
    if scheme.kind == PROGRESSIVE:
        why = "would break the order of a progressive test's failures and withdrawals"
    elif data.times._knots.is_exact[is_survivor(data)].all():
        return
    else:
        why = "would miss the doubt about the stop, which all of them share"
    raise ValueError(
        f"the exact likelihood has no bootstrap here, as resampling units {why}: use mle() or sample()"
    )


def resample(counts: Floats, size: int, rng: np.random.Generator) -> Floats:
    """How many units each of `size` resamples draws of each kind, of which the data have `counts`."""
    units, rows = int(counts.sum()), len(counts)
    if units > 8 * rows:
        return rng.multinomial(units, counts / units, size).astype(float)
    # With few ties, drawing the units one by one is faster.
    drawn = np.repeat(np.arange(rows), counts.astype(int))[rng.integers(units, size=(size, units))]
    cells = drawn + rows * np.arange(size)[:, None]
    return np.bincount(cells.ravel(), minlength=size * rows).reshape(size, rows).astype(float)


class _Replicates(Estimator):
    draws: Floats
    mode: Mode

    def __init__(self, target: LogPosterior, mode: Mode, draws: Floats) -> None:
        self.mode, self.draws, se = mode, draws, np.zeros(len(target.names))
        se[target.estimated] = draws[:, target.estimated].std(axis=0, ddof=1)
        super().__init__(target, target.params(mode.x[None])[0], se)

    @functools.cached_property
    def _surface(self) -> Surface:
        return Surface(Peak(self.target, self.mode))

    def parameter_bounds(self, asked: Confidence) -> Floats:
        free = self.target.free
        parameters = Quantity(lambda params: params[:, free], lambda x: x, "")
        return self.estimate(parameters, asked).figures[1:]

    def estimate(self, quantity: Quantity, asked: Confidence, is_median: bool = False) -> Estimates:
        return from_replicates(quantity, self.params, self.draws, self._surface, asked)


def from_replicates(
    quantity: Quantity, params: Floats, draws: Floats, surface: Surface, asked: Confidence
) -> Estimates:
    """Of one fit, or of independent ones side by side."""
    centre, values = quantity.linked(params[None])[0], quantity.linked(draws)

    def linked_at(tails: Floats) -> Floats:
        is_bca = asked.kind == "BCa"
        return percentiles(values, _adjusted(tails, quantity, surface, centre, values) if is_bca else tails)

    return Estimates(np.vstack([quantity.unlink(centre), quantity.bounds(linked_at, asked)]))


def _adjusted(tails: Floats, quantity: Quantity, surface: Surface, centre: Floats, values: Floats) -> Floats:
    """Efron's (1987) bias-corrected and accelerated tails, from each unit's empirical influence."""
    below = ((values < centre).sum(axis=0) + (values <= centre).sum(axis=0)) / 2
    bias = special.ndtri(np.clip(below, 0.5, len(values) - 0.5) / len(values))
    slopes = surface.sensitivity(lambda x: quantity.linked(surface.params(x)))
    influence = slopes.T @ surface.basis.T @ surface.unit_terms(surface.x, by_history=True)[1:]
    counts = np.concatenate([each.counts for each in surface.histories])
    with np.errstate(all="ignore"):
        acceleration = np.nan_to_num(influence**3 @ counts / (6 * (influence**2 @ counts) ** 1.5))
    z = bias + special.ndtri(tails)
    return special.ndtr(bias + z / np.maximum(1 - acceleration * z, 1e-12))


class Bootstrap(Result[M]):
    """The MLE, with standard errors and intervals from refitting resampled units."""

    method = "bootstrap"
    interval_kinds = ("percentile", "BCa")

    def __init__(self, subject: M, target: LogPosterior, mode: Mode, draws: Floats, seed: int) -> None:
        self._mode, self._all, self._seed = mode, draws, seed
        self._draws = draws[~np.isnan(np.delete(draws, target.derived, axis=1)).any(axis=1)]
        if len(self._draws) < 2:
            raise NoEstimateError(
                f"{self.failed} of {len(draws)} resamples have no MLE: use sample() instead"
            )
        self._hold(subject, _Replicates(target, mode, self._draws))
        if irregular := irregularity(target, mode):
            warn(f"{irregular.reason}, and resampling misjudges its error: prefer sample()")
        if len(mode.rivals) > 1 and target.landscape.is_unknown:
            warn(
                "the likelihood has many peaks of about one height, and a resample may have its highest "
                "elsewhere, so the intervals may be too narrow"
            )
        if self.failed and cuts_off(target, self._draws, np.ones(len(self._draws))):
            warn(
                f"{self.failed} of {len(draws)} replicates are missing, so the intervals are too narrow: "
                + LOST_DIGITS
            )
        elif self.failed:
            warn(
                f"{self.failed} of {len(draws)} bootstrap replicates have no MLE, as when too few "
                "failures are drawn. The intervals rest on the others, and are too narrow if many are missing"
            )

    @property
    def replicates(self) -> pd.DataFrame:
        """The parameters in each replicate; a row of NaN where it failed."""
        return pd.DataFrame(self._all, columns=self._target.names, copy=True).rename_axis("replicate")

    @property
    def failed(self) -> int:
        """How many replicates had no MLE."""
        return len(self._all) - len(self._draws)

    @property
    def seed(self) -> int:
        return self._seed

    def _state(self) -> tuple[dict[str, Any], Arrays]:
        facts, arrays = self._mode.state()
        return {**facts, "seed": self._seed}, {
            **arrays,
            "replicates": (("replicate", "parameter"), self._all),
        }

    def _describe(self) -> str:
        return f"Bootstrap: {len(self._all)} replicates, {self.failed} failed, seed {self._seed}"
