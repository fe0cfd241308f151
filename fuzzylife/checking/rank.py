"""Families, ranked by how well they predict."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.data.subjects import subject_counts
from fuzzylife.errors import DataError, NoEstimateError
from fuzzylife.inference.bayes.checks.loo import total_and_error
from fuzzylife.likelihoods.families import FAMILIES, family_named, require_distinct_names
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.laws.baselines import WITH_KNOTS
from fuzzylife.models.lifetime import Lifetime
from fuzzylife.models.model import Model
from fuzzylife.models.proportional_hazards import ProportionalHazards
from fuzzylife.public import public
from fuzzylife.running.progress import progress_bar
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.running.warning import collected_warnings, warn

USUAL = ("exponential", "weibull", "gamma", "lognormal", "normal")
_OF_LOO = ["elpd_loo", "se", "elpd_diff", "diff_se", "p_loo", "max_k"]
_OF_MLE = ["loglik", "aic", "bic"]


@public
def rank(
    data: Any,
    families: str | Sequence[str | Family] = USUAL,
    *,
    model: Callable[..., Model] = Lifetime,
    loo: bool = True,
    draws: int = 1000,
    seed: Seed = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """A row for each family, best first: PSIS-LOO from the posterior, beside the MLE's AIC and BIC.

    `elpd_diff` is the distance below the best, with its error `diff_se`. `note` says why a figure is missing
    or doubtful: a family that fails does not stop the rest.

    Parameters
    ----------
    families
        Their names, or laws of your own. "all" stands for every built-in family.
    model, options
        Each fit is of `model(data, family=family, **options)`. For `ProportionalHazards` the families are
        baselines, and may be "spline" and "piecewise" too.
    loo
        If False, nothing is sampled, and the order is by AIC.
    draws
        Posterior draws in each chain.
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    progress
        Whether to show a long run's progress.
    """
    data, seed = as_lifedata(data), settle_seed(seed)
    given = [families] if isinstance(families, str | Family) else families
    listed = [name for each in given for name in (FAMILIES if each == "all" else [each])]
    chosen = [family_named(name) for name in listed if name not in WITH_KNOTS]
    require_distinct_names(chosen)
    names = {family.name: family if family.is_users else family.name for family in chosen}
    names |= {name: name for name in WITH_KNOTS if name in listed}
    if not names:
        raise ValueError("families must name at least one")
    table = pd.DataFrame(np.nan, pd.Index(list(names), name="family"), _OF_LOO * loo + _OF_MLE).assign(
        note=""
    )
    pointwise, refusals = {}, []
    for name in names:
        try:
            candidate = _candidate(model, data, names[name], options)
        except DataError:
            raise
        except ValueError as error:
            table.loc[name, "note"] = str(error)
            refusals.append(error)
            continue
        with progress_bar(f"Fitting {name}", 0, progress), collected_warnings() as notes:
            try:
                mle = candidate.mle()
                table.loc[name, _OF_MLE] = mle.loglik, mle.aic, mle.bic
            except NoEstimateError as error:
                notes.append(str(error))
            try:
                if loo:
                    found = candidate.sample(draws, seed=seed, progress=progress).loo()
                    table.loc[name, ["elpd_loo", "se", "p_loo", "max_k"]] = (
                        found.elpd,
                        found.se,
                        found.p,
                        found.pareto_k.max(),
                    )
                    pointwise[name] = found.elpd_i
            except NoEstimateError as error:
                notes.append(str(error))
        table.loc[name, "note"] = "; ".join(dict.fromkeys(notes))
    if len(refusals) == len(names):
        raise refusals[0]
    table = table.sort_values(["elpd_loo"] * loo + ["aic"], ascending=[False] * loo + [True])
    for name, each in pointwise.items():
        table.loc[name, ["elpd_diff", "diff_se"]] = total_and_error(
            pointwise[table.index[0]] - each, subject_counts(data).astype(float)
        )
    for name, note in table["note"].items():
        if note:
            warn(f"{name}: {note}")
    table.attrs["seed"] = seed
    return table


def _candidate(
    model: Callable[..., Model], data: Any, family: str | Family, options: dict[str, Any]
) -> Model:
    if ProportionalHazards not in getattr(model, "__mro__", ()):
        return model(data, family=family, **options)
    own = {key: value for key, value in options.items() if key != "knots" or family in WITH_KNOTS}
    return model(data, baseline=family, **own)
