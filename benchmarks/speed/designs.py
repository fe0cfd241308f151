"""The grid of samples: each number's peak is a Weibull lifetime, and its spread a share of that."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

import fuzzylife as fl

SHAPES, SPREADS = (0.7, 1.5, 8), (0.15, 0.6)


def lives(n: int, shape: float = 2, seed: int = 0) -> np.ndarray:
    return 100 * np.random.default_rng(seed).weibull(shape, n)


def triangles(t: np.ndarray, spread: float = 0.2) -> fl.FuzzyArray:
    return fl.lr(t, spread * t, spread * t)


KINDS: dict[str, Callable[[np.ndarray, float], Any]] = {
    "triangles": triangles,
    "ramps from zero": lambda t, spread: fl.triangular(0, t, (1 + spread) * t),
    # Their membership has fallen to 0.02 where a triangle's is 0.
    "Gaussian sides": lambda t, spread: fl.lr(t, spread * t / 2, spread * t / 2, "gaussian"),
    "half still running": lambda t, spread: fl.LifeData(
        triangles(t, spread), censored=np.arange(len(t)) % 2 == 0
    ),
}


def grid(n: int, kinds: tuple[str, ...] = tuple(KINDS)) -> dict[str, Any]:
    return {
        f"{kind}, shape {shape}, ±{spread:.0%}": KINDS[kind](lives(n, shape), spread)
        for kind, shape, spread in itertools.product(kinds, SHAPES, SPREADS)
    }
