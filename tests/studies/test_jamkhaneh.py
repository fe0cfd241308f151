"""Jamkhaneh's example, and the coverage of his bounds that docs/fuzzy.md quotes."""

import re

import numpy as np
import pytest
from commands import run
from numpy.testing import assert_allclose
from places import ROOT
from scipy import stats

import fuzzylife as fl


def test_example_5_1():
    table = fl.studies.reproduce("jamkhaneh")
    assert table["computed"].notna().all()
    cells = table.set_index(["method", "quantity", "column"])["computed"].sort_index()
    # The times' peaks are -0.04, -0.01, 0.06 and -0.01 from their mean.
    assert cells["sample", "D^2 of time 3", "value"] == pytest.approx(0.0036)
    assert cells["sample", "DS^2", "value"] == pytest.approx(0.0018)
    margins = {
        "sigma known": stats.norm.ppf(0.95) * 0.015,
        "sigma unknown": stats.t.ppf(0.95, 3) * 0.0018**0.5 / 2,
    }
    for method, margin in margins.items():
        for bound, sign in ("lower bound", -1), ("upper bound", 1):
            found = cells[method, bound][["left", "value", "right"]]
            assert_allclose(found, np.array([0.74, 0.76, 0.78]) + sign * margin)
    with_slips = table[table["method"].str.endswith("(as printed)")]
    assert len(with_slips) == 12
    assert_allclose(with_slips["computed"], with_slips["printed"], atol=5e-5)


@pytest.mark.slow
def test_the_command():
    result = run("reproduce", "5.1", "example")
    assert "Jamkhaneh, Example 5.1" in result.stdout
    assert "0.7247 0.7353" in result.stdout
    assert re.search(r"(?m)^23 +16 ", result.stdout)  # whole numbers, though this paper's rows have none
    assert "replicates" not in result.stderr


def misses(n, level=0.95, size=2000):
    """The chances that mean ± t s / √n lies wholly below, and wholly above, an exponential law's mean.

    The sample mean is gamma, and is independent of G = Σ (t / Σt)², which gives s / mean. G's law is built up
    on a grid from G(n) = B² + (1 - B)² G(n - 1), with B from Beta(1, n - 1).
    """
    values, masses, steps = np.ones(1), np.ones(1), np.linspace(0, 1, size + 1)
    for k in range(2, n + 1):
        ends = steps**2
        b, weights = (ends[1:] + ends[:-1])[:, None] / 2, np.diff(stats.beta.cdf(ends, 1, k - 1))[:, None]
        g, mass = (b**2 + (1 - b) ** 2 * values).ravel(), (weights * masses).ravel()
        cell = (np.log(g) / np.log(1 / k) * size).astype(int).clip(0)
        masses = np.bincount(cell, mass)
        values, masses = np.bincount(cell, mass * g)[masses > 0] / masses[masses > 0], masses[masses > 0]
    margin = stats.t.ppf((1 + level) / 2, n - 1) * np.sqrt((n * values - 1).clip(0) / (n - 1))
    mean = stats.gamma(n, scale=1 / n)
    return masses @ mean.cdf(1 / (1 + margin)), masses @ mean.sf(1 / (1 - margin).clip(1e-12))


def test_the_bounds_miss_as_often_as_that():
    samples = np.random.default_rng(1).exponential(size=(200_000, 4))
    ends = samples.mean(1) + np.outer([-1, 1], stats.t.ppf(0.975, 3) * samples.std(1, ddof=1) / 2)
    for k in range(3):
        assert_allclose([law.mean.cut(1)[0] for law in fl.models.MeanLife(samples[k]).bounds()], ends[:, k])
    assert_allclose(misses(4), [(ends[1] < 1).mean(), (ends[0] > 1).mean()], atol=0.0025)


@pytest.mark.parametrize("n", [4, 10, 20, 50, 100])
def test_the_coverage_in_the_docs(n):
    row = re.search(
        rf"(?m)^\| {n} \| (\S+)% \| (\S+)% \| (\S+)% \|", (ROOT / "docs" / "fuzzy.md").read_text("utf-8")
    )
    below, above = misses(n, size=600)
    # The likelihood-ratio interval is a multiple of the sample mean, which is 1 here.
    ends = fl.models.MeanLife(np.ones(n)).mle().summary(interval="profile").loc["mean", ["lower", "upper"]]
    profile = -np.diff(stats.gamma.cdf(n / ends.to_numpy(float), n)).item()
    assert_allclose([1 - below - above, below, profile], np.array(row.groups(), float) / 100, atol=6e-4)
