"""Every end that a model's fuzzy estimate calls proven, against plain fits all over the box.

The estimates with no family have their brute force in test_extend.py.
"""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.data.lifedata import changed
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, StepStress

pytestmark = pytest.mark.filterwarnings("ignore:the estimate of .* is not normal")

# Four failures, then two rows of survivors at different stresses, which share a fuzzy stop.
STRESS, CAUSE, CENSORED = [1, 2, 3, 1, 1, 3], [1, 2, "?", 1, None, None], np.arange(6) > 3
VARIABLE = [0, 1, 2, 3, 4, 4]


def stressed(law, **options):
    return lambda data: AcceleratedLife(data, "s", law, "exponential", use=1, **options)


# Each model, and what it must prove in some sample.
MODELS = {
    "exponential": (lambda data: Lifetime(data, "exponential"), {"mean", "survival", "hazard", "life"}),
    "causes": (CompetingRisks, {"mean[1]", "mean[2]", "survival", "incidence"}),
    "levels": (stressed("separate"), {"mean[1]", "mean[3]", "survival", "quantile"}),
    "power": (stressed("power"), {"C", "A"}),
    "reference": (stressed("power", reference=5), {"A"}),
    "eyring": (stressed("eyring", temperature_unit="C"), {"C", "Ea"}),
    "steps": (lambda data: StepStress(data, [10]), {"mean[1]", "mean[2]", "survival", "hazard", "life"}),
}
COMPLETE = {
    "normal": (lambda data: Lifetime(data, "normal"), {"mu"}),
    "lognormal": (lambda data: Lifetime(data, "lognormal", fixed={"sigma": 1}), {"mu"}),
    "haupt_schabe": (lambda data: Lifetime(data, "haupt_schabe", fixed={"beta": 0.3}), {"t0"}),
}


def quantities(fit):
    found = {**fit.params, "survival": fit.survival(12), "hazard": fit.hazard(12)}
    found.update(quantile=fit.quantile(0.3), life=fit.mean_life())
    if isinstance(fit.model, CompetingRisks):
        found["incidence"] = fit.cumulative_incidence(12, cause=2)
    return found


def check_proofs(make, data, stop, rng):
    """Returns the names of what was proven."""
    claims = quantities(make(data).fuzzy_estimate([], stop=stop))
    claims = {name: number.cut(0) for name, number in claims.items() if all(number.proven(0))}
    size = 4 + (len(data) > 4 and stop == "given")
    (lower, upper), entry = (
        data.times[:size].cut(0),
        np.zeros(len(data)) if data.entry is None else data.entry,
    )
    lower[4:] = np.maximum(lower[4:], entry[4:].max(initial=0))
    lower, values = np.maximum(lower, entry[:size]), []
    for along in [*product((0, 1), repeat=size), *rng.random((4, size))] if claims else []:
        times = lower + along * (upper - lower)
        if stop == "last-failure":
            times = np.maximum([*times, max(times[[0, 3]]), times[2]], entry)
        elif len(data) > 4:
            times = times[VARIABLE]
        found = quantities(make(changed(data, times=times)).mle())
        values.append([np.ravel(found[name])[0] for name in claims])
    if claims:
        assert_allclose(list(claims.values()), np.transpose([np.min(values, 0), np.max(values, 0)]), 1e-7)
    return set(claims)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_with_shared_stops_counts_and_late_entry(name):
    (make, expected), proven = MODELS[name], set()
    for seed in range(3):
        rng = np.random.default_rng(seed)
        peaks = rng.uniform([3, 14, 4, 14, 30], [7, 25, 7, 25, 40])[VARIABLE]
        data = fl.LifeData(
            fl.lr(peaks, 0.25 * peaks, 0.3 * peaks),
            count=[1, 1, 1, 1, *rng.integers(1, 9, 2)],
            censored=CENSORED,
            cause=CAUSE,
            entry=[0.8 * peaks[0], 2, 0, 2, 0.9 * peaks[3], 1] if seed else None,
            covariates={"s": STRESS},
        )
        by_stress = isinstance(make(data), AcceleratedLife)
        proven |= check_proofs(make, data, "last-failure" if seed == 2 and by_stress else "given", rng)
    assert proven >= expected


@pytest.mark.parametrize("name", COMPLETE)
def test_of_a_complete_sample(name):
    make, expected = COMPLETE[name]
    data = fl.LifeData(fl.triangular([1, 2, 8, 9], [2, 3, 12, 11], [4, 5, 13, 15]))
    assert check_proofs(make, data, "given", np.random.default_rng(0)) >= expected


def test_a_stop_shared_by_stresses_that_pull_opposite_ways():
    """The range is that of the score equation's root at all 128 corners."""
    peak = np.array([40, 70, 100, 5, 12, 20, 35, 100.0])
    data = fl.LifeData(
        fl.triangular(0.8 * peak, peak, 1.2 * peak),
        count=[1, 1, 8, 1, 1, 1, 1, 1],
        censored=[0, 0, 1, 0, 0, 0, 0, 1],
        covariates={"S": [1, 1, 1, 2, 2, 2, 2, 2]},
    )
    for rows in data, data[::-1]:
        power = AcceleratedLife(rows, "S", family="exponential").fuzzy_estimate([0, 1]).params["A"]
        assert_allclose(power.cut(0), [3.129283, 3.620269], rtol=1e-6)
        assert not any(power.proven(0))


def test_reliability_bounds_never_rise_with_left_censored_rows():
    data, times = fl.datasets.load("cracks"), [500, 1500, 1800]
    with pytest.warns(fl.FitWarning, match="time 0"):
        survival = Lifetime(data).fuzzy_estimate([0, 1]).survival(times)
    assert (np.diff(survival.cut(1)) <= 0).all()
    units = changed(data[np.repeat(np.arange(len(data)), data.count)], count=1)
    for ends, samples in zip(survival.cut(1), survival.witness(1), strict=True):
        for t, end, sample in zip(times, ends, samples, strict=True):
            refit = Lifetime(changed(units, times=sample)).mle()
            assert refit.survival(t)["estimate"].item() == pytest.approx(end, rel=1e-6)
