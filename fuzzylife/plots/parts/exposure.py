"""Each unit's time as its cumulative hazard under the fit: its Cox-Snell residual.

If the model is right these are unit exponentials, whatever the covariates, steps of stress or truncation.
"""

import numpy as np

from fuzzylife.data.lifedata import LifeData, changed, raw_sample
from fuzzylife.fuzzy.constructors import from_cuts
from fuzzylife.inference.bayes.checks.completion import Completion
from fuzzylife.models.model import Model
from fuzzylife.plots.fitted import central
from fuzzylife.plots.style import drawn_cuts
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Indices

LONGEST = 30.0  # an exposure that stands for any longer one
_LEVELS = np.linspace(0, 1, 5)


def exposures(fit: Result[Model], whole: LifeData, rows: Indices) -> LifeData:
    """The units that end in these rows, on that scale. `whole` has the fit's rows, and says whose they are.

    Memberships are exact at a few levels, and straight between.
    """
    params, data = central(fit), changed(whole, subject=None)[rows]
    units = Completion(fit._target.likelihood, whole, np.random.default_rng(0), rows)
    cuts = [[units.exposure(end, params)[0] for end in drawn_cuts(data.times, a)] for a in _LEVELS]
    lower, upper = np.nan_to_num(np.transpose(cuts, (1, 2, 0)), nan=LONGEST).clip(0, LONGEST)
    # Rounding must not leave a cut outside the one below it.
    ends = np.maximum.accumulate(np.hstack([lower, upper[:, ::-1]]), axis=1)
    times = from_cuts(_LEVELS, ends[:, : len(_LEVELS)], ends[:, len(_LEVELS) :][:, ::-1])
    # A survivor's time with no upper end has become an interval that reaches the longest exposure.
    return raw_sample(times, data.count, data.censored & np.isfinite(data.times._knots.core_upper))
