"""What `--help` says."""

import re
import shlex

import pytest
from commands import run


def help_of(*command):
    return run(*command, "--help").stdout


def test_no_summary_is_cut_off():
    listing = " ".join(help_of().split())
    for command in "fit", "rank", "report", "reproduce", "datasets":
        summary = " ".join(help_of(command).split("\n\n")[1].split())
        assert f"{command} {summary}" in listing


@pytest.mark.parametrize("command", ["fit", "rank", "report", "reproduce"])
def test_no_value_is_named_by_its_type(command):
    assert not re.search(r"<\w+|\b(TEXT|INTEGER|FLOAT|PATH)\b", help_of(command))


def test_options_are_grouped_by_purpose():
    sections = dict(re.findall(r"(?m)^(\S.*):\n((?:  .*\n)+)", help_of("fit")))
    for heading, flag in ("Reading the file", "--sheet"), ("The model", "--cure"), ("Intervals", "--side"):
        assert flag in sections[heading]
    assert max(text.count("\n  --") for text in sections.values()) < 10


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("time\n" + "\n".join(map(str, range(300, 900, 20))))
    examples = re.findall(r"fuzzylife (.*)", help_of("fit").partition("Examples:")[2].replace("\\\n", ""))
    assert len(examples) == 3
    for example in examples:
        assert run(*shlex.split(example), "--method", "mle").exit_code == 0
