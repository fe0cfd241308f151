"""A target's log posterior, laid out for the compiled sampler."""

from typing import Any

import numpy as np

from fuzzylife.inference.bayes.nuts import kernel
from fuzzylife.inference.bayes.nuts.interpolant import series_for
from fuzzylife.inference.bayes.ridge import Ridge
from fuzzylife.inference.search.target import Target
from fuzzylife.likelihoods.algebra.formula import as_formula, exp, variable
from fuzzylife.likelihoods.algebra.machine import Routine, address_of
from fuzzylife.likelihoods.integration.integrator import program_for
from fuzzylife.likelihoods.integration.kernel import PER_ROW, SHARED, TOTALS
from fuzzylife.likelihoods.integration.stopping import survivors
from fuzzylife.likelihoods.schemes.wiring import Predicted
from fuzzylife.priors.routines import routine_of
from fuzzylife.typedefs import Floats

_PREDICTOR = variable("predictor")


class Density:
    """Of a position z, in which the posterior is about a round normal. `plan` is valid while this lives."""

    def __init__(self, target: Target, ridge: Ridge, cores: int | None = 1) -> None:
        self.size, self._target, self._ridge = len(target.free), target, ridge
        self._arrays: list[Any] = []
        wiring, parameters = target.scheme.wiring(), target.scheme.parameters
        series = series_for(target, ridge.centre, ridge.basis, cores)
        if wiring.stopped:
            survivors.link()
        self._program = program_for(wiring.law, wiring.table)
        fields = {
            "shapes": ridge.nodes.shape[0],
            "nodes": ridge.nodes.shape[1],
            "centre": self._address(ridge.centre),
            "basis": self._address(ridge.basis),
            "knots": self._address(ridge.nodes),
            "splines": self._address(ridge.splines),
            "coordinates": self._address(list(map(self._coordinate, range(self.size))), kernel.COORDINATE),
            "parameters": len(parameters),
            # The likelihood does not read a mixture's last weight, so any value will do for that.
            "held": self._address([target.fixed.get(name, 0.5) for name in target.names]),
            "positive": self._address([parameter.positive for parameter in parameters]),
            "program": self._program.address,
            "table": self._address(wiring.table),
            "fields": wiring.table.shape[0],
            "rows": wiring.table.shape[1],
            "task": PER_ROW if wiring.per_row else SHARED if wiring.stopped else TOTALS,
            "stopped": wiring.stopped,
            "sets": wiring.table.shape[1] if wiring.per_row else 1,
            "inputs": len(wiring.sources),
            "outputs": 1 + wiring.law.width,
            "sources": self._address(list(map(self._source, wiring.sources)), kernel.SOURCE),
            "series": 0 if series is None else self._address(series),
        }
        self.plan = np.array([tuple(fields[name] for name in kernel.PLAN.names)], kernel.PLAN)

    def __call__(self, z: Floats) -> tuple[float, Floats]:
        """The log density, less a constant, and its gradient."""
        z, found = np.ascontiguousarray(z, np.float64).reshape(self.size), np.empty(1 + self.size)
        arrays = z, found[1:], found, self.plan
        diverged = kernel.link()[0].ctypes(self.size, *(array.ctypes.data for array in arrays))
        return -np.inf if diverged else float(found[0]), found[1:]

    def params(self, z: Floats) -> Floats:
        """Every parameter, at (sets, free)."""
        return self._target.params(self._ridge.place(kernel.DISPERSION * z)[0])

    def _address(self, values: Any, dtype: Any = np.float64) -> int:
        self._arrays.append(np.ascontiguousarray(values, dtype))
        return int(self._arrays[-1].ctypes.data)

    def _coordinate(self, j: int) -> tuple[Any, ...]:
        target, place = self._target, self._target.free[j]
        prior = routine_of(target.scheme, place, target.priors[target.names[place]])
        return place, address_of(prior.routine), prior.other, *target.bounds[j], prior.numbers

    def _source(self, source: int | Predicted) -> tuple[int, ...]:
        if isinstance(source, int):
            return source, 1, 0, 0
        value = source.link.from_predictor(_PREDICTOR, exp)
        link = Routine((value, as_formula(source.link.slope(value))), (_PREDICTOR,))
        return source.first, len(source.columns) - 1, self._address(source.columns), address_of(link)
