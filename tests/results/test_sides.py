"""`side=` and `point=`, on every table of every kind of fit."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, Mixture

METHODS = {
    "mle": lambda model: model.mle(),
    "map": lambda model: model.map(),
    "bootstrap": lambda model: model.bootstrap(300, seed=1),
    "sample": lambda model: model.sample(seed=1),
    "integrate": lambda model: model.integrate(),
    "sample_prior": lambda model: model.sample_prior(seed=1),
}
# With the limits of its range.
TABLES = [
    (lambda fit, **asked: fit.summary(**asked), 0, np.inf),
    (lambda fit, **asked: fit.survival([5, 40], **asked), 0, 1),
    (lambda fit, **asked: fit.hazard(10, **asked), 0, np.inf),
    (lambda fit, **asked: fit.quantile(0.1, given=3, **asked), 0, np.inf),
]


@functools.cache
def fitted(method):
    return METHODS[method](Lifetime(fl.datasets.load("batteries")))


def assert_one_sided(table, lowest, highest):
    both = table(level=0.8)
    lower, upper = (table(level=0.9, side=side) for side in ("lower", "upper"))
    assert_allclose([lower["lower"], upper["upper"]], [both["lower"], both["upper"]], rtol=1e-4)
    assert (lower["upper"] == highest).all()
    assert (upper["lower"] == lowest).all()
    assert_allclose(table(level=0.1, side="lower")["lower"], both["upper"], rtol=1e-4)
    assert (lower.attrs["side"], "90% " in lower.columns.name, "lower bound" in lower.columns.name) == (
        "lower",
        1,
        1,
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_one_sided_bound_is_an_end_of_the_interval_with_the_same_tail(method):
    fit = fitted(method)
    for kind in {*fit.interval_kinds} - {"HPD"}:
        for table, *limits in TABLES[: 1 if kind == "Wald" else None]:
            assert_one_sided(functools.partial(table, fit, interval=kind), *limits)
    assert_allclose(fit.intervals(0.9, side="upper").iloc[0]["upper"], fit.summary(0.8).iloc[0]["upper"])


def test_one_side_has_no_shortest_interval():
    for fit in fitted("sample"), fitted("integrate"):
        assert_allclose(fit.summary(interval="hpd", side="lower"), fit.summary(side="lower"))


def test_the_tables_that_some_models_have():
    causes = CompetingRisks(fl.datasets.load("appliances")).mle()
    assert_one_sided(functools.partial(causes.cumulative_incidence, 20, cause=1), 0, 1)
    hot = AcceleratedLife(fl.datasets.load("imotor"), "temp_c", use=130).mle()
    assert_one_sided(functools.partial(hot.acceleration_factor, 170, interval="profile"), 0, np.inf)
    mixed = Mixture([1, 1.5, 2, 2.2, 3, 20, 24, 30, 33, 41, 50]).mle()
    assert_one_sided(lambda **asked: mixed.summary(**asked).iloc[:2], 0, 1)
    bounded = Lifetime([3, 5, 6], "normal", priors={"mu": "TruncatedNormal(5, 2, upper=9)"}).map()
    assert_one_sided(lambda **asked: bounded.summary(**asked).iloc[:1], -np.inf, np.inf)


def test_the_median():
    post = fitted("sample")
    scale, shape = (post.idata.posterior[name].values.ravel() for name in ("scale", "shape"))
    assert_allclose(post.summary(point="median")["estimate"], [np.median(scale), np.median(shape)])
    table = post.survival(40, point="median")
    assert_allclose(table["estimate"], np.median(np.exp(-((40 / scale) ** shape))))
    assert table.columns.name == "95% equal-tailed; median"
    assert post.survival(40, point="mean").equals(post.survival(40))
    assert_allclose(post.intervals(point="median")["estimate"].iloc[-1], np.median(shape))
    both = fl.compare(post, fitted("mle"), point="median", side="upper").loc["shape"]
    assert_allclose(both["estimate"], [np.median(shape), fitted("mle").params["shape"]])
    assert both["interval"].tolist() == ["95% upper bound; median", "95% log-Wald upper bound"]


@pytest.mark.parametrize(
    ("method", "asked", "message"),
    [
        ("mle", {"side": "left"}, "unknown side 'left': choose from lower, upper"),
        ("mle", {"point": "median"}, "is for a posterior"),
        ("integrate", {"point": "mode"}, "unknown point 'mode'"),
    ],
)
def test_bad_words(method, asked, message):
    fit = fitted(method)
    for table in fit.summary, fit.mean_life, fit.prediction_interval:
        with pytest.raises(ValueError, match=message):
            table(**asked)
