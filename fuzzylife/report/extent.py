"""How much the data can bear: whether the failures are few, and how far the times reach."""

import math

from fuzzylife.data.causes import failures_by_cause
from fuzzylife.data.lifedata import typical_times
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.model import Model

_FAILURES_EACH, _ENOUGH_FAILURES = 10, 60  # for each free parameter; and however many those are
_FAR = 2  # times the data's last time
_FAR_AT_USE = 10  # as a test is accelerated in order to see further


def has_no_failure(model: Model) -> bool:
    return model._has_data and bool(model.data.censored.all())


def bounds_life(model: Model) -> bool:
    """With no failure, a bound on life means something only if the user has said what the shape is."""
    defaults = [each for each in model._likelihood.parameters if each.name in model._defaults]
    return not (has_no_failure(model) and any(each.sets_spread for each in defaults))


def few_failures(model: Model) -> str:
    """In words, if the failures are too few for intervals that assume a large sample; or else nothing."""
    if not model._has_data:
        return ""
    data, target = model.data, model._target
    free = [target.likelihood.parameters[i] for i in target.free]
    failures = data.count * ~data.censored
    tallies = {"": (failures.sum(), len(free))}
    causes = list(target.likelihood.causes)
    for cause, count in zip(causes, failures_by_cause(data, causes) if causes else (), strict=True):
        tallies[f" of cause {cause}"] = round(count), sum(parameter.label == cause for parameter in free)
    for whose, (count, parameters) in tallies.items():
        if count < min(_FAILURES_EACH * parameters, _ENOUGH_FAILURES):
            return f"{count} failure{'s' * int(count != 1)}{whose}"
    return ""


def end_of_data(model: Model) -> float:
    """A known law has no data, and so holds at any time."""
    return float(typical_times(model.data).max()) if model._has_data else math.inf


def start_of_data(model: Model) -> float:
    """The age before which no unit was watched."""
    return 0.0 if not model._has_data or model.data.entry is None else float(model.data.entry.min())


def is_far(model: Model, time: float) -> bool:
    """Whether it lies far beyond the data."""
    return _FAR * abs(end_of_data(model)) < time < math.inf


def latest_unasked(model: Model) -> float:
    """The last time at which a reliability is shown that nobody asked for."""
    return end_of_data(model) * (_FAR_AT_USE if isinstance(model, Accelerated) else 1)
