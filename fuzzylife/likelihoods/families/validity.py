"""Whether a user's cumulative hazard is a lifetime law's, and for which parameters."""

import math
from collections.abc import Sequence

import numpy as np

from fuzzylife.likelihoods.compiler.analysis.rounding import error_bound
from fuzzylife.likelihoods.compiler.derivatives import derivatives
from fuzzylife.likelihoods.compiler.formula import ONE, Formula, equal, exp, substitute, where
from fuzzylife.likelihoods.compiler.machine import Evaluator
from fuzzylife.likelihoods.families.base import Parameter
from fuzzylife.likelihoods.integration.law import AGE, parameters_for
from fuzzylife.likelihoods.integration.routines.kinks import branch_of, kinks_in
from fuzzylife.likelihoods.integration.routines.scan import SPENT, TIMES, UNDEFINED, first_fault
from fuzzylife.typedefs import Floats

_NEGATIVE, _FALLS = UNDEFINED + 1, UNDEFINED + 2
_TRIALS = 200
_SPENT = 30.0  # a cumulative hazard past which a formula may have rounded to its end


def trials_for(parameters: Sequence[Parameter], decades: float, count: int = _TRIALS) -> Floats:
    """Sets of parameters, (sets, parameters). The first is all 1, and the others are random."""
    rng, shape = np.random.default_rng(0), (count, len(parameters))
    signs = np.where([parameter.positive for parameter in parameters], 1, rng.choice([-1, 1], shape))
    return np.vstack([np.ones(shape[1]), signs * 10 ** rng.uniform(-decades, min(decades, 3), shape)])


def in_words(parameters: Sequence[Parameter], values: Sequence[float]) -> str:
    return ", ".join(f"{each.name} = {x:.3g}" for each, x in zip(parameters, values, strict=True))


class Inspection:
    """Of a cumulative hazard and its log, which are formulas in `AGE`."""

    def __init__(
        self, name: str, parameters: tuple[Parameter, ...], hazard: Formula, log_hazard: Formula, is_cdf: bool
    ) -> None:
        self._parameters, self._hazard, self._log_hazard = parameters, hazard, log_hazard
        self._inputs, self._is_cdf = parameters_for([each.positive for each in parameters]), is_cdf
        self._refusal = f"{name} is not a continuous lifetime law: its "
        self._refusal += "distribution function" if is_cdf else "cumulative hazard"

    def where_valid(self, has_scale: bool) -> Formula:
        """Whether the parameters give a law. One that no trial makes valid is refused.

        If every trial is valid, the law is tested only at the times where it is used.
        """
        self._refuse_jumps()
        fault, trials = self._fault(), trials_for(self._parameters, decades=5)
        # A scale changes nothing but the unit of time, so a regression's rows can share one scan.
        scale = self._inputs[0]
        values = [ONE * scale.positive if has_scale else scale, *self._inputs[1:]]
        start, early, late, last = (
            exp(*substitute([self._log_hazard], {AGE: t})) for t in (1e-300, 1e-200, 1e200, 1e300)
        )
        stuck = where((start > 1e-9) & (start > (1 - 1e-6) * early), start, 0.0)
        time = first_fault(fault, self._inputs, values)
        times, starts, lates, lasts = Evaluator([time, stuck, late, last], self._inputs)(*trials.T)
        valid = (times == 0) & (starts == 0)
        if not valid[1:].any():
            k = np.argmin(valid)
            values_tried = trials[k].copy()
            values_tried[0] = float(scale.positive) if has_scale else values_tried[0]
            self._refuse(fault, times[k], starts[k], values_tried)
        if (bound := float(lasts[valid][0])) < _SPENT and np.allclose(
            [lates[valid], lasts[valid]], bound, 1e-9, 0
        ):
            level = -math.expm1(-bound) if self._is_cdf else bound
            advice = ". If it is a distribution function, give it as cdf=" * (abs(level - 1) < 1e-9)
            raise ValueError(f"{self._refusal} levels off at {level:.3g}, whatever the parameters{advice}")
        return ONE if valid.all() else equal(time, 0) & equal(stuck, 0)

    def _fault(self) -> Formula:
        """What `first_fault` looks for. Rounding is no fault."""
        hazard, log_hazard = self._hazard, self._log_hazard
        (slope,) = derivatives([log_hazard], {AGE: AGE})
        falls = (slope < -1e-9 - 4 * error_bound(slope)) & (error_bound(log_hazard) < 1e-3)
        sound = where(falls, _FALLS, where(log_hazard > math.log(_SPENT), SPENT, 0.0))
        unsound = where(hazard < -1e-9 - 4 * error_bound(hazard), _NEGATIVE, 0.0)
        return where(equal(log_hazard, log_hazard), sound, where(equal(hazard, hazard), unsound, UNDEFINED))

    def _refuse(self, fault: Formula, time: float, start: float, values: Floats) -> None:
        problem = f"starts at {-math.expm1(-start) if self._is_cdf else start:.3g}, not 0"
        if time:
            (kind,) = Evaluator([fault], [AGE, *self._inputs])(time, *values)
            words = {
                UNDEFINED: "is NaN" + " or above 1" * self._is_cdf,
                _NEGATIVE: "is negative",
                _FALLS: "falls",
            }
            problem = f"{words[float(kind)]} at t = {time:.3g}"
        raise ValueError(
            f"{self._refusal} {problem}, with {in_words(self._parameters, values.tolist())}; "
            f"and none of {_TRIALS} other sets of parameters gave a law"
        )

    def _refuse_jumps(self) -> None:
        """A formula can jump only where it changes branch. Bisection finds those times to the last digit."""
        if not (kinks := kinks_in(self._hazard, AGE)):
            return
        inputs, trials = [AGE, *self._inputs], trials_for(self._parameters, decades=0.5, count=12)
        branch, hazard = Evaluator([branch_of(kinks)], inputs), self._hazard
        (branches,) = branch(TIMES, *trials.T[:, :, None])
        sets, cells = np.nonzero(np.diff(branches))
        low, high, params = TIMES[cells], TIMES[cells + 1], trials[sets].T
        for _ in range(52):
            middle = low + (high - low) / 2
            is_before = branch(middle, *params)[0] == branches[sets, cells]
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        # Beside a pole it is steep too, but then it rises less over less time.
        times = np.array([[low, low * (1 - 2.0**-36)], [high, high * (1 + 2.0**-36)]])
        (before, after), errors = Evaluator([hazard, error_bound(hazard)], inputs)(times, *params)
        with np.errstate(all="ignore"):
            ends = np.isinf(after[0])
            rise, wider = np.where(ends, np.exp(-before), np.abs(after - before))
            jumps = (rise > 0.9 * wider) & (rise > 1e-10 + np.where(ends, 0, 100 * errors[:, 0].sum(axis=0)))
        if jumps.any():
            k = np.argmax(jumps)
            values = in_words(self._parameters, params[:, k].tolist())
            raise ValueError(f"{self._refusal} jumps at t = {high[k]:.3g}, with {values}")
