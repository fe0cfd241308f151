"""NUTS on a target, by nutpie."""

from fuzzylife.inference.bayes import stack  # first, to import ArviZ quietly

# isort: split
from typing import Any

import numpy as np
import nutpie

from fuzzylife.inference.bayes.nuts.density import Density
from fuzzylife.inference.bayes.nuts.geometry import geometry_of
from fuzzylife.inference.bayes.nuts.handover import for_nutpie
from fuzzylife.inference.search.target import Target
from fuzzylife.typedefs import Floats


def run(
    target: Target, mle: Floats | None, seed: int, progress: bool, carefully: bool, **settings: Any
) -> tuple[Floats, Any]:
    """Draws of the free parameters, (chains, draws, free), and the sampler's statistics."""
    density = Density(target, geometry_of(target, carefully, mle), settings["cores"])
    sampler = nutpie.sample(
        for_nutpie(density),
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
    z = stack.group(trace, "posterior")["z"].to_numpy()
    params = density.params(z.reshape(-1, density.size))
    return params[:, target.free].reshape(z.shape), stack.group(trace, "sample_stats")
