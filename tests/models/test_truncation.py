"""Right and double truncation."""

import numpy as np
import pytest
from by_scipy import assert_gradient, logliks
from model_cases import random_sample
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy_laws import SCIPY

import fuzzylife as fl
from fuzzylife.data.lifedata import changed
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.models import CompetingRisks, Lifetime, StepStress, TypeIICensored


def limited(seed):
    """Every kind of row, with a limit within it, beyond it, or none."""
    data = random_sample(seed)
    data = data[~data.censored | np.isinf(data.times.cut(1)[1]) | np.equal(*data.times.cut(0))]
    start = np.maximum(data.times.cut(1)[0], data.entry).clip(0.2)
    return changed(data, right_truncation=start + np.resize([0.01, 0.2, 1, np.inf], len(data)))


def test_every_kind_of_row_against_quadrature(fixed_support):
    family, data = FAMILIES[fixed_support], limited(7)
    params = dict(
        zip(family.names, family.guess(*((-0.3, 0.6) if family.positive else (0.8, 0.5))), strict=True)
    )
    expected = logliks(SCIPY[fixed_support](**params), data)
    assert_allclose(Lifetime(data, fixed_support).loglik(**params), expected, rtol=1e-8, atol=1e-8)
    assert_gradient(Lifetime(data, fixed_support), params)
    scale = params.pop(family.scale.name)
    regressed = Lifetime(data, fixed_support, formula="1").loglik(
        Intercept=family.to_predictor(scale), **params
    )
    assert_allclose(regressed, expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize(("name", "shape"), [("exponential", {}), ("weibull", {"shape": 1})])
def test_causes_and_steps_that_come_to_one_exponential(name, shape):
    data = limited(8)
    expected, scale = np.array(logliks(stats.expon(scale=2), data)), FAMILIES[name].scale.name
    assert_allclose(StepStress(data, [0.6], name).loglik(**{scale: 2}, **shape), expected, atol=1e-8)
    shares = [{1: 2 / 3, 2: 1 / 3}.get(cause, 1) for cause in data.cause]
    found = CompetingRisks(data, name).loglik(**{scale: [3, 6]}, **shape)
    assert_allclose(found, expected + data.count * np.log(shares), atol=1e-8)


def test_a_window_far_down_a_tail_or_a_hair_wide():
    early = Lifetime(fl.LifeData([1, 2], right_truncation=3)).loglik(scale=1e150, shape=2.5)
    assert_allclose(early, np.log(2.5 * np.array([1, 2]) ** 1.5 / 3**2.5), rtol=1e-9)
    narrow = fl.LifeData([5 + 2.0**-31], entry=5, right_truncation=5 + 2.0**-30)
    assert Lifetime(narrow).loglik(scale=3, shape=2)[0] == pytest.approx(30 * np.log(2), abs=1e-8)


def returned(size, seed=0):
    """Units sold over time, and known only once they have failed."""
    rng = np.random.default_rng(seed)
    t, limit = 10 * rng.weibull(2, size), rng.uniform(2, 25, size)
    return t[t < limit], limit[t < limit]


def test_the_mle_is_scipy_s():
    t, limit = returned(300)

    def loss(logs):
        law = stats.weibull_min(np.exp(logs[1]), scale=np.exp(logs[0]))
        return (law.logcdf(limit) - law.logpdf(t)).sum()

    expected = optimize.minimize(loss, [2.3, 0.7], method="Nelder-Mead", tol=1e-10)
    fit = Lifetime(fl.LifeData(t, right_truncation=limit)).mle()
    assert_allclose(list(fit.params.values()), np.exp(expected.x), rtol=1e-6)


def test_the_posterior_its_check_and_its_file(tmp_path):
    t, limit = returned(600)
    data = fl.LifeData(fl.interval(np.floor(t), np.floor(t) + 1), right_truncation=limit)
    fit = Lifetime(data).sample(seed=1)
    assert_allclose(list(fit.params.values()), list(Lifetime(data).integrate().params.values()), rtol=0.005)
    assert abs(fit.params["scale"] - 10) < 2.5 * fit.se["scale"]
    assert fit.check()["p"].min() > 0.02
    assert Lifetime(data, fixed={"shape": 1.2}).sample(seed=1).check()["p"].min() < 0.01
    fit.save(tmp_path / "fit.nc")
    assert_allclose(fl.load(tmp_path / "fit.nc").model.data.right_truncation, limit)


def test_times_that_show_only_the_lower_tail():
    rising = fl.LifeData([3, 6, 8, 9, 9.5, 9.8, 9.9], right_truncation=10)
    with pytest.raises(fl.NoEstimateError, match="fit the law's lower tail"):
        Lifetime(rising).mle()
    with pytest.warns(fl.FitWarning, match="no upper bound"):
        fit = Lifetime(fl.LifeData([3, 4, 5, 6, 7, 9], right_truncation=10)).mle()
    assert fit.summary(interval="profile").loc["scale", "upper"] == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fl.LifeData([3, 5], right_truncation=4), "could not be in the data"),
        (lambda: fl.LifeData([3], censored=True, right_truncation=3), "could not be in the data"),
        (lambda: fl.LifeData([3], right_truncation=np.nan), "an age above 0"),
        (lambda: fl.LifeData(fl.interval(1, 9), entry=5, right_truncation=4), "after the entry"),
        (lambda: fl.LifeData(fl.interval(1, 2), censored=True, right_truncation=4), "fuzzy last sighting"),
        *(
            (lambda use=use: use(fl.LifeData([1, 2, 3], right_truncation=4)), "cannot allow for it|truncated")
            for use in (
                lambda data: Lifetime(data).fuzzy_estimate(),
                lambda data: TypeIICensored(data, 5),
                lambda data: fl.censoring.type1(data, 2.5),
                lambda data: fl.nonparametric.kaplan_meier(data, 1),
                lambda data: fl.extend(np.mean, data),
                fl.nonparametric.turnbull,
            )
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(fl.DataError, match=message):
        call()
