"""The examples in the docstrings, the README and the docs run."""

import doctest
import importlib
import operator
import re

import pytest
from places import ROOT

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
        "models.mixture",
        "models.type2",
        "models.mean_life",
        "models.accelerated",
        "models.step_stress",
        "likelihoods.graph.laws",
        "likelihoods.graph.family",
        "nonparametric.turnbull_estimate",
        "studies.runner",
        "data.reading.words",
        "inference.extension.extend",
        "inference.outlives",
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
