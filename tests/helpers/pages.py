"""A report's page, and the parts of its opening as plain text."""

import html
import re
from unittest import mock

import fuzzylife as fl


def written(folder, *fits, **options):
    """Without its plots, which take most of the time."""
    with mock.patch("fuzzylife.report.page.figures.pictures", return_value=[]):
        fl.write_report(folder / "page.html", *fits, **options)
    return (folder / "page.html").read_text("utf-8")


def _text(pattern, page):
    return html.unescape(re.sub("<[^>]*>", "", re.search(pattern, page, re.DOTALL)[1]))


def answer(page):
    return _text('<p class="answer">(.*?)</p>', page)


def basis(page):
    return _text('<p class="answer">.*?</p>(.*?)</p>', page)


def doubts(page):
    return _text("<aside>(.*?)</aside>", page)


def figures_in(text, after):
    """The estimate that follows these words, and the ends of its interval."""
    return [
        float(x) for x in re.findall(r"\d[\d.]*", text.partition(after)[2].partition(")")[0].replace(",", ""))
    ]
