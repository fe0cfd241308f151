"""A study's finished replicates, kept in a file that only grows. docs/studies.md gives its format."""

import json
import os
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fuzzylife.errors import DataError, whole_number
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.studies.estimates import Estimate, Outcome
from fuzzylife.writing import naming, write_whole

_FORMAT, _VERSION = "fuzzylife study", 2
_REPLAYED = 3


class Checkpoint:
    """With no path, it keeps the replicates in memory alone."""

    def __init__(self, path: str | os.PathLike[str] | None, seed: Seed) -> None:
        self._path, self.seed = None if path is None else Path(path), settle_seed(seed)
        self.outcomes: dict[int, Outcome] = {}
        self._version = _VERSION  # a file goes on in the format that it was started in
        self._whole = 0  # bytes; an interrupted write may have left part of a line after them
        if self._path and self._path.exists() and (content := self._path.read_bytes()):
            self._load(content, seed is not None)

    def _load(self, content: bytes, seed_given: bool) -> None:
        *lines, rest = content.split(b"\n")
        try:
            header = json.loads(lines[0])
            version, seed = header["version"], whole_number(header["seed"], "seed", 0)
            known = header["format"] == _FORMAT
        except (ValueError, LookupError, TypeError, RecursionError):
            known = False
        if not known:
            raise DataError(f"{self._path} is damaged, or is not a study's checkpoint: give another path")
        if version not in (1, _VERSION):
            raise DataError(f"{self._path} has format version {version!r:.20}: upgrade fuzzylife to read it")
        if seed_given and seed != self.seed:
            raise DataError(f"{self._path} holds a study with seed {seed}: give that seed, or another path")
        self.seed, self._version, self._whole = seed, version, len(content) - len(rest)
        for number, line in enumerate(lines[1:], 2):
            try:
                index, methods, *checksum = json.loads(line)
                if checksum != self._checksum(index, methods):
                    raise ValueError
                self.outcomes[whole_number(index, "replicate", 0)] = _outcome(methods)
            except (ValueError, TypeError, AttributeError, RecursionError):
                raise DataError(f"line {number} of {self._path} is damaged: delete that line") from None

    def _checksum(self, index: int, outcome: Any) -> list[int]:
        """A changed digit leaves a line valid JSON. Version 1 had nothing to show that."""
        return [] if self._version == 1 else [zlib.crc32(_line([self.seed, index, outcome]))]

    def verify(
        self, trial: Callable[[int], Outcome], methods: Collection[str], quantities: Collection[str]
    ) -> None:
        """Functions cannot be compared, but their results can: the first few are computed again."""
        for index in sorted(self.outcomes)[:_REPLAYED]:
            (names, numbers), (again, values) = _parts(self.outcomes[index]), _parts(trial(index))
            if names != again or not np.allclose(numbers, values, rtol=1e-6, atol=0, equal_nan=True):
                raise DataError(
                    f"{self._path} holds another study: replicate {index} now comes out differently. Give "
                    "another path; or, if nothing has changed, take every random number from the Generators"
                )
        for index, outcome in self.outcomes.items():
            estimated = {row.quantity for rows, _ in outcome.values() for row in rows}
            if outcome.keys() != set(methods) or not estimated <= set(quantities):
                raise DataError(
                    f"{self._path} is damaged, or holds another study: replicate {index} has other methods "
                    "or quantities. Delete its line, or give another path"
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
                line = _line([index, outcome, *self._checksum(index, outcome)])
                with naming(path):
                    while line:  # a full disk takes part of a write, and refuses only the next
                        line = line[file.write(line) :]
                self.outcomes[index] = outcome

            yield keep


def _line(record: Any) -> bytes:
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"


def _outcome(methods: Any) -> Outcome:
    outcome = {}
    for name, (rows, warned) in methods.items():
        kinds = {tuple(map(type, row)) for row in rows}
        if not (isinstance(warned, bool) and kinds <= {(str, str, float, float, float)}):
            raise TypeError
        outcome[name] = [Estimate(*row) for row in rows], warned
    return outcome


def _parts(outcome: Outcome) -> tuple[Any, list[Any]]:
    names = {method: [(row.quantity, row.interval) for row in rows] for method, (rows, _) in outcome.items()}
    in_order = [row for _, (rows, _) in sorted(outcome.items()) for row in rows]
    return names, [(row.value, row.lower, row.upper) for row in in_order]
