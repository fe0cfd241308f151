"""NUTS on a target, by nutpie."""

from fuzzylife.inference.bayes import stack  # first, to import ArviZ quietly
from fuzzylife.running.progress import standing_aside

# isort: split
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
import nutpie

from fuzzylife.inference.bayes.nuts import kernel
from fuzzylife.inference.bayes.nuts.density import Density
from fuzzylife.inference.bayes.nuts.geometry import geometry_of
from fuzzylife.inference.bayes.nuts.handover import for_nutpie
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.typedefs import Floats


class Run(NamedTuple):
    values: Floats  # of the free parameters: (chains, draws, free)
    stats: Any
    added: Any = None  # the draws of any other variables


def run(
    target: LogPosterior, mle: Floats | None, initvals: Mapping[str, float], carefully: bool, **settings: Any
) -> Run:
    """On the compiled kernel."""
    ridge = geometry_of(target, carefully, mle)
    start = None
    if initvals:
        centre = target.params(ridge.place(np.zeros((1, len(target.free))))[0])[0]
        start = (
            ridge.position(target.coordinates(with_initvals(target, centre, initvals)[None])[0])
            / kernel.DISPERSION
        )
    density = Density(target, ridge, settings["cores"])
    draws, stats = run_nutpie(for_nutpie(density, start), **settings)
    z = draws["z"].to_numpy()
    return Run(density.params(z.reshape(-1, density.size))[:, target.free].reshape(z.shape), stats)


def with_initvals(target: LogPosterior, params: Floats, initvals: Mapping[str, float]) -> Floats:
    """One set of parameters, with the user's values in their places."""
    given = np.array([[initvals.get(name, x) for name, x in zip(target.names, params, strict=True)]])
    if not np.isfinite(target.log_density(start := target.filled(given[:, target.free]))[0]):
        raise ValueError(f"the posterior is zero at the initvals {dict(initvals)}: give others, or none")
    return start[0]


def run_nutpie(compiled: Any, seed: int, progress: bool, **settings: Any) -> tuple[Any, Any]:
    """The draws, and the sampler's statistics."""
    with standing_aside() if progress else nullcontext():
        sampler = nutpie.sample(
            compiled,
            seed=int(np.random.SeedSequence(seed).generate_state(1)[0]),
            progress_bar=progress,
            save_warmup=False,
            blocking=False,  # a blocking call answers Ctrl-C with a short trace, as if it had finished
            **settings,
        )
        try:
            with stack.usual_settings():  # nutpie hands its draws to ArviZ
                trace = sampler.wait()
        except KeyboardInterrupt:
            sampler.cancel()
            raise
    return stack.group(trace, "posterior"), stack.group(trace, "sample_stats")
