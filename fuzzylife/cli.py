"""The `fuzzylife` command. The library is imported inside each command, so that `--help` is quick."""

import json
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import fuzzylife as fl

app = typer.Typer(
    help="Fit lifetime models to failure times that are fuzzy, interval-valued or censored.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

_METHODS = ("bayes", "mle", "bootstrap", "map")
_BAD_INPUT = 2
# The library's advice, in the command's own terms.
_AS_OPTIONS = {
    "with fixed=": "with --fixed",
    "sample()": "--method bayes",
    "mle()": "--method mle",
    "raise target_accept": "raise --target-accept",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fuzzylife {fl.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    log = logging.getLogger("fuzzylife")
    log.handlers, log.propagate = [logging.StreamHandler()], False
    log.setLevel(logging.INFO)


@app.command()
def datasets() -> None:
    """List the bundled data sets, with their sources."""
    for name in fl.datasets.names():
        print(f"{name}: {fl.datasets.describe(name)}")


@app.command()
def fit(
    source: Annotated[
        str, typer.Argument(metavar="FILE-OR-DATASET", help="A CSV file, - for stdin, or a data set.")
    ],
    family: Annotated[
        str, typer.Option(help="exponential, weibull, gamma, lognormal or normal.")
    ] = "weibull",
    method: Annotated[
        str, typer.Option(help="Any of bayes, mle, bootstrap and map.")
    ] = "bayes,mle,bootstrap",
    prior: Annotated[list[str] | None, typer.Option(help="Such as 'shape=Gamma(2, 1)'. Repeatable.")] = None,
    fixed: Annotated[list[str] | None, typer.Option(help="Such as shape=2. Repeatable.")] = None,
    level: Annotated[float, typer.Option(help="The intervals' probability.")] = 0.95,
    draws: Annotated[int, typer.Option(min=4, help="Posterior draws in each chain.")] = 1000,
    tune: Annotated[int, typer.Option(min=10, help="Tuning steps in each chain.")] = 500,
    chains: Annotated[int, typer.Option(min=1, help="How many chains.")] = 4,
    target_accept: Annotated[float, typer.Option(help="Raise it if draws diverge.")] = 0.8,
    replicates: Annotated[int, typer.Option(min=2, help="Bootstrap replicates.")] = 2000,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Fixes every result. If absent, one is drawn and shown.")
    ] = None,
    pool_causes: Annotated[
        bool, typer.Option("--pool-causes", help="Treat all causes of failure as one.")
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, with one key for each method.")
    ] = False,
) -> None:
    """Fit a lifetime law, by posterior, MLE and bootstrap side by side."""
    from fuzzylife.inference.running import settle_seed
    from fuzzylife.report import record, terminal

    with _plain_errors():
        methods = _methods(method)
        if not 0 < level < 1:
            raise ValueError(f"--level must be above 0 and below 1, such as 0.95, not {level:g}")
        priors, held = _assignments("--prior", prior, fl.priors.parse), _assignments("--fixed", fixed, float)
        model = fl.models.Lifetime(_data(source, pool_causes), family, priors=priors, fixed=held)
        if priors and not {"bayes", "map"} & set(methods):
            _say("note: the MLE and the bootstrap do not use --prior")
        seed = settle_seed(seed)
        runs = {
            "bayes": lambda: model.sample(
                draws, tune=tune, chains=chains, target_accept=target_accept, seed=seed
            ),
            "mle": model.mle,
            "bootstrap": lambda: model.bootstrap(replicates, seed=seed),
            "map": model.map,
        }
        results, records = {}, {}
        failures: dict[str, list[str]] = {}
        for name in methods:
            try:
                with _plain_warnings() as said:
                    results[name] = runs[name]()
                records[name] = {**record.record(results[name], level), "warnings": said}
            except fl.NoEstimateError as error:
                records[name] = record.failure(str(error))
                failures.setdefault(str(error), []).append(name)
        for reason, names in failures.items():
            _say(f"{'note' if results else 'error'}: {', '.join(names)}: {reason}")
        if not results:
            raise typer.Exit(_BAD_INPUT)
    if as_json:
        print(json.dumps(records, indent=2, allow_nan=False))
    else:
        with _plain_warnings():
            terminal.print_fits(results, level)


def _data(source: str, pool_causes: bool) -> Any:
    if source == "-":
        data = fl.read(sys.stdin.buffer)
    elif source in fl.datasets.names() and not Path(source).is_file():
        data = fl.datasets.load(source)
    elif Path(source).exists():
        data = fl.read(source)
    else:
        raise ValueError(f"{source!r} is neither a file nor a data set ({', '.join(fl.datasets.names())})")
    _say(f"read {data._describe()}")
    if data.cause is not None and not pool_causes:
        raise ValueError(
            "the data have a cause column: give --pool-causes to fit one law to all the failures"
        )
    if len(data.covariates.columns):
        _say(f"note: the fit does not use these columns: {', '.join(map(repr, data.covariates.columns))}")
    return data


def _methods(text: str) -> list[str]:
    names = list(dict.fromkeys(name.strip().lower() for name in text.split(",")))
    for name in names:
        if name not in _METHODS:
            raise ValueError(f"unknown method {name!r}: choose from {', '.join(_METHODS)}")
    return names


def _assignments(option: str, texts: list[str] | None, convert: Callable[[str], Any]) -> dict[str, Any]:
    values = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or "(" in name:
            raise ValueError(f"{option} {text!r} must start with a parameter's name and =")
        if name in values:
            raise ValueError(f"{option} gives {name} twice")
        try:
            values[name] = convert(value)
        except ValueError as error:
            raise ValueError(f"{option} {name}: {error}") from None
    return values


def _say(message: str) -> None:
    for argument, option in _AS_OPTIONS.items():
        message = message.replace(argument, option)
    print(message, file=sys.stderr)


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError) as error:
        _say(f"error: {error}")
        raise typer.Exit(_BAD_INPUT) from None


@contextmanager
def _plain_warnings() -> Iterator[list[str]]:
    """Print warnings as one line each, and yield the list that will hold those about the fit."""
    said: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fl.FitWarning)
        yield said
    said.extend(dict.fromkeys(str(each.message) for each in caught if each.category is fl.FitWarning))
    for message in dict.fromkeys(str(each.message) for each in caught):
        _say(f"warning: {message}")


def main() -> None:
    # A console whose encoding lacks ± or × should still get its numbers.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    app(prog_name="fuzzylife")
