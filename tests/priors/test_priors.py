import numpy as np
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife import priors
from fuzzylife.priors import joint

# Each prior, in each way of giving it, as a name and PyMC's arguments.
EXAMPLES = [
    ("Flat", (), {}),
    ("HalfFlat", (), {}),
    ("Uniform", (0.1, 4), {}),
    ("Normal", (-1, 2), {}),
    ("Normal", (), {"tau": 4}),
    ("TruncatedNormal", (1, 2), {"lower": 0.1}),
    ("TruncatedNormal", (1, 2), {"lower": -np.inf, "upper": 3}),
    ("HalfNormal", (2,), {}),
    ("LogNormal", (3, 2), {}),
    ("StudentT", (4, 1), {"sigma": 2}),
    ("StudentT", (4,), {"lam": 3}),
    ("HalfStudentT", (3, 2), {}),
    ("Cauchy", (-1, 2), {}),
    ("HalfCauchy", (2,), {}),
    ("Exponential", (2,), {}),
    ("Exponential", (), {"scale": 2}),
    ("Gamma", (2, 3), {}),
    ("Gamma", (), {"mu": 2, "sigma": 3}),
    ("InverseGamma", (2, 3), {}),
    ("InverseGamma", (), {"mu": 2, "sigma": 3}),
    ("Weibull", (2, 3), {}),
    ("Beta", (2, 3), {}),
    ("Beta", (), {"mu": 0.3, "sigma": 0.1}),
]


def test_every_prior_has_an_example():
    """`BLife` is not one of PyMC's, and has its tests in test_checking.py."""
    assert {name for name, _, _ in EXAMPLES} == set(priors.__all__) - {"Prior", "parse", "BLife"}


@pytest.mark.parametrize(("name", "args", "kwargs"), EXAMPLES)
def test_a_prior_means_what_it_means_in_pymc(name, args, kwargs):
    import pymc as pm
    from pytensor.compile.mode import Mode

    prior, x = getattr(priors, name)(*args, **kwargs), np.array([0.2, 0.5, 0.9])
    law = getattr(pm, name)
    points = np.concatenate([x, x + 1e-5, x - 1e-5])
    value, (slope,) = joint._with_slopes(prior._log_density, [x], list(prior.arguments.values()))
    for dist in (law.dist(*args, **kwargs), law.dist(**prior.arguments)):
        expected, ahead, behind = pm.logp(dist, points).eval(mode=Mode("py", None)).reshape(3, -1)
        assert_allclose(np.diff(expected - value), 0, atol=1e-6)
        assert_allclose(slope, (ahead - behind) / 2e-5, atol=1e-5)
    assert priors.parse(repr(prior)) == prior


def test_text():
    assert priors.parse(" lognormal(-1.5, sigma=2e0) ") == priors.LogNormal(-1.5, 2)
    assert priors.parse("flat") == priors.Flat()
    assert priors.Gamma(2, 1) != priors.InverseGamma(2, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Gamma(2", "cannot read"),
        ("Gamma(1 + 1, 1)", "cannot read"),
        ("Gamma(True, 1)", "cannot read"),
        ("Gamma(2, beta=1, beta=2)", "cannot read"),
        ("pm.Gamma(2, 1)", "cannot read"),
        ("(" * 1000, "cannot read"),
        ("Gama(2, 1)", "unknown prior 'Gama'"),
        ("Gamma(2)", "needs beta"),
        ("Gamma(2, rate=1)", "rate"),
        ("Gamma(2, 1, mu=3)", "not a mix"),
        ("Gamma(-2, 1)", "alpha must be positive"),
        ("Normal(1e999, 1)", "mu must be finite"),
        ("Uniform(2, 1)", "lower < upper"),
    ],
)
def test_bad_text(text, message):
    with pytest.raises(ValueError, match=message):
        priors.parse(text)


def test_text_is_never_run(tmp_path):
    with pytest.raises(ValueError, match="cannot read"):
        priors.parse(f"Gamma(open({str(tmp_path / 'made')!r}, 'w'), 1)")
    assert not list(tmp_path.iterdir())


def test_priors_suit_their_parameters(batteries):
    model = fl.models.Lifetime(batteries, priors={"scale": priors.Flat(), "shape": "Normal(2, 1)"})
    assert model.priors == {"scale": priors.HalfFlat(), "shape": priors.TruncatedNormal(2, 1, lower=0)}
    with pytest.raises(ValueError, match="allows negative values"):
        fl.models.Lifetime(batteries, priors={"shape": priors.Uniform(-1, 5)})
    with pytest.raises(TypeError, match="use fixed="):
        fl.models.Lifetime(batteries, priors={"shape": 2})
    with pytest.raises(ValueError, match="the parameters are scale, shape"):
        fl.models.Lifetime(batteries, priors={"beta": "flat"})
    with pytest.raises(ValueError, match="fixed and has a prior"):
        fl.models.Lifetime(batteries, priors={"shape": "flat"}, fixed={"shape": 2})


def test_printing_a_model_shows_its_priors():
    model = fl.models.Lifetime(np.exp([2.0, 2.0]), fixed={"shape": 2})
    assert repr(model).splitlines() == [
        "Weibull lifetimes: 2 units (2 exact)",
        "  scale ~ LogNormal(mu=2, sigma=2.5) (default)",
        "  shape = 2 (fixed)",
    ]
