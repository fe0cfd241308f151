"""Seeds, and the random numbers that follow from them."""

import secrets

import numpy as np

from fuzzylife.errors import whole_number

Seed = int | np.random.Generator | None


def settle_seed(seed: Seed) -> int:
    """A seed that can be written down, so that even an unseeded fit can be repeated."""
    if seed is None:
        return secrets.randbits(32)
    return (
        int(seed.integers(2**32)) if isinstance(seed, np.random.Generator) else whole_number(seed, "seed", 0)
    )


def stream(seed: int, *key: int) -> np.random.Generator:
    """One task's own random numbers, which are thus the same wherever and whenever it runs."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
