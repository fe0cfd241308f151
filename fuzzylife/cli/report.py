"""`fuzzylife report`"""

import dataclasses
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from fuzzylife.cli.asking import Asking
from fuzzylife.cli.findings import findings, name_of_source
from fuzzylife.cli.fitting import Fitting
from fuzzylife.cli.messages import as_options, plain_errors, plain_warnings, say
from fuzzylife.cli.modelling import Modelling
from fuzzylife.cli.options import check_output, with_groups
from fuzzylife.cli.reading import Reading, Source
from fuzzylife.running.progress import waiting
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
    title: Annotated[
        str | None,
        typer.Option(
            metavar="WORDS", help="The page's heading: by default, the data's name.", rich_help_panel="Output"
        ),
    ] = None,
) -> None:
    """Write one self-contained HTML page: the answer, its plot and its doubts, then every check."""
    with waiting("Loading the library"):
        from fuzzylife.report.page.document import page
        from fuzzylife.running.seeds import settle_seed

    with plain_errors():
        check_output(output, source, asking.in_service, asking.outlives)
        fitting = dataclasses.replace(fitting, seed=settle_seed(fitting.seed))
        found = findings(source, reading, modelling, asking, fitting, is_for_page=True)
        command = shlex.join(
            [
                "fuzzylife",
                "report",
                Path(source).name,
                *_options(reading, modelling, asking.without_folders(), fitting),
                *(["--title", title] if title else []),
            ]
        )
        with plain_warnings():
            text = page(found, title or name_of_source(source), command, as_options)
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
