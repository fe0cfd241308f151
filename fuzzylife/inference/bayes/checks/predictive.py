"""The predictive checks: statistics of the data under each draw, beside those of replicates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import typical_times
from fuzzylife.data.subjects import still_running, subject_codes
from fuzzylife.inference.bayes.checks.completion import Completion
from fuzzylife.inference.bayes.checks.seen import Pair, Seen, anderson_darling
from fuzzylife.predictions.tables import check_level, equal_tails, interval_label
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model


def predictive_check(
    model: Model,
    completing: Floats,
    replicating: Floats,
    level: float,
    seed: Seed,
    of_residuals: bool,
) -> pd.DataFrame:
    check_level(level)
    data, rng = model.data, np.random.default_rng(settle_seed(seed))
    completion = Completion(model._likelihood, data, rng)
    some, replicating = completion.thinned(completing), completion.thinned(replicating)
    own = completion.residuals(some)
    fresh = rng.standard_exponential(own.shape)

    pairs = []
    shown = ~data.censored if not data.censored.all() else still_running(data)
    shares = [0.1, 0.3, 0.5, 0.7, 0.9]
    marks = np.quantile(typical_times(data)[shown], shares, weights=data.count[shown], method="inverted_cdf")
    marks = np.unique([float(f"{t:.3g}") for t in marks] if np.ptp(marks) > 0.1 * marks.max() else marks)
    # A replicate that outlives its subject would need the changes that the subject did not live to see.
    for t in () if of_residuals and _has_changing_covariates(model) else marks:
        observed, replicated = (
            (each <= completion.exposure(t, params) * (1 + 1e-12)).mean(axis=1)
            for each, params in ((own, some), (fresh, replicating))
        )
        pairs.append(Pair(f"share failed by {t:.12g}", observed, replicated, two_sided=True))
    if of_residuals:
        pairs.append(Pair("earliest residual", own.min(axis=1), fresh.min(axis=1), two_sided=True))
        pairs.append(Pair("latest residual", own.max(axis=1), fresh.max(axis=1), two_sided=True))
        pairs.append(Pair("Anderson-Darling", _from_exponential(own), _from_exponential(fresh)))
        with np.errstate(all="ignore"):
            pairs += Seen(model, completing, rng).pairs()
    rows = []
    for _, observed, replicated, two_sided in pairs:
        above, below = np.mean(replicated >= observed), np.mean(replicated <= observed)
        p = min(2 * above, 2 * below, 1) if two_sided else above
        rows.append([np.median(observed), *np.quantile(replicated, equal_tails(level).ravel()), p])
    index = pd.Index([pair.name for pair in pairs], name="statistic")
    table = pd.DataFrame(rows, index, ["observed", "lower", "upper", "p"])
    return table.rename_axis(columns=interval_label(level, "of replicates"))


def _has_changing_covariates(model: Model) -> bool:
    design, subjects = model._likelihood.design, subject_codes(model.data)
    if design is None or subjects is None or not model._likelihood.laws.map.per_row:
        return False
    return len(np.unique([subjects, design.kinds], axis=1).T) > len(np.unique(subjects))


def _from_exponential(residuals: Floats) -> Floats:
    ordered = np.sort(residuals, axis=1).clip(1e-300, 1e300)
    return anderson_darling(np.log(-np.expm1(-ordered)), -ordered)
