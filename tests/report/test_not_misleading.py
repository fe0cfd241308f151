"""Where the plain answer would mislead, the page says less, or says why."""

import math
import re

import numpy as np
import pytest
from pages import answer, basis, doubts, figures_in, written

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, Lifetime, ProportionalHazards
from fuzzylife.report.answer.shapes import unshared_shapes
from fuzzylife.report.page.numerals import as_on_axes

HAZARDS = -np.log1p(-(np.arange(40) + 0.5) / 40)  # of an ideal sample
TIMES = 1000 * HAZARDS**0.5


def at_levels(column, samples):
    levels = np.repeat(list(samples), [len(each) for each in samples.values()])
    return fl.LifeData(np.concatenate(list(samples.values())), covariates={column: levels})


@pytest.mark.parametrize("power", [0.5, 1.2])
@pytest.mark.parametrize(
    "make",
    [
        lambda data: Lifetime(data, formula="C(x)"),
        lambda data: Lifetime(data, "lognormal", formula="x"),
        lambda data: ProportionalHazards(data, "x", "weibull"),
        lambda data: AcceleratedLife(data, "x", use=1),
    ],
)
def test_a_shape_that_is_wrongly_shared(tmp_path, make, power):
    page = written(tmp_path, make(at_levels("x", {1: TIMES, 2: 500 * HAZARDS**power})).mle())
    assert answer(page).startswith("These figures may be far out") == (power != 0.5)
    assert ("shape changes with x" in doubts(page)) == (power != 0.5)


def test_the_shape_s_test_is_that_of_separate_fits():
    samples = {1: TIMES, 2: 500 * HAZARDS}
    model = Lifetime(at_levels("x", samples), formula="x")
    gain = sum(Lifetime(each).mle().loglik for each in samples.values()) - model.mle().loglik
    assert unshared_shapes(model) == {"x": pytest.approx(math.erfc(math.sqrt(gain)), rel=1e-3)}
    assert not unshared_shapes(Lifetime(model.data, formula={"scale": "x", "shape": "x"}))
    assert not unshared_shapes(Lifetime(model.data, formula="x", fixed={"shape": 2}))


@pytest.mark.parametrize("formula", ["treated * age + lot", "age + I(age**2) + lot"])
def test_a_column_in_several_terms_has_no_ratio(tmp_path, formula):
    columns = {"treated": [0, 1] * 20, "age": np.tile([20, 30, 40, 50, 60], 8), "lot": [*"aabb"] * 10}
    text = answer(written(tmp_path, Lifetime(fl.LifeData(TIMES, covariates=columns), formula=formula).mle()))
    assert re.search("No one ratio gives the effect of (treated or )?age", text)
    assert text.count("multiplies") == text.count("lot = b, against a, multiplies") == 1


@pytest.mark.parametrize(("step", "words"), [(1e-4, "0.0001"), (1, "1"), (1e6, "1,000,000")])
def test_a_rise_suits_its_column(tmp_path, step, words):
    data = at_levels("x", {k * step: 2**k * HAZARDS for k in (1, 2, 4)})
    page = written(tmp_path, Lifetime(data, "exponential", formula="x").mle())
    assert figures_in(answer(page), f"A rise of {words} in x multiplies life by")[0] == 2
    assert ">2.000<" in page


@pytest.mark.parametrize("given", [500, 500.0, [500], fl.interval(400, 600)])
def test_a_given_age(tmp_path, given):
    text = answer(written(tmp_path, Lifetime(1000 * HAZARDS, "exponential").mle(), given=given))
    assert text.count("with times counted from new") == 2
    if isinstance(given, float):
        left = 105.36 * HAZARDS.mean()
        assert figures_in(text, "10% fail, is")[0] == pytest.approx(500 + left, abs=5)
        assert f"about {round(left, -1):.0f} more" in text


def test_designs_under_each_condition(tmp_path):
    fits = [
        AcceleratedLife(at_levels("x", {1: a * TIMES, 2: b * TIMES}), "x").mle() for a, b in [(4, 1), (2, 2)]
    ]
    text = answer(written(tmp_path, *fits, stress=[1, 2], times=800))
    assert text.startswith("For design 1: at x = 1, the reliability is")
    ratios = re.findall(r"At x = (\d), the B10 life for design 2 is ([\d.]+) times", text)
    assert [(x, float(ratio)) for x, ratio in ratios] == [("1", 0.5), ("2", 2)]


def test_a_life_before_any_unit_was_watched(tmp_path):
    fit = Lifetime(fl.LifeData(np.hypot(TIMES, 600), entry=[600] * 40)).mle()
    page = written(tmp_path, fit)
    assert "B10 life lies before the data, as no unit was watched until 600" in doubts(page)
    assert min(map(int, re.findall(r"reliability at (\d+)", page))) >= 600
    assert "before the data" not in doubts(written(tmp_path, fit, given=600))


def test_whose_figures_they_are(tmp_path):
    model = Lifetime(TIMES)
    page = written(tmp_path, model.integrate(), Lifetime(2 * TIMES).mle())
    assert "those for design 2 are from the MLE" in basis(page)
    page = written(tmp_path, model.sample_prior(seed=1))
    assert answer(page).startswith("These figures are from the priors alone")
    assert not re.search("data do not show|rests on", answer(page) + doubts(page))


def test_a_stress_that_lengthens_life(tmp_path):
    page = written(tmp_path, AcceleratedLife(at_levels("x", {1: TIMES, 2: 2 * TIMES}), "x", use=1).mle())
    assert figures_in(answer(page), "in x lengthens life by a factor of")[0] == 1.1
    assert "life grows with x" in doubts(page)


def test_one_sided_bounds_are_on_the_side_that_serves(tmp_path):
    data = fl.LifeData([*HAZARDS, 100], count=[1] * 40 + [3960], censored=[0] * 40 + [1])
    fit = Lifetime(data, "exponential", cure=True).mle()
    assert answer(written(tmp_path, fit, side="lower")).startswith("1.0% (at most 1.3%)")
    assert re.search(r"shape is [\d.]+\.$", answer(written(tmp_path, Lifetime(TIMES).mle(), side="upper")))


def test_weibayes_names_its_confidence_and_its_reach(tmp_path):
    fit = Lifetime(fl.LifeData([1000], count=[30], censored=[1]), fixed={"shape": 2}).weibayes()
    page = written(tmp_path, fit)
    assert f"at least {math.sqrt(30e6 * 0.10536 / -math.log(0.025)) // 10 * 10:.0f}" in answer(page)
    assert "holds with 97.5% confidence" in basis(page)
    assert "B50 life<br><small>far beyond the data" in page


def test_lives_that_cannot_be_or_lie_far_off(tmp_path):
    page = written(tmp_path, Lifetime(HAZARDS, "normal").mle(), b_lives=1)
    assert "puts the B1 life below zero" in doubts(page)
    data = fl.LifeData([*np.linspace(30, 1000, 30), 1000], count=[1] * 30 + [10**5], censored=[0] * 30 + [1])
    assert "mean life" not in answer(written(tmp_path, Lifetime(data).mle()))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4400000 hours (210000 to 9.1e+07).", "4,400,000 hours (210,000 to 9.1×10⁷)."),
        ("at 1e+06, 1e+09, 2.0e-05 and 1.5e-07", "at 1,000,000, 10⁹, 0.000020 and 1.5×10⁻⁷"),
        ("-1000.020 to 0.00012345, or 1000.", "-1,000.020 to 0.00012345, or 1,000."),
        ("lot = 1001, against 1000, in x1000, 2019 and 1999.csv", None),
        ("give --draws 4000 or draws=4000", None),
    ],
)
def test_numbers_are_written_as_on_the_axes(text, expected):
    assert as_on_axes(text, names=["2019"]) == (expected or text)
