"""When each unit truly failed, against SciPy's quadrature, closed forms and simulation."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from model_cases import Case, cases, random_sample
from scipy import integrate, optimize, special, stats

import fuzzylife as fl
from fuzzylife.data.lifedata import changed, row_labels, watched
from fuzzylife.models import CompetingRisks, Lifetime, TypeIICensored
from fuzzylife.predictions.rows import true_times as module

pytestmark = pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
# One case of each kind of model, and some with thresholds or on the whole line.
CHOSEN = {
    *("Lifetime-normal", "Lifetime-weibull3", "Lifetime-haupt_schabe", "Lifetime-formulas-weibull"),
    *("AcceleratedLife-limits-weibull", "CompetingRisks-formula-weibull", "Mixture-limits-weibull"),
    *("StepStress-weibull", "ProportionalHazards-formula-piecewise", "TypeIICensored-likelihood-weibull"),
    *("Frailty", "SharedShape"),
}


def at(model, **params):
    """A fit whose estimate is these parameters."""
    target = model._target
    return fl.results.PointEstimate(model, target, target.complete(params)[0], "given", "")


def by_scipy(density, edges):
    """The mean and the 95% interval of a density that is smooth between the edges."""

    def area(f, until=np.inf):
        ends = np.unique(np.minimum(edges, until))
        return sum(integrate.quad(f, a, b, epsabs=0, epsrel=1e-10)[0] for a, b in pairwise(ends))

    whole, last = area(density), min(edges[-1], 1e3 * max(np.abs(edges[:-1])))
    ends = [
        optimize.brentq(lambda t, p=p: area(density, t) / whole - p, edges[0], last) for p in (0.025, 0.975)
    ]
    return [area(lambda t: t * density(t)) / whole, *ends]


def test_the_last_battery(batteries):
    model = Lifetime(batteries)
    table, mle = model.integrate().true_times(), model.mle()
    assert table.index.equals(row_labels(batteries))
    assert table.iloc[-1].tolist() == pytest.approx([85.3, 75.5, 95.1], abs=0.05)
    assert table.columns.name == "95% prediction"
    assert table.attrs["unit"] == batteries.unit
    law, number = stats.weibull_min(mle.params["shape"], scale=mle.params["scale"]), batteries.times[-1]
    edges = np.sort([*number.cut(0), number.cut(1)[0]])
    right = by_scipy(lambda t: number.membership(t) * law.pdf(t), edges)
    assert mle.true_times().iloc[-1].tolist() == pytest.approx(right, rel=1e-8)
    assert mle.true_times().columns.name == "95% prediction, at the estimate"


def test_closed_forms_under_an_exponential():
    times = fl.concatenate([fl.exact(3), fl.exact(5), fl.interval(2, 6), fl.exact(5000), fl.exact(0)])
    fit = at(Lifetime(fl.LifeData(times, 3, [False, True, False, True, True]), "exponential"), mean=4)
    left = np.array([4, -4 * np.log(0.95), -4 * np.log(0.05)])
    cut = stats.truncexpon(1, 2, 4)
    right = [[3, 3, 3], 5 + left, [cut.mean(), *cut.interval(0.9)], 5000 + left, left]
    assert fit.true_times(0.9).to_numpy() == pytest.approx(np.array(right), rel=1e-8)
    assert fit.true_times(side="lower").iloc[1].tolist() == pytest.approx([9, 5 + left[1], np.inf])
    assert fit.true_times(side="upper").iloc[1].tolist() == pytest.approx([9, 0, 5 + left[2]])
    assert fit.true_times(1 - 2e-6)["upper"][1] == pytest.approx(5 - 4 * np.log(1e-6), rel=1e-6)
    median = fit.true_times(point="median")
    assert median["estimate"][1] == pytest.approx(5 + 4 * np.log(2))
    assert median.columns.name.endswith("; median")


def test_a_fuzzy_age_and_a_truncation():
    age, law = fl.triangular(1, 4, 6), stats.weibull_min(1.7, scale=5)
    data = fl.LifeData(
        fl.concatenate([age] * 3), None, [1, 1, 0], None, [0, 2, 2], right_truncation=[np.inf, np.inf, 5]
    )
    table, seen = at(Lifetime(data), scale=5, shape=1.7).true_times(), stats.triang(0.6, 1, 5)
    assert table.iloc[0].tolist() == pytest.approx(
        by_scipy(lambda t: seen.cdf(t) * law.pdf(t), [1, 4, 6, np.inf])
    )
    right = by_scipy(lambda t: (seen.cdf(t) - seen.cdf(2)) * law.pdf(t), [2, 4, 6, np.inf])
    assert table.iloc[1].tolist() == pytest.approx(right)
    assert table.iloc[2].tolist() == pytest.approx(by_scipy(lambda t: seen.pdf(t) * law.pdf(t), [2, 4, 5]))


@pytest.mark.parametrize(
    ("family", "params", "law", "ends"),
    [
        ("weibull", {"scale": 3, "shape": 0.2}, stats.weibull_min(0.2, scale=3), (0, np.inf)),
        ("weibull", {"scale": 3, "shape": 3000}, stats.weibull_min(3000, scale=3), (0, 1e6)),
        ("lognormal", {"mu": 20, "sigma": 4}, stats.lognorm(4, scale=np.exp(20)), (0, np.inf)),
        ("normal", {"mu": 1, "sigma": 30}, stats.norm(1, 30), (-np.inf, 1e4)),
        ("weibull3", {"location": 2, "scale": 3, "shape": 0.4}, stats.weibull_min(0.4, 2, 3), (0, np.inf)),
        ("loglogistic", {"scale": 3, "shape": 1.02}, stats.fisk(1.02, scale=3), (0, np.inf)),
        ("loglogistic", {"scale": 3, "shape": 0.9}, stats.fisk(0.9, scale=3), (0, np.inf)),
    ],
    ids=["pole", "needle", "vast", "negative", "weibull3", "loglogistic-heavy", "loglogistic-endless"],
)
def test_a_row_that_says_nothing_has_the_law_itself(family, params, law, ends):
    data = fl.concatenate([fl.interval(*ends), fl.exact(2.9), fl.exact(3.001)])
    mean = np.inf if np.isnan(law.mean()) else law.mean()
    found = at(Lifetime(data, family), **params).true_times().iloc[0]
    assert found.tolist() == pytest.approx([mean, *law.interval(0.95)], rel=1e-6)


def test_a_law_far_from_a_gaussian_number_and_a_hairline():
    data = fl.concatenate([fl.lr(20, 2**0.5, 2**0.5, "gaussian"), fl.triangular(7, 7 + 1e-11, 7 + 3e-11)])
    table, both = at(Lifetime(data, "normal"), mu=0, sigma=1).true_times(), stats.norm(10, 0.5**0.5)
    assert table.iloc[0].tolist() == pytest.approx([10, *both.interval(0.95)])
    hairline = stats.triang(1 / 3, 0, 3).interval(0.95)
    assert ((table.iloc[1, 1:] - 7) * 1e11).tolist() == pytest.approx(hairline, abs=0.01)


def test_each_row_takes_its_own_candidate_causes():
    number, laws = fl.triangular(0, 3, 9), [stats.weibull_min(k, scale=5) for k in (0.7, 4, 2)]
    data = fl.LifeData(fl.concatenate([number] * 4), cause=[1, 2, "1|3", "?"])
    shapes = {"shape[1]": 0.7, "shape[2]": 4, "shape[3]": 2}
    table = at(
        CompetingRisks(data, "weibull"), **shapes, **{f"scale[{k}]": 5 for k in (1, 2, 3)}
    ).true_times()
    shapes = np.array([law.args[0] for law in laws])
    for row, causes in enumerate([[0], [1], [0, 2], [0, 1, 2]]):

        def density(t, k=shapes[causes]):
            return min(t / 3, (9 - t) / 6) * (k * (t / 5) ** k / t).sum() * np.exp(-((t / 5) ** shapes).sum())

        assert table.iloc[row].tolist() == pytest.approx(by_scipy(density, [0, 3, 9]), rel=1e-6)


def test_a_survivor_that_may_be_cured():
    data = fl.LifeData([1, 2, 3, 200], censored=[False, True, True, True])
    fit = at(Lifetime(data, "exponential", cure=True), mean=2, cured=0.01)
    table, running = fit.true_times(), 0.99 * np.exp(-np.array([2, 3, 200]) / 2)
    never = 0.01 / (0.01 + running)
    assert table["never"].tolist() == pytest.approx([0, *never])
    assert table["median_if_it_fails"].tolist() == pytest.approx([1, *([2, 3, 200] + 2 * np.log([2]))])
    assert table["estimate"].tolist() == [1, np.inf, np.inf, np.inf]
    assert table["lower"].tolist() == pytest.approx(
        [1, *([2, 3] - 2 * np.log1p(-0.025 / (1 - never[:2]))), np.inf]
    )
    assert fit.true_times(0.9)["upper"][1] == pytest.approx(2 - 2 * np.log1p(-0.95 / (1 - never[0])))
    assert table["upper"][1] == np.inf


def test_a_posterior_has_the_closed_form_of_its_prior():
    """Under a gamma law on the rate, the time that is left has Lomax's law."""
    data = fl.LifeData([1, 2, 4, 5, 8, 6], censored=[0, 0, 0, 0, 0, 1])
    table = Lifetime(data, "exponential", priors={"mean": "InverseGamma(3, 10)"}).integrate().true_times()
    left = stats.lomax(8, 6, 36)
    assert table.iloc[-1].tolist() == pytest.approx([left.mean(), *left.interval(0.95)], rel=1e-5)


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
def test_a_mean_that_rests_on_a_few_draws_gives_way_to_the_median():
    model = Lifetime(fl.LifeData([1, 2, 3], censored=[0, 0, 1]))
    shapes = np.append(0.05, np.linspace(0.8, 2, 399))
    table = model.from_draws({"scale": np.linspace(2, 3, 400), "shape": shapes}).true_times()
    assert table.attrs["medians"] == [2]
    assert table.columns.name == "95% prediction; median for 2"
    assert table["lower"][2] < table["estimate"][2] < table["upper"][2]


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
def test_each_draw_is_normalised_on_its_own_under_the_rows_group():
    data = fl.LifeData([1, 9, 2, 9], censored=[0, 1, 0, 1], covariates={"lot": list("aabb")})
    means = np.array([[1, 2, 3, 30], [5, 5, 6, 6]])
    draws = {
        "Intercept": np.zeros(4),
        "lot_sd": np.ones(4),
        "lot[a]": np.log(means[0]),
        "lot[b]": np.log(means[1]),
    }
    table = Lifetime(data, "exponential", group="lot").from_draws(draws).true_times().iloc[[1, 3]] - 9
    assert table["estimate"].tolist() == pytest.approx(means.mean(axis=1), rel=1e-5)
    assert np.exp(-table[["upper"]].to_numpy() / means).mean(axis=1) == pytest.approx(0.025, rel=1e-4)


def test_thinning_the_draws_changes_little(monkeypatch):
    rng = np.random.default_rng(1)
    lives = 10 * rng.weibull(2, 60)
    data = fl.LifeData(fl.triangular(0.7 * lives, lives, 1.3 * lives), censored=np.arange(60) % 10 == 0)
    post = Lifetime(data).sample(400, seed=1)
    whole = post.true_times()
    monkeypatch.setattr(module, "_CHEAP", 0)
    errors = (post.true_times() - whole).abs().max(axis=1) / (whole["upper"] - whole["lower"])
    assert 0 < errors.max() < 0.005


def test_episodes_have_their_subjects_answer():
    times = fl.concatenate([fl.triangular(4, 6, 9), fl.exact(2), fl.exact(3), fl.exact(1), fl.exact(5)])
    data = fl.LifeData(
        times, None, [0, 1, 1, 1, 0], None, [2, 0, 1, 0, 0], {"x": [1, 0, 1, 0, 0]}, subject=list("aabbc")
    )
    table = at(Lifetime(data, "exponential", formula="x"), Intercept=2, x=-1).true_times().to_numpy()
    right = by_scipy(lambda t: min((t - 4) / 2, (9 - t) / 3) * np.exp(-t / np.e), [4, 6, 9])
    assert table[:2] == pytest.approx(np.array([right, right]))
    assert table[2:4, 0] == pytest.approx(3 + np.e)


def test_the_exact_type2_likelihood_against_simulation():
    numbers = fl.concatenate(
        [fl.exact(1), fl.triangular(0, 2, 7), fl.triangular(2, 4, 8), fl.interval(0, 0.5)]
    )
    model = TypeIICensored(fl.LifeData(numbers, [1, 2, 1, 1]), 8, "weibull", likelihood="exact")
    table, rng = at(model, scale=5, shape=1.5).true_times(0.8), np.random.default_rng(1)
    lives = 5 * rng.weibull(1.5, (3, 1_000_000))  # two of the second row, and one of the third
    stop = (np.maximum(lives.max(axis=0), 1) / 5) ** 1.5  # as a cumulative hazard, which three units outlived
    weights = (
        numbers[1].membership(lives[:2]).prod(axis=0) * numbers[2].membership(lives[2]) * np.exp(-3 * stop)
    )
    lives = np.vstack([lives, 5 * (stop + rng.exponential(size=len(stop))) ** (1 / 1.5)])
    lives, weights = lives[:, weights > 0], weights[weights > 0]
    for row, own in (1, lives[0]), (2, lives[2]), (4, lives[3]):
        ends = np.quantile(own, [0.1, 0.9], weights=weights, method="inverted_cdf")
        assert table.iloc[row].tolist() == pytest.approx([np.average(own, weights=weights), *ends], rel=0.005)
    published = at(TypeIICensored(fl.LifeData(numbers, [1, 2, 1, 1]), 8, "weibull"), scale=5, shape=1.5)
    assert (published.true_times(0.8) - table)["estimate"].iloc[[1, 2]].min() > 0.2


@pytest.mark.parametrize("survivors", [1, 2, 5000])
def test_the_exact_type2_likelihood_of_one_failure(survivors):
    """The failure is the first of all the units, and an exponential survivor is as good as new then."""
    model = TypeIICensored(fl.triangular([0], 3, 9), 1 + survivors, likelihood="exact")
    table = at(model, mean=4).true_times()
    edges = np.array([0, min(100 / survivors, 3), 3, 9])
    first = by_scipy(lambda t: min(t / 3, (9 - t) / 6) * np.exp(-(1 + survivors) * t / 4), edges)
    assert table.iloc[0].tolist() == pytest.approx(first, rel=1e-6)
    assert table["estimate"].iloc[1] == pytest.approx(first[0] + 4, rel=1e-6)


def test_the_exact_type2_likelihood_on_the_whole_line():
    """The one failure is the lesser of two normal lives."""
    model = TypeIICensored(fl.LifeData(fl.interval([-np.inf], 100)), 2, "normal", likelihood="exact")
    table = at(model, mu=1, sigma=9).true_times()
    assert table["estimate"].tolist() == pytest.approx(1 + np.array([-9, 9]) / np.sqrt(np.pi))
    assert table["upper"].iloc[1] == pytest.approx(1 + 9 * special.ndtri(0.975**0.5))


def test_intervals_cover_the_true_times():
    rng, peaks, held = np.random.default_rng(1), np.arange(0, 60, 6.0), []
    for _ in range(20):
        lives = 10 * rng.weibull(1.8, 100)
        nearer = np.floor(lives / 6 + rng.random(100)).astype(int)  # each peak by its membership
        times = fl.triangular(peaks[nearer] - 6, peaks[nearer], peaks[nearer] + 6)
        stops = np.where(rng.random(100) < 0.3, 0.001 + 3 * rng.random(100), np.inf)
        running = stops < np.inf
        # Those that are picked are watched only until their stop.
        seen = [
            (fl.exact(c) if t > c else fl.interval(0, c)) if picked else number
            for number, t, c, picked in zip(times, lives, stops, running, strict=True)
        ]
        data = fl.LifeData(fl.concatenate(seen), censored=running & (lives > stops))
        table = Lifetime(data).integrate().true_times(0.9)
        held.append([lives < table["lower"], lives > table["upper"]])
    assert np.mean(held, axis=(0, 2)) == pytest.approx(0.05, abs=3 * (0.05 * 0.95 / 2000) ** 0.5)


def below(fit, row, times):
    """The probability that a row fails before each time, by the integrator's terms of short intervals."""
    data = fit.model.data
    number, (entry, limit) = data.times[row], (each[row] for each in watched(data))
    is_running, times = data.censored[row] and np.isfinite(number.cut(1)[1]), times[np.isfinite(times)]
    first, last = number.cut(1e-9)
    first, last = max(first, entry or -np.inf), min(last if last < np.inf else number.cut(1)[0], limit)
    edges = np.unique([*np.linspace(first, last, 500), *times, limit if data.censored[row] else last])
    middles = np.minimum((edges[1:] + edges[:-1]) / 2, 1e300)
    weights = number.membership(middles)
    if is_running:
        weights = np.cumsum(own := weights * np.diff(edges.clip(None, last))) - own / 2 if first < last else 1
    cause = None if data.cause is None else np.repeat(data.cause[[row]], len(middles))
    bins = changed(
        data[[row] * len(middles)],
        times=fl.interval(edges[:-1], edges[1:]),
        censored=False,
        cause=cause,
        entry=None,
        right_truncation=None,
    )
    shares = np.cumsum(np.exp(fit.score(bins).to_numpy() / bins.count) * weights)
    return shares[np.searchsorted(edges, times) - 1] / shares[-1]


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
@pytest.mark.slow
@pytest.mark.parametrize("kind", [each for each in cases() if each.id in CHOSEN])
def test_every_model(kind, tmp_path):
    model = Case(*kind[:3], random_sample(1)).model()
    table = (fit := model.map()).true_times()
    assert fit.score(model.data).to_numpy() == pytest.approx(model.loglik(**fit.params), rel=1e-8, abs=1e-8)
    if kind[2] != "likelihood":
        for row in np.flatnonzero(table["lower"] < table["upper"])[::3]:
            ends = table.iloc[row][["lower", "upper"]].to_numpy()
            assert below(fit, row, ends) == pytest.approx(np.array([0.025, 0.975])[ends < np.inf], abs=3e-4)
    fit.save(tmp_path / "fit.nc")
    again = fl.load(tmp_path / "fit.nc", models=[kind[0]])
    assert np.array_equal(again.true_times(), table, equal_nan=True)
    pd.testing.assert_series_equal(again.score(model.data), fit.score(model.data))


@pytest.mark.slow
def test_a_users_law_that_loses_its_tail_or_levels_off():
    data = fl.LifeData([1, 2], censored=[0, 1])
    lomax = fl.family("rounded", cdf=lambda t, scale, shape: 1 - (1 + t / scale) ** -shape)
    for shape in 4, 1.5, 0.8:
        table, law = at(Lifetime(data, lomax), scale=3, shape=shape).true_times(), stats.lomax(shape, 2, 5)
        estimate = law.median() if "medians" in table.attrs else law.mean()
        assert table.iloc[1].tolist() == pytest.approx([estimate, *law.interval(0.95)], rel=1e-4)
        assert shape < 2 or "medians" not in table.attrs
    bounded = fl.family("bounded", cumulative_hazard=lambda t, scale, height: height * t / (t + scale))
    table = at(Lifetime(data, bounded), scale=2, height=3).true_times()
    assert table["never"][1] == pytest.approx(np.exp(-1.5))
    half = 1.5 - np.log((1 + np.exp(-1.5)) / 2)
    assert table["median_if_it_fails"][1] == pytest.approx(2 * half / (3 - half))


def test_refusals(batteries):
    model = Lifetime(batteries)
    with pytest.raises(ValueError, match="priors have not seen"):
        model.sample_prior(10, seed=1).true_times()
    with pytest.raises(ValueError, match="level must be"):
        model.mle().true_times(95)
    with pytest.raises(ValueError, match="point"):
        model.mle().true_times(point="mode")
    with pytest.raises(fl.NoEstimateError, match="no unit has failed"):
        Lifetime(fl.LifeData([5, 6], censored=True), fixed={"shape": 2}).weibayes().true_times()
    with pytest.raises(fl.NoEstimateError, match="row 0 has no accurate true time"):
        at(Lifetime(fl.interval([1, 4], [2, 9]), "weibull3"), location=3, scale=2, shape=2).true_times()
