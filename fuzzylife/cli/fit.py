"""`fuzzylife fit`"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fuzzylife.cli.asking import Asking
from fuzzylife.cli.findings import RIVAL, findings
from fuzzylife.cli.fitting import Fitting
from fuzzylife.cli.messages import plain_errors, printing, say
from fuzzylife.cli.modelling import Modelling
from fuzzylife.cli.options import check_output, with_groups
from fuzzylife.cli.reading import Reading, Source
from fuzzylife.running.progress import waiting

if TYPE_CHECKING:  # `--help` must not wait for these
    from fuzzylife.report.analysis import Analysis
    from fuzzylife.report.comparison import Comparison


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
    with waiting("Loading the library"):
        from fuzzylife.report import terminal
        from fuzzylife.report.analysis import Analysis

    with plain_errors():
        if output and asking.by:
            raise ValueError("--output saves one fit, and --by makes several: leave one of them out")
        if output:
            check_output(output, source, asking.in_service, asking.outlives)
        found = findings(source, reading, modelling, asking, fitting, is_for_page=False)
    try:
        with printing():
            if as_json:
                print(json.dumps(_records(found, asking.by), indent=2, allow_nan=False))
            elif isinstance(found, Analysis):
                terminal.print_fits(found.fits)
            else:
                terminal.print_comparison(found)
    finally:  # one output that fails does not cost the other
        if output:
            name, first = next(
                iter((found if isinstance(found, Analysis) else found.designs[0]).fits.items())
            )
            with plain_errors():
                first.result.save(output)
            say(f"saved the {name} fit to {output}")


def _records(found: "Analysis | Comparison", by: str | None) -> dict[str, Any]:
    from fuzzylife.report import record
    from fuzzylife.report.analysis import Analysis

    if isinstance(found, Analysis):
        return record.by_method(found)
    return record.by_level(found, by) if by else record.with_rival(found, RIVAL)
