"""Whether each unit failed, and of what, from a table's flag, causes and end dates together."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fuzzylife.data.cause_labels import NO_FAILURE, censored_by, parse_causes
from fuzzylife.data.lifedata import Doubt
from fuzzylife.data.reading.cells.flags import (
    FAILED,
    INTERVAL,
    LEFT,
    RIGHT,
    RUNNING,
    UNKNOWN_CAUSE,
    UNREAD,
    Codes,
    Evidence,
    states_in,
    why_unread,
    word,
    words_in,
)
from fuzzylife.data.reading.cells.numerals import PLACEHOLDERS, rough_numbers
from fuzzylife.data.reading.headers import is_named, split
from fuzzylife.data.reading.known import ONE_INSPECTION
from fuzzylife.data.reading.layouts import Layout
from fuzzylife.errors import Checks, Fault, error_listing


class Outcomes:
    """`still_running` marks the rows that have no end date."""

    def __init__(
        self, cells: Mapping[str, pd.Series], layout: Layout, codes: Codes, still_running: Any
    ) -> None:
        self._cells, self._layout, self._codes, self._still_running = cells, layout, codes, still_running
        self._states: pd.Series | None = None
        if flag := layout.flag:
            self._evidence, self._states = (
                Evidence(cells[flag]),
                states_in(cells[flag], flag, layout.codes | codes),
            )
            self._states[still_running & (self._evidence.words == "")] = RUNNING
            self._settle_inexact()
        elif "end_upper" in cells and "cause" not in cells:
            self._states = pd.Series(np.where(still_running, RUNNING, FAILED))

    def of(self, rows: Any) -> dict[str, pd.Series]:
        """These rows' "state" and "cause", as far as the table gives them."""
        found, checks, flag = {}, Checks(), self._layout.flag
        states = None if self._states is None else self._states.iloc[rows]
        if states is not None:
            found["state"] = states
        if flag and states is not None:
            cells = self._cells[flag].iloc[rows]
            checks.refuse(
                states == UNREAD, flag, lambda i: why_unread(cells.iloc[i], self._evidence, cells.name)
            )
        if "cause" in self._cells:
            found["cause"] = _causes(self._cells["cause"].iloc[rows], states, self._codes, checks)
        if self._still_running.any():
            failed = ~censored_by(parse_causes(found["cause"])) if states is None else states == FAILED
            checks.refuse(
                failed & self._still_running[rows], "end_upper", "it is empty, but the unit has failed"
            )
        checks.raise_any()
        return found

    def _inexact(self) -> Any:
        """The bounded rows that a yes-or-no flag calls running, if it may only mean "not exact"."""
        layout, cells = self._layout, self._cells
        if self._states is None or self._codes or layout.codes or self._evidence.explain_themselves:
            return None
        if "lower" not in cells or layout.roles.keys() & {"peak", "core_lower"} or layout.survivors_at_upper:
            return None
        lower, upper = (rough_numbers(cells[role]) for role in ("lower", "upper"))
        bounded = np.isfinite(upper) & (lower != upper)
        alike = np.array_equal(self._states == FAILED, lower == upper) and (self._states != UNREAD).all()
        return bounded if alike and bounded.any() else None

    def _settle_inexact(self) -> None:
        """In lifelines, an event of 0 means "not exact", and a survivor has no upper end."""
        if self._layout.flag != "event" or (bounded := self._inexact()) is None:
            return
        assert self._states is not None
        names = [split(self._layout.roles[role]).name for role in ("lower", "upper")]
        if names == ["left", "right"] and (self._states[~bounded] == RUNNING).any():
            self._states[bounded] = INTERVAL
            return
        row = int(bounded.argmax())
        raise error_listing([Fault(row, "event", self._not_exact(row))], 1)

    def _not_exact(self, row: int) -> str:
        value = self._evidence.words[row]
        return (
            f"{value} on a bounded interval is ambiguous. Give codes={ {value: INTERVAL} } if the unit "
            f"failed within it, as in lifelines, or codes={ {value: RUNNING} } if it was still running"
        )

    def doubts(self) -> list[Doubt]:
        """Readings that are the likelier of two."""
        doubts = []
        if self._layout.flag == "censored" and (bounded := self._inexact()) is not None:
            flag = self._cells["censored"]
            if (self._evidence.words[~bounded] == self._evidence.words[int(bounded.argmax())]).any():
                advice = self._not_exact(int(bounded.argmax()))
                doubts.append(
                    Doubt(None, f"in column {flag.name!r}, which was read as still running, {advice}")
                )
        time = self._layout.roles.get("time")
        if self._layout.flag and not self._codes and is_named(time, ONE_INSPECTION):
            assert self._states is not None
            if (failed := (self._states == FAILED).to_numpy()).any() and LEFT not in {*self._states}:
                value = self._evidence.words[int(failed.argmax())]
                advice = (
                    f"Give codes={ {value: LEFT} } if they came before, or else codes={ {value: FAILED} }"
                )
                doubts.append(Doubt(None, f"the failures were taken to come exactly at {time!r}. {advice}"))
        if self._states is None and "cause" in self._cells and "suspension" not in self._codes:
            causes = self._cells["cause"]
            if (words_in(causes) == "suspension").any():
                advice = (
                    "Give codes={'suspension': 'censored'}, or codes={'suspension': 'failed'} if it is a part"
                )
                doubts.append(
                    Doubt(None, f"in column {causes.name!r}, Suspension was read as no failure. {advice}")
                )
        return doubts


def _causes(cells: pd.Series, states: pd.Series | None, codes: Codes, checks: Checks) -> pd.Series:
    """With 0 where a cell means no failure, and "?" where it means an unknown cause."""
    if cells.dtype.kind != "O" and states is not None:
        return cells
    words = words_in(cells)
    # Beside a flag, a number in `codes` is the flag's.
    own = {text: state for text, state in codes.items() if states is None or not text.lstrip("-").isdigit()}
    said = words.astype(object).map(own).to_numpy(object)
    unsaid, absent = pd.isna(said), words.isin([word(text) for text in PLACEHOLDERS]).to_numpy()
    if states is None:
        checks.refuse(
            absent & unsaid,
            "cause",
            lambda i: (
                f"{cells.iloc[i]!r} is ambiguous. Give codes={ {cells.iloc[i]: RUNNING} } if the unit has "
                f"not failed, or codes={ {cells.iloc[i]: UNKNOWN_CAUSE} } if it failed of an unknown cause"
            ),
        )
        running = np.isin(said, (RUNNING, RIGHT)) | (unsaid & words.isin(NO_FAILURE).to_numpy())
    else:
        running = states.isin([RUNNING, RIGHT]).to_numpy()
        clear = words.isin(NO_FAILURE - {"suspension", "running", "none"}).to_numpy()
        checks.refuse(
            clear & unsaid & ~running,
            "cause",
            "says that the unit has not failed, but its flag says that it has",
        )
        running = running & (absent | words.isin(NO_FAILURE).to_numpy() | (said == RUNNING))
    unknown = (said == UNKNOWN_CAUSE) | (unsaid & (absent | (words == "none").to_numpy()))
    return cells.astype(object).mask(unknown, "?").mask(running, 0)
