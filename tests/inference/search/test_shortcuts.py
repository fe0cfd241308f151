"""What spares a search some work must not change where it ends."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.inference.classical.bootstrap import resample
from fuzzylife.inference.search import climbing
from fuzzylife.inference.search import refit as refitting
from fuzzylife.inference.search.mode import find_mode
from fuzzylife.likelihoods.schemes.base import Scheme
from fuzzylife.models import CompetingRisks, Lifetime
from fuzzylife.models.base import subject_of

RNG = np.random.default_rng(0)
MANY, OTHER = 100 * RNG.weibull(1.5, (2, 25_000))
ENDS = RNG.uniform(0.1, 1.5, len(MANY))
LARGE = {
    "triangles": lambda: Lifetime(fl.lr(MANY, 0.2 * MANY, 0.2 * MANY), "gamma"),
    "intervals, with priors": lambda: Lifetime(
        fl.interval(MANY, 1.3 * MANY), priors={"shape": "Gamma(9, 2)"}
    ),
    "few failures": lambda: Lifetime(fl.LifeData(np.minimum(MANY, ENDS), censored=MANY > ENDS)),
    "one row with most units": lambda: Lifetime(
        fl.LifeData([*MANY, 900], [*[1] * len(MANY), 10**6], [*[0] * len(MANY), 1]), "lognormal"
    ),
    "a fixed shape": lambda: Lifetime(MANY, fixed={"shape": 2}),
    "causes": lambda: CompetingRisks(
        fl.LifeData(np.minimum(MANY, OTHER), cause=1 + (OTHER < MANY)), "weibull"
    ),
}


@pytest.mark.parametrize("name", LARGE)
def test_a_large_sample_s_peak_is_the_plain_search_s(name, monkeypatch):
    target = subject_of(LARGE[name]()).target
    assert climbing._thinned(target)
    found = find_mode(target)
    monkeypatch.setattr(climbing, "_MANY_ROWS", np.inf)
    expected = find_mode(target)
    assert_allclose(np.linalg.solve(expected.basis, found.x - expected.x), 0, atol=1e-6)
    assert_allclose(found.basis @ found.basis.T, expected.basis @ expected.basis.T, rtol=1e-4, atol=1e-11)
    assert found.value == pytest.approx(expected.value, rel=1e-12)


def test_a_large_sample_s_mle_has_the_closed_form():
    fit, logs = Lifetime(MANY, "lognormal").mle(), np.log(MANY)
    assert_allclose(list(fit.params.values()), stats.norm.fit(logs), rtol=1e-9)
    assert_allclose(list(fit.se.values()), logs.std() / np.sqrt([len(logs), 2 * len(logs)]), rtol=1e-6)


WORN = 30 * RNG.weibull(8, 25)
WIDE = fl.lr(WORN, 0.5 * WORN, 0.5 * WORN)
VAGUE = {
    "triangles": fl.LifeData(WIDE),
    "from zero": fl.LifeData(fl.triangular(0, WORN, 1.15 * WORN)),
    "gaussian": fl.LifeData(fl.lr(WORN, 0.15 * WORN, 0.15 * WORN, "gaussian")),
    "running": fl.LifeData(WIDE, censored=np.arange(25) % 2 == 0),
    "intervals": fl.LifeData(fl.interval(0.7 * WORN, 1.3 * WORN)),
    "current status": fl.LifeData(
        fl.interval(np.where(ENDS[:25] > 1, 0, WORN), np.where(ENDS[:25] > 1, WORN, np.inf))
    ),
    "one exact": fl.LifeData(fl.concatenate([WIDE, fl.interval([28], [28])])),
    "truncated": fl.LifeData(WIDE, entry=np.where(np.arange(25) % 3, 0, 0.7 * WORN)),
}


@pytest.mark.parametrize("law", ["weibull", "normal", "exponential"])
@pytest.mark.parametrize("name", VAGUE)
def test_no_limit_passes_the_ceiling(name, law):
    scheme = subject_of(Lifetime(VAGUE[name], law)).target.scheme
    weights = resample(scheme.counts, 12, np.random.default_rng(1))
    heights = np.array([edge.loglik if (edge := scheme.edge(each)) else -np.inf for each in weights])
    ceilings = scheme.edge_ceiling(weights)
    assert (heights <= ceilings + 1e-9).all()
    if name in ("triangles", "from zero", "gaussian") and law != "exponential":
        assert np.median(ceilings - heights) < 0.2


BARELY_BOUNDED = {  # so that some resamples have an MLE, and some none
    "triangles": fl.lr(WORN, 0.3 * WORN, 0.3 * WORN),
    "from zero": fl.triangular(0, WORN**2, 1.15 * WORN**2),
    "intervals": fl.interval(0.75 * WORN, 1.25 * WORN),
}


@pytest.mark.parametrize("name", BARELY_BOUNDED)
def test_a_vague_sample_s_refits_are_those_with_every_limit_found_and_every_search_ended(name, monkeypatch):
    target = subject_of(Lifetime(BARELY_BOUNDED[name])).target.flattened()
    weights, mode = resample(target.counts, 20, np.random.default_rng(2)), find_mode(target)
    found = refitting.refit(target, mode, weights)
    monkeypatch.setattr(refitting, "_RUN_OFF", np.inf)
    monkeypatch.setattr(type(target.scheme), "edge_ceiling", Scheme.edge_ceiling)
    assert 0 < np.isnan(found[:, 0]).sum() < 20
    assert_allclose(found, refitting.refit(target, mode, weights), rtol=1e-7)
