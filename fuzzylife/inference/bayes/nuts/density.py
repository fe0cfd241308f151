"""A target's log posterior, laid out for the compiled sampler."""

from typing import Any

import numpy as np

from fuzzylife.inference.bayes.nuts import kernel
from fuzzylife.inference.bayes.nuts.interpolant import series_for
from fuzzylife.inference.bayes.ridge import Ridge
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.compiler.derivatives import derivatives
from fuzzylife.likelihoods.compiler.formula import as_formula, exp, variable
from fuzzylife.likelihoods.compiler.machine import Routine, address_of
from fuzzylife.likelihoods.integration.integrator import program_for
from fuzzylife.likelihoods.integration.kernel import PER_ROW, SHARED, TOTALS
from fuzzylife.likelihoods.integration.stopping import survivors
from fuzzylife.likelihoods.parameter_map import LinearMap, Predicted
from fuzzylife.priors.joint import ByParameter
from fuzzylife.typedefs import Floats

_PREDICTOR, _VALUE, _OTHER = variable("predictor"), variable("value"), variable("other parameter")
_NUMBERS = tuple(variable(f"number {k}") for k in range(kernel.NUMBERS))


class Density:
    """Of a position z, in which the posterior is about a round normal. `plan` is valid while this lives."""

    def __init__(self, target: LogPosterior, ridge: Ridge, cores: int | None = 1) -> None:
        self.size, self._target, self._ridge = len(target.free), target, ridge
        self._arrays: list[Any] = []
        likelihood, parameters = target.likelihood, target.likelihood.parameters
        table, law, mapping = likelihood.table, likelihood.laws.law, likelihood.laws.map
        assert isinstance(mapping, LinearMap)
        series = series_for(target, ridge.centre, ridge.basis, cores)
        if likelihood.stopped:
            survivors.link(likelihood.plan)
        self._program = program_for(law, table)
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
            "table": self._address(table),
            "fields": table.shape[0],
            "rows": table.shape[1],
            "task": PER_ROW if mapping.per_row else SHARED if likelihood.stopped else TOTALS,
            "scheme": self._address(likelihood.plan) if likelihood.stopped else 0,
            "sets": table.shape[1] if mapping.per_row else 1,
            "inputs": len(mapping.sources),
            "outputs": 1 + law.width,
            "sources": self._address(list(map(self._source, mapping.sources)), kernel.SOURCE),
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
        """Its prior's routine gives the log density, and its slopes in the parameter and in one other."""
        place, joint = self._target.free[j], self._target.prior
        assert isinstance(joint, ByParameter)
        prior, other = term = joint.by_place[place]
        given = [_OTHER] * (other is not None)
        density = [as_formula(prior._log_density(_VALUE, *given, *_NUMBERS[: len(term.numbers)]))]
        results = (*density, *derivatives(density, {_VALUE: 1}), *derivatives(density, {_OTHER: 1}))
        routine = address_of(Routine(results, (_VALUE, _OTHER, *_NUMBERS)))
        numbers = np.pad(term.numbers, (0, len(_NUMBERS) - len(term.numbers)))
        return place, routine, place if other is None else other, *self._target.bounds[j], numbers

    def _source(self, source: int | Predicted) -> tuple[int, ...]:
        if isinstance(source, int):
            return source, 1, 0, 0
        value = source.link.from_predictor(_PREDICTOR, exp)
        link = Routine((value, as_formula(source.link.slope(value))), (_PREDICTOR,))
        return source.first, len(source.columns) - 1, self._address(source.columns), address_of(link)
