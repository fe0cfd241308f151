"""Every failure is on the life-stress plot, whatever else varied."""

import numpy as np
import pandas as pd
import pytest
from drawing import drawn, legend, line
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife import plots
from fuzzylife.models import AcceleratedLife, Lifetime


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"volts": rng.choice([10, 20, 40], 60), "load": rng.choice([1, 2, 3], 60)})
    table = table.assign(damp=rng.uniform(1, 2, 60), maker=rng.choice(["A", "B"], 60))
    lives = 1e5 / table["volts"] ** 2 / table["load"] / table["damp"] * rng.weibull(2, 60)
    return fl.LifeData(np.minimum(lives, 300), censored=lives > 300, covariates=table)


def failures(ax):
    """Their stresses and times, in order of time."""
    points = np.hstack([each.get_data() for each in ax.lines if each.get_label().endswith("failures")])
    return points[:, np.lexsort(points)]


def as_tested(data, factors=1):
    points = np.array([data.covariates["volts"], data.times.cut(1)[0] * factors])[:, ~data.censored]
    return points[:, np.lexsort(points)]


@pytest.mark.parametrize("use", [None, {"volts": 5, "load": 2}, {"volts": 5, "load": 0.5}])
def test_each_level_of_another_stress_has_its_colour_and_its_line(data, use):
    fit = AcceleratedLife(data, ["volts", "load"], use=use).mle()
    ax = drawn(plots.stress, fit, 0.5)
    assert_allclose(failures(ax), as_tested(data))
    assert ax.get_ylim()[0] < failures(ax)[1].min()
    assert "coloured by load" in legend(ax)
    for load in 1, 2, 3:
        own = next(each for each in ax.lines if each.get_label().endswith(f"B50 life, load = {load}"))
        volts, lives = own.get_data()
        assert_allclose(lives, fit.quantile(0.5, stress={"volts": volts, "load": [load] * 40})["estimate"])
        points = [x for x in ax.lines if x.get_label() == "_failures" and x.get_color() == own.get_color()]
        assert (
            sum(len(x.get_xdata()) for x in points) == (data.covariates["load"][~data.censored] == load).sum()
        )


def test_many_levels_are_moved_to_the_use_stress_by_the_fitted_law(data):
    fit = AcceleratedLife(data, ["volts", "damp"], use={"volts": 5, "damp": 1}).mle()
    ax = drawn(plots.stress, fit)
    assert_allclose(failures(ax), as_tested(data, data.covariates["damp"] ** fit.params["A[damp]"]))
    assert "moved by the fit to damp = 1" in legend(ax)


def test_separate_lives_show_every_cell(data):
    uncensored = fl.LifeData(data.times, covariates=data.covariates)  # so that each cell has an MLE
    fit = AcceleratedLife(uncensored, ["volts", "load"], "separate").mle()
    assert_allclose(failures(drawn(plots.stress, fit)), as_tested(fit.model.data))


@pytest.mark.parametrize(
    ("term", "axis"), [("log(volts)", "volts, on a log scale"), ("volts", "volts"), ("C(volts)", "volts")]
)
def test_a_regression_s_covariate_serves_as_the_stress(data, term, axis):
    ax = drawn(plots.stress, Lifetime(data, formula=f"maker + {term}").mle())
    assert_allclose(failures(ax), as_tested(data))
    assert ax.get_xlabel() == axis
    assert "maker = A" in legend(ax)

    fit = Lifetime(data, formula=f"damp + {term}").mle()
    ax, damp = drawn(plots.stress, fit, along="volts"), data.covariates["damp"]
    typical = np.sort(damp)[30]
    assert_allclose(failures(ax), as_tested(data, np.exp(fit.params["damp"] * (typical - damp))))
    volts, lives = line(ax, "B10")
    assert_allclose(lives[0], fit.quantile(0.1, covariates={"volts": volts[0], "damp": typical})["estimate"])


def test_there_must_be_a_number_to_put_on_the_axis(data):
    for model in Lifetime(data), Lifetime(data, formula="maker"):
        with pytest.raises(ValueError, match="has no stress"):
            plots.stress(model.mle())
    with pytest.raises(ValueError, match="along must be one of volts"):
        plots.stress(Lifetime(data, formula="maker + volts").mle(), along="maker")


def test_two_designs_keep_a_colour_each(data):
    fit = AcceleratedLife(data, "volts").mle()
    ax = drawn(plots.stress, fit, label="old")
    first = len(ax.lines)
    plots.stress(fit, label="new", ax=ax)
    (old,), (new,) = ({each.get_color() for each in part} for part in (ax.lines[:first], ax.lines[first:]))
    assert old != new
