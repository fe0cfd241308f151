"""The `fuzzylife` command. The library is imported inside each command, so that `--help` is quick."""

import codecs
import gc
import sys
from collections.abc import Callable
from typing import Annotated

import typer

import fuzzylife as fl
from fuzzylife.cli.fit import fit
from fuzzylife.cli.messages import BAD_INPUT, logging_to_stderr, printing, say
from fuzzylife.cli.options import GroupedCommand, examples
from fuzzylife.cli.rank import rank
from fuzzylife.cli.report import report
from fuzzylife.cli.reproduce import reproduce
from fuzzylife.report.text import in_ascii
from fuzzylife.running.progress import waiting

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


def datasets() -> None:
    """List the bundled data sets, with their sources."""
    with printing():
        for name in fl.datasets.names():
            print(f"{name}: {fl.datasets.describe(name)}")


_EXAMPLES: dict[Callable[..., None], tuple[str, ...]] = {
    fit: (
        "fit batteries",
        "fit mine.csv --unit hours --time 500 --side lower --level 0.9",
        "fit imotor --stress temp_c --law arrhenius --temperature-unit C \\\n      --use 130",
    ),
    rank: ("rank genfan", "rank mine.csv --family all --no-loo"),
    report: ("report batteries -o batteries.html",),
    reproduce: ("reproduce VI example",),
    datasets: ("datasets",),
}
for _command, _lines in _EXAMPLES.items():
    # A summary that is not given is cut off at the end of its line.
    _summary = (_command.__doc__ or "").partition("\n")[0]
    app.command(cls=GroupedCommand, short_help=_summary, epilog=examples(*_lines))(_command)


def main() -> None:
    # A pipe on Windows takes only the characters of one code page.
    codecs.register_error("in_ascii", in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="in_ascii")
    # The imports make a million lasting objects. Searching them for garbage, at exit too, takes long.
    gc.set_threshold(100_000)
    try:
        with waiting(""):  # covers the imports, and any step that has no name of its own
            app(prog_name="fuzzylife", windows_expand_args=False)  # there, ~500 would become a home folder
    except ImportError as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT)
    finally:
        gc.freeze()
