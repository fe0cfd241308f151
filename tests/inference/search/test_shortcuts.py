"""What spares a search some work must not change where it ends."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.inference.classical.bootstrap import resample
from fuzzylife.inference.search import refit as refitting
from fuzzylife.inference.search.landscapes.base import Landscape
from fuzzylife.inference.search.mode import find_mode
from fuzzylife.models import CompetingRisks, Lifetime

RNG = np.random.default_rng(0)
MANY = 100 * RNG.weibull(1.5, (2, 25_000))[0]
ENDS = RNG.uniform(0.1, 1.5, len(MANY))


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
def test_the_highest_limit_lies_between_its_bounds(name, law):
    landscape = Lifetime(VAGUE[name], law)._landscape
    weights = resample(landscape.counts, 12, np.random.default_rng(1))
    heights = np.array([edge.loglik if (edge := landscape.supremum(each)) else -np.inf for each in weights])
    floors, ceilings = landscape.supremum_bounds(weights)
    assert (floors - 1e-9 <= heights).all()
    assert (heights <= ceilings + 1e-9).all()
    if name in ("triangles", "from zero", "gaussian") and law != "exponential":
        assert np.median(ceilings - floors) < 0.2


BARELY_BOUNDED = {  # so that some resamples have an MLE, and some none
    "triangles": fl.lr(WORN, 0.3 * WORN, 0.3 * WORN),
    "from zero": fl.triangular(0, WORN**2, 1.15 * WORN**2),
    "intervals": fl.interval(0.75 * WORN, 1.25 * WORN),
}


@pytest.mark.parametrize("name", BARELY_BOUNDED)
def test_a_vague_sample_s_refits_are_those_with_every_limit_found_and_every_search_ended(name, monkeypatch):
    target = Lifetime(BARELY_BOUNDED[name])._target.likelihood_only()
    weights, mode = resample(target.counts, 20, np.random.default_rng(2)), find_mode(target)
    found = refitting.refit(target, mode, weights)
    monkeypatch.setattr(refitting, "_RUN_OFF", np.inf)
    monkeypatch.setattr(type(target.landscape), "supremum_bounds", Landscape.supremum_bounds)
    assert 0 < np.isnan(found[:, 0]).sum() < 20
    assert_allclose(found, refitting.refit(target, mode, weights), rtol=1e-7)


FEW, GROUPS = MANY[:14], ["a"] * 11 + ["b"] * 3
SEEN = np.arange(14) % 3 > 0
FRAGILE = {  # many of whose resamples have no peak, or a flat ridge
    "ramps from zero": lambda: Lifetime(BARELY_BOUNDED["from zero"]),
    "a rare level": lambda: Lifetime(fl.LifeData(FEW, covariates={"lot": GROUPS}), formula="lot"),
    "a level with few failures": lambda: Lifetime(
        fl.LifeData(FEW, censored=SEEN, covariates={"lot": GROUPS}), "lognormal", formula="lot"
    ),
    "two inspections": lambda: Lifetime(
        fl.LifeData(fl.interval([0, 1, 0, 2], [1, np.inf, 2, np.inf]), [4, 6, 1, 1]), "loglogistic"
    ),
    "a rare cause": lambda: CompetingRisks(fl.LifeData(FEW, cause=[1] * 12 + [2] * 2), "weibull"),
    "a location": lambda: Lifetime(fl.lr(40 + MANY[:30] ** 0.7, 2, 2), "weibull3"),
    "a fixed shape": lambda: Lifetime(fl.LifeData(FEW, censored=np.arange(14) > 1), fixed={"shape": 2}),
}


@pytest.mark.filterwarnings("ignore::fuzzylife.errors.FitWarning")
@pytest.mark.parametrize("name", FRAGILE)
def test_a_fragile_sample_s_refits_are_each_resample_s_own_mle(name):
    target = FRAGILE[name]()._target.likelihood_only()
    weights, mode = resample(target.counts, 20, np.random.default_rng(2)), find_mode(target)
    found = refitting.refit(target, mode, weights)
    assert np.isfinite(found).any()
    assert_allclose(found, [refitting._from_scratch(target, each) for each in weights], rtol=1e-6, atol=1e-6)
