"""The command, run in this process."""

from typer.testing import CliRunner

from fuzzylife.cli import app


def run(*args, stdin=None):
    return CliRunner().invoke(app, list(map(str, args)), input=stdin, catch_exceptions=False)
