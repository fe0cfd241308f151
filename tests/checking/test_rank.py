"""Families, ranked."""

import json

import pytest
from commands import run

import fuzzylife as fl
from fuzzylife.models import Lifetime
from fuzzylife.priors import BLife


def test_rank_finds_the_family_and_survives_one_that_fails():
    data = fl.simulation.partition(
        fl.simulation.lifetimes(300, "weibull", scale=10, shape=2, seed=3), 2, seed=4
    )
    with pytest.warns(fl.FitWarning, match="gamma: a BLife"):
        table = fl.rank(data, ["gamma", "exponential", "weibull"], priors={"life": BLife(1, 9)}, seed=1)
    assert list(table.index) == ["weibull", "exponential", "gamma"]
    assert table.loc["weibull", "aic"] == Lifetime(data).mle().aic
    assert table.loc["weibull", "elpd_loo"] == pytest.approx(-table.loc["weibull", "aic"] / 2, abs=0.5)
    assert table.loc["exponential", "elpd_diff"] == pytest.approx(-table["elpd_loo"].diff().iloc[1])
    assert table.loc["exponential", "elpd_diff"] > 4 * table.loc["exponential", "diff_se"] > 0
    assert table.loc["gamma"].drop("note").isna().all()


def test_rank_warns_of_a_high_pareto_k():
    with pytest.warns(fl.FitWarning, match="Pareto k .* row 9"):
        table = fl.rank([1, 2, 1, 2, 3, 1, 2, 3, 2, 900], ["exponential"], seed=1)
    assert table["max_k"].item() > 0.7


def test_the_rank_command():
    result = run("rank", "batteries", "--family", "weibull,exponential", "--seed", 1)
    assert result.stdout.index("weibull") < result.stdout.index("exponential")
    assert "141.44" in result.stdout
    found = json.loads(run("rank", "batteries", "--no-loo", "--json").stdout)
    assert list(found) == ["lognormal", "gamma", "weibull", "exponential", "normal"]
    assert found["lognormal"]["loglik"] == pytest.approx(-67.480225, abs=1e-6)
    assert run("rank", "batteries", "--family", "weibul").exit_code == 2
    assert run("rank", "-", "--no-loo", stdin="time,event\n3,0\n").exit_code == 2
