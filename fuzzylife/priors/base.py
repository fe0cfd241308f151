"""What every prior has in common."""

import math
from typing import Any, ClassVar, NamedTuple

from fuzzylife.errors import is_real


class Bounds(NamedTuple):
    lower: float
    upper: float


class Prior:
    """A prior as an immutable value, named as in PyMC. `fl.priors.parse(repr(prior))` gives it back."""

    _support: ClassVar[tuple[float, float]] = (0.0, math.inf)
    _signed: ClassVar[tuple[str, ...]] = ("mu", "lower", "upper")  # the arguments that need not be positive
    _arguments: tuple[tuple[str, float], ...] = ()

    def _set(self, **arguments: Any) -> None:
        checked = tuple(
            (name, checked_number(self, name, value, name in self._signed))
            for name, value in arguments.items()
        )
        object.__setattr__(self, "_arguments", checked)
        lower, upper = self._bounds
        if not lower < upper:
            raise ValueError(f"{type(self).__name__} needs lower < upper, not {lower:g} and {upper:g}")

    @property
    def arguments(self) -> dict[str, float]:
        """The arguments of the PyMC distribution of the same name."""
        return dict(self._arguments)

    @property
    def _bounds(self) -> Bounds:
        lower, upper = self._support
        return Bounds(self.arguments.get("lower", lower), self.arguments.get("upper", upper))

    def _log_density(self, x: Any, *arguments: Any) -> Any:
        """Inside the bounds, and less a constant. It is the prior's one formula: x and the arguments may be
        arrays or `Formula`s, and its slopes are derived from it. A flat prior keeps this one."""
        return 0 * x

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a prior cannot be changed: make another")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return self._text("")

    def __str__(self) -> str:
        return self._text(".4g")

    def _text(self, style: str) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={x:{style}}' for name, x in self._arguments)})"


class Written(Prior):
    """A prior that a model's `lifetime` declares. Only PyMC knows its density."""

    text: str
    _support = (-math.inf, math.inf)

    def __init__(self, text: str) -> None:
        object.__setattr__(self, "text", text)

    def _text(self, style: str) -> str:
        return self.text


def is_own(prior: Prior) -> bool:
    """Whether it is of `fl.priors`, whose text gives it back, and not a PyMC distribution."""
    return not hasattr(prior, "dist")


def checked_number(prior: Prior, name: str, value: Any, signed: bool = False) -> float:
    """One of a prior's arguments. Unless it is `signed`, it must be positive."""
    law = type(prior).__name__
    if value is None:
        raise TypeError(f"{law} needs {name}")
    if isinstance(value, bool) or not is_real(value):
        raise TypeError(f"{law}'s {name} must be a number, not {value!r}")
    number = float(value)
    if not math.isfinite(number) or (number <= 0 and not signed):
        raise ValueError(
            f"{law}'s {name} must be {'finite' if signed else 'positive and finite'}, not {number:g}"
        )
    return number
