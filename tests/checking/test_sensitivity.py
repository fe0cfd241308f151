"""The same fit under other memberships, spreads and priors."""

import pytest

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime


def test_sensitivity_gives_bundel_and_tomer_s_three_memberships():
    table = fl.sensitivity(CompetingRisks(fl.datasets.load("appliances")), method="mle")
    means = table.loc["mean[1]", "estimate"]
    assert means[["early peak", "late peak", "central peak"]].tolist() == pytest.approx(
        [62.72074, 63.39577, 63.05915], abs=1e-5
    )
    assert means["peaks only"] == pytest.approx(1009 / 16)
    assert table.loc[("mean[1]", "as given"), "shift"] == 0


def test_sensitivity_changes_one_thing_at_a_time(batteries):
    model, (lower, upper), peak = Lifetime(batteries), batteries.times.cut(0), batteries.times.cut(1)[0]
    table = fl.sensitivity(
        model,
        memberships={"mine": batteries.times + 1},
        spreads=[2],
        priors={"firm": {"shape": "Gamma(90, 30)"}},
        seed=1,
    )
    others = {
        "spread × 2": Lifetime(fl.triangular(2 * lower - peak, peak, 2 * upper - peak), priors=model.priors),
        "mine": Lifetime(batteries.times + 1, priors=model.priors),
        "firm": Lifetime(batteries, priors={"shape": "Gamma(90, 30)"}),
    }
    for name, other in others.items():
        assert table.loc[("shape", name), "estimate"] == pytest.approx(
            other.integrate().params["shape"], abs=0.02
        )
    assert table.loc[("B10 life", "firm"), "shift"] > 1
    with pytest.warns(fl.FitWarning, match="no MLE"):
        table = fl.sensitivity(
            Lifetime(fl.lr([4, 5, 9], 0.5, 4)), memberships=["interval"], spreads=[3], method="mle"
        )
    assert table["estimate"].isna().any()


def test_sensitivity_of_a_one_sided_bound(batteries):
    model = Lifetime(batteries)
    table = fl.sensitivity(model, method="mle", side="lower", memberships=[], spreads=[]).loc["B10 life"]
    estimate, lower, _ = model.mle().quantile(0.1, side="lower").iloc[0]
    assert table.loc["as given", "lower"] == lower
    assert table["shift"].tolist() == pytest.approx(
        ((table["estimate"] - estimate) / (estimate - lower)).tolist()
    )
