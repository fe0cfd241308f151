"""`fuzzylife fit`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from fuzzylife.cli.asking import Asking
from fuzzylife.cli.fitting import Fitting
from fuzzylife.cli.messages import plain_errors, printing, say
from fuzzylife.cli.modelling import Modelling
from fuzzylife.cli.options import check_output, with_groups
from fuzzylife.cli.reading import Reading, Source


@with_groups
def fit(
    source: Source,
    reading: Reading,
    modelling: Modelling,
    asking: Asking,
    fitting: Fitting,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Save the first method's fit here.",
            rich_help_panel="Output",
        ),
    ] = None,
    as_json: Annotated[
        bool,
        typer.Option("--json", help="Print JSON, with one key for each method.", rich_help_panel="Output"),
    ] = False,
) -> None:
    """Fit a lifetime model, by posterior, MLE and bootstrap side by side."""
    from fuzzylife.report import record, terminal

    with plain_errors():
        if output:
            check_output(output, source, asking.in_service, asking.outlives)
        model = modelling.model(reading.read(source))
        questions, rival = asking.questions(model, reading), asking.rival(reading, modelling)
        outcomes = fitting.run(model, questions, rival, modelling.doubts(model))
    fits = {name: each for name, each in outcomes.items() if not isinstance(each, str)}
    try:
        with printing():
            if as_json:
                records = {
                    name: record.failure(each) if isinstance(each, str) else record.record(each)
                    for name, each in outcomes.items()
                }
                print(json.dumps(records, indent=2, allow_nan=False))
            else:
                terminal.print_fits(fits)
    finally:  # one output that fails does not cost the other
        if output:
            name, first = next(iter(fits.items()))
            with plain_errors():
                first.result.save(output)
            say(f"saved the {name} fit to {output}")
