"""Formulas run no code, and their columns depend on nothing but the covariates' values."""

import datetime
import pickle
import re
import sys
from contextlib import contextmanager
from decimal import Decimal

import formulaic
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.data.formulas.formula import ModelFormula
from fuzzylife.models import AcceleratedLife, CompetingRisks, Lifetime, MeanLife, StepStress
from fuzzylife.results import archive

TIMES = np.array([212, 340, 455, 610, 700, 700, 150, 233, 301, 420, 515, 700, 88, 131, 190, 244, 310, 402.0])
CENSORED = np.array([0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0])
NAME = np.repeat(["a", "b", "c"], 6)
X = np.array([3, 1, 4, 2, 6, 5, 9, 7, 12, 8, 11, 10, 15, 17, 13, 18, 14, 16])
TABLE = pd.DataFrame(
    {"x": X * 1.0, "k": X % 3, "g": NAME, "h": ["u", "v"] * 9, "on": X % 2 == 0, "a b": X**0.5}
)
# The medians at level b, and at x = 5, solve the censored Weibull regression's score equations.
AT_B, AT_5 = 395.8684885, 478.7400536


def model(formula, columns, censored=CENSORED, **options):
    return Lifetime(fl.LifeData(TIMES, censored=censored, covariates=columns), formula=formula, **options)


def medians(formula, columns, at, folder):
    """Of the fit, and of the same once it has been saved or pickled."""
    fit = model(formula, columns).mle()
    fit.save(folder / "fit.nc")
    fits = fit, fl.load(folder / "fit.nc"), pickle.loads(pickle.dumps(fit))
    return [each.quantile(0.5, covariates=at)["estimate"].item() for each in fits]


_events = []


def _audit(event, arguments):
    if _events and event.split(".")[0] in ("exec", "open", "import", "os", "subprocess", "socket"):
        _events[0].append((event, arguments))


sys.addaudithook(_audit)


@contextmanager
def side_effects():
    """Yields a list that takes each time that Python runs code, imports, opens a file or starts a process."""
    _events.append([])
    try:
        yield _events[0]
    finally:
        _events.clear()


def test_the_watch_for_side_effects_sees_formulaic_s_own_eval():
    with side_effects() as seen:
        formulaic.model_matrix("log(x)", TABLE, context={})
    assert "exec" in dict(seen)


_NAME = "' #\"`\n==print(12345)#`\"\n=='"
SMUGGLED = f"I([voltage, '_formulaic_{re.sub('[^a-z0-9]', '_', _NAME)}'] #`{_NAME}`\n)"


def test_code_hidden_in_a_comment_is_not_run_even_from_a_file(capsys, tmp_path):
    data, path = fl.datasets.load("ifluid"), tmp_path / "fit.nc"
    with pytest.raises(ValueError, match="formula"):
        Lifetime(data, formula=SMUGGLED)
    Lifetime(data, formula="voltage").mle().save(path)
    recipe, arrays, _ = archive.read(path)
    recipe["model"]["arguments"]["formula"] = SMUGGLED
    shaped = {name: ([f"{name}_{k}" for k in range(x.ndim)], x) for name, x in arrays.items()}
    archive.write(path, recipe, shaped, {})
    with pytest.raises(fl.DataError, match="not allowed in a formula"):
        fl.load(path)
    assert not capsys.readouterr().out


FORMULAS = [
    "x * g",
    "0 + g + g:x",
    "(x + g + h)**2 - 1",
    "g / x + h %in% g",
    "on + 2:x + C(k) + C(on):g",
    "C(k * 2) + I(x > 3):x + C(x > 9)",
    "{x / 2 + 1} + np.log(`a b`) + `a b` + I(-x**2 / 3e2)",
    "C(g, contr.treatment('b')) + C(k, contr.sum)",
    "C(g, contr.helmert) + C(k, contr.diff):h",
    "C(g, contr.poly(scores=[1, 2, 4]))",
    "C(g, levels=['c', 'a', 'b']) + C(k, [[1], [0], [-1]])",
    "center(x) + scale(log(x), ddof=0) + center(x):h",
    "poly(x, 3) + poly(`a b`, degree=2, raw=True)",
    "bs(x, df=5) + bs(`a b`, knots=[2, 3], degree=1)",
    "0 + cr(x, df=4)",
    "cr(x, df=3, constraints='center') + k:cr(x, df=3)",
    "I(g == 'b') + I((x < 4) * x) + scale(poly(x, 2)) + C(g + h)",
]


@pytest.mark.parametrize("text", FORMULAS)
def test_columns_and_their_names_are_formulaic_s(text):
    expected, new = formulaic.model_matrix(text, TABLE, context={}), TABLE.iloc[[7, 2]]
    formula = ModelFormula(text, TABLE, TABLE.index)
    assert formula.names == list(expected.columns)
    assert_allclose(formula.matrix, expected.to_numpy(float), atol=1e-12)
    assert_allclose(formula.at(new), formula.matrix[[7, 2]], atol=1e-12)


WORDS = """
x k g h on `a b` z 0 1 2 -1 0.5 1e308 9**9**9 'a' 'b' None True np contr df degree knots levels
+ - * / : ** ^ ~ | %in% % ( ) [ ] { } , = == < . ` ' " # \\ @ ; _state= *x **x
C( I( log( np.exp( center( scale( poly( bs( cr( contr.sum contr.treatment( df=3 raw=True
print( open('f','w') __import__('os') eval( exit() lambda: x.T x[0] f'{x}' (y:=1) np.load( b'a' 1j
"""
PIECES = [*WORDS.split(), "\n", " ", "\0", "µ", "\ue000", " for x in x", " if x else "]
LEAVES = "x x k g on 0 1 2 3 -1 2.5 1e200 99999999999 'a' None True [1,2] [] contr.sum"
FUNCTIONS = "C I log sqrt center scale poly bs cr contr.poly contr.treatment"


def mutated(rng, texts, pieces):
    """A sound text with a few pieces changed, or pieces alone."""
    words = re.findall(r"\w+|\W", rng.choice(texts)) if rng.random() < 0.8 else []
    for _ in range(rng.integers(1, 3 if words else 9)):
        place = rng.integers(len(words) + 1)
        words[place : place + rng.integers(2)] = [
            pieces[k] for k in rng.integers(len(pieces), size=rng.integers(3))
        ]
    return "".join(words)


def expression(rng, depth):
    """Sound syntax, with little regard for what each function takes."""
    if not depth or rng.random() < 0.3:
        return rng.choice(LEAVES.split())
    parts = [expression(rng, depth - 1) for _ in range(rng.choice([1, 1, 2, 2, 3]))]
    if rng.random() < 0.4:
        return "(" + str(rng.choice(["+", "-", "*", "/", "**", "<", "=="])).join(parts) + ")"
    if len(parts) > 1 and rng.random() < 0.6:
        keys = ["df", "degree", "knots", "levels", "center", "ddof", "raw", "constraints", "lower_bound"]
        parts[-1] = f"{rng.choice(keys)}={parts[-1]}"
    return f"{rng.choice(FUNCTIONS.split())}({', '.join(parts)})"


def test_any_text_gives_a_design_or_a_clear_error_and_nothing_else(capsys):
    rng, designs = np.random.default_rng(1), 0
    texts = [mutated(rng, [*FORMULAS, SMUGGLED], PIECES) for _ in range(1500)]
    texts += [f"I({expression(rng, 3)})" for _ in range(1500)]
    for text in FORMULAS:  # so that every library is loaded
        ModelFormula(text, TABLE, TABLE.index)
    for text in texts:
        with side_effects() as seen:
            try:
                formula = ModelFormula(text, TABLE, TABLE.index)
                assert np.isfinite(formula.matrix).all(), text
                assert_allclose(formula.at(TABLE[::-1]), formula.matrix[::-1], 1e-9, 1e-9, err_msg=text)
                designs += 1
            except ValueError as error:
                assert re.search("formula|column|level|too many|power of terms", str(error)), text
        assert not seen, text
    assert designs > 400
    assert capsys.readouterr() == ("", "")


def test_any_text_gives_a_prior_or_a_clear_error_and_nothing_else(capsys):
    sound = ["Gamma(2, 1)", "Normal(mu=-3, tau=2)", "flat", "BLife(2, 9, p=0.5)", "Beta(mu=0.5, sigma=0.1)"]
    sound += ["InverseGamma(mu=3, sigma=1)", "Gamma(mu=3, sigma=1)", "Exponential(scale=2)", "Uniform(1, 2)"]
    pieces = [*PIECES, *["1e-320", "1e300", "1e999", "9" * 400, "-" * 300, "5", "0", "'\\d'", "1if"] * 5]
    rng, priors = np.random.default_rng(1), 0
    for text in [mutated(rng, sound, pieces) for _ in range(20_000)]:
        with side_effects() as seen:
            try:
                prior = fl.priors.parse(text)
                assert fl.priors.parse(repr(prior)) == prior
                priors += 1
            except ValueError as error:
                assert re.search("prior|must be|needs", str(error)), text
        assert not seen, text
    assert priors > 2000
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("poly(x, 1000*1000)", "too many coefficients: the limit is 500"),
        ("bs(x, 10**9)", "too many coefficients"),
        ("cr(x, df=10**9)", "too many coefficients"),
        ("poly(x, 30):poly(k, 30)", "too many coefficients"),
        ("+".join(f"x{k}" for k in range(1500)), "too many factors in a formula: the limit is 1,000"),
        ("x" + " " * 10_000, "too many characters"),
        ("x**99999999999", "too many terms"),
        (":".join(f"C(x > {k})" for k in range(19, 60)), "too many coefficients"),
        (f"I({'+'.join('x' * 1500)})", "nested too deeply|cannot be read"),
        ("(" * 4000 + "x" + ")" * 4000 + " + z", "needs the covariate 'z'"),
    ],
    ids=lambda value: value[:20],
)
def test_absurd_formulas_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        ModelFormula(text, TABLE, TABLE.index)


def test_a_formula_may_have_as_many_terms_as_the_limit_on_coefficients():
    table = pd.DataFrame(np.eye(499)).add_prefix("x")
    assert_allclose(ModelFormula("+".join(table), table, table.index).matrix[:, 1:], np.eye(499))


LOTS = np.repeat([1, 2, 3], 6)
DAYS = pd.Timestamp("2024-01-01") + pd.to_timedelta(LOTS, "D")


@pytest.mark.parametrize(
    ("formula", "cells", "level"),
    [
        ("g", pd.Categorical(LOTS), 2),
        ("g", pd.Categorical(LOTS), 2.0),
        ("g", pd.Categorical(LOTS), "2"),
        ("g", pd.Categorical(LOTS / 2, [1.5, 9, 1, 0.5], ordered=True), 1),
        ("g", pd.array(NAME, "string"), "b"),
        ("g", NAME.astype(object), "b"),
        ("g", pd.Categorical(pd.array(NAME, "string")), "b"),
        ("g", np.repeat(["A", "__b", "c"], 6), "__b"),
        ("g", pd.cut(LOTS, [-1, 0, 1, 2, 3]), pd.Interval(1, 2)),
        ("C(g)", LOTS + 2**60, 2 + 2**60),
        ("C(g)", pd.array(LOTS, "UInt8"), 2.0),
        ("C(g)", LOTS.astype(str), 2),
        ("C(g)", DAYS, DAYS[6]),
        ("C(g, contr.sum, levels=['z', 'c', 'b', 'a'])", NAME, "b"),
        ("I(g == 2) + I(g == 3)", pd.Categorical(LOTS), 2),
        ("g + 0", pd.Categorical(NAME, ["z", "a", "b", "c"]), "b"),
    ],
)
def test_a_category_however_it_is_stored(formula, cells, level, tmp_path):
    assert_allclose(medians(formula, {"g": cells}, {"g": level}, tmp_path), AT_B, rtol=1e-7)


@pytest.mark.parametrize(
    "dtype", ["int64", "int32", "uint32", "Int32", "float32", "Float64", object, Decimal]
)
def test_numbers_however_they_are_stored(dtype, tmp_path):
    cells = (
        [Decimal(int(x)) for x in X * 300_000] if dtype is Decimal else pd.Series(X * 300_000).astype(dtype)
    )
    for formula in "x + I(x**2) + I(x**3)", "poly(x, 3, raw=True)", "I(5 - x) + x:I(x * x) + I(-x * x)":
        assert_allclose(medians(formula, {"x": cells}, {"x": 3_000_000}, tmp_path), 430.663389, rtol=1e-7)


@pytest.mark.parametrize("dtype", [bool, "boolean", object, "int8"])
def test_flags_add_up_as_numbers(dtype):
    table = pd.DataFrame({"a": X > 6, "b": X > 12}).astype(dtype)
    assert_allclose(ModelFormula("0 + I(a + b)", table, table.index).matrix[:, 0], (X - 1) // 6)


AWKWARD = ["Intercept", "C", "np", "log", "shape", "scale", "lambda", "Young's modulus", "µm", "m²", "a:b"]


@pytest.mark.parametrize("name", [*AWKWARD, "column_0"])
def test_a_column_s_name_is_only_a_label(name, tmp_path):
    for formula in f"`{name}`", f"center(`{name}`)":
        assert_allclose(medians(formula, {name: X}, {name: 5}, tmp_path), AT_5, rtol=1e-7)


def test_names_that_others_have():
    assert list(model("Intercept + shape", {"Intercept": X, "shape": X % 2}).priors) == [
        "Intercept",
        "`Intercept`",
        "`shape`",
        "shape",
    ]
    assert list(model("log(µm) + `log(µm)`", {"µm": X, "log(µm)": X}).priors)[1:3] == ["log(µm)", "`log(µm)`"]
    columns = {name: X**k % 7 for k, name in enumerate(["row", "times", "lifetime", "chain", "draw"], 1)}
    built = model("+".join(columns), {**columns, "shape": NAME}, group="shape").build()
    assert len(built.free_RVs) == 9


def test_series_in_a_dict_go_by_position(tmp_path):
    backwards = pd.Series(X, index=range(17, -1, -1))
    columns = {"other": pd.Series(X), "x": backwards}
    assert_allclose(medians("x", columns, {"x": 5}, tmp_path), AT_5, rtol=1e-7)
    fit = model("x + h", TABLE).mle()
    at = {"x": pd.Series([3, 9], [1, 0]), "h": pd.Series(["u", "v"], [0, 5])}
    assert_allclose(
        fit.survival(300, covariates=at), fit.survival(300, covariates={"x": [3, 9], "h": ["u", "v"]})
    )
    with pytest.raises(fl.DataError, match="'x' has 18, 'y' has 17"):
        fl.LifeData(TIMES, covariates={"x": backwards, "y": backwards[1:]})


def test_a_level_with_no_rows_is_dropped():
    table = pd.DataFrame({"time": TIMES, "censored": CENSORED, "g": pd.Categorical(NAME)}).query("g != 'a'")
    fit = Lifetime(table, formula="g").mle()
    assert fit.params == pytest.approx({"Intercept": 6.1547397, "g[T.c]": -0.62059099, "shape": 2.09843219})
    with pytest.raises(fl.DataError, match="g = 'a' is a level that the fit has not seen: it has 'b', 'c'"):
        fit.survival(1, covariates={"g": "a"})


@pytest.mark.parametrize("formula", ["g", "0 + g", "x + C(g, contr.sum)", "C(g, contr.treatment('b')) + h"])
@pytest.mark.parametrize("level", "abc")
def test_the_level_that_never_fails_is_named(formula, level):
    with pytest.raises(fl.NoEstimateError, match=f"no unit with g = '{level}' has failed, so"):
        model(formula, TABLE, np.where(level == NAME, 1, CENSORED)).mle()


def test_a_cell_or_a_cause_that_never_fails_is_named():
    with pytest.raises(fl.NoEstimateError, match="no unit with g = 'a' and h = 'u' has failed"):
        model("g * h", TABLE, (NAME == "a") & (TABLE["h"] == "u")).mle()
    data = fl.LifeData(TIMES, cause=np.where(NAME == "a", 1, 1 + X % 2), covariates=TABLE)
    with pytest.raises(fl.NoEstimateError, match="no unit with g = 'a' has failed of cause 2"):
        CompetingRisks(data, formula="g").mle()


def test_a_natural_spline_beside_the_intercept(tmp_path):
    knots = np.quantile(X, [0, 0.5, 1])
    cubes = np.maximum(np.append(X, 5)[:, None] - knots, 0) ** 3
    bend = np.subtract(*((cubes[:, k] - cubes[:, 2]) / (knots[2] - knots[k]) for k in (0, 1)))
    expected = medians("x + bend", {"x": X, "bend": bend[:-1]}, {"x": 5, "bend": bend[-1]}, tmp_path)
    for formula in "cr(x, df=3)", "0 + cr(x, df=3)", "cr(x, knots=[9.5])":
        assert_allclose(medians(formula, {"x": X}, {"x": 5}, tmp_path), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("formula", "at", "message"),
    [
        ("on", {"on": 2}, "must be true or false"),
        ("x", {"x": pd.Timedelta(1, "h")}, "dates or durations"),
        ("C(k)", {"k": 1.5}, "k = 1.5 is a level that the fit has not seen: it has 0, 1, 2"),
    ],
)
def test_predictions_are_held_to_a_column_s_kind(formula, at, message):
    with pytest.raises(fl.DataError, match=message):
        model(formula, TABLE).mle().survival(1, covariates=at)


HOURS = pd.to_timedelta(X, "h")
CLOCKS = {
    "durations": HOURS,
    "ticks": HOURS.to_numpy().astype("m8[ns]"),
    "a list of ticks": list(HOURS.to_numpy().astype("m8[ns]")),
    "Python's": [datetime.timedelta(hours=int(x)) for x in X],
    "dates": pd.Series(pd.Timestamp("2024-01-01") + HOURS),
    "in a zone": pd.Series(pd.Timestamp("2024-01-01", tz="UTC") + HOURS),
}
USES = {
    "times": lambda t: fl.LifeData(t),
    "a table": lambda t: fl.read(pd.DataFrame({"time": t})),
    "words": lambda t: fl.parse(t),
    "entry": lambda t: fl.LifeData(TIMES, entry=t),
    "a covariate": lambda t: model("x", {"x": t}),
    "a transform": lambda t: model("center(x)", {"x": t}),
    "a stress": lambda t: AcceleratedLife(TIMES, t),
    "the use stress": lambda t: AcceleratedLife(TIMES, X, use=t[0]),
    "changes": lambda t: StepStress(TIMES, t[:1]),
    "steps": lambda t: StepStress(TIMES, [300], stress=t[:2]),
    "survival": lambda t: Lifetime(TIMES).mle().survival(t),
    "a fuzzy law": lambda t: MeanLife(TIMES).point_estimate().survival(t),
    "Kaplan-Meier": lambda t: fl.nonparametric.kaplan_meier(TIMES, t),
    "a membership": lambda t: fl.exact(1).membership(t),
    "arithmetic": lambda t: fl.exact(1) + t[0],
    "a stop": lambda t: fl.censoring.type1(TIMES, t[0]),
    "peaks": lambda t: fl.simulation.partition(TIMES, t[0]),
}


@pytest.mark.parametrize("use", USES)
def test_dates_and_durations_are_never_taken_for_numbers(use):
    for cells in CLOCKS.values():
        with pytest.raises(fl.DataError, match="dates or durations"):
            USES[use](cells)


def test_a_duration_is_no_parameter():
    tick = np.timedelta64(5, "ns")
    with pytest.raises(ValueError, match="scale must be a finite positive number"):
        Lifetime(TIMES, fixed={"scale": tick})
    with pytest.raises(TypeError, match="must be a number"):
        fl.priors.BLife(tick, 2 * tick)
