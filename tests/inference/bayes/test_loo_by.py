"""Leaving out a group or a subject. With known spreads, a lognormal model's answers are a normal law's."""

import numpy as np
import pytest
from helpers.own_models import Frailty
from numpy.testing import assert_allclose
from scipy import special, stats

import fuzzylife as fl
from fuzzylife.models import Lifetime

RNG, LOT = np.random.default_rng(0), np.arange(96) // 4
PLANT, X = LOT // 3, RNG.normal(size=96)
Y = 0.3 * RNG.normal(size=8)[PLANT] + 0.8 * RNG.normal(size=24)[LOT] + 0.2 * RNG.normal(size=96)
DATA = fl.LifeData(np.exp(Y), covariates={"lot": LOT, "plant": PLANT, "x": X})


def exact(formula, columns, sds, **fixed):
    """Independent draws from the posterior, and the log times' covariance."""
    model = Lifetime(
        DATA,
        "lognormal",
        formula=formula,
        priors={"Intercept": "Normal(0, 2)"},
        fixed={"sigma": 0.2, **fixed},
    )
    design, sds = (
        np.hstack([np.ones((96, 1)), *columns]),
        np.repeat([2, *sds], [1, *(x.shape[1] for x in columns)]),
    )
    covariance = np.linalg.inv(design.T @ design / 0.04 + np.diag(sds**-2.0))
    draws = np.random.default_rng(1).multivariate_normal(covariance @ design.T @ Y / 0.04, covariance, 2000)
    fit = model.from_draws(
        dict(zip((model._target.names[i] for i in model._target.free), draws.T, strict=True))
    )
    return fit, design * sds**2 @ design.T + 0.04 * np.eye(96)


def left_out(covariance, labels):
    def log_density(rows):
        return stats.multivariate_normal(cov=covariance[np.ix_(rows, rows)]).logpdf(Y[rows]) - Y[rows].sum()

    return [log_density(labels >= 0) - log_density(labels != label) for label in np.unique(labels)]


@pytest.mark.parametrize(("by", "labels"), [("lot", LOT), ("plant", PLANT)])
def test_nested_groups(by, labels):
    columns = np.eye(8)[PLANT], np.eye(24)[LOT]
    fit, covariance = exact("(1 | plant) + (1 | lot)", columns, [0.3, 0.8], plant_sd=0.3, lot_sd=0.8)
    found = fit.loo(by=by)
    assert_allclose(found.elpd_i, left_out(covariance, labels), atol=0.08)
    assert list(found.elpd_i.index) == sorted(set(labels))
    assert found.elpd == pytest.approx(sum(left_out(covariance, labels)), abs=0.25)
    assert repr(found).endswith("none of the groups")


def test_slopes():
    columns = np.eye(24)[LOT], np.eye(24)[LOT] * X[:, None]
    fit, covariance = exact("(x || lot)", columns, [0.8, 0.1], lot_sd=0.8, lot_x_sd=0.1)
    assert_allclose(fit.loo(by="lot").elpd_i, left_out(covariance, LOT), atol=0.08)


def test_a_gamma_frailty_of_one_s_own_with_counts():
    t, count, lot = np.array([0.5, 1, 2, 0.2, 3]), np.array([1, 3, 1, 2, 1]), np.array([0, 0, 0, 1, 1])
    failed = np.array([1, 1, 0, 1, 0])
    data = fl.LifeData(t, count, 1 - failed, covariates={"lot": lot, "load": t})
    model = Frailty(data, fixed={"shape": 1, "variance": 1, "level": 0, "slope": 0})
    failures, rate = np.bincount(lot, count * failed), 1 + np.bincount(lot, count * t)
    fit = model.from_draws({"frailty": np.random.default_rng(0).gamma(1 + failures, 1 / rate, (2000, 2))})
    assert_allclose(
        fit.loo(by="lot").elpd_i, special.gammaln(1 + failures) - (1 + failures) * np.log(rate), atol=0.02
    )


def test_a_subject_is_left_out_whole():
    t, count = np.exp(Y[::4]), 1 + np.arange(24) % 2
    draws = {"mean": np.random.default_rng(0).gamma(36, 1.5 / 36, 1000)}
    whole = Lifetime(fl.LifeData(t, count), "exponential").from_draws(draws).loo()
    episodes = fl.LifeData(
        np.append(t / 2, t),
        np.tile(count, 2),
        np.arange(48) < 24,
        entry=np.append(0 * t, t / 2),
        subject=np.arange(48) % 24,
    )
    split = Lifetime(episodes, "exponential").from_draws(draws).loo()
    assert split[:4] == pytest.approx(whole[:4])
    assert_allclose(split.elpd_i, whole.elpd_i)


def test_a_column_that_is_no_group_is_refused():
    data = fl.LifeData([1, 2, 3], covariates={"site": list("aaa")})
    fit = Lifetime(data, "exponential").from_draws({"mean": RNG.uniform(1, 2, 1000)})
    with pytest.raises(fl.DataError, match="no covariate 'lot'"):
        fit.loo(by="lot")
    with pytest.raises(fl.DataError, match="site has one level"):
        fit.loo(by="site")
