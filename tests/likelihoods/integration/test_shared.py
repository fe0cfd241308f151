"""The panels that rows share: right at any parameters, and enough for awkward samples near their fit."""

import subprocess
import sys
from itertools import pairwise

import cases
import numba
import numpy as np
import oracle
import pytest
from model_cases import random_sample
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import Methods, merge, pack
from fuzzylife.likelihoods.laws.series import series
from fuzzylife.likelihoods.laws.steps import stepped

PANELS, ADAPTING = Methods(rules=0, tails=False, breaks=(0.4, 0.9)), Methods(panels=False, rules=0)


def test_rows_on_the_panels_against_mpmath(family, no_adapting):
    rng, law = np.random.default_rng(0), FAMILIES[family]
    params = law.guess(*((10.0, 3.0) if family in oracle.ON_THE_LINE else (2.0, 0.6)))
    times = law.quantile(rng.uniform(0.05, 0.9, 16), *params)
    numbers, pieces = zip(
        *(cases.random_row(rng, kind, t) for kind, t in zip(cases.KINDS * 2, times, strict=True)), strict=True
    )
    running = [k >= 8 and kind != "open" for k, kind in enumerate(cases.KINDS * 2)]
    found = Integrator(law.law).rows(
        pack(fl.LifeData(fl.concatenate(numbers), censored=running), methods=PANELS), params
    )[0]
    served = np.flatnonzero(np.isfinite(found[0]))
    assert len(served) >= 6
    for i in served:
        own = oracle.still_running(pieces[i]) if running[i] else pieces[i]
        positive = [parameter.positive for parameter in law.parameters]
        expected = oracle.with_gradient(
            lambda at, own=own: oracle.log_probability(family, own, at), params, positive
        )
        assert_allclose(found[:, i], expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("kind", ["alone", "series", "steps"])
def test_the_panels_agree_with_adapting_far_from_the_fit(family, kind):
    rng, data, own = np.random.default_rng(1), random_sample(4), FAMILIES[family]

    def drawn(each):
        return [
            each.guess(rng.normal(0.3 * (not each.positive), 0.5), cases.log_uniform(rng, 0.02, 3))
            for _ in range(25)
        ]

    law, params, marks = own.law, drawn(own), None
    if kind == "series":
        law, params = series((law, FAMILIES["weibull"].law)), np.hstack([params, drawn(FAMILIES["weibull"])])
        marks = np.array([np.arange(len(data)) % 3 != j for j in (0, 1)]) & ~data.censored
    if kind == "steps" and own.scale.stretches:
        etas = own.to_predictor(np.array(params)[:, [own.scale_index]]) + rng.normal(0, 0.5, (25, 3))
        law, params = (
            stepped(own, 3).law,
            np.hstack([etas, np.delete(params, own.scale_index, 1), [[0.4, 0.9]] * 25]),
        )
    found, expected = (
        Integrator(law).rows(pack(data, marks, methods), params) for methods in (PANELS, ADAPTING)
    )
    assert not np.isnan(expected[:, 0]).any()
    assert_allclose(found[:, 0], expected[:, 0], rtol=1e-9, atol=1e-9)
    possible = np.isfinite(expected[:, :1])
    assert_allclose(np.where(possible, found, 0), np.where(possible, expected, 0), rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("shape", [12, 40, 150])
def test_a_law_far_narrower_than_its_rows_against_mpmath(shape, no_adapting):
    """The panels near the law's peak are from the finest grids, and most of the others hold nothing."""
    peaks = 100 * np.random.default_rng(0).weibull(8, 100)
    table = pack(fl.LifeData(fl.lr(peaks, 0.6 * peaks, 0.6 * peaks)), methods=Methods(rules=0))
    found = Integrator(FAMILIES["weibull"].law).rows(table, [75, shape])[0]
    for i in np.argsort(peaks)[1::11]:
        pieces = oracle.trapezoid(*peaks[i] * np.array([0.4, 1, 1, 1.6]))
        expected = oracle.with_gradient(
            lambda at, own=pieces: oracle.log_probability("weibull", own, at), [75, shape], [True, True]
        )
        assert_allclose(found[:, i], expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "normal"])
@pytest.mark.parametrize("sides", ["linear", "quadratic", "gaussian", "exponential"])
def test_running_rows_that_reach_past_zero_against_scipy(name, sides, no_adapting):
    peaks = np.array([3.0, 20, 45, 70, 90, 110])
    law, params = {
        "weibull": (stats.weibull_min(1.5, scale=90), [90, 1.5]),
        "lognormal": (stats.lognorm(0.4, scale=90), [np.log(90), 0.4]),
        "normal": (stats.norm(90, 9), [90, 9]),
    }[name]
    times = fl.lr(peaks, 25, 10, sides)
    table = pack(fl.LifeData(times, censored=True), methods=Methods(rules=0, narrow=True))
    found = Integrator(FAMILIES[name].law).rows(table, params)[0, 0]

    def integral(function, peak):
        cuts = np.unique([-1500, peak - 25, 0, peak, peak + 10, 600])
        return sum(integrate.quad(function, *ends, epsabs=0, epsrel=1e-11)[0] for ends in pairwise(cuts))

    expected = [
        integral(lambda t, own=own: own.membership(t) * law.sf(t), peak) / integral(own.membership, peak)
        for own, peak in zip(times, peaks, strict=True)
    ]
    assert_allclose(found, np.log(expected), rtol=0, atol=1e-9)


def test_a_running_unit_that_entered_far_out_on_its_side():
    """Much of what is left of its membership is too faint for the panels."""
    peaks = np.array([50.0, 60, 70, 80])
    data = fl.LifeData(fl.lr(peaks, 2, 2, "gaussian"), censored=True, entry=peaks + np.array([0, 10, 12, 13]))
    integrator = Integrator(FAMILIES["weibull"].law)
    found, expected = (integrator.rows(pack(data, methods=each), [90, 2]) for each in (PANELS, ADAPTING))
    assert_allclose(found, expected, rtol=0, atol=1e-9)


def of_every_width(rng):
    """So that each block of rows starts and ends at a place of its own on each of four grids."""
    peaks, spreads = 100 * rng.weibull(4, 290), 0.95 * rng.random(290) ** 3
    times = fl.lr(peaks, spreads * peaks, spreads * peaks, rng.choice(["linear", "quadratic", "gaussian"]))
    return fl.LifeData(times, censored=rng.random(290) < 0.3)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "loglogistic"])
def test_panels_from_several_grids_agree_with_adapting(name, request):
    rng, family = np.random.default_rng(2), FAMILIES[name]
    data = of_every_width(rng)
    params = [family.guess(rng.normal(4.5, 0.2), spread) for spread in np.geomspace(0.01, 1, 12)]
    expected = Integrator(family.law).rows(pack(data, methods=ADAPTING), params)
    request.getfixturevalue("no_adapting")
    found = Integrator(family.law).rows(pack(data, methods=Methods(rules=0, narrow=True)), params)
    served = np.isfinite(found[:, :1])
    assert served[:, 0][expected[:, 0] > -9].mean() > 0.99
    assert_allclose(np.where(served, found, 0), np.where(served, expected, 0), rtol=1e-9, atol=1e-8)


def test_rows_without_weight_change_no_total():
    """They are not integrated at all."""
    rng, integrator = np.random.default_rng(3), Integrator(FAMILIES["weibull"].law)
    table, params = merge(of_every_width(rng))[0], [[90, 4], [100, 60]]
    weights = rng.poisson(1, (2, table.shape[1])).astype(float)
    expected = np.einsum("skr,sr->sk", integrator.rows(table, params), weights)
    assert_allclose(integrator.totals(table, params, weights), expected, rtol=1e-10)


PEAKS = 30 * np.random.default_rng(11).weibull(1.6, 1000)
AWKWARD = {
    "±20%": fl.lr(PEAKS, 0.2 * PEAKS, 0.2 * PEAKS),
    "±90%": fl.lr(PEAKS, 0.9 * PEAKS, 0.9 * PEAKS),
    "wear-out": fl.lr(PEAKS**0.27, 0.2 * PEAKS**0.27, 0.2 * PEAKS**0.27),
    "gaussian": fl.lr(PEAKS, 0.1 * PEAKS, 0.1 * PEAKS, "gaussian"),
    "from zero": fl.triangular(0, PEAKS, 1.2 * PEAKS),
    "running, gaussian": fl.LifeData(
        fl.lr(PEAKS, 0.2 * PEAKS, 0.2 * PEAKS, "gaussian"), censored=PEAKS % 1 < 0.5
    ),
    "running, past zero": fl.LifeData(fl.lr(PEAKS, 8, 8), censored=PEAKS % 1 < 0.5),
    "running": fl.LifeData(fl.lr(PEAKS, 0.2 * PEAKS, 0.2 * PEAKS), censored=np.arange(1000) % 2 == 0),
}


@pytest.fixture(params=AWKWARD)
def fit(request):
    return fl.models.Lifetime(AWKWARD[request.param]).mle()


def test_near_the_fit_no_row_of_an_awkward_sample_needs_the_slow_path(fit, no_adapting):
    draws = np.random.default_rng(0).multivariate_normal(list(fit.params.values()), 4 * fit.covariance, 20)
    for scale, shape in draws:
        assert np.isfinite(fit.model.loglik(scale=scale, shape=shape)).all()


@pytest.fixture(params=["lognormal", "gamma", "inverse_weibull"])
def fit_with_young_units(request):
    rng = np.random.default_rng(0)
    lives, ages = rng.lognormal(4.6, 0.15, 300), rng.uniform(1, 160, 300)
    seen = np.minimum(lives, ages)
    data = fl.LifeData(fl.lr(seen, 0.2 * seen, 0.2 * seen), censored=ages < lives)
    fit = fl.models.Lifetime(data, request.param).mle()
    return fit, fit.model.loglik(**fit.params)


def test_running_units_of_every_age_do_not_hide_a_narrow_law(fit_with_young_units, no_adapting):
    fit, expected = fit_with_young_units
    assert_allclose(fit.model.loglik(**fit.params), expected, rtol=0)


def test_threads_may_be_the_first_to_use_a_law():
    """In a new process, where nothing is loaded yet."""
    script = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np, fuzzylife as fl
models = [fl.models.Lifetime(fl.triangular(0, np.arange(1, 300), 400)) for _ in range(4)]
with ThreadPoolExecutor(4) as pool:
    totals = pool.map(lambda model: sum(model.loglik(scale=9, shape=3).sum() for _ in range(30)), models)
print(len(set(totals)))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout == "1\n", run.stderr


def test_a_large_table_is_the_same_on_any_number_of_threads(monkeypatch):
    t, tables = np.random.default_rng(0).weibull(2, 40_000), []
    for threads in 1, 3:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        tables.append(merge(fl.LifeData(fl.lr(t, 0.2 * t, 0.2 * t)))[0])
    assert_array_equal(*tables)
