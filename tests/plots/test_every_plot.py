"""What all plots have in common, and that each can draw every model."""

import numpy as np
import pytest
from drawing import drawn, legend
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from model_cases import Case, cases, random_sample

import fuzzylife as fl
from fuzzylife import plots
from fuzzylife.data.lifedata import changed
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime
from fuzzylife.plots.parts.replicated import replicated

USE = "temp_c = 130 °C (use stress)"
NO_TIME = {"residuals", "study", "fuzzy_number"}
AT_USE = {"survival", "hazard", "probability", "stress", "posterior", "level_curves", "uncertainty"}


@pytest.fixture(scope="module")
def arguments():
    data = fl.datasets.load("imotor")
    model = AcceleratedLife(data, "temp_c", "arrhenius", "exponential", temperature_unit="C", use=130)
    post, estimate = model.sample(seed=1), model.fuzzy_estimate([0, 1])
    table = fl.studies.run(lambda rng: rng.random(), {"u": lambda x, _: {"u": x}}, {"u": 0.5}, 20, seed=1)
    return dict.fromkeys(plots.__all__, (post,)) | {
        "cumulative_incidence": (
            CompetingRisks(changed(fl.datasets.load("appliances"), unit="hours")).mle(),
        ),
        "events": (data,),
        "memberships": (data,),
        "fuzzy_number": (fl.triangular(1, 2, 3),),
        "level_curves": (estimate, "survival", [1e3, 1e4]),
        "posterior": (post, "B10"),
        "uncertainty": (post, estimate, "mean life"),
        "study": (table,),
    }


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("name", plots.__all__)
def test_label_colour_unit_conditions_and_legend(arguments, name, layout):
    ax = drawn(getattr(plots, name), *arguments[name], label="design $B$", color="#123456", layout=layout)
    assert to_rgb("#123456") in [to_rgb(each.get_color()) for each in ax.lines] + [
        tuple(colour[:3]) for each in ax.collections for colour in each.get_edgecolor()
    ]
    if name == "fuzzy_number":
        assert ax.get_xlabel() == "design $B$"
        return
    assert "design $B$" in legend(ax)
    assert name in NO_TIME or "hours" in ax.get_xlabel() + ax.get_ylabel() + legend(ax)
    assert name not in AT_USE or USE in legend(ax)
    box = ax.get_legend().get_window_extent()
    assert box.y1 < ax.xaxis.label.get_window_extent().y0
    assert box.y0 >= 0
    assert box.x1 <= ax.figure.bbox.x1


@pytest.mark.parametrize("plot", [plots.survival, plots.hazard, plots.probability, plots.contour])
def test_a_second_fit_on_the_same_axes_leaves_the_first_in_view(plot):
    ax, lives = Figure().subplots(), np.array([3, 4, 6, 7, 9, 13])
    plot(Lifetime(lives).mle(), ax=ax, label="old")
    before = np.array([ax.get_xlim(), ax.get_ylim()])
    plot(
        Lifetime(fl.LifeData(30 * lives**0.3, count=[1] * 5 + [40], censored=[0] * 5 + [1])).mle(),
        ax=ax,
        label="new",
    )
    after = np.array([ax.get_xlim(), ax.get_ylim()])
    assert (after[:, 0] <= before[:, 0]).all()
    assert (after[:, 1] >= before[:, 1]).all()
    entries = {
        text.get_text(): each
        for text, each in zip(ax.get_legend().texts, ax.get_legend().legend_handles, strict=True)
    }
    assert entries["old"].get_color() != entries["new"].get_color()


def _cases():
    """Every family in one model, and every model with two."""
    for each in cases():
        kind, family, option, _ = each.values[0]
        if (
            family == "weibull"
            or (kind is Lifetime and not option)
            or (family == "normal" and option != "likelihood")
        ):
            is_quick = family == "weibull" and kind is Lifetime and not option
            yield pytest.param(each.values[0], id=each.id, marks=[pytest.mark.slow] * (not is_quick))


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
@pytest.mark.parametrize("named", _cases())
def test_every_model_on_every_kind_of_row(named):
    case = Case(*named[:3], random_sample(1))
    model, at = case.model(), case.conditions()
    fit = model.map()
    ax = drawn(plots.probability, fit)
    points = np.hstack([each.get_data() for each in ax.lines if each.get_label().startswith("_points")])
    assert points.shape[1] >= 3
    for values, (low, high) in zip(points, (ax.get_xlim(), ax.get_ylim()), strict=True):
        assert ((low < values) & (values < high)).all()
    for plot in plots.survival, plots.hazard:
        assert (drawn(plot, fit, **at).lines[0].get_ydata() >= 0).all()
    if case.option != "likelihood":  # whose survivors have no covariates
        means = drawn(plots.residuals, fit, "lot").containers[0].lines[0].get_ydata()
        assert (np.abs(means.astype(float)) < 1.5).all()
    assert drawn(plots.events, model.data).lines
    found = replicated(model, fit._estimator.params[None].repeat(20, 0), 0.95, np.random.default_rng(0))
    assert (np.diff([found.observed, found.expected]) >= 0).all()
    assert found.lower[-1] < found.expected[-1] < found.upper[-1]
    assert found.observed[-1] == pytest.approx(found.expected[-1], abs=0.25)
    if any(model.data.covariates[name].dtype.kind in "if" for name in model._columns() if name):
        assert "B10 life" in legend(drawn(plots.stress, fit))
    if isinstance(model, CompetingRisks):
        assert "cause 2" in legend(drawn(plots.cumulative_incidence, fit, **at))
