"""`fuzzylife reproduce`"""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

import fuzzylife as fl
from fuzzylife.cli.messages import plain_errors, printing, say

_QUICK = 100


def reproduce(
    tables: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[TABLE]...",
            help="Bundel and Tomer's I, II, III, IV, VI, VII and VIII (all: bundel-tomer); Khoolenjani and "
            "Shahsanaie's 1 and example (both: khoolenjani-shahsanaie); Jamkhaneh's example 5.1 (or: "
            "jamkhaneh). By default, every one.",
        ),
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(min=2, metavar="N", help=f"Replicates in each study: by default {_QUICK}.")
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Run the papers' own 5000 and 1000 replicates.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Makes the results repeatable.")] = 1,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Local processes: by default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Keep progress here, so that an interrupted run can go on."),
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a row for each figure.")] = False,
) -> None:
    """Recompute the source papers' tables, and show printed beside computed."""
    from fuzzylife.report.reproduction import print_tables

    with plain_errors():
        if (full and replicates) or (workers and scheduler):
            options = "--full or --replicates" if full and replicates else "--workers or --scheduler"
            raise ValueError(f"give {options}, not both")
        size = None if full else replicates or _QUICK
        with _client(scheduler) if scheduler else nullcontext(workers) as chosen:
            figures = fl.studies.reproduce(tables, size, seed=seed, workers=chosen, checkpoint=checkpoint)
    with printing():
        if as_csv:
            figures.to_csv(sys.stdout, index=False, float_format="%.6g", lineterminator="\n")
        else:
            print_tables(figures)
    if size and figures["se"].notna().any():
        say(f"note: each study had {size} replicates; --full runs the papers' own, which takes minutes")


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'fuzzylife[dask]'") from None
    return Client(address)
