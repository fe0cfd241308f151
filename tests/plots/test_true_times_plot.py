"""A fit's true times, drawn over its memberships."""

import numpy as np
import pytest
from drawing import drawn, legend

import fuzzylife as fl


@pytest.mark.parametrize("size", [5, 23], ids=["curves", "bars"])
def test_each_row_has_its_mean_and_interval(batteries, size):
    fit = fl.models.Lifetime(batteries[:size][::-1]).mle()
    table, ax = fit.true_times(0.8)[::-1], drawn(fl.plots.memberships, fit, level=0.8)
    assert ax.lines[-1].get_xdata() == pytest.approx(table["estimate"].to_numpy())
    assert np.array(ax.collections[-1].get_segments())[..., 0] == pytest.approx(
        table[["lower", "upper"]].to_numpy()
    )
    assert "true time: 80% prediction" in legend(ax)


def test_a_subject_is_drawn_once_and_an_endless_interval_is_cut_off():
    data = fl.LifeData([1, 2, 3, 9], censored=[0, 0, 1, 1], entry=[0, 0, 0, 3], subject=list("abcc"))
    fit = fl.models.Lifetime(data, "exponential", cure=True, fixed={"cured": 0.1}).mle()
    ax = drawn(fl.plots.memberships, fit)
    ends = np.array(ax.collections[-1].get_segments())[:, 1, 0]
    assert ends.tolist() == [1, 2, ax.get_xlim()[1]]
