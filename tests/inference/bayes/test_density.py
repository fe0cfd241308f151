"""The sampler's log density is that of `build()`, and of the searches, for every model and kind of prior; and
its gradient is its own."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from model_cases import Case, cases, random_sample
from numpy.testing import assert_allclose
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.compile.mode import Mode

import fuzzylife as fl
from fuzzylife.inference.bayes.nuts.density import Density
from fuzzylife.inference.bayes.nuts.funnel import Funnel
from fuzzylife.inference.bayes.nuts.geometry import geometry_of
from fuzzylife.likelihoods.compiler.formula import in_order, variable
from fuzzylife.models import CompetingRisks, Lifetime
from fuzzylife.priors import BLife

pytestmark = pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning", "ignore::RuntimeWarning")

DATA = random_sample(4)
FEW = fl.LifeData(
    [1, 2, 3, 4, 5, 5],
    [1, 1, 1, 1, 40, 60],
    [0, 0, 0, 0, 1, 1],
    covariates={"load": [1, 2, 2, 1, 1, 2], "lot": [*"aabbab"]},
)
INTERPRETED = Mode("py", "fast_compile")  # no graph here is run often enough to be worth compiling
PRIORS = {
    "a B-life": lambda: Lifetime(DATA, priors={"life": BLife(0.1, 0.6)}),
    "a B-life on the line": lambda: Lifetime(DATA, "normal", priors={"life": BLife(0.1, 0.6, p=0.5)}),
    "a B-life with the shape fixed": lambda: Lifetime(
        DATA, priors={"life": BLife(0.1, 0.6)}, fixed={"shape": 2}
    ),
    "bounds": lambda: Lifetime(DATA, priors={"scale": "Uniform(0.2, 3)", "shape": "Normal(2, 1)"}),
    "an upper bound": lambda: Lifetime(DATA, "lognormal", priors={"mu": "TruncatedNormal(0, 1, upper=0.1)"}),
    **{
        f"few failures, {family}": lambda family=family: Lifetime(FEW, family)
        for family in ("gamma", "sev", "gengamma")
    },
    "few failures, with a formula and groups": lambda: Lifetime(FEW, formula="load", group="lot"),
    "flat": lambda: Lifetime(DATA, priors={"scale": "flat", "shape": "Gamma(2, 1)"}),
    "weibull3": lambda: Lifetime(DATA, "weibull3"),
    "one for each cause": lambda: CompetingRisks(DATA, priors={"mean": ["Gamma(2, 1)", "HalfCauchy(2)"]}),
    "groups": lambda: Lifetime(DATA, formula="load", group="lot"),
    "correlated slopes": lambda: Lifetime(DATA, formula="offset(load) + (load + I(load**2) | lot)"),
    "groups with their spread fixed": lambda: Lifetime(DATA, group="lot", fixed={"lot_sd": 0.3}),
    "a formula for the shape": lambda: Lifetime(DATA, formula={"scale": "load", "shape": "C(lot)"}),
    "a formula for the cured share": lambda: Lifetime(DATA, cure=True, formula={"cured": "load"}),
    "PyMC's own": lambda: Lifetime(
        DATA, priors={"scale": pm.Wald.dist(1, 2), "shape": pm.Triangular.dist(lower=0.2, c=4, upper=5)}
    ),
}
LAWS = [
    "HalfFlat()",
    "Uniform(0.1, 4)",
    "Normal(2, 0.3)",
    "TruncatedNormal(2, 0.3, lower=0.2, upper=6)",
    "HalfNormal(0.7)",
    "LogNormal(1, 0.3)",
    "StudentT(3, 2, sigma=0.3)",
    "HalfStudentT(3, 0.3)",
    "Cauchy(2, 0.3)",
    "HalfCauchy(0.3)",
    "Exponential(3)",
    "Gamma(7, 3)",
    "InverseGamma(7, 3)",
    "Weibull(3, 2)",
    "Beta(3, 2)",
]


def in_the_sampler(target, positions, carefully):
    """The parameters at each position, and their log density: the position's, less the log Jacobian."""
    density, values, moves = (
        Density(target, geometry_of(target, carefully)),
        [],
        1e-5 * np.eye(len(target.free)),
    )
    for z in positions:
        value, gradient = density(z)
        differences = [(density(z + move)[0] - density(z - move)[0]) / 2e-5 for move in moves]
        assert_allclose(gradient, differences, rtol=1e-4, atol=1e-4)
        slopes = (density.params(z + moves) - density.params(z - moves)) / 2e-5
        values.append(value - np.linalg.slogdet(slopes[:, target.free]).logabsdet)
    return density.params(positions), np.array(values)


def in_the_built_model(model, target, sets):
    built = model.build()
    point = {}
    for each in target.variables(target.free):
        point[each.name] = sets[:, each.members if each.coords else each.members[0]]
    point.update({name: sets[:, i] for i, name in enumerate(target.names) if "[" in name})
    for each in built.free_RVs:  # PyMC cannot copy a model that has starts
        built.set_initval(each, None)
    plain = remove_value_transforms(built)
    log_density = plain.compile_fn(plain.logp(), mode=INTERPRETED, inputs=plain.value_vars)
    return np.array(
        [log_density({x.name: point[x.name][k] for x in plain.value_vars}) for k in range(len(sets))]
    )


def in_the_funnel(model, positions):
    """The same for a model with groups."""
    target, funnel = model._target, Funnel(model._target)
    density = pytensor.function([funnel._z], funnel._log_density, mode=INTERPRETED)
    values, moves = [], 1e-5 * np.eye(len(target.free))
    for z in positions:
        slopes = [(funnel._place(z + move) - funnel._place(z - move)) / 2e-5 for move in moves]
        values.append(density(z) - np.linalg.slogdet(slopes).logabsdet)
    return target.filled(np.array([funnel._place(z) for z in positions])), np.array(values)


def assert_one_density(model, carefully=False):
    target = model._target
    positions = np.random.default_rng(0).uniform(-0.7, 0.7, (4, len(target.free)))
    is_pooled = target.likelihood.pooling
    sets, sampled = (
        in_the_funnel(model, positions) if is_pooled else in_the_sampler(target, positions, carefully)
    )
    others = [in_the_built_model(model, target, sets), target.log_density(sets)]
    assert np.ptp(sampled) > 0.01
    for other in others:  # each leaves out a constant of its own
        assert_allclose(other - other[0], sampled - sampled[0], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "choice", [each for each in cases() if each.id.endswith(("-exponential", "-weibull"))]
)
def test_every_model(choice):
    kind, family, option, _ = choice
    assert_one_density(Case(kind, family, option, DATA).model())


@pytest.mark.parametrize("name", PRIORS)
def test_every_kind_of_prior(name):
    assert_one_density(PRIORS[name]())


@pytest.mark.parametrize("law", LAWS)
def test_every_law_of_a_prior(law):
    on_the_line = law.startswith(("StudentT", "Cauchy"))
    assert_one_density(Lifetime(DATA, "lognormal", priors={"mu" if on_the_line else "sigma": law}))


@pytest.mark.parametrize("name", ["lognormal", "loglogistic", "inverse_weibull", "sev"])
def test_a_b_life_under_each_family(name):
    assert_one_density(Lifetime(DATA, name, priors={"life": BLife(0.1, 0.6)}))


def test_a_prior_whose_graph_cannot_be_translated():
    def logp(value):  # no formula stands for a sort
        return -(pt.sort(pt.stack([value, 3 - value]))[1] ** 2)

    prior = pm.CustomDist.dist(logp=logp)
    target = Lifetime(DATA, "lognormal", priors={"mu": prior})._target
    assert "call" in {part.op for part in in_order([target.priors["mu"]._log_density(variable("x"))])}
    sets, sampled = in_the_sampler(target, np.array([[0.3, 0.1], [-0.5, 0.2]]), False)
    flat = Lifetime(DATA, "lognormal", priors={"mu": "flat"})._target
    expected = flat.log_density(sets) - np.maximum(sets[:, 0], 3 - sets[:, 0]) ** 2
    assert_allclose(np.diff(sampled), np.diff(expected), atol=1e-6)


def test_along_a_ridge():
    assert_one_density(Lifetime(fl.LifeData([410, 930, 1000], [1, 1, 498], [0, 0, 1])), carefully=True)
