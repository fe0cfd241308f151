"""Parameters that follow from a model's free ones. Fits report them with the rest."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from fuzzylife.typedefs import Floats


class Derived(Protocol):
    @property
    def places(self) -> list[int]:
        """Among the model's parameters."""

    def of(self, params: Floats) -> Floats:
        """Their values, (..., places), from the parameters before them."""


class Remainder(NamedTuple):
    """The last of some parameters that have a fixed total, as the weights on a simplex do."""

    members: list[int]
    name: str  # of them all, for messages
    total: float = 1.0

    @property
    def places(self) -> list[int]:
        return self.members[-1:]

    def of(self, params: Floats) -> Floats:
        return self.total - params[..., self.members[:-1]].sum(axis=-1, keepdims=True)

    def checked(self, params: Floats, lowest: float) -> Floats:
        """The same from a user's values, in which the last is NaN if it was left out."""
        rest = self.of(params)[..., 0]
        if (wrong := (rest < lowest - 1e-9) | (np.abs(params[..., self.members[-1]] - rest) > 1e-9)).any():
            found = np.nansum(params[wrong][0, self.members])
            raise ValueError(f"the {self.name} must add up to {self.total:g}, not {found:.10g}")
        return np.maximum(rest, lowest)[..., None]

    def without_last(self, names: Sequence[str], fixed: dict[str, float]) -> dict[str, float]:
        """Of the fixed values. The last may be given only with all the others."""
        last, held = names[self.members[-1]], [fixed[names[i]] for i in self.members if names[i] in fixed]
        if last in fixed and len(held) < len(self.members):
            raise self.refusal(names)
        has_room = not self.total or sum(held) < self.total
        if not (math.isclose(sum(held), self.total, abs_tol=1e-12) if last in fixed else has_room):
            raise ValueError(
                f"the {self.name} must add up to {self.total:g}, but those that are fixed come to "
                f"{sum(held):g}"
            )
        return {name: value for name, value in fixed.items() if name != last}

    def refusal(self, names: Sequence[str]) -> ValueError:
        last = names[self.members[-1]]
        return ValueError(f"{last} is what the other {self.name} leave: give the prior or the value to those")
