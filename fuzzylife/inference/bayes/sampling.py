"""Running a sampler, once the posterior is known to be proper."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzylife.errors import NoEstimateError, one_of, whole_number
from fuzzylife.inference.bayes import gibbs
from fuzzylife.inference.bayes.influence import leaning_on
from fuzzylife.inference.bayes.nuts import kernel
from fuzzylife.inference.bayes.nuts.pilot import without_groups
from fuzzylife.inference.bayes.own_draws import read_draws
from fuzzylife.inference.bayes.posterior import OWN, Posterior
from fuzzylife.inference.search.labels import in_order
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.mode import check, find_mode
from fuzzylife.likelihoods.compiler.helper import compiled_meanwhile, helpers_are_busy
from fuzzylife.likelihoods.naming import numbers_by_name
from fuzzylife.limits import within_limit
from fuzzylife.priors.choice import is_flat
from fuzzylife.results.fit import AnyModel
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_HIGHEST_R_HAT, _LEAST_ESS = 1.01, 400  # as Vehtari et al. (2021) recommend
_ACCEPTANCES = (0.8, 0.95)  # the usual target, and the one to try if that diverges


def sample(
    model: AnyModel,
    *,
    sampler: str,
    draws: int,
    tune: int,
    chains: int,
    cores: int | None,
    target_accept: float | None,
    seed: Seed,
    progress: bool,
    initvals: Mapping[str, Any] | None,
    max_treedepth: int | None,
) -> Posterior[AnyModel]:
    target = model._target
    sizes = sampler_sizes(draws, tune, chains, len(target.names))
    cores = None if cores is None else whole_number(cores, "cores", 1)
    if target_accept is not None and not (isinstance(target_accept, Real) and 0 < target_accept < 1):
        raise ValueError(f"target_accept must be above 0 and below 1, not {target_accept!r}")
    seed, sampler = settle_seed(seed), one_of(sampler, "sampler", ("nuts", "gibbs"))

    start = numbers_by_name(model._likelihood.parameters, initvals, "initvals")
    if held := [name for name in start if name in target.fixed]:
        raise ValueError(f"initvals names {held[0]}, which is fixed")
    settings: dict[str, Any] = {"seed": seed, "progress": progress, "cores": cores, **sizes}
    if max_treedepth is not None:
        settings["maxdepth"] = whole_number(max_treedepth, "max_treedepth", 1)

    doubts: list[str] = []
    added = None
    if sampler == "gibbs":
        if start or max_treedepth or model._overrides_build:
            raise ValueError("only NUTS follows initvals=, max_treedepth= or an overridden build()")
        check_posterior(model)
        target.require_peak("the Gibbs sampler")
        values, stats, doubts = gibbs.run(target, seed, **sizes)
    else:
        run = _nuts(model, start)
        for again, accept in enumerate(_ACCEPTANCES if target_accept is None else [float(target_accept)]):
            values, stats, added = run(carefully=bool(again), target_accept=accept, **settings)
            if not stats["diverging"].any():
                break
    if sizes["chains"] == 1:
        doubts.append("one chain cannot show convergence (run two or more)")
    posterior = _judged(model, values, stats, seed, sampler, doubts)
    posterior._added = added
    return posterior


def _nuts(model: Model, initvals: Mapping[str, float]) -> Callable[..., Any]:
    """A law with linear predictors and independent priors takes the compiled kernel. Any other model is
    sampled from its `build`."""
    if model._likelihood.pooling and not model._overrides_build:
        from fuzzylife.inference.bayes.nuts.funnel import Funnel

        check_posterior(model)
        return Funnel(model._target).sampler(initvals)
    if model._landscape.written_prior or model._overrides_build:
        from fuzzylife.inference.bayes.nuts.on_graph import OnGraph

        if model._overrides_build:  # which may give any prior
            check(model._target)
        else:
            check_posterior(model)
        return OnGraph(model, initvals).run
    with compiled_meanwhile(kernel.link):
        # This import takes seconds, so it comes wherever helpers are at work meanwhile.
        if helpers_are_busy():
            import_module("fuzzylife.inference.bayes.nuts.sampler")
        mle = check_posterior(model)
        from fuzzylife.inference.bayes.nuts.sampler import run
    return functools.partial(run, model._target, mle, initvals)


def from_own_draws(model: AnyModel, trace: Any) -> Posterior[AnyModel]:
    check(model._target)
    return _judged(model, *read_draws(model, trace), 0, OWN, [])


def _judged(
    model: AnyModel, values: Floats, stats: Any, seed: int, sampler: str, doubts: list[str]
) -> Posterior[AnyModel]:
    """With like components in order, and a warning if the chains cannot be trusted."""
    target = model._target
    ordered = in_order(target, target.filled(values.reshape(-1, len(target.free))))
    posterior = Posterior(model, target, ordered[:, target.free].reshape(values.shape), stats, seed, sampler)
    if problems := _problems(posterior, len(values)) + doubts:
        warn(f"the posterior's numbers are not reliable: {'; '.join(problems)}")
    return posterior


def _problems(posterior: Posterior[Model], chains: int) -> list[str]:
    """Why the chains cannot be trusted, if they cannot."""
    table, problems = posterior._diagnostics, []
    r_hat, ess = table["r_hat"], table[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1)
    if posterior.divergences:
        problems.append(
            f"{posterior.divergences} draws diverged (raise target_accept, or give tighter priors)"
        )
    if chains > 1 and not (r_hat <= _HIGHEST_R_HAT).all():
        worst = r_hat.fillna(np.inf).idxmax()
        problems.append(
            f"the chains disagree on {worst}, with R-hat {r_hat[worst]:.3f} (raise tune and draws)"
        )
    if ess.min() < _LEAST_ESS:
        problems.append(f"{ess.idxmin()} has only {ess.min():.0f} effective draws (raise draws)")
    return problems


def sampler_sizes(draws: int, tune: int, chains: int, parameters: int) -> dict[str, int]:
    draws, tune = whole_number(draws, "draws", 4), whole_number(tune, "tune", 10)
    within_limit(chains := whole_number(chains, "chains", 1), "chains")
    within_limit(chains * (draws + tune), "draws", "That counts every chain's draws and tuning steps")
    within_limit(chains * draws * parameters, "values drawn", "Take fewer draws")
    return {"draws": draws, "tune": tune, "chains": chains}


def check_posterior(model: Model) -> Floats | None:
    """Refuse an improper posterior, and warn of one that the default priors hold up. Returns any MLE."""
    target, pooling = model._target, model._likelihood.pooling
    check(target)
    flat = [name for name, prior in target.priors.items() if is_flat(prior)]
    if target.landscape.written_prior and (not flat or target.landscape.why_no_peak(flat=False)):
        return None
    if pooling:  # whose effects have a proper prior
        target = without_groups(target)
        if not target.free or _has_mode(target.likelihood_only()):
            return None
        flat = [name for name in flat if name in target.priors]
    elif (mle := model._mle_params()) is not None:
        return mle
    if flat and not (len(flat) < len(target.free) and _has_mode(target)):
        raise NoEstimateError(
            f"the posterior is improper: the data do not bound {' and '.join(flat)}, and a flat prior does "
            "not either. Give a proper prior"
        )
    if model._defaults:
        warn(leaning_on(model._defaults))
    return None


def _has_mode(target: LogPosterior) -> bool:
    try:
        find_mode(target)
    except NoEstimateError:
        return False
    return True
