"""A subject is one unit. Splitting it into episodes changes nothing, unless its covariates change too."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from drawing import drawn, legend
from scipy import stats

import fuzzylife as fl
from fuzzylife.data.lifedata import changed, typical_times, watched
from fuzzylife.inference.bayes.checks.replicates import replicate
from fuzzylife.models import CompetingRisks, Lifetime, TypeIICensored


def whole(size=40):
    """Triangles, intervals and exact times, with counts, causes, late entries and a covariate."""
    rng = np.random.default_rng(4)
    load, life = rng.integers(2, size=size), 10 * rng.weibull(2, size) + 0.5
    stop = rng.uniform(6, 20, size)
    running, t = life > stop, np.minimum(life, stop)
    outer, inner = t * ~running * np.array([[0, 0.1, 0.1], [0, 0, 0.1]])[:, np.arange(size) % 3]
    return fl.LifeData(
        fl.trapezoidal(t - outer, t - inner, t + inner, t + outer),
        count=1 + (np.arange(size) % 7 == 0),
        censored=running,
        cause=np.where(running, 0, rng.integers(1, 3, size)),
        entry=0.1 * t * (np.arange(size) % 5 == 0),
        covariates={"load": load},
    )


def split(data):
    """Each row as one to three episodes."""
    pieces = 1 + np.arange(len(data)) % 4 % 3
    rows = np.repeat(np.arange(len(data)), pieces)
    place = np.arange(len(rows)) - (np.cumsum(pieces) - pieces)[rows]
    entry, first, is_last = watched(data).entry[rows], data.times.cut(0)[0][rows], place == pieces[rows] - 1
    start, stop = (entry + (first - entry) * k / 3 for k in (place, place + 1))
    times = fl.concatenate([data.times[rows], fl.exact(stop)])[np.arange(len(rows)) + len(rows) * ~is_last]
    cause = None if data.cause is None else np.where(is_last, data.cause[rows], None)
    censored = data.censored[rows] | ~is_last
    return changed(data[rows], times=times, censored=censored, cause=cause, entry=start, subject=rows)


def assert_same(one, other, rtol=1e-6):
    np.testing.assert_allclose(np.asarray(one, float), np.asarray(other, float), rtol, 1e-9)


MODELS = {
    "plain": Lifetime,
    "formula": lambda data: Lifetime(data, formula="load"),
    "causes": lambda data: CompetingRisks(data, "weibull"),
}


@pytest.fixture(scope="module", params=list(MODELS))
def pair(request):
    return [MODELS[request.param](data) for data in (whole(), split(whole()))]


def posteriors(models, size=200):
    """The same draws for each, from the normal approximation."""
    fit = models[0].mle()
    x = fit._mode.x + np.random.default_rng(0).normal(size=(size, len(fit._mode.x))) @ fit._mode.basis.T
    values = fit._target.params(x)[:, fit._target.free].reshape(2, size // 2, -1)
    return [fl.results.Posterior(model, model._target, values, None, 1, "own") for model in models]


def test_splitting_changes_no_classical_answer(pair):
    one, other = (model.mle() for model in pair)
    assert_same(one.bic, other.bic)
    assert_same(one.summary(interval="adjusted"), other.summary(interval="adjusted"), 1e-4)
    tables = [fit.forecast([1, 5], interval="log-wald") for fit in (one, other)]
    assert_same(*tables)
    assert tables[1].attrs["in_service"] == whole().count[whole().censored].sum()
    assert_same(one.forecast([1, 5], pair[1].data, interval="log-wald"), tables[0])


def test_splitting_changes_no_check_and_no_term(pair):
    one, other = posteriors(pair)
    assert_same(one.log_likelihood(), other.log_likelihood())
    assert_same(one.check(), other.check())
    for group in "observed_data", "constant_data":
        assert_same(one.idata[group]["lifetime"], other.idata[group]["lifetime"])
    assert_same(one.idata["constant_data"]["load"], other.idata["constant_data"]["load"])
    assert other.predictive()["posterior_predictive"]["lifetime"].shape == one.log_likelihood().shape


@pytest.mark.parametrize("options", [{}, {"family": "normal"}, {"cure": True}, {"formula": "load"}])
@pytest.mark.parametrize("limit", [None, np.inf, 6000])
def test_splitting_changes_no_default_prior(options, limit):
    data = fl.LifeData(np.geomspace(1, 5000, 9), right_truncation=limit) if limit else whole()
    data = changed(data, covariates={"load": np.arange(len(data)) % 2})
    if options.get("cure") and limit:
        data = changed(data, censored=np.arange(9) == 4, right_truncation=None)
    priors = (repr(Lifetime(each, **options).priors) for each in (data, split(data)))
    assert_same(*(re.findall(r"\d+\.\d+", text) for text in priors))


def test_splitting_changes_nothing_that_needs_units_from_new():
    data = fl.LifeData(fl.lr([2.0, 3, 5, 8], 0.5, 0.5))
    for estimate in fl.nonparametric.ecdf, fl.nonparametric.kaplan_meier:
        assert_same(estimate(data, [3, 5]).cut(0), estimate(split(data), [3, 5]).cut(0))
    stopped = fl.censoring.type2(data, n=9)
    one, other = (TypeIICensored(each, likelihood="exact") for each in (stopped, split(stopped)))
    assert (other.n, other.mle().params) == (9, one.mle().params)
    assert_same(*(fl.nonparametric.turnbull(each).masses for each in (whole(), split(whole()))))


@pytest.mark.parametrize("name", ["events", "memberships", "survival", "probability", "residuals"])
def test_splitting_changes_no_plot(name):
    def numbers(data):
        ax = drawn(
            getattr(fl.plots, name), data if name in ("events", "memberships") else Lifetime(data).mle()
        )
        paths = [path.vertices for each in ax.collections for path in each.get_paths()]
        return np.vstack([*(each.get_xydata() for each in ax.lines), *paths])

    assert_same(numbers(whole()), numbers(split(whole())), 1e-5)


def test_the_bootstrap_draws_whole_subjects():
    """An exponential's MLE is the time on test for each failure, which gives brute force and a jackknife."""
    t = np.random.default_rng(2).exponential(5, 12)
    fit = Lifetime(split(fl.LifeData(t)), "exponential").bootstrap(4000, seed=1)
    means = fit.replicates["mean"].to_numpy()
    brute = np.random.default_rng(3).choice(t, (4000, len(t))).mean(axis=1)
    assert stats.ks_2samp(means, brute).pvalue > 0.01
    acceleration = stats.skew(t) / 6 / len(t) ** 0.5
    bias = stats.norm.ppf(np.mean(means < t.mean()))
    z = bias + stats.norm.ppf([0.025, 0.975])
    ends = np.quantile(means, stats.norm.cdf(bias + z / (1 - acceleration * z)))
    assert_same(fit.summary(interval="bca").loc["mean", ["lower", "upper"]], ends, 2e-3)


def test_the_bootstrap_is_blind_to_the_order_of_episodes_and_to_counts():
    data = split(whole())
    one, *others = (
        Lifetime(each).bootstrap(30, seed=1).replicates for each in (data, data[::-1], data.expand())
    )
    for other in others:
        assert_same(one, other)


def test_a_models_other_methods_know_its_subjects():
    model = fl.models.Mixture(split(whole()))
    assert len(model.simulate(seed=1, **model.mle().params)) == whole().count.sum()
    (post,) = posteriors([model := Lifetime(split(whole()))], 1000)
    with pytest.raises(ValueError, match="a term for each subject"):
        model.build(by="unit")
    assert_same(model.from_draws(post.idata).log_likelihood(), post.log_likelihood())
    assert not any(
        "'pump'" in note for note in Lifetime(changed(switching(), covariates={"pump": list("aabbcd")})).notes
    )


def test_subjects_are_saved(tmp_path):
    data = split(whole())
    data = changed(data, subject=[f"u{k}" if k % 2 else k for k in data.subject])
    for fit in Lifetime(data).mle(), *posteriors([Lifetime(data)]):
        fit.save(tmp_path / "fit.nc")
        loaded = fl.load(tmp_path / "fit.nc")
        assert loaded.model.data.subject.tolist() == data.subject.tolist()
    assert loaded.idata["constant_data"]["subject"].values[:3].tolist() == ["0", "0", "u1"]


def switching(size=1):
    """a goes under load at 2 and fails. b does at 1, after a gap, and lasts. c and d never do."""
    return fl.LifeData(
        [2, 3, 0.5, 4, 6, 7],
        count=size,
        censored=[1, 0, 1, 1, 0, 1],
        entry=[0, 2, 0, 1, 0, 0],
        covariates={"load": [0, 1, 0, 1, 0, 0]},
        subject=list("aabbcd"),
    )


def scales(fit):
    return np.exp(fit.params["Intercept"] + np.array([0, fit.params["load"]]))


def test_a_forecast_is_under_each_survivors_last_conditions():
    fit = Lifetime(switching(3), formula="load").mle()
    law, ages = stats.weibull_min(fit.params["shape"], scale=scales(fit)), np.array([7, 4])
    table = fit.forecast(2, interval="log-wald")
    assert table.attrs["in_service"] == 6
    assert_same(table["estimate"], 3 * np.sum(1 - law.sf(ages + 2) / law.sf(ages)))
    with pytest.raises(ValueError, match="every subject in units= has failed"):
        fit.forecast(2, switching()[:2])
    with pytest.raises(ValueError, match="no unit in the data is still running"):
        Lifetime(switching()[:2], "exponential").mle().forecast(2)


def test_episodes_with_no_subject_make_a_forecast_warn():
    data = changed(switching(), subject=None)
    fit = Lifetime(data, "exponential").mle()
    for units in None, data, pd.DataFrame({"entry": [0, 2], "time": [2, 3]}):
        with pytest.warns(fl.FitWarning, match="1 of the . rows .* another row enters, as row 0"):
            fit.forecast(1, units)
    assert fit.forecast(1, changed(data, subject=range(6))).attrs["in_service"] == 4


PARAMS = {"Intercept": np.log(4), "load": np.log(0.5), "shape": 2}


def failed_by(t, leaves, returns):
    """With a scale of 4 until the one age, and of 2 from the other."""
    return -np.expm1(-((np.minimum(t, leaves) / 4) ** 2) - (np.maximum(t, returns) ** 2 - returns**2) / 4)


def test_a_replicate_follows_its_subjects_covariates():
    model = Lifetime(switching()[::-1], formula="load")
    draws, rng = np.repeat(model._target.complete(PARAMS), 3000, axis=0), np.random.default_rng(1)
    _, _, b, a = replicate(model, draws, rng, censored=False).times.T
    assert stats.kstest(a, failed_by, (2, 2)).pvalue > 0.01
    assert stats.kstest(b, failed_by, (0.5, 1)).pvalue > 0.01
    found = replicate(model, draws, rng, censored=True)
    assert set(found.times[~found.failed]) == {4, 7}


def test_a_simulated_subject_follows_its_covariates():
    sample = Lifetime(switching(3000), formula="load").simulate(seed=1, **PARAMS)
    assert repr(sample).startswith("LifeData: 12000 units in")
    t, loaded = typical_times(sample), sample.covariates["load"].to_numpy() == 1
    assert (loaded == (sample.entry > 0)).all()
    a, b, _, _ = t[~sample.censored][np.argsort(sample.subject[~sample.censored])].reshape(4, -1)
    assert stats.kstest(a, failed_by, (2, 2)).pvalue > 0.01
    assert stats.kstest(b, failed_by, (1, 1)).pvalue > 0.01


def test_splitting_changes_no_simulated_life(pair):
    one, other = (model.simulate(seed=1, **pair[0].mle().params) for model in pair)
    order = np.argsort(np.arange(len(one)) if other.subject is None else other.subject[~other.censored])
    assert_same(typical_times(one), typical_times(other)[~other.censored][order])


def test_checks_see_a_changing_covariate_only_where_the_model_lacks_it():
    data = Lifetime(switching(60), formula="load").simulate(seed=2, **PARAMS)
    (right,), (wrong,) = (posteriors([Lifetime(data, formula=formula)]) for formula in ("load", None))
    assert right.check()["p"].min() > 0.05
    assert wrong.check().loc["failures, by load", "p"] < 0.01
    ax = drawn(fl.plots.residuals, right, "load")
    assert "or load changed" in legend(ax)
    assert np.abs(ax.containers[0].lines[0].get_ydata()).max() < 0.15


def test_a_vague_failure_starts_no_earlier_than_its_episode():
    times = fl.concatenate([fl.exact([2, 1]), fl.interval(0, 5)])
    data = fl.LifeData(times, censored=[1, 0, 0], entry=[0, 0, 2], subject=[1, 2, 1])
    term = Lifetime(data, "exponential").loglik(mean=3)[[0, 2]].sum()
    assert_same(term, np.log(np.exp(-2 / 3) - np.exp(-5 / 3)))
    assert_same(fl.nonparametric.turnbull(data).survival([1, 5]), [0.5, 0])
    assert "entry" not in legend(drawn(fl.plots.events, data))


def test_the_check_passes_a_true_model_whose_covariates_change():
    rng, ids = np.random.default_rng(0), np.arange(1000)
    change, exposure = rng.uniform(0, 60, 1000), 50 * rng.exponential(size=1000)
    changed = exposure > change
    data = fl.LifeData(
        np.append(np.minimum(exposure, change), (change + (exposure - change) / 4)[changed]),
        censored=np.append(changed, np.zeros(changed.sum())),
        entry=np.append(0 * change, change[changed]),
        subject=np.append(ids, ids[changed]),
        covariates={"hot": np.append(0 * change, np.ones(changed.sum()))},
    )
    model = fl.models.Lifetime(data, "exponential", formula="hot")
    fit = model.mle()
    draws = rng.multivariate_normal(list(fit.params.values()), fit.covariance, 1000)
    assert model.from_draws(dict(zip(fit.params, draws.T, strict=True))).check(seed=1)["p"].min() > 0.02


@pytest.mark.parametrize(
    "ids", [("1.1", "1.10"), ("01", "1"), ("12345678901234567890", "12345678901234567892")]
)
def test_ids_that_are_one_number_stay_apart(ids):
    text = "id,entry,exit,event,load\n{0},0,2,0,2\n{0},2,5,1,2.0\n{1},0,4,0,3\n".format(*ids)
    data = fl.read(io.StringIO(text))
    assert (list(data.subject), data.covariates["load"].tolist()) == ([ids[0], *ids], [2, 2, 3])
    assert list(fl.read(io.StringIO(text), columns={"id": "subject"}).subject) == [ids[0], *ids]
