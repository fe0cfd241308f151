"""Two designs on one axes, and the numbers along them."""

import numpy as np
import pytest
from drawing import drawn, legend
from matplotlib.colors import to_hex

import fuzzylife as fl
from fuzzylife import plots
from fuzzylife.models import Lifetime
from fuzzylife.plots.style import GREY

LIVES = np.array([3, 4, 6, 7, 9, 13.0])


def overlaid(plot, labels):
    ax = drawn(plot, Lifetime(LIVES).mle(), label=labels[0])
    return plot(Lifetime(2 * LIVES).mle(), label=labels[1], ax=ax)


def test_each_design_has_one_note_and_what_they_share_comes_last():
    notes = overlaid(plots.probability, ["old", "new"]).get_legend().get_title().get_label().splitlines()
    assert [note.partition(":")[0] for note in notes] == ["old, MLE", "new, MLE", "Points"]
    ax = overlaid(plots.survival, ["old", "new"])
    assert legend(ax).endswith("old | new | Kaplan-Meier")
    assert to_hex(ax.get_legend().legend_handles[-1].get_color()) == GREY


@pytest.mark.parametrize("plot", [plots.probability, plots.survival, plots.hazard])
def test_a_second_fit_with_no_label_is_in_the_legend_too(plot):
    assert "(2)" in legend(overlaid(plot, [None, None]))


@pytest.mark.parametrize("plot", [plots.probability, plots.survival, plots.hazard, plots.contour])
@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1, 5e3, 1e6, 1e9])
def test_an_axis_writes_its_true_numbers_in_one_style_with_room_for_each(plot, unit):
    ax = drawn(plot, Lifetime(unit * LIVES).mle())
    for axis in ax.xaxis, ax.yaxis:
        low, high = axis.get_view_interval()
        ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
        shown = {x: label for x, label in ticks if low <= x <= high}
        texts = {x: label.get_text() for x, label in shown.items() if x}
        assert [value(text) for text in texts.values()] == pytest.approx(list(texts), rel=1e-9, abs=0)
        assert len({text[-1] in "⁰¹²³⁴⁵⁶⁷⁸⁹" for text in texts.values()}) == 1
        assert not axis.get_offset_text().get_text()
        boxes = [label.get_window_extent() for label in shown.values()]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def value(text):
    plain = text.rstrip("⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    if plain == text:
        return float(text.replace(",", "").replace("−", "-"))
    power = text[len(plain) :].translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"))
    return float(f"{plain.removesuffix('10').rstrip('×') or 1}e{power}")


def test_a_label_s_conditions_are_not_repeated():
    fit = fl.models.Lifetime(fl.datasets.load("imotor"), formula="temp_c").mle()
    ax = fl.plots.survival(fit, covariates={"temp_c": 170}, label="A at temp_c = 170")
    assert ax.get_legend().get_title().get_label().count("temp_c = 170") == 1


def test_designs_stand_side_by_side_at_each_stress():
    fit = fl.models.AcceleratedLife(fl.datasets.load("imotor"), "temp_c").mle()
    ax = fl.plots.stress(fit, label="b", ax=fl.plots.stress(fit, label="a"))
    points = [line for line in ax.lines if line.get_label() == "failures"]
    first, second = (line.get_transform().transform(line.get_xydata()[0])[0] for line in points)
    assert first - second > 4


def test_paper_for_very_small_shares_has_ticks_all_the_way_up():
    data = fl.LifeData([*range(30, 930, 30), 1000], count=[1] * 30 + [2_000_000], censored=[0] * 30 + [1])
    ax = fl.plots.probability(fl.models.Lifetime(data).mle())
    assert ax.get_yticks()[0] < 3 * ax.get_ylim()[0]
