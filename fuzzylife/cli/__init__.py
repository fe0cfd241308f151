"""The `fuzzylife` command. The library is imported inside each command, so that `--help` is quick."""

import gc
import sys
from typing import Annotated

import typer

import fuzzylife as fl
from fuzzylife.cli.fit import fit
from fuzzylife.cli.messages import logging_to_stderr, printing
from fuzzylife.cli.rank import rank
from fuzzylife.cli.report import report
from fuzzylife.cli.reproduce import reproduce

app = typer.Typer(
    help="Fit lifetime models to failure times that are fuzzy, interval-valued or censored.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fuzzylife {fl.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    context.with_resource(logging_to_stderr())


app.command()(fit)
app.command()(rank)
app.command()(report)
app.command()(reproduce)


@app.command()
def datasets() -> None:
    """List the bundled data sets, with their sources."""
    with printing():
        for name in fl.datasets.names():
            print(f"{name}: {fl.datasets.describe(name)}")


def main() -> None:
    # A console whose encoding lacks ± or × should still get its numbers.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # The imports make a million lasting objects. Searching them for garbage, at exit too, takes long.
    gc.set_threshold(100_000)
    try:
        app(prog_name="fuzzylife")
    finally:
        gc.freeze()
