"""`fuzzylife fit`"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import fuzzylife as fl
from fuzzylife.cli.messages import BAD_INPUT, plain_errors, plain_warnings, say

_METHODS = ("bayes", "mle", "bootstrap", "map")


def fit(
    source: Annotated[
        str, typer.Argument(metavar="FILE-OR-DATASET", help="A CSV file, - for stdin, or a data set.")
    ],
    family: Annotated[
        str | None,
        typer.Option(
            help="exponential, weibull, gamma, lognormal or normal; or one for each cause, as in "
            "1=weibull,2=gamma. By default weibull, or exponential if there are causes."
        ),
    ] = None,
    floored: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="A B", help="Take each time t as the trapezoid t + (0, A, B, 1)."),
    ] = None,
    floored_unit: Annotated[
        float | None, typer.Option(help="What the times were floored to, if not 1.")
    ] = None,
    method: Annotated[
        str, typer.Option(help="Any of bayes, mle, bootstrap and map.")
    ] = "bayes,mle,bootstrap",
    prior: Annotated[list[str] | None, typer.Option(help="Such as 'shape=Gamma(2, 1)'. Repeatable.")] = None,
    fixed: Annotated[list[str] | None, typer.Option(help="Such as shape=2. Repeatable.")] = None,
    level: Annotated[float, typer.Option(help="The intervals' probability.")] = 0.95,
    draws: Annotated[int, typer.Option(min=4, help="Posterior draws in each chain.")] = 1000,
    tune: Annotated[int, typer.Option(min=10, help="Tuning steps in each chain.")] = 500,
    chains: Annotated[int, typer.Option(min=1, help="How many chains.")] = 4,
    target_accept: Annotated[float | None, typer.Option(help="Raise it if draws diverge.")] = None,
    sampler: Annotated[str, typer.Option(help="nuts, or gibbs for Metropolis-within-Gibbs.")] = "nuts",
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
    """Fit a lifetime law, or competing risks if there is a cause column: posterior, MLE and bootstrap."""
    from fuzzylife.inference.running import settle_seed
    from fuzzylife.report import record, terminal

    with plain_errors():
        methods = _methods(method)
        if not 0 < level < 1:
            raise ValueError(f"--level must be above 0 and below 1, such as 0.95, not {level:g}")
        priors, held = _assignments("--prior", prior, fl.priors.parse), _assignments("--fixed", fixed, float)
        data = _data(source, floored, floored_unit)
        model: Any
        if data.cause is None or pool_causes:
            model = fl.models.Lifetime(data, family or "weibull", priors=priors, fixed=held)
        else:
            by_cause: Any = family and "=" in family and _assignments("--family", family.split(","), str)
            model = fl.models.CompetingRisks(
                data, by_cause or family or "exponential", priors=priors, fixed=held
            )
        if priors and not {"bayes", "map"} & set(methods):
            say("note: the MLE and the bootstrap do not use --prior")
        seed = settle_seed(seed)
        runs = {
            "bayes": lambda: model.sample(
                draws, tune=tune, chains=chains, target_accept=target_accept, sampler=sampler, seed=seed
            ),
            "mle": model.mle,
            "bootstrap": lambda: model.bootstrap(replicates, seed=seed),
            "map": model.map,
        }
        results, records = {}, {}
        failures: dict[str, list[str]] = {}
        for name in methods:
            try:
                with plain_warnings() as said:
                    results[name] = runs[name]()
                records[name] = {**record.record(results[name], level), "warnings": said}
            except fl.NoEstimateError as error:
                records[name] = record.failure(str(error))
                failures.setdefault(str(error), []).append(name)
        for reason, names in failures.items():
            say(f"{'note' if results else 'error'}: {', '.join(names)}: {reason}")
        if not results:
            raise typer.Exit(BAD_INPUT)
    if as_json:
        print(json.dumps(records, indent=2, allow_nan=False))
    else:
        with plain_warnings():
            terminal.print_fits(results, level)


def _data(source: str, floored: tuple[float, float] | None, unit: float | None) -> Any:
    from fuzzylife.data.datasets import as_recorded

    if unit is not None and not floored:
        raise ValueError("--floored-unit goes with --floored A B")
    if source == "-":
        data = fl.read(sys.stdin.buffer)
    elif source in fl.datasets.names() and not Path(source).is_file():
        data = as_recorded(source) if floored else fl.datasets.load(source)
    elif Path(source).exists():
        data = fl.read(source)
    else:
        raise ValueError(f"{source!r} is neither a file nor a data set ({', '.join(fl.datasets.names())})")
    if floored:
        data = _floored(data, *floored, 1.0 if unit is None else unit)
    say(f"read {data._describe()}")
    if len(data.covariates.columns):
        say(f"note: the fit does not use these columns: {', '.join(map(repr, data.covariates.columns))}")
    return data


def _floored(data: Any, a: float, b: float, unit: float) -> Any:
    from fuzzylife.errors import Checks

    fuzzy, checks = fl.simulation.floor(data, a, b, unit), Checks()
    times = data.times.cut(0)[0]
    checks.refuse(
        abs(times - fuzzy.times.cut(0)[0]) > 1e-9 * times,
        "time",
        lambda i: f"{times[i]:g} was not floored to a multiple of {unit:g}: give --floored-unit",
    )
    checks.raise_any(data._labels)
    return fuzzy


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
            raise ValueError(f"{option} {text!r} must start with a name and =")
        if name in values:
            raise ValueError(f"{option} gives {name} twice")
        try:
            values[name] = convert(value)
        except ValueError as error:
            raise ValueError(f"{option} {name}: {error}") from None
    return values
