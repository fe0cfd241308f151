"""The examples in the docstrings, the README and the docs run."""

import ast
import doctest
import importlib
import operator
import re

import pytest
from commands import run
from places import ROOT
from public_api import arguments, callables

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


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page):
    """A line that ends in `# -> value` must give that value, to the digits shown."""
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    checked = re.sub(
        r"(?m)^(\S.*?)  +# -> (-?\d+\.(\d+))$", r"assert round(float(\1), len('\3')) == \2", code
    )
    assert checked != code
    exec(checked, {})


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert set(re.findall(r"`fl\.(\w+)`", page)) == set(fl.__all__)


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
