"""Independent causes of failure: a unit fails of whichever strikes first."""

import functools
from collections.abc import Sequence

from fuzzylife.likelihoods.compiler.formula import ZERO, Formula, exp, logaddexp, substitute, where
from fuzzylife.likelihoods.integration.law import TIME, Law, Part, parameters_for
from fuzzylife.likelihoods.laws.joining import KEPT, joined


@functools.lru_cache(KEPT)
def series(laws: tuple[Law, ...]) -> Law:
    """Its parameters are those of each cause in turn."""
    parameters = parameters_for([parameter.positive for law in laws for parameter in law.parameters])
    parts, valid, breaks = joined(laws, parameters)

    def seen_from(part: Part, origin: int | None) -> Sequence[Formula]:
        """A cause's log density and log cumulative hazard, with the time counted from another's origin."""
        start, own = (ZERO if index is None else parameters[index] for index in (origin, part.origin))
        return substitute(part[:2], {TIME: TIME + (start - own)})

    def others_survival(j: int, origin: int | None) -> Formula:
        return -sum((exp(seen_from(part, origin)[1]) for k, part in enumerate(parts) if k != j), ZERO)

    def joint_density(j: int) -> Formula:
        survival = others_survival(j, None)
        return where(survival < -1e300, survival, seen_from(parts[j], None)[0] + survival)

    whole = Part(
        functools.reduce(logaddexp, map(joint_density, range(len(parts)))),
        functools.reduce(logaddexp, (seen_from(part, None)[1] for part in parts)),
    )
    causes = tuple(part._replace(log_weight=others_survival(j, part.origin)) for j, part in enumerate(parts))
    return Law(parameters, whole, valid, breaks, causes, as_written=any(law.as_written for law in laws))
