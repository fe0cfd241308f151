"""Each ratio is that of the predictions which it names."""

import numpy as np
import pytest
from model_cases import Case, random_sample
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, ProportionalHazards

DATA, ENDS = random_sample(5), ["estimate", "lower", "upper"]


def quotient(method, *points, **options):
    high, low = (method(*points, covariates={"load": x}, **options)["estimate"].to_numpy() for x in (3, 2))
    return high / low


@pytest.mark.parametrize(
    ("kind", "family", "of"),
    [
        (Lifetime, "weibull", "lives"),
        (Lifetime, "gamma", "lives"),
        (Lifetime, "lognormal", "lives"),
        (Lifetime, "gompertz", "hazards"),
        (Lifetime, "chen", "hazards"),
        (Lifetime, "inverse_gaussian", "mean"),
        (ProportionalHazards, "spline", "hazards"),
        (ProportionalHazards, "weibull", "hazards"),
        (ProportionalHazards, "sev", "hazards"),
    ],
)
def test_a_ratio_is_that_of_the_predictions(kind, family, of):
    fit = (Lifetime(DATA, family, formula="load") if kind is Lifetime else kind(DATA, "load", family)).mle()
    method, *points = {"lives": (fit.quantile, [0.1, 0.9]), "hazards": (fit.hazard, [0.2, 1])}.get(
        of, [fit.mean_life]
    )
    table = fit.ratios()
    assert table["of"].to_dict() == {"load": of}
    assert_allclose(quotient(method, *points), table.loc["load", "estimate"], rtol=1e-9)


def test_each_method_s_interval_is_its_coefficient_s():
    """The Gompertz's coefficient is minus the log ratio, so a lower bound comes from an upper one."""
    model = Lifetime(DATA, "gompertz", formula="load")
    fits = model.mle(), model.bootstrap(200, seed=1), model.sample(seed=1, chains=2, progress=False)
    for fit, options in zip(fits, [{"interval": "profile"}, {}, {"point": "median"}], strict=True):
        expected = np.exp(-fit.summary(0.9, **options).loc["load", ["estimate", "upper", "lower"]])
        assert_allclose(fit.ratios(0.9, **options).loc[["load"], ENDS], [expected], rtol=1e-3)
        bound = fit.ratios(0.95, side="lower", **options).loc["load"]
        assert_allclose([bound["lower"], bound["upper"]], [expected.iloc[1], np.inf], rtol=1e-3)


def test_causes_each_have_their_own_kind():
    fit = CompetingRisks(DATA, {1: "weibull", 2: "gompertz"}, formula="load").mle()
    table = fit.ratios()
    assert table["of"].to_dict() == {"load[1]": "lives of cause 1", "load[2]": "hazards of cause 2"}
    expected = [*quotient(fit.quantile, 0.5, cause=1), *quotient(fit.hazard, 0.5, cause=2)]
    assert_allclose(table["estimate"], expected, rtol=1e-9)


def test_formulas_for_other_parameters():
    def kinds(family, formula, data=DATA, **options):
        return Lifetime(data, family, formula=formula, **options).mle().ratios()["of"].to_dict()

    both = {"scale": "load", "shape": "load"}
    assert kinds("weibull", both) == {"load": "time scales", "shape_load": "shape"}
    assert kinds("weibull", {"scale": "load", "shape": "1"}) == {"load": "lives"}
    assert kinds("weibull", {"scale": "load", "shape": "offset(load / 9)"}) == {"load": "time scales"}
    assert kinds("gompertz", {"rate": "load", "shape": "load"}) == {"load": "rate", "shape_load": "shape"}
    assert kinds("normal", {"mu": "load", "sigma": "load"}) == {"sigma_load": "sigma"}
    assert kinds("weibull3", "load", fixed={"location": 0.01}) == {"load": "lives past the location"}
    watched = Case(Lifetime, "weibull", "cure", DATA).model().data
    assert kinds("weibull", {"scale": "load", "cured": "lot"}, watched, cure=True) == {
        "load": "lives of the uncured",
        "cured_lot[T.b]": "odds of being cured",
    }


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Lifetime(DATA), "has no formula"),
        (lambda: Lifetime(DATA, formula="1"), "no coefficient but its intercept"),
        (lambda: Lifetime(DATA, formula="0 + lot"), "may be a level and not a ratio"),
        (lambda: Lifetime(DATA, "normal", formula="load"), "differences and not ratios"),
        (lambda: Lifetime(DATA, "sev", formula="load"), "fit ProportionalHazards"),
        (lambda: AcceleratedLife(DATA, "load"), "use acceleration_factor"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make().mle().ratios()


def test_groups_have_no_rows():
    prior = Lifetime(fl.datasets.load("imotor")[::2], group="temp_c").sample_prior(10, seed=1)
    with pytest.raises(ValueError, match="no coefficient but its intercept"):
        prior.ratios()
    assert list(Lifetime(DATA, formula="load", group="lot").sample_prior(10, seed=1).ratios().index) == [
        "load"
    ]
