"""A user's function of fits' predictions, checked and evaluated under sets of their parameters."""

from __future__ import annotations

import contextlib
import inspect
import itertools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.tables import Confidence
from fuzzylife.public import public
from fuzzylife.results.at_sets import AtSets, Memory
from fuzzylife.results.questions import warn_of_knots
from fuzzylife.running.progress import waiting
from fuzzylife.running.warning import collected_warnings, warn
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model
    from fuzzylife.results.at_sets import AnyFit
    from fuzzylife.results.result import Result

TRIAL_SETS = 37
_FEWER, _FEWEST = 31, 23  # two more trials: no mistake in broadcasting passes both
_SAME = 1e-4  # of its spread: how far a set's value may depend on its company, through adaptive rules


class Function:
    """It is called with an array of sets for each fit, and gives (sets, values)."""

    def __init__(self, function: Callable[..., Any], fits: Sequence[AnyFit], trial: list[Floats]) -> None:
        """The `trial` has `TRIAL_SETS` likely sets of each fit."""
        _require_arguments(function, len(fits))
        self._function, self._fits, self._memories = function, fits, [Memory() for _ in fits]
        self._trial = trial
        with contextlib.suppress(ValueError):  # this run only learns how long its lists of times are
            self._run(trial)
        (first, size, _), (second, _, given) = (
            self._run([own[:n] for own in trial]) for n in (_FEWER, _FEWEST)
        )
        self.shape = _numbers(first, size).shape[1:]
        values = self._checked(second, len(given[0]._params))
        self.is_boolean, self.has_new_groups = (
            np.asarray(second).dtype == bool,
            any(x._new_groups for x in given),
        )
        self._given = given
        # If it just returns one fit's prediction or parameter: that fit's place, and the quantity.
        self.plain: tuple[int, Quantity] | None = None
        for k, own in enumerate(given):
            for answer, quantity in own._answers:
                with np.errstate(all="ignore"):
                    if answer is second and np.allclose(quantity(own._params), values, 1e-12, 0, True):
                        self.plain = k, quantity
        if not self.plain and any(len(own._new_groups) > 1 for own in given):
            raise ValueError(
                "a new group that is known to have lasted, by given= or units=, is not that of the "
                "function's other predictions, so they cannot be combined. For one group throughout, divide "
                "by f.survival(age) in place of given=, and give new units as sales="
            )

    @property
    def index(self) -> pd.Index:
        """For a table with a row for each value."""
        if len(self.shape) > 1:
            return pd.MultiIndex.from_product(list(map(range, self.shape)))
        return pd.RangeIndex(self.shape[0]) if self.shape else pd.Index(["value"])

    def __call__(self, sets: Sequence[Floats]) -> Floats:
        found, size, _ = self._run(sets)
        return self._checked(found, size)[: len(sets[0])]

    def warn_of_knots(self, asked: Confidence) -> None:
        """As each quantile that the function takes would on its own."""
        with collected_warnings() as said:
            for own in self._given:
                for p, given, at in own._quantiles if own._fit.method in ("mle", "map") else ():
                    warn_of_knots(cast("Result[Model]", own._fit), p, asked, given, at)
        for message in dict.fromkeys(said):
            warn(message)

    def require_setwise(self) -> None:
        """Refuse one whose value under a set depends on the other sets, or on chance."""
        whole, part = self(self._trial)[:_FEWEST], self([own[:_FEWEST][::-1] for own in self._trial])[::-1]
        spread = np.nan_to_num(whole, nan=0, posinf=0, neginf=0).std(axis=0)
        if not np.isclose(whole, part, 1e-6, _SAME * spread, equal_nan=True).all():
            raise ValueError(
                "the function's value under one set of parameters depends on the other sets, or on chance. "
                "Do not average, sort or add up along the first axis; for that, take a posterior's draws()"
            )

    def _run(self, sets: Sequence[Floats]) -> tuple[Any, int, list[AtSets]]:
        """With sets repeated until no list of times is as long, so that the two can be told apart."""
        taken = set().union(*(memory.lengths for memory in self._memories))
        size = next(n for n in itertools.count(len(sets[0])) if n not in taken)
        given = [
            AtSets(fit, own[np.arange(size) % len(own)], memory)
            for fit, own, memory in zip(self._fits, sets, self._memories, strict=True)
        ]
        try:
            with waiting("Evaluating the function"), np.errstate(all="ignore"):
                return self._function(*given), size, given
        except ValueError as error:
            if "broadcast" in str(error):
                error.add_note(
                    f"The first axis is over {size} sets of parameters: line it up with [:, None]."
                )
            raise

    def _checked(self, found: Any, size: int) -> Floats:
        if (values := _numbers(found, size)).shape[1:] != self.shape:
            raise ValueError(
                f"the function's result must keep its shape after the first axis, but for {size} sets of "
                f"parameters it has the shape {values.shape}, and for others (sets, {str(self.shape)[1:]}. "
                "Line the sets up, as with f['shape'][:, None] beside a list of times; and let no condition "
                "or given age depend on the parameters"
            )
        return values.reshape(size, math.prod(self.shape))


def _require_arguments(function: Callable[..., Any], count: int) -> None:
    if not callable(function):
        raise TypeError(f"the function comes first, such as lambda f: f.survival(100), not {function!r:.60}")
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        raise TypeError(f"the function must take one argument for each fit, and there are {count}") from None


def _numbers(found: Any, size: int) -> Floats:
    if isinstance(found, tuple | dict) or (isinstance(found, list) and len(found) != size):
        raise ValueError(
            f"the function must return one array, not a {type(found).__name__}: join several with "
            "np.column_stack"
        )
    if (values := np.asarray(found)).dtype.kind not in "biuf":
        raise ValueError(f"the function must return an array of real numbers, not {found!r:.60}")
    if values.shape[:1] != (size,) or not values.size:
        raise ValueError(
            f"the function must return an array whose first axis is over the sets of parameters, but for "
            f"{size} sets its shape is {values.shape}. Use its argument's predictions, and not the fit's own"
        )
    return values.astype(float)


def trial_draws(draws: Floats) -> Floats:
    return draws[np.arange(TRIAL_SETS) * len(draws) // TRIAL_SETS]


@public
def draws(self: Result[Model], function: Callable[[AtSets], Any]) -> Any:
    """Any quantity under each draw, as an xarray DataArray by `chain` and `draw`.

    Parameters
    ----------
    function
        As for `fl.derive`.
    """
    import xarray as xr

    sets = self._estimator.draws
    assert sets is not None
    own = Function(function, [self], [trial_draws(sets)])
    values = own([sets]).reshape(self._chain_count, -1, *own.shape)
    dims = ["chain", "draw", *(f"value_dim_{k}" for k in range(len(own.shape)))]
    return xr.DataArray(values, dict(zip(dims, map(np.arange, values.shape), strict=True)), dims, "value")
