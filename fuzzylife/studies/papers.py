"""The source papers' tables, printed beside computed."""

import logging
import os
import zlib
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from fuzzylife.errors import one_of
from fuzzylife.public import public
from fuzzylife.running.seeds import Seed, settle_seed, stream
from fuzzylife.running.workers import Workers
from fuzzylife.studies import bundel_tomer, jamkhaneh, khoolenjani_shahsanaie
from fuzzylife.studies.runner import run

_log = logging.getLogger("fuzzylife")
_PAPERS: dict[str, Any] = {
    "bundel-tomer": bundel_tomer,
    "khoolenjani-shahsanaie": khoolenjani_shahsanaie,
    "jamkhaneh": jamkhaneh,
}
_LABELS = ["paper", "table", "n", "r", "quantity", "method", "measure", "column"]


@public
def reproduce(
    tables: str | Iterable[str] | None = None,
    replicates: int | None = None,
    *,
    seed: Seed = 1,
    workers: Workers = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """A row for each printed figure, with `printed`, `computed`, its Monte Carlo error `se`, and `failed`.

    Parameters
    ----------
    tables
        Any of "I" to "IV" and "VI" to "VIII" (all: "bundel-tomer"); "1" and "example" (both:
        "khoolenjani-shahsanaie"); and "5.1", or "jamkhaneh". By default, every one.
    replicates
        By default the papers' own 5000 and 1000, which take minutes.
    checkpoint
        A folder in which the studies keep what they have finished.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    workers
        A number of processes, or a `distributed.Client`. By default a long run takes every core.
    progress
        Whether to show a long run's progress.
    """
    owned = {name: (*paper.SIMULATED, *paper.REAL) for name, paper in _PAPERS.items()}
    choices = [*(table for names in owned.values() for table in names), *owned]
    asked = [
        one_of(name, "table", choices) for name in ([tables] if isinstance(tables, str) else tables or owned)
    ]
    wanted, seed = {table for name in asked for table in owned.get(name, [name])}, settle_seed(seed)
    if checkpoint is not None:
        Path(checkpoint).mkdir(parents=True, exist_ok=True)

    parts = []
    for name, paper in _PAPERS.items():
        if not wanted & set(owned[name]):
            continue

        def study(label: str, *design: Any, size: int = paper.REPLICATES) -> pd.DataFrame:
            if progress:
                _log.info("simulating %s", label)
            return run(
                *design,  # type: ignore[misc]
                replicates=size if replicates is None else replicates,
                # Table II adds a method to the same samples.
                seed=stream(seed, zlib.crc32(label.removesuffix("-boot").encode())),
                workers=workers,
                checkpoint=None if checkpoint is None else Path(checkpoint) / f"{label}.jsonl",
                progress=progress,
            )

        keys = ["table", *paper.KEYS]
        computed = pd.DataFrame(
            paper.compute(wanted, study, seed), columns=[*keys, "column", "computed", "se", "failed"]
        )
        with (files("fuzzylife.studies") / "printed" / f"{name}.csv").open("rb") as file:
            printed = pd.read_csv(file, comment="#", dtype={"table": str}, index_col=keys)
        cells = printed.rename_axis(columns="column").stack().dropna().rename("printed").reset_index()
        merged = cells[cells["table"].isin(wanted)].merge(
            computed.drop_duplicates([*keys, "column"]), how="left"
        )
        parts.append(merged.assign(paper=name))
    table = pd.concat(parts, ignore_index=True).reindex(
        columns=[*_LABELS, "printed", "computed", "se", "failed"]
    )
    table.attrs.update(seed=seed)
    return table.astype({"n": "Int64", "r": "Int64", "failed": "Int64"})
