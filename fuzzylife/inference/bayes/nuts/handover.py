"""A density as a model for `nutpie.sample`, whose trace holds `z`. This module imports nutpie.

nutpie calls C functions only through its record of a compiled PyMC model. That record is not public, so it is
filled only for the releases that were tested. Any other release calls the density through Python. A trial
of the record would not be safe: a change in how nutpie calls the functions crashes the process.
"""

import dataclasses
import functools
import logging
from typing import Any

import numpy as np
import nutpie

from fuzzylife.inference.bayes.nuts import kernel
from fuzzylife.inference.bayes.nuts.density import Density
from fuzzylife.typedefs import Floats

_TESTED = ("0.16.8", "0.16.9", "0.16.10", "0.16.11")
_FILLED = {"compiled_logp_func", "compiled_expand_func", "initial_point_func", "user_data", "n_expanded"}
_FILLED |= {"shape_info", "dims", "_n_dim", "_shapes", "_coords"}
_UNUSED = {"shared_data", "shared_var_keys", "logp_func", "expand_func", "reparameterized_names"}
_UNUSED |= {"_transform_adapt_args"}


def _record() -> Any:
    return getattr(getattr(nutpie, "compile_pymc", None), "CompiledPyMCModel", None)


def record_is_known() -> bool:
    """The release counts too: a change in how nutpie calls the functions would not show in the record."""
    if getattr(nutpie, "__version__", None) not in _TESTED or not dataclasses.is_dataclass(_record()):
        return False
    return _FILLED <= {field.name for field in dataclasses.fields(_record())} <= _FILLED | _UNUSED


@functools.cache
def _report_unknown(release: str) -> None:
    logging.getLogger("fuzzylife").warning(
        f"fuzzylife does not know nutpie {release}, so sampling is up to 7 times slower: upgrade fuzzylife, "
        f"or install nutpie=={_TESTED[-1]}"
    )


def for_nutpie(density: Density, given: Floats | None = None) -> Any:
    """Chains start at a `given` position, or else apart."""
    size = density.size

    def start(seed: int) -> Floats:
        # As nutpie keeps this function until its threads end, the density's memory lasts as long.
        return np.random.default_rng(seed).uniform(-1, 1, density.size) if given is None else given

    coords = {"unconstrained_parameter": [f"z_{i}" for i in range(size)]}
    if not record_is_known():
        from nutpie.compiled_pyfunc import from_pyfunc

        _report_unknown(nutpie.__version__)
        return from_pyfunc(
            size,
            lambda: density,
            lambda *seeds_and_chain: lambda z: {"z": np.array(z)},
            [np.dtype(np.float64)],
            [(size,)],
            ["z"],
            coords=coords,
            make_initial_point_fn=start,
        )
    log_density, keep = kernel.link()
    record = dict.fromkeys(field.name for field in dataclasses.fields(_record()))
    record.update(
        compiled_logp_func=log_density,
        compiled_expand_func=keep,
        initial_point_func=start,
        user_data=density.plan,
        n_expanded=size,
        shape_info=(["z"], [slice(0, size)], [(size,)]),
        dims={},
        _n_dim=size,
        _shapes={"z": (size,)},
        _coords=coords,
    )
    return _record()(**record)
