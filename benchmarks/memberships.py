"""Bias and coverage under each way of making a record, with the right membership and the natural wrong one.

    python benchmarks/memberships.py [REPLICATES]

Lives are Weibull. Each cell is the MLE's mean relative error, and how often its 95% interval holds the truth.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import fuzzylife as fl

TRUTH, SIZES = {"scale": 100.0, "shape": 3.0}, (50, 1000)
Readings = dict[str, fl.FuzzyArray]


def inspected(t: np.ndarray, rng: np.random.Generator) -> Readings:
    before = 50 * np.floor(t / 50)
    return {
        "`interval`": fl.interval(before, before + 50),
        "a triangle on the gap": fl.triangular(before, before + 25, before + 50),
    }


def rounded(t: np.ndarray, rng: np.random.Generator) -> Readings:
    g = 40 * np.round(t / 40)
    # An exact failure at 0 is refused, so those stay intervals.
    return {"`rounded`": fl.rounded(g, 40), "exact": fl.interval(g, np.where(g > 0, g, 20))}


def heaped(t: np.ndarray, rng: np.random.Generator) -> Readings:
    unit = rng.choice([10, 50], len(t))
    g = unit * np.round(t / unit)
    reach = np.where(g[:, None] % 50 == 0, [25, 5, 5], 5)
    return {
        "two steps, by `from_cuts`": fl.from_cuts([0.5, 0.500001, 1], g[:, None] - reach, g[:, None] + reach),
        "`rounded` to 10": fl.rounded(g, 10),
    }


def two_dates(t: np.ndarray, rng: np.random.Generator) -> Readings:
    end = 30 * np.floor((rng.uniform(0, 30, len(t)) + t) / 30)
    return {
        "`elapsed`": fl.elapsed(fl.interval(0, 30), fl.interval(end, end + 30)),
        "one wide `interval`": fl.interval(np.maximum(end - 30, 0), end + 30),
    }


def guessed(t: np.ndarray, rng: np.random.Generator, error: float, stated: float | None = None) -> Readings:
    times = fl.simulation.misreport(t, error, seed=rng).times
    g = times.cut(1)[0]
    if stated:
        return {f"`reported`, {stated:.0%}": fl.reported(g, stated)}
    return {f"`reported`, {error:.0%}": times, f"a triangle of ±{error:.0%}": fl.lr(g, error * g, error * g)}


WAYS: dict[str, Callable[[np.ndarray, np.random.Generator], Readings]] = {
    "inspected every 50": inspected,
    "rounded to 40": rounded,
    "heaped: half to 10, half to 50": heaped,
    "two dates, each within 30": two_dates,
    "off by up to 20%": partial(guessed, error=0.2),
    "off by up to 50%": partial(guessed, error=0.5),
    "off by up to 50%, understated": partial(guessed, error=0.5, stated=0.2),
}


def measure(way: str, size: int, replicates: int) -> dict[str, list[str]]:
    """For each reading, a cell for each parameter."""
    rng, truth = np.random.default_rng(size), np.array(list(TRUTH.values()))
    found: dict[str, list[np.ndarray]] = {}
    for _ in range(replicates):
        for reading, times in WAYS[way](TRUTH["scale"] * rng.weibull(TRUTH["shape"], size), rng).items():
            table = fl.models.Lifetime(times).mle().summary().loc[list(TRUTH)]
            covers = (table["lower"] < truth) & (truth < table["upper"])
            found.setdefault(reading, []).append(np.column_stack([table["estimate"] / truth - 1, covers]))
    return {
        reading: [f"{bias:+.1%}, {share:.0%}".replace("-", "−") for bias, share in np.mean(each, axis=0)]
        for reading, each in found.items()
    }


def main(replicates: int = 500) -> None:
    warnings.simplefilter("ignore", fl.FitWarning)
    headers = [f"{name}, {size} units" for size in SIZES for name in TRUTH]
    print(f"| the record | taken as | {' | '.join(headers)} |\n|{'---|' * (2 + len(headers))}")
    for way in WAYS:
        small, large = (measure(way, size, replicates) for size in SIZES)
        for k, reading in enumerate(small):
            cells = "" if k else way, reading, *small[reading], *large[reading]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
