"""Seeded random laws and observations, from the ordinary to what a lost sampler might visit."""

import numpy as np
import oracle

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES

KINDS = ("triangle", "trapezoid", "interval", "from zero", "below zero", "open", "quadratic", "cuts")


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_law(rng, family):
    """Parameters for any family: its own guess at a random centre and spread."""
    if family in oracle.ON_THE_LINE:
        unit = log_uniform(rng, 1e-3, 1e9)
        return unit * rng.uniform(0.2, 5), unit * log_uniform(rng, 1e-3, 5)
    spread = log_uniform(rng, 0.01, 20) if rng.random() < 0.5 else log_uniform(rng, 0.2, 2)
    params = FAMILIES[family].guess(rng.uniform(-15, 25), spread)
    return (*params[:2], rng.choice([-1, 1]) * log_uniform(rng, 0.05, 4)) if family == "gengamma" else params


def random_time(rng, family, params):
    """A time in the law's bulk or, as often, far down a tail."""
    low, middle, high = (max(float(FAMILIES[family].quantile(p, *params)), 1e-60) for p in (0.1, 0.5, 0.9))
    if rng.random() < 0.5 or not high > middle:
        return max(float(FAMILIES[family].quantile(rng.uniform(0.002, 0.998), *params)), 1e-3 * high)
    far = log_uniform(rng, 1, 12)
    return (
        middle * min(high / middle, 5) ** far if rng.random() < 0.5 else middle / min(middle / low, 5) ** far
    )


def random_row(rng, kind, t):
    """One fuzzy number near t, and the same as the oracle's pieces."""
    usual = rng.random() < 0.7
    width = log_uniform(rng, 0.02, 1.2) if usual else log_uniform(rng, 1e-11, 5)
    a, b, c, d = t * np.exp(width * np.sort(rng.uniform(-1, 1, 4)))
    if kind == "quadratic":
        number = fl.lr(b, b - a, d - b, "quadratic")
        return number, oracle.parabolas(b - (b - a), b, b + (d - b))
    if kind == "cuts":
        ends = t * np.exp(width * np.sort(rng.uniform(-1, 1, 6)))
        levels = [rng.choice([0, 0.1]), rng.uniform(0.2, 0.9), 1]
        return fl.from_cuts(levels, ends[:3], ends[:2:-1]), oracle.polyline(ends, levels + levels[::-1])
    corners = {
        "triangle": (a, b, b, d),
        "trapezoid": (a, b, c, d),
        "interval": (a, a, d, d),
        "from zero": (0, rng.choice([0, b]), c, rng.choice([c, d])),
        "below zero": (-a, b, b, d),
        "open": (rng.choice([a, b]), b, np.inf, np.inf),
    }[kind]
    return fl.trapezoidal(*corners), oracle.trapezoid(*corners)


def random_case(seed, family):
    """Parameters, a sample of one row, and the oracle's pieces for it."""
    rng = np.random.default_rng(seed)
    params, kind = random_law(rng, family), KINDS[seed % len(KINDS)]
    number, pieces = random_row(rng, kind, random_time(rng, family, params))
    running = kind != "open" and rng.random() < 0.25
    return params, fl.LifeData(number, censored=running), oracle.still_running(pieces) if running else pieces
