"""`fuzzylife report`"""

import dataclasses
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from fuzzylife.cli.asking import Asking
from fuzzylife.cli.fitting import Fitting
from fuzzylife.cli.messages import as_options, plain_errors, plain_warnings, say
from fuzzylife.cli.modelling import Modelling
from fuzzylife.cli.options import check_output, with_groups
from fuzzylife.cli.reading import Reading, Source
from fuzzylife.writing import write_whole


@with_groups
def report(
    source: Source,
    reading: Reading,
    modelling: Modelling,
    asking: Asking,
    fitting: Fitting,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="The page to write.", rich_help_panel="Output"),
    ] = Path("report.html"),
) -> None:
    """Write one self-contained HTML page: data, fits, checks, plots, and how to repeat them."""
    from fuzzylife.report.page import page
    from fuzzylife.running.seeds import settle_seed

    with plain_errors():
        check_output(output, source, asking.in_service, asking.outlives)
        fitting = dataclasses.replace(fitting, seed=settle_seed(fitting.seed))
        model = modelling.model(reading.read(source))
        questions, rival = asking.questions(model, reading), asking.rival(reading, modelling)
        outcomes = fitting.run(model, questions, rival, modelling.doubts(model))
        name = "standard input" if source == "-" else Path(source).name
        command = shlex.join(
            [
                "fuzzylife",
                "report",
                Path(source).name,
                *_options(reading, modelling, asking.without_folders(), fitting),
            ]
        )
        with plain_warnings():
            text = page(outcomes, name, command, as_options)
        write_whole(output, text.encode())
    say(f"wrote {output}")


def _options(*groups: Any) -> list[str]:
    """Those that differ from their defaults, as they would be typed."""
    words = []
    for group in groups:
        for field in dataclasses.fields(group):
            value, flag = getattr(group, field.name), f"--{field.name.replace('_', '-')}"
            if value != field.default:
                for each in value if isinstance(value, list) else [value]:
                    words += [
                        flag,
                        *map(str, () if each is True else each if isinstance(each, tuple) else [each]),
                    ]
    return words
