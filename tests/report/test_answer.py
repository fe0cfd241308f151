"""The page opens with the model's own answer, from the method that is to be trusted."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from pages import answer, basis, doubts, figures_in, written

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, Mixture, ProportionalHazards
from fuzzylife.report.numbers import phrase
from fuzzylife.running.warning import collected_warnings

HAZARDS = -np.log1p(-(np.arange(40) + 0.5) / 40)  # of an ideal sample
NONE = fl.LifeData([800, 1200, 1500], count=[4, 3, 5], censored=[1, 1, 1], unit="hours")


@pytest.mark.parametrize(
    ("figures", "options", "expected"),
    [
        ((22797.3, 12802, 37505), {"unit": "hours"}, "23000 hours (13000 to 38000)"),
        ((1000.0203, 1000.0061, 1000.0339), {}, "1000.020 (1000.006 to 1000.034)"),
        ((0.006744, 0.004575, 0.009581), {"unit": "%"}, "0.67% (0.46% to 0.96%)"),
        ((0.9991, 0.93, 0.99998), {"unit": "%"}, "99.9% (93% to 99.998%)"),
        ((1.44, 1.032, 1.913), {"threshold": 1}, "1.4 (1.03 to 1.9)"),
        ((2.5e9, 1.7e7, math.inf), {}, "2.5e+09 (1.7e+07 or more)"),
        ((0.3, 0.3, 0.1 + 0.2), {}, "0.300"),
        ((5000, 2890, math.inf), {"side": "lower"}, "5000 (at least 2800)"),
        ((math.nan, 2890, math.inf), {"unit": "h"}, "at least 2800 h"),
    ],
)
def test_a_figure_has_the_digits_that_mean_something(figures, options, expected):
    assert phrase(pd.Series(figures, ["estimate", "lower", "upper"]), **options) == expected


@pytest.mark.parametrize(("shape", "words"), [(3, "rate rises"), (0.5, "rate falls"), (1, "do not show")])
@pytest.mark.parametrize("side", [None, "lower"])
def test_one_population(tmp_path, shape, words, side):
    text = answer(written(tmp_path, Lifetime(1000 * HAZARDS ** (1 / shape)).mle(), side=side))
    assert words in text
    assert figures_in(text, "10% fail, is")[0] == pytest.approx(1000 * 0.10536 ** (1 / shape), rel=0.1)
    assert figures_in(text, "63% fail, is")[0] == pytest.approx(1000, rel=0.01)


def test_a_cured_share(tmp_path):
    data = fl.LifeData([*HAZARDS, 100], count=[1] * 40 + [3960], censored=[0] * 40 + [1])
    page = written(tmp_path, Lifetime(data, "exponential", cure=True).mle())
    assert answer(page).startswith("1.0% (0.73% to 1.4%) of the units are defective")
    assert figures_in(answer(page), "half do so by")[0] == round(math.log(2) * HAZARDS.mean(), 2)
    assert "infinite" not in page


def test_a_regression_and_proportional_hazards(tmp_path):
    data = fl.LifeData([*HAZARDS, *(4 * HAZARDS)], covariates={"Maker": ["a"] * 40 + ["b"] * 40})
    lives = answer(written(tmp_path, Lifetime(data, "exponential", formula="Maker").mle()))
    assert "Maker = b, against a, multiplies life by 4.0 (2.6 to 6.2)" in lives  # 4 exp(± 1.96 √(2 / 40))
    fit = ProportionalHazards(data, "Maker", "exponential").mle()
    assert "multiplies the hazard by 0.25 (0.16 to 0.39)" in answer(written(tmp_path, fit))


def test_each_cause_and_each_component(tmp_path):
    data = fl.LifeData(100 * HAZARDS, cause=["seal"] * 10 + ["wear"] * 30)
    text, exposure = answer(written(tmp_path, CompetingRisks(data).mle())), 100 * HAZARDS.sum()
    lives = re.findall(r"(\d+) \([^)]*\) for cause (\w+)", text)
    assert lives == [(f"{0.10536 * exposure / n:.0f}", name) for n, name in ((30, "wear"), (10, "seal"))]
    times = [*(10 * HAZARDS[1::2] ** 0.3), *(1000 * HAZARDS**0.3), *(1000 * HAZARDS[1::2] ** 0.3)]
    assert "2 kinds: 25% (" in answer(written(tmp_path, Mixture(times).mle()))


def test_an_accelerated_test_says_how_far_it_reaches(tmp_path):
    def page(use):
        data = fl.datasets.load("imotor")
        return written(
            tmp_path, AcceleratedLife(data, "temp_c", "arrhenius", temperature_unit="C", use=use).mle()
        )

    near, far = page(170), page(20)
    assert "The activation energy is 0.84 eV" in answer(near)
    factor = math.exp(9723.879 * (1 / 443.15 - 1 / 453.15))
    assert f"from 170 to 180 °C divides life by {factor:.2f}" in answer(near)
    assert not re.search("beyond|outside", doubts(near))
    assert "20 °C lies outside the tested range of 150 to 220 °C" in doubts(far)
    assert "B10 life lies far beyond the data, which end at 8,064 hours" in doubts(far)
    assert not re.search(r"reliability at [\d.]*×?10[⁰¹²³⁴⁵⁶⁷⁸⁹]", far)
    assert max(map(float, re.findall(r"reliability at ([\d.]+)[< ]", far.replace(",", "")))) < 1e5


@pytest.mark.parametrize(("use", "is_outside"), [([1, 1], True), ([1.8, 1.8], False)])
def test_stresses_that_were_tested_only_apart(tmp_path, use, is_outside):
    stresses = {"a": np.repeat([1, 2, 2], 40), "b": np.repeat([2, 1, 2], 40)}
    data = fl.LifeData(np.tile(HAZARDS, 3) / (stresses["a"] * stresses["b"]), covariates=stresses)
    page = written(tmp_path, AcceleratedLife(data, ["a", "b"], use=use).mle())
    assert ("outside the combinations that were tested" in doubts(page)) == is_outside


def test_what_was_asked_comes_first(tmp_path):
    fit = Lifetime(fl.datasets.load("genfan")).mle()
    page = written(tmp_path, fit, forecast=2000, times=1e6, b_lives=[1, 5])
    expected = fit.forecast(2000).iloc[0]
    assert figures_in(answer(page), "failures is") == [round(expected.iloc[0], 1), *expected.iloc[1:]]
    assert "The B1 life, by which 1% fail" in answer(page)
    assert "the time 1,000,000" in doubts(page)
    assert not re.search(r"B10 life|e\+06", page)


def test_with_no_failure_only_a_bound_is_quoted(tmp_path):
    model = Lifetime(NONE, fixed={"shape": 2})
    with collected_warnings():
        vague, posterior = Lifetime(NONE).integrate(), model.integrate()
    page = written(tmp_path, posterior, model.weibayes(), side="lower", level=0.9)
    bound = math.sqrt(0.10536 * (NONE.count @ np.array([800, 1200, 1500]) ** 2) / math.log(10))
    assert f"is at least {bound // 10 * 10:,.0f} hours" in answer(page)
    assert "from Weibayes" in basis(page)
    assert "B10" not in answer(written(tmp_path, vague))


def test_the_method_that_is_quoted(tmp_path):
    model = Lifetime(HAZARDS[::4] ** 0.5)
    mle, boot = model.mle(), model.bootstrap(50, seed=1)
    assert "from the posterior" in basis(written(tmp_path, boot, mle, model.integrate()))
    ends = mle.quantile(0.1, interval="adjusted").iloc[0, 1:].tolist()
    for fit in mle, boot:
        page = written(tmp_path, fit)
        assert "from the MLE. Brackets hold 95% intervals, adjusted" in basis(page)
        assert figures_in(answer(page), "10% fail, is")[1:] == pytest.approx(ends, rel=0.05)
        assert "only 10 failures" in doubts(page)


@pytest.mark.slow
def test_a_flawed_posterior_is_passed_over_even_once_saved(tmp_path):
    model, tight = Lifetime(HAZARDS), Lifetime([990, 995, 1000, 1003])
    with collected_warnings():
        model.sample(20, seed=1).save(tmp_path / "short.nc")
        short, pulled = fl.load(tmp_path / "short.nc"), tight.integrate()
    assert "The posterior is not quoted, as its sampler" in basis(written(tmp_path, short, model.mle()))
    assert "numbers are not reliable" in doubts(written(tmp_path, short))
    assert "as a default prior decides" in basis(written(tmp_path, pulled, tight.mle()))


def test_priors_that_overrule_the_data(tmp_path):
    model = Lifetime(HAZARDS, priors={"shape": "LogNormal(1.2, 0.02)"})
    page = written(tmp_path, model.integrate(), model.mle())
    assert "with the priors that were given" in basis(page)
    assert "the priors matter" in doubts(page)


def test_known_laws(tmp_path):
    assert "10% fail, is 407 h." in answer(
        written(tmp_path, fl.known("weibull", scale=1000, shape=2.5, unit="h"))
    )
    rough = fl.known("weibull", scale=fl.triangular(800, 1000, 1300), shape=2.5)
    assert "10% fail, is 410 (330 to 530)" in answer(written(tmp_path, rough))


@pytest.mark.slow
def test_a_model_of_one_s_own(tmp_path):
    from own_models import SharedShape

    fit = SharedShape(fl.LifeData(HAZARDS**0.5, cause=[1, 2] * 20)).mle()
    text = answer(written(tmp_path, fit))
    assert "for cause 2" in text
    assert figures_in(text, "SharedShape, shape is")[0] == round(fit.params["shape"], 1)


def test_what_one_page_cannot_hold(tmp_path):
    fit, other = Lifetime(HAZARDS).mle(), Lifetime(2 * HAZARDS).mle()
    hours, days = (Lifetime(fl.LifeData(k * HAZARDS, unit=x)).mle() for k, x in ((1, "hours"), (2, "days")))
    for fits, options, message in [
        ([fit, Lifetime(HAZARDS, "gamma").mle()], {}, "different models for the same data"),
        ([fit, fit], {}, "two of the fits give the MLE"),
        ([fit, fl.known("exponential", mean=1)], {}, "a report of its own"),
        ([hours, days], {}, "different units"),
        ([fit, other], {"names": ["a", "a"]}, "a different name for each of the 2"),
        ([fit], {"b_lives": 100}, "above 0 and below 100"),
        ([fit], {"warranty": 3}, "go with forecast="),
        ([fit], {"time": 3}, "did you mean times="),
        ([fit.model], {}, "takes a path and then fits"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            fl.write_report(tmp_path / "page.html", *fits, **options)
    assert not list(tmp_path.iterdir())
