"""What differs between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1."""

import warnings
from typing import Any

import xarray as xr

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz as az

__all__ = ["az", "container", "group", "psis_loo", "usual_settings"]

_DATATREE = not az.__version__.startswith("0.")
_USUAL = {
    "data.index_origin": 0,
    "data.sample_dims": ("chain", "draw"),
    "data.save_warmup": False,
    "stats.ic_scale": "log",
    "stats.module": "base",
}


def usual_settings() -> Any:
    """A context for any call that reaches ArviZ, where the user's own settings would change its meaning."""
    return az.rc_context({key: value for key, value in _USUAL.items() if key in az.rcParams})


def container(groups: dict[str, Any]) -> Any:
    """Datasets in the kind of object that `pm.sample` returns."""
    return xr.DataTree.from_dict(groups) if _DATATREE else az.InferenceData(**groups)


def group(trace: Any, name: str) -> Any:
    """One group of a trace, as a Dataset."""
    found = trace[name]
    return found.to_dataset() if isinstance(found, xr.DataTree) else found


def psis_loo(terms: Any, efficiency: float) -> Any:
    """From log-likelihoods, (chains, draws, points), each point's elpd and Pareto k."""
    pointwise = xr.Dataset({"term": (("chain", "draw", "point"), terms)})
    pointwise = pointwise.assign_coords({dim: range(size) for dim, size in pointwise.sizes.items()})
    with usual_settings(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the caller judges k
        trace = container({"posterior": pointwise.isel(point=0, drop=True), "log_likelihood": pointwise})
        found = az.loo(trace, pointwise=True, reff=efficiency)
    return (found.elpd_i if _DATATREE else found.loo_i).to_numpy(), found.pareto_k.to_numpy()
