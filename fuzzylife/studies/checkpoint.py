"""A study's finished replicates, kept in a file that only grows. docs/studies.md gives its format."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fuzzylife.errors import whole_number
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.studies.estimates import Estimate, Outcome
from fuzzylife.writing import naming, write_whole

_FORMAT, _VERSION = "fuzzylife study", 1
_REPLAYED = 3


class Checkpoint:
    """With no path, it keeps the replicates in memory alone."""

    def __init__(self, path: str | os.PathLike[str] | None, seed: Seed) -> None:
        self._path, self.seed = None if path is None else Path(path), settle_seed(seed)
        self.outcomes: dict[int, Outcome] = {}
        self._whole = 0  # bytes; an interrupted write may have left part of a line after them
        if self._path and self._path.exists() and (content := self._path.read_bytes()):
            self._load(content, seed is not None)

    def _load(self, content: bytes, seed_given: bool) -> None:
        *lines, rest = content.split(b"\n")
        try:
            header = json.loads(lines[0])
            version, seed = header["version"], whole_number(header["seed"], "seed", 0)
            known = header["format"] == _FORMAT
        except (ValueError, LookupError, TypeError):
            known = False
        if not known:
            raise ValueError(f"{self._path} exists, and is not a study's checkpoint: give another path")
        if version != _VERSION:
            raise ValueError(f"{self._path} has format version {version}: upgrade fuzzylife to read it")
        if seed_given and seed != self.seed:
            raise ValueError(f"{self._path} holds a study with seed {seed}: give that seed, or another path")
        self.seed, self._whole = seed, len(content) - len(rest)
        for number, line in enumerate(lines[1:], 2):
            try:
                index, methods = json.loads(line)
                self.outcomes[index] = {
                    name: ([Estimate(*row) for row in rows], warned)
                    for name, (rows, warned) in methods.items()
                }
            except (ValueError, TypeError, AttributeError):
                raise ValueError(f"line {number} of {self._path} is damaged: delete that line") from None

    def verify(self, trial: Callable[[int], Outcome]) -> None:
        """Functions cannot be compared, but their results can: the first few are computed again."""
        for index in sorted(self.outcomes)[:_REPLAYED]:
            (names, numbers), (again, values) = _parts(self.outcomes[index]), _parts(trial(index))
            if names != again or not np.allclose(numbers, values, rtol=1e-6, atol=0, equal_nan=True):
                raise ValueError(
                    f"{self._path} holds another study: replicate {index} now comes out differently. Give "
                    "another path; or, if nothing has changed, take every random number from the Generators"
                )

    @contextmanager
    def appending(self) -> Iterator[Callable[[int, Outcome], None]]:
        """Yields a function that keeps one replicate."""
        if self._path is None:
            yield self.outcomes.__setitem__
            return
        path = self._path
        if not self._whole:
            write_whole(path, header := _line({"format": _FORMAT, "version": _VERSION, "seed": self.seed}))
            self._whole = len(header)
        with naming(path):
            file = path.open("ab", buffering=0)
        with file:
            file.truncate(self._whole)

            def keep(index: int, outcome: Outcome) -> None:
                line = _line([index, outcome])
                with naming(path):
                    while line:  # a full disk takes part of a write, and refuses only the next
                        line = line[file.write(line) :]
                self.outcomes[index] = outcome

            yield keep


def _line(record: Any) -> bytes:
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"


def _parts(outcome: Outcome) -> tuple[Any, list[Any]]:
    names = {method: [(row.quantity, row.interval) for row in rows] for method, (rows, _) in outcome.items()}
    in_order = [row for _, (rows, _) in sorted(outcome.items()) for row in rows]
    return names, [(row.value, row.lower, row.upper) for row in in_order]
