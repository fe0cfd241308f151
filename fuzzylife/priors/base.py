"""What every prior has in common."""

import math
from typing import Any, ClassVar

from fuzzylife.errors import is_real
from fuzzylife.fuzzy.array import Floats


class Prior:
    """A prior as an immutable value, named as in PyMC. `fl.priors.parse(repr(prior))` gives it back."""

    _support: ClassVar[tuple[float, float]] = (0.0, math.inf)
    _signed: ClassVar[tuple[str, ...]] = ("mu", "lower", "upper")  # the arguments that need not be positive
    _arguments: tuple[tuple[str, float], ...] = ()

    def _set(self, **arguments: Any) -> None:
        checked = tuple((name, self._number(name, value)) for name, value in arguments.items())
        object.__setattr__(self, "_arguments", checked)
        lower, upper = self._bounds
        if not lower < upper:
            raise ValueError(f"{type(self).__name__} needs lower < upper, not {lower:g} and {upper:g}")

    def _number(self, name: str, value: Any) -> float:
        if value is None:
            raise TypeError(f"{type(self).__name__} needs {name}")
        if isinstance(value, bool) or not is_real(value):
            raise TypeError(f"{type(self).__name__}'s {name} must be a number, not {value!r}")
        number = float(value)
        if not math.isfinite(number) or (number <= 0 and name not in self._signed):
            wanted = "finite" if name in self._signed else "positive and finite"
            raise ValueError(f"{type(self).__name__}'s {name} must be {wanted}, not {number:g}")
        return number

    @property
    def arguments(self) -> dict[str, float]:
        """The arguments of the PyMC distribution of the same name."""
        return dict(self._arguments)

    @property
    def _bounds(self) -> tuple[float, float]:
        return self.arguments.get("lower", self._support[0]), self.arguments.get("upper", self._support[1])

    def _log_density(self, x: Floats, *arguments: Any) -> tuple[Any, Any]:
        """The log density inside the bounds, less a constant, and its derivative."""
        raise NotImplementedError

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
