"""The families of the thesis's chapter 3 that PyMC lacks: their fits, and where those are not regular."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fuzzylife as fl
from fuzzylife.models import Lifetime

pytestmark = pytest.mark.slow

NOT_NORMAL = "the estimate of .* is not normal"


def values(fit):
    return np.array(list(fit.params.values()))


def test_a_location_with_no_wald_interval():
    # The expected values are those of R and SciPy.
    with pytest.warns(fl.FitWarning, match="location is not normal, as the shape is 2 or less"):
        fit = Lifetime(fl.datasets.load("ball_bearings"), "weibull3").mle()
    assert_allclose(values(fit), [14.8783448, 63.8723459, 1.59399948], rtol=1e-7)
    assert_allclose(list(fit.se.values()), [5.08054708, 11.2698876, 0.35235067], rtol=1e-4)
    for kind in "wald", "log-wald":
        assert fit.summary(interval=kind)["lower"].isna().tolist() == [True, False, False]
    assert fit.quantile(0.1).columns.name == "no interval"
    assert fit.quantile(0.1).iloc[0].isna().tolist() == [False, True, True]
    lower, upper = fit.summary(interval="profile").loc["location", ["lower", "upper"]]
    for end in lower, upper:
        held = Lifetime(fit.model.data, "weibull3", fixed={"location": end}).mle()
        assert 2 * (fit.loglik - held.loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-6)


def test_a_regular_location_has_intervals_that_stay_below_the_first_failure():
    t = stats.weibull_min(3, 50, 20).rvs(300, random_state=1)
    fit = Lifetime(t, "weibull3").mle()
    shape, location, scale = stats.weibull_min.fit(t, 3, loc=50, scale=20)
    assert_allclose(values(fit), [location, scale, shape], rtol=1e-4)
    assert fit.summary().loc["location", "upper"] < t.min()
    assert fit.survival(60).notna().all(axis=None)


@pytest.mark.parametrize(
    ("family", "times", "options", "message"),
    [
        (
            "weibull3",
            [200.4, 201.1, 203, 207, 215, 232, 270, 355, 560],
            {},
            "unbounded.*location nears 200.4",
        ),
        (
            "weibull3",
            100 - np.array([0.1, 0.3, 1, 2, 4, 9, 20, 45]),
            {},
            "location falls and the shape grows",
        ),
        ("weibull3", [5, 7, 9], {"fixed": {"location": 6}}, "location is fixed, but these data need it"),
        ("haupt_schabe", [6, 8, 9, 10], {}, "becomes uniform"),
        ("haupt_schabe", [0, 1, 9], {}, "row 0 is at time 0"),
    ],
)
def test_no_mle(family, times, options, message):
    with pytest.raises(fl.NoEstimateError, match=message):
        Lifetime(times, family, **options).mle()


def test_a_prior_with_no_room_is_refused():
    with pytest.raises(fl.NoEstimateError, match=r"location must lie between -inf and 5 .* no mass there"):
        Lifetime([5, 7, 9], "weibull3", priors={"location": "Uniform(6, 9)"}).sample()


def test_haupt_and_schabe_s_estimates_for_exact_times():
    t = fl.simulation.lifetimes(60, "haupt_schabe", t0=40, beta=0.15, seed=1).times.cut(1)[0]
    x = t / t.max()
    beta = optimize.brentq(lambda b: 2 / (1 + 2 * b) - np.mean((b + x) / (b * b + (1 + 2 * b) * x)), 1e-6, 5)
    with pytest.warns(fl.FitWarning, match="t0 is not normal, as it lies on an observation"):
        fit = Lifetime(t, "haupt_schabe").mle()
    assert_allclose(values(fit), [t.max(), beta], rtol=1e-8)
    assert fit.summary().isna().sum(axis=1).tolist() == [3, 0]
    assert fit.aic == pytest.approx(4 - 2 * fit.model.loglik(**fit.params).sum())
    with pytest.warns(fl.FitWarning, match=NOT_NORMAL):
        assert Lifetime(t, "haupt_schabe", fixed={"beta": 0.2}).mle().params["t0"] == t.max()
    with pytest.warns(fl.FitWarning) as caught:
        replicates = fit.model.bootstrap(12, seed=1).replicates
    assert "resampling misjudges" in str(caught[0].message)
    assert np.isin(replicates["t0"].dropna(), t).all()


@pytest.mark.filterwarnings(f"ignore:{NOT_NORMAL}")
@pytest.mark.parametrize("beta", [-0.15, 0.1])
@pytest.mark.parametrize(
    "blur", [lambda t: fl.simulation.floor(t, 0, 1, 4), lambda t: fl.simulation.partition(t, 4, seed=1)]
)
def test_an_end_among_intervals_or_triangles_against_brute_force(blur, beta):
    for seed in range(4):
        model = Lifetime(
            blur(fl.simulation.lifetimes(80, "haupt_schabe", t0=39, beta=beta, seed=seed)), "haupt_schabe"
        )
        grid = np.array(np.meshgrid(np.arange(30, 50, 0.1), np.arange(-0.45, 1, 0.005))).reshape(2, -1).T
        highest = model._likelihood.totals(grid, model._likelihood.counts)[:, 0].max()
        assert highest - 1e-9 <= model.mle().loglik < highest + 0.05


def test_chen_s_estimates_for_a_type2_sample():
    n, k = 30, 22
    t = fl.simulation.type2(n, k, "chen", lam=0.05, beta=0.5, seed=1).times.cut(1)[0][:k]
    counts = np.append(np.ones(k - 1), 1 + n - k)

    def score(b):
        slope = counts @ (np.exp(t**b) * t**b * np.log(t))
        return k / b + np.log(t).sum() + t**b @ np.log(t) - k * slope / (counts @ np.exp(t**b) - n)

    beta = optimize.brentq(score, 0.1, 1.5)
    fit = fl.models.TypeIICensored(t, n, "chen").mle()
    assert_allclose(values(fit), [k / (counts @ np.exp(t**beta) - n), beta], rtol=1e-8)


def test_the_atom_at_zero():
    model = Lifetime(fl.interval([0, 0.5], [1e-300, 2]), "haupt_schabe")
    assert_allclose(np.exp(model.loglik(t0=1, beta=-0.3)), [0.6, 0.7 - np.sqrt(0.29)])
    t = model.simulate(20_000, t0=1, beta=-0.3, seed=1).times.cut(1)[0]
    assert stats.binomtest((t == 0).sum(), 20_000, 0.6).pvalue > 0.01
    assert model._family.mean(1, -0.3) == pytest.approx(t.mean(), abs=4 * t.std() / 20_000**0.5)


@pytest.mark.parametrize(
    ("family", "truth", "spacing"),
    [
        ("weibull3", {"location": 20, "scale": 10, "shape": 1.8}, 1.5),
        ("chen", {"lam": 0.03, "beta": 0.4}, 3),
        ("haupt_schabe", {"t0": 40, "beta": 0.1}, 3),
    ],
)
def test_known_parameters_are_recovered(family, truth, spacing):
    data = fl.simulation.partition(fl.simulation.lifetimes(300, family, seed=1, **truth), spacing, seed=2)
    model = Lifetime(data, family)
    posterior = model.sample(seed=1)
    assert posterior.divergences == 0
    for name, value in truth.items():
        assert posterior.params[name] == pytest.approx(value, abs=3 * posterior.se[name])
    if len(truth) == 2:
        assert_allclose(values(posterior), values(model.integrate()), rtol=0.02)


def test_in_an_analyst_s_own_model():
    data, locations = fl.triangular([1, 4, 6], [3, 5, 8], [6, 7, 9]), np.array([2.0, 1, 0.5])
    with pm.Model() as model:
        law = fl.dist("weibull3", location=locations, scale=pm.HalfFlat("scale"), shape=0.7)
        fl.Fuzzy("t", law, observed=data)
    expected = [
        Lifetime(data, "weibull3").loglik(location=x, scale=1, shape=0.7)[i] for i, x in enumerate(locations)
    ]
    assert_allclose(model.compile_logp(model["t"], sum=False)({"scale_log__": 0.0})[0], expected)
    with pytest.raises(TypeError, match="chen takes lam, beta"):
        fl.dist("chen", lam=1)


@pytest.mark.parametrize(
    ("family", "params"), [("chen", {"lam": 0.5, "beta": 0.7}), ("haupt_schabe", {"t0": 9, "beta": 0.2})]
)
def test_predictive_draws(family, params):
    with pm.Model():
        t = fl.Fuzzy("t", fl.dist(family, **params), observed=np.ones(2000))
    expected = fl.simulation.lifetimes(5000, family, seed=1, **params).times.cut(1)[0]
    assert stats.ks_2samp(pm.draw(t, random_seed=1), expected).pvalue > 0.01
