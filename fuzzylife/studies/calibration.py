"""Simulation-based calibration (Talts et al., 2018), through the study runner."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from fuzzylife import simulation
from fuzzylife.checking.sensitivity import peaks_only
from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.bayes.prior_draws import draw_from_priors
from fuzzylife.models.model import Model
from fuzzylife.public import public
from fuzzylife.running.seeds import Seed
from fuzzylife.running.workers import Workers
from fuzzylife.studies.runner import run
from fuzzylife.typedefs import Floats

_BINS, _KEPT = 10, 99  # so many thinned draws leave the truth 100 possible ranks


@public
def calibrate(
    model: Model,
    peaks: float | ArrayLike,
    replicates: int = 1000,
    *,
    level: float = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Whether the posterior's probabilities are right, with the times fuzzy and with only their peaks.

    Each replicate draws parameters from the model's priors, simulates a sample like its data, blurs that, and
    samples. A row has the `coverage` of the equal-tailed interval; the share of true values in each tenth of
    the posterior; and `p`, from the χ² test that those shares are equal.

    Parameters
    ----------
    model
        Its priors must be proper. Its data give the samples' size and covariates.
    peaks
        Of the triangles that blur each sample, as for `fl.simulation.partition`.
    replicates, checkpoint
        As for `run`.
    level
        The probability that an interval or a bound is to hold, such as 0.95.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    workers
        A number of processes, or a `distributed.Client`. By default a long run takes every core.
    progress
        Whether to show a long run's progress.
    """
    design = _Design(model, peaks, level)
    target = model._target
    names = [target.names[i] for i in target.free]
    truth = {f"{name} {part}": 0.0 for name in names for part in ("error", *range(_BINS))}
    options: Any = {"seed": seed, "workers": workers, "checkpoint": checkpoint, "progress": progress}
    study = run(
        design.simulate, {"fuzzy": design.fuzzy, "peaks": design.peaks_only}, truth, replicates, **options
    )
    found, rows = study.set_index(["method", "quantity"]), {}
    for times in ("fuzzy", "peaks"):
        for name in names:
            error = found.loc[times, f"{name} error"]
            shares = np.array([found.loc[(times, f"{name} {k}"), "average"] for k in range(_BINS)])
            p = special.chdtrc(_BINS - 1, error["fits"] * _BINS * ((shares - 1 / _BINS) ** 2).sum())
            rows[times, name] = [
                *error[["coverage", "coverage_se"]],
                p,
                *error[["fits", "failed", "warned"]],
                *shares,
            ]
    columns = [
        "coverage",
        "coverage_se",
        "p",
        "fits",
        "failed",
        "warned",
        *(f"tenth {k + 1}" for k in range(_BINS)),
    ]
    table = pd.DataFrame(
        list(rows.values()), pd.MultiIndex.from_tuples(rows, names=["times", "parameter"]), columns
    )
    table.attrs = study.attrs
    return table


@dataclass(frozen=True)
class _Design:
    model: Model
    peaks: Any
    level: float

    def simulate(self, rng: np.random.Generator) -> tuple[Floats, LifeData]:
        target = self.model._target
        params = draw_from_priors(target, 1, rng)[0]
        exact = self.model.simulate(seed=rng, **dict(zip(target.names, params.tolist(), strict=True)))
        return params, simulation.partition(exact, self.peaks, seed=rng)

    def fuzzy(self, sample: tuple[Floats, LifeData], rng: np.random.Generator) -> dict[str, Any]:
        truth, data = sample
        posterior = self.model._remade(data).sample(
            500, tune=300, chains=2, cores=1, seed=rng, progress=False
        )
        found: dict[str, Any] = {}
        errors = np.asarray(posterior._estimator.draws) - truth
        for i in posterior._target.free:
            name, own = posterior._target.names[i], errors[:, i]
            found[f"{name} error"] = (
                own.mean(),
                *np.quantile(own, [(1 - self.level) / 2, (1 + self.level) / 2]),
            )
            tenth = np.count_nonzero(own[:: len(own) // _KEPT][:_KEPT] < 0) * _BINS // (_KEPT + 1)
            found.update({f"{name} {k}": float(k == tenth) for k in range(_BINS)})
        return found

    def peaks_only(self, sample: tuple[Floats, LifeData], rng: np.random.Generator) -> dict[str, Any]:
        truth, data = sample
        return self.fuzzy((truth, peaks_only(data)), rng)
