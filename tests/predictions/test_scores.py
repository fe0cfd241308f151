"""The scores of new rows, against closed forms, SciPy and the fit's own likelihood."""

import numpy as np
import pandas as pd
import pytest
from own_models import Frailty
from scipy import stats

import fuzzylife as fl
from fuzzylife.data.lifedata import changed, row_labels
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, ProportionalHazards, TypeIICensored

OWN_DRAWS = pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(1)
    load, lot = rng.uniform(1, 3, 40), np.tile(list("abcd"), 10)
    table = {"time": 9 * rng.weibull(2, 40) / load, "load": load, "lot": lot}
    return pd.DataFrame(table, index=[f"unit {k}" for k in range(40)])


def drawn(model, seed=1, size=4000, **laws):
    """A posterior with the given draws, and standard normal ones for every other parameter."""
    rng = np.random.default_rng(seed)
    draws = {name: laws.get(name, rng.normal(size=size)) * np.ones(size) for name in model._target.names}
    return model.from_draws(draws), draws


def test_an_estimate_is_plugged_in(batteries):
    model = Lifetime(batteries)
    new = fl.LifeData(fl.interval([10, 20, 5], [10, 20, 30]), [1, 3, 2], [0, 1, 0], entry=[0, 4, 0])
    for fit in model.mle(), model.map(), model.bootstrap(20, seed=1):
        law = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
        right = [law.logpdf(10), 3 * (law.logsf(20) - law.logsf(4)), 2 * np.log(law.cdf(30) - law.cdf(5))]
        assert fit.score(new).tolist() == pytest.approx(right)
    own = model.mle().score(batteries)
    assert own.index.equals(row_labels(batteries))
    assert own.sum() == pytest.approx(model.mle().loglik)
    assert model.mle().score([10.0]).item() == model.mle().score(new)[0]


def test_a_known_law_scores_rows_and_has_none_of_its_own():
    law = fl.known("weibull", scale=10, shape=2)
    assert law.score(fl.LifeData([5], censored=True)).item() == pytest.approx(-0.25)
    with pytest.raises(fl.DataError, match="a known law has none"):
        law.true_times()


def test_a_posterior_and_a_prior_predict_by_lomaxs_law():
    model = Lifetime([1, 2, 4, 5, 8], "exponential", priors={"mean": "InverseGamma(3, 10)"})
    new, law = fl.LifeData([3, 30, 7], [1, 1, 4], [0, 0, 1]), stats.lomax(8, scale=30)
    assert model.integrate().score(new).tolist() == pytest.approx(
        [*law.logpdf([3, 30]), 4 * law.logsf(7)], 1e-6
    )
    assert model.sample(seed=1).score(new)[0] == pytest.approx(law.logpdf(3), abs=0.01)
    assert model.sample_prior(seed=1).score(new)[0] == pytest.approx(
        stats.lomax(3, scale=10).logpdf(3), abs=0.01
    )


def test_a_subjects_episodes_add_up_to_its_whole_record():
    post = Lifetime([1, 2, 4, 5, 8], "exponential", priors={"mean": "InverseGamma(3, 10)"}).integrate()
    split, law = (
        fl.LifeData([20, 9, 3], None, [0, 1, 0], None, [9, 0, 0], subject=list("aab")),
        stats.lomax(8, 0, 30),
    )
    right = [law.logpdf(20) - law.logsf(9), law.logsf(9), law.logpdf(3)]
    assert post.score(split).tolist() == pytest.approx(right, rel=1e-6)


@pytest.mark.slow
def test_new_rows_keep_the_fits_knots_levels_and_centres(frame):
    for model in (
        ProportionalHazards(frame, "center(load) + C(lot)"),
        ProportionalHazards(frame, "bs(load, df=3)", "piecewise"),
        AcceleratedLife(frame, "load"),
    ):
        fit, rows = model.mle(), [31, 2, 5]
        whole = fit.score(frame)
        assert whole.sum() == pytest.approx(fit.loglik)
        pd.testing.assert_series_equal(fit.score(frame.iloc[rows]), whole.iloc[rows])


def test_causes_are_the_fits_own():
    fit = CompetingRisks(fl.LifeData([1, 2, 3, 4], cause=["wear", "shock", "wear", "wear"])).mle()
    new = fl.LifeData([5, 5, 5], censored=[0, 0, 1], cause=["wear", "?", None])
    assert fit.score(new).tolist() == pytest.approx(np.log([0.3, 0.4, 1]) - 2)
    assert fit.score(fl.LifeData([5], censored=True)).item() == pytest.approx(-2)
    with pytest.raises(fl.DataError, match="cause 'rust'"):
        fit.score(fl.LifeData([5], cause=["rust"]))
    with pytest.raises(fl.DataError, match="each failure's cause"):
        fit.score([5.0])


def test_another_type2_test_is_scored_as_the_first_was(batteries):
    fit = TypeIICensored(batteries[:16], 23, likelihood="exact").mle()
    other = TypeIICensored(batteries[:9], 30, likelihood="exact")
    assert fit.score(fit.model.data).sum() == pytest.approx(fit.loglik)
    assert fit.score(other.data).to_numpy() == pytest.approx(other.loglik(**fit.params))
    unlike = fl.LifeData([5, 3, 9], censored=[0, 1, 1])
    assert fit.score(unlike)[1:].tolist() == pytest.approx(np.array([-3, -9]) / fit.params["mean"])


def test_an_impossible_row_scores_minus_infinity():
    fit = Lifetime([3, 4, 6, 9], "weibull3", fixed={"location": 2}).mle()
    assert fit.score([1.0, 5]).tolist() == [-np.inf, pytest.approx(np.log(fit.density(5)["estimate"].item()))]


@OWN_DRAWS
@pytest.mark.slow
def test_a_new_groups_effects_are_integrated_out(frame, tmp_path):
    """Under a lognormal law they add to the variance."""
    model = Lifetime(frame, "lognormal", formula="load + (1 + load | lot)")
    post, draws = drawn(
        model, Intercept=2, load=-0.5, sigma=0.5, lot_sd=0.6, lot_load_sd=0.2, lot_load_cor=0.5
    )
    new = pd.DataFrame({"time": [2, 2, 40, 2], "load": [1, 3, 1, 1], "lot": list("xyxa")})
    load, scores = new["load"].to_numpy(), post.score(new, new_group=True)
    right = stats.lognorm(
        np.sqrt(0.25 + 0.36 + 0.12 * load + 0.04 * load**2), scale=np.exp(2 - load / 2)
    ).logpdf(new["time"])
    assert scores[:3].tolist() == pytest.approx(right[:3], abs=0.015)
    known = stats.lognorm(0.5, scale=np.exp(1.5 + draws["lot[a]"] + draws["lot_load[a]"]))
    assert scores[3] == pytest.approx(np.log(known.pdf(2).mean()))
    assert post.score(new.drop(columns="lot"), new_group=True).tolist() == pytest.approx(right, abs=0.015)
    post.save(tmp_path / "fit.nc")
    pd.testing.assert_series_equal(fl.load(tmp_path / "fit.nc").score(new, new_group=True), scores)
    with pytest.raises(fl.DataError, match=r"row 0.*no level 'x'.*new_group=True"):
        post.score(new)
    with pytest.raises(fl.DataError, match=r"no covariate 'lot'.*new_group=True"):
        post.score(new.drop(columns="lot"))


@OWN_DRAWS
@pytest.mark.slow
def test_nested_groups_and_a_subject_in_a_new_one(frame):
    frame = frame.assign(site=np.where(frame["lot"] < "c", "north", "south"))
    model = Lifetime(frame, "lognormal", formula="(1 | site/lot)")
    spreads = {"site_sd": 0.6, "site:lot_sd": 0.4, "site[north]": 0.3}
    post, _ = drawn(model, Intercept=1, sigma=0.5, **spreads)
    levels = {"site": ["north", "east", "east"], "lot": list("cxx")}
    new = fl.LifeData([2, 3, 8], None, [0, 1, 0], None, [0, 0, 3], levels, subject=list("pqq"))
    in_site, anywhere = stats.lognorm(0.41**0.5, scale=np.exp(1.3)), stats.lognorm(0.77**0.5, scale=np.e)
    right = [in_site.logpdf(2), anywhere.logsf(3), anywhere.logpdf(8) - anywhere.logsf(3)]
    assert post.score(new, new_group=True).tolist() == pytest.approx(right, abs=0.015)
    with pytest.raises(fl.DataError, match="one new group to another"):
        post.score(changed(new, covariates=levels | {"lot": list("cxy")}), new_group=True)


@OWN_DRAWS
@pytest.mark.slow
def test_a_row_that_no_new_group_would_give_is_flagged(frame):
    post, _ = drawn(Lifetime(frame, "lognormal", group="lot"), Intercept=0, sigma=0.1, lot_sd=1)
    with pytest.warns(fl.FitWarning, match="row 1 is rough"):
        post.score([1, np.exp(6)], new_group=True)


@OWN_DRAWS
@pytest.mark.slow
def test_a_users_gamma_frailty_gives_burrs_law(frame):
    frailties = {f"frailty[{name}]": 1.5 for name in "abcd"}
    post, _ = drawn(Frailty(frame), shape=2, variance=0.5, level=1, slope=0, **frailties)
    scores = post.score(pd.DataFrame({"time": [1, 6, 1], "load": 2, "lot": list("xxa")}), new_group=True)
    assert scores[:2].tolist() == pytest.approx(
        stats.burr12(2, 2, scale=np.e * 2**0.5).logpdf([1, 6]), abs=0.015
    )
    assert scores[2] == pytest.approx(stats.weibull_min(2, scale=np.e / 1.5**0.5).logpdf(1))


def test_refusals(frame):
    fit = Lifetime(fl.read(frame, unit="h"), formula="load + C(lot)").mle()
    assert fit.score(fl.read(frame, unit="hours")).sum() == pytest.approx(fit.loglik)
    with pytest.raises(fl.DataError, match="new times are in days, but the fit's are in h"):
        fit.score(fl.read(frame, unit="days"))
    with pytest.raises(fl.DataError, match="no covariate 'load'"):
        fit.score(frame.drop(columns="load"))
    with pytest.raises(fl.DataError, match=r"unit 1.*load.*missing"):
        fit.score(frame.assign(load=frame["load"].mask(frame.index == "unit 1")))
    with pytest.raises(ValueError, match="'z'"):
        fit.score(frame.assign(lot="z"))
    with pytest.raises(ValueError, match="new_group= is for a model with groups"):
        fit.score(frame, new_group=True)
    with pytest.warns(fl.FitWarning, match="could be an event flag"):
        fit.score(frame.assign(side=["up", "down"] * 20))
    with pytest.raises(TypeError, match="not their name"):
        fit.score("held_out.csv")
