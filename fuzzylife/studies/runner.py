"""A Monte Carlo study: simulate, fit by each method, and tally."""

import os
import zlib
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.errors import NoEstimateError
from fuzzylife.limits import replicate_count
from fuzzylife.predictions.tables import check_level
from fuzzylife.public import public
from fuzzylife.running.progress import progress_bar
from fuzzylife.running.seeds import Seed, stream
from fuzzylife.running.warning import collected_warnings
from fuzzylife.running.workers import Workers, run_all
from fuzzylife.studies.checkpoint import Checkpoint
from fuzzylife.studies.estimates import Outcome, estimates_in
from fuzzylife.studies.tally import tally

Method = Callable[[Any, np.random.Generator], Any]


@public
def run(
    simulate: Callable[[np.random.Generator], Any],
    methods: Mapping[str, Method],
    truth: Mapping[str, float],
    replicates: int = 1000,
    *,
    level: float = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """How well each method recovers the truth: a row for each method, quantity and kind of interval.

    Parameters
    ----------
    simulate
        Takes a NumPy Generator, and returns one sample.
    methods
        By name. Each takes that sample and a Generator, and returns a fit, one of a fit's tables, a dict of
        estimates by quantity, or a list of these. One that raises NoEstimateError has failed.
    truth
        The true value of each quantity to tally, such as `{"mean": 2}`.
    level
        For the intervals of a fit that is returned whole.
    workers
        A number of processes, or a `distributed.Client`. By default a long study takes every core.
    checkpoint
        A file that keeps each finished replicate. If it exists, the study goes on from there.
    replicates
        How many samples to simulate and fit.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    progress
        Whether to show a long run's progress.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> def simulate(rng):
    ...     exact = fl.simulation.lifetimes(30, "exponential", mean=2, seed=rng)
    ...     return fl.simulation.partition(exact, 1, seed=rng)
    >>> methods = {"mle": lambda data, rng: fl.models.Lifetime(data, "exponential").mle()}
    >>> table = fl.studies.run(simulate, methods, {"mean": 2}, 100, seed=1)
    >>> bool(abs(table["bias"][0]) < 3 * table["bias_se"][0])
    True
    """
    replicates = replicate_count(replicates)
    check_level(level)
    if not (
        isinstance(methods, Mapping)
        and methods
        and all(isinstance(k, str) and callable(m) for k, m in methods.items())
    ):
        raise TypeError("methods must be a dict of functions by name, each taking the sample and a Generator")
    if not (
        isinstance(truth, Mapping)
        and truth
        and all(isinstance(k, str) and isinstance(x, Real) for k, x in truth.items())
    ):
        raise TypeError("truth must be a dict of numbers by name, such as {'mean': 2}")

    store = Checkpoint(checkpoint, seed)
    trial = _Trial(simulate, dict(methods), tuple(truth), level, store.seed)
    store.verify(trial, methods, truth)
    waiting = [index for index in range(replicates) if index not in store.outcomes]
    with store.appending() as keep, progress_bar("Study", replicates, progress) as advance:
        advance(replicates - len(waiting))
        with closing(run_all(trial, waiting, workers)) as finished:
            for index, outcome in finished:
                keep(index, outcome)
                advance(1)
    table = tally([store.outcomes[index] for index in range(replicates)], list(methods), truth)
    table.attrs.update(seed=store.seed, replicates=replicates)
    return table


@dataclass(frozen=True)
class _Trial:
    """One replicate, as a function of its index alone."""

    simulate: Callable[[np.random.Generator], Any]
    methods: dict[str, Method]
    quantities: tuple[str, ...]
    level: float
    seed: int

    def __call__(self, index: int) -> Outcome:
        sample = self.simulate(stream(self.seed, index))
        outcome: Outcome = {}
        for name, method in self.methods.items():
            # Keyed by name, so that adding a method leaves the others' numbers as they were.
            rng = stream(self.seed, index, zlib.crc32(name.encode()))
            try:
                with collected_warnings() as said:
                    found = list(estimates_in(method(sample, rng), self.level))
            except NoEstimateError:
                outcome[name] = ([], False)
                continue
            except Exception as error:
                error.add_note(f"in method {name!r}, replicate {index} of the study with seed {self.seed}")
                raise
            kept = [estimate for estimate in found if estimate.quantity in self.quantities]
            if not kept:
                named = ", ".join(dict.fromkeys(estimate.quantity for estimate in found))
                raise ValueError(f"method {name!r} estimates {named or 'nothing'}, none of which is in truth")
            if len({estimate[:2] for estimate in kept}) < len(kept):
                raise ValueError(f"method {name!r} gives one quantity twice with the same kind of interval")
            outcome[name] = (kept, bool(said))
        return outcome
