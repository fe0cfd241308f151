"""Starts from which a search may reach another peak, where a likelihood is not known to have only one."""

from collections.abc import Iterator

import numpy as np

from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.newton import Objective, maximise
from fuzzylife.typedefs import Floats, Indices

_STRIDE, _FARTHEST = 0.45, 25.0  # of a walk, in the parameter's inverse sinh; and in the parameter
_DEEPEST = 5.0  # a valley, in log-likelihood, that a walk crosses
_SHARP = 0.2  # a standard error, below which the fall is far deeper
_HELD_STEPS = 8
_SCATTER = 1.5  # in units


def valleys_crossed(
    target: LogPosterior, objective: Objective, x: Floats, basis: Floats, best: Floats
) -> Iterator[tuple[Indices, Floats]]:
    """The problems whose profile turns up again, with the points at which it does.

    Each problem has a point x, and a `best` height so far. The profile is walked both ways in each parameter
    that may have several peaks.
    """
    for j, i in enumerate(target.free):
        is_plain = target.likelihood.parameters[i].is_multimodal and np.isinf(target.bounds[j]).all()
        if is_plain and np.linalg.norm(basis[j]) > _SHARP:
            for side in 1, -1:
                yield from _walk(objective, x.copy(), basis, best, target.units, j, side)


def _walk(
    objective: Objective, x: Floats, basis: Floats, best: Floats, units: Floats, j: int, side: int
) -> Iterator[tuple[Indices, Floats]]:
    problems, others = np.arange(len(x)), np.arange(x.shape[1]) != j
    # The others' first move and their spread, given the parameter, are the normal approximation's.
    root = np.linalg.qr(np.vstack([basis[j], basis[others]]).T, mode="r").T
    stride = np.sinh(np.arcsinh(x[:, j]) + side * _STRIDE) - x[:, j]
    move, spread, before = stride[:, None] * root[1:, 0] / root[0, 0], root[1:, 1:], best
    while len(problems):
        x[:, j] = np.sinh(np.arcsinh(x[:, j]) + side * _STRIDE)

        def held(
            free: Floats, own: Indices, x: Floats = x, problems: Indices = problems
        ) -> tuple[Floats, Floats]:
            value, gradient = objective(np.insert(free, j, x[own, j], axis=1), problems[own])
            return value, gradient[:, others]

        if others.any():
            each, guesses = np.arange(len(x)), np.array([x[:, others] + move, x[:, others]])
            starts = guesses[np.argmax([held(guess, each)[0] for guess in guesses], axis=0), each]
            found = maximise(held, starts, spread, units[others], True, _HELD_STEPS)
            move, x[:, others], spread = found.x - x[:, others], found.x, found.basis
        value, gradient = objective(x, problems)
        rise = gradient[:, j]
        if others.any():  # what the others would add is not the profile's own slope
            rise = rise + (gradient[:, others] * move).sum(axis=1) / (side * _STRIDE * np.hypot(1, x[:, j]))
        turned = (value > before) | ((side * rise > 0) & (value > best[problems] - _DEEPEST))
        if turned.any():
            yield problems[turned], x[turned]
        on = ~turned & (value > best[problems] - _DEEPEST) & (np.abs(x[:, j]) < _FARTHEST)
        problems, x, before = problems[on], x[on], value[on]
        if others.any():
            move, spread = move[on], spread[on]


def scattered(target: LogPosterior, starts: Floats, times: Floats | None, size: int) -> Floats:
    """Points about the starts. Some of their parameters are set to one of the `times`."""
    rng = np.random.default_rng(0)
    x = starts[np.arange(size) % len(starts)]
    x = x + _SCATTER * rng.uniform(size=(size, 1)) * rng.normal(size=x.shape) @ target.axes(starts[0]).T
    if times is None:
        return x
    timed = target.coordinates(rng.choice(times, (size, len(target.names))))
    return np.where(rng.uniform(size=x.shape) < 1 / (1 + x.shape[1]), timed, x)
