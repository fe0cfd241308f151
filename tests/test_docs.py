"""The examples in the docstrings, the README and the docs run."""

import ast
import doctest
import importlib
import inspect
import operator
import re
import shlex

import numpy as np
import pytest
from commands import run
from numpy.testing import assert_allclose
from places import ROOT
from public_api import arguments, callables
from scipy import constants, optimize, stats

import fuzzylife as fl

PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if "```python" in page.read_text("utf-8")
]


@pytest.mark.parametrize(
    "module",
    [
        "models.lifetime",
        "models.competing_risks",
        "models.known",
        "models.mixture",
        "models.type2",
        "models.mean_life",
        "models.accelerated",
        "models.step_stress",
        "models.proportional_hazards",
        "likelihoods.graph.laws",
        "likelihoods.graph.family",
        "nonparametric.life_tables",
        "nonparametric.life_tables",
        "nonparametric.turnbull_estimate",
        "studies.runner",
        "data.reading.cells.words",
        "inference.extension.extend",
        "inference.derived.derive",
        "inference.derived.outlives",
        "inference.classical.nested",
        "likelihoods.graph.distribution",
    ],
)
def test_docstrings(module):
    failed, attempted = doctest.testmod(importlib.import_module(f"fuzzylife.{module}"))
    assert attempted
    assert not failed


def run_examples(page):
    """The page's variables. A line that ends in `# -> value` must give that list, or that number to the
    digits shown."""
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    checked = re.sub(r"(?m)^(\S.*?)  +# -> (\[.*\])$", r"assert (\1) == \2, \1", code)
    checked = re.sub(
        r"(?m)^(\S.*?)  +# -> (-?\d+\.?(\d*))$", r"assert round(float(\1), len('\3')) == \2, \1", checked
    )
    assert checked != code
    assert "# ->" not in checked
    exec(checked, names := {})
    return names


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page):
    run_examples(page)


def commands_in(page):
    lines = re.findall(r"(?m)^    fuzzylife (.*)", page.read_text("utf-8"))
    return [shlex.split(line, comments=True) for line in lines]


def test_the_readme_shows_what_its_command_prints():
    """The words exactly. The posterior's figures vary with the machine, and its ESS most of all."""
    (command,) = commands_in(ROOT / "README.md")
    (shown,) = re.findall(r"(?s)```text\n(.*?)```", (ROOT / "README.md").read_text("utf-8"))
    texts = [re.sub(r"ESS \d+|─+", "", text) for text in (run(*command).stdout, shown)]
    number = r"\d+\.\d+"
    assert re.sub(number, "", texts[0]).split() == re.sub(number, "", texts[1]).split()
    assert_allclose(*(np.array(re.findall(number, text), float) for text in texts), rtol=0.1)


@pytest.mark.slow
def test_the_engineers_command_reports_on_the_same_log(tmp_path, monkeypatch):
    page = ROOT / "docs" / "for-engineers.md"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pumps.csv").write_text(run_examples(page)["log"])
    (command,) = commands_in(page)
    assert run(*command).exit_code == 0
    assert "60 units" in (tmp_path / "pumps.html").read_text("utf-8")


def test_the_two_stress_example_agrees_with_a_fit_by_scipy():
    names = run_examples(ROOT / "docs" / "accelerated.md")
    coldness = (1 / (names["temp_c"] + 273.15) - 1 / 328.15) / constants.value("Boltzmann constant in eV/K")

    def loss(x):
        law = stats.weibull_min(x[3], scale=np.exp(x[0] + x[1] * coldness) * (names["volts"] / 25) ** -x[2])
        return -np.log(law.sf(names["last_sound"]) - law.sf(names["found_failed"])).sum()

    best = optimize.minimize(loss, [12, 0.7, 3, 2], method="Nelder-Mead", tol=1e-7)
    fit, b10 = names["both"], stats.weibull_min.ppf(0.1, best.x[3], scale=np.exp(best.x[0]))
    assert_allclose([fit.params[name] for name in ("Ea", "A", "shape")], best.x[1:], rtol=1e-5)
    assert_allclose([fit.loglik, fit.quantile(0.1)["estimate"].item()], [-best.fun, b10], rtol=1e-5)


@pytest.mark.parametrize("q", [-0.7, 0.7])
def test_the_api_page_gives_scipys_generalised_gamma(q):
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert r"`scale` is exp(mu) \|q\|^(2 sigma / q)" in page
    theirs = stats.gengamma(a=1 / q**2, c=q / 0.6, scale=np.exp(1.2) * abs(q) ** (2 * 0.6 / q))
    assert_allclose(fl.known("gengamma", mu=1.2, sigma=0.6, q=q).survival(5)["estimate"], theirs.sf(5))


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert set(re.findall(r"`fl\.(\w+)`", page)) == set(fl.__all__)
    for name in fl.__all__:
        if inspect.ismodule(module := getattr(fl, name)):
            listed = "".join(re.findall(rf"`fl\.{name}`: ([^|;]*)", page))
            assert set(re.findall(r"`(\w+)`", listed)) == set(module.__all__)


def test_the_api_page_has_every_public_member():
    table = (ROOT / "docs" / "api.md").read_text("utf-8").partition("| on | members |")[2].partition("##")[0]
    classes = [fl.FuzzyArray, fl.LifeData]
    classes += [getattr(module, name) for module in (fl.models, fl.results) for name in module.__all__]
    members = {name for each in classes for name in dir(each) if not name.startswith("_")}
    assert set(re.findall(r"`([a-z_]+)`", table)) == members


def test_the_readme_links_to_every_page():
    linked = re.findall(r"\]\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text("utf-8"))
    assert set(linked) == {page.name for page in ROOT.glob("docs/*.md")}


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_names_and_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    for name in re.findall(r"`fl\.([\w.]*\w)", text):
        assert operator.attrgetter(name)(fl)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


PASSED_ON = {
    "average_over",
    "covariates",
    "new_group",
    "stress",
    "step",
    "cause",
    "given",
    "interval",
    "side",
    "point",
}


def wrong_calls(text):
    """The calls quoted in a text whose keywords no public function of that name takes."""
    for quoted in re.findall(r"`([\w.]+\([^`]*\))`", " ".join(re.sub(r"(?s)```.*?```", "", text).split())):
        try:
            call = ast.parse(re.sub(r"=(?=[,)])", "=None", quoted), mode="eval").body
        except SyntaxError:
            continue
        name = ast.unparse(call.func)
        known = [
            arguments(each)
            for path, each in callables().items()
            if path.endswith(f".{name.rpartition('.')[2]}")
        ]
        taken = [{*each, *(PASSED_ON if "at" in each else ())} for each in known]
        keywords = {each.arg for each in call.keywords if each.arg}
        is_ours = (
            known
            and not name.startswith(("pm.", "az."))
            and not any({"params", "kwargs"} & {*each} for each in known)
        )
        if is_ours and not any(keywords <= each for each in taken):
            yield quoted


def test_calls_and_flags_in_prose_exist():
    assert list(wrong_calls("`survival(fit, temp=130)`, `sample(draws=, seed=)`")) == [
        "survival(fit, temp=130)"
    ]
    pages = {page.name: page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
    assert not [(name, call) for name, text in pages.items() for call in wrong_calls(text)]
    helps = "".join(run(command, "--help").stdout for command in ("fit", "rank", "report", "reproduce"))
    flags = [set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text)) for text in (helps, "".join(pages.values()))]
    assert flags[0] == flags[1]
