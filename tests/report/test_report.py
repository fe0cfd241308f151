"""The report can be repeated; it and the notebook views keep labels as text."""

import base64
import html
import io
import re
import shlex

import pytest
from commands import run

import fuzzylife as fl
from fuzzylife.models import CompetingRisks

EVIL = "<script>$\\x$</script>"


def report(tmp_path, *args, **options):
    result = run("report", *args, "-o", tmp_path / "out.html", **options)
    assert result.exit_code == 0, result.stderr
    return (tmp_path / "out.html").read_text("utf-8")


def test_the_report_is_self_contained_and_can_be_repeated(tmp_path):
    page = report(tmp_path, "batteries", "--time", 15, "--prior", "shape=Gamma(2, 1)", "--replicates", 100)
    for text in (
        "27.45 ± 4.11",
        "B1 life",
        "reliability at 15",
        "(2.9, 3.63, 3.99)",
        "Gamma(alpha=2, beta=1)",
        "chains",
        "pymc ",
    ):
        assert text in page
    assert ">27.45 ± 4.11<br>" in page
    pictures = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(pictures) == 8
    assert all(
        base64.b64decode(each.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
        for each in pictures
    )
    command = shlex.split(html.unescape(re.search(r"<pre>(fuzzylife .*?)</pre>", page)[1]))
    assert report(tmp_path, *command[2:]) == page


def test_labels_stay_text(tmp_path):
    rows = "".join(f"{t},{EVIL if t % 2 else 'wear'},{EVIL}\n" for t in range(1, 12))
    page = report(tmp_path, "-", "--method", "mle,fuzzy", stdin=f"time,cause,<b>note\n{rows}")
    model = CompetingRisks(fl.read(io.StringIO(f"time,cause,note\n{rows}")))
    for text in (page, model._repr_html_(), model.mle()._repr_html_(), model.fuzzy_estimate()._repr_html_()):
        assert "<script" not in text
        assert "<b>" not in text
        assert "&lt;script&gt;" in text


def test_a_report_says_what_is_missing(tmp_path):
    page = report(tmp_path, "-", "--seed", 1, stdin="time,event,count\n100,0,20\n")
    assert "There is none: no MLE exists" in page
    assert "leans on the default prior" in page
    assert "give <code>--use</code>" in report(tmp_path, "imotor", "--stress", "temp_c", "--method", "mle")
    assert run("report", "batteries", "-o", tmp_path / "no" / "out.html").exit_code == 2


def test_each_table_and_plot_names_its_conditions(tmp_path):
    options = "--stress temp_c --law arrhenius --temperature-unit C --use 130 --method mle --forecast 500"
    page, use = report(tmp_path, "imotor", *options.split()), "temp_c = 130 °C (use stress)"
    assert re.findall("<caption>(.*?)</caption>", page) == [
        f"Life and reliability at {use}",
        f"How many times longer life is at {use} than at each tested stress",
        "Failures to come among 23 in service, at each unit&#39;s own conditions",
    ]
    captions = re.findall("<figcaption>(.*?)</figcaption>", page)
    assert [each.split()[0] for each in captions if use in each] == ["Life", "Reliability", "Hazard"]
    assert re.search(r"reference stress: temp_c = 189\.6\d+ °C \(the parameter C is the scale there\)", page)


@pytest.mark.parametrize(
    "options",
    [
        "imotor --formula temp_c",
        "imotor --stress temp_c",
        "appliances",
        "ball_bearings --changes 60",
        "genfan --fixed shape=1 --method weibayes",
    ],
)
def test_every_model_has_a_probability_plot(tmp_path, options):
    assert "Probability plot" in report(tmp_path, "--method", "mle", *options.split())


def test_the_report_names_a_misfit(tmp_path):
    page = report(tmp_path, "imotor", "--method", "bayes", "--seed", 1)
    assert "failures, by temp_c. Try" in page
    assert "clear misfit" not in page
