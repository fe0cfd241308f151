"""A law as the routines that the integrator calls, listed in one array of integers."""

import math
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from fuzzylife.likelihoods.compiler.derivatives import derivatives
from fuzzylife.likelihoods.compiler.formula import (
    ZERO,
    Formula,
    Term,
    depending_on,
    exp,
    in_order,
    log,
    substitute,
    variable,
    where,
)
from fuzzylife.likelihoods.compiler.jit import inlined, once, viewing
from fuzzylife.likelihoods.compiler.machine import Machine, Routine, address_of
from fuzzylife.likelihoods.integration.gauss import slices
from fuzzylife.likelihoods.integration.law import AT_START, TIME, UNKNOWN, Law, Part
from fuzzylife.likelihoods.integration.routines import closed_forms, lost_digits, on_slices
from fuzzylife.likelihoods.integration.routines.kinks import branch_of, kinks_in, nearest_kink
from fuzzylife.typedefs import Indices

# The array starts with these counts. A gradient has WIDTH entries.
WIDTH, PARAMETERS, CONSTANTS, BREAKS, CAUSES, CANDIDATE_CAUSES, HAS_THRESHOLD = range(7)
# Then come the addresses of routines. Those that give a term give its gradient after it.
PREPARE = 7  # from the parameters: the constants
LOG, EXP = 8, 9  # of any number
EXACT = 10  # from a table's START and what follows: the term of a failure at that time
POINT = 11  # the same, and right even at the start of the support
INTERVAL = 12  # from LOG_ENDS on: the term of a failure between START and STOP, or NaN
RULE = 13  # from a row's own Gauss rule: see `by_rule`. The address is 0 if there is none
CURVES = 14  # from a time: the log cumulative hazard and the log hazard
CHECK = 15  # from a time and a term: see `lost_digits.checked_at`. The address is 0 if there is no need
BEGIN_SLICE = 16  # from a batch of slices: its rows from the sums on. The address is 0 if there are no slices
# The rows of a batch; how many of the constants are its last rows; and the address of a list of those.
BATCH_ROWS, USED, USED_AT, _PARTS = range(17, 21)
# Then each part has these. Its routines take a time, or in their AGED form the time since the part's origin.
ORIGIN = 0  # the index of that parameter, or -1
NODES = (
    1  # the log integrand, its gradient, its derivative in the origin at a fixed age, the part's own log f
)
TAIL = 2  # the log weight, with the same derivatives; then the log cumulative hazard and its gradient
AGED = 2
KINK = 5  # which branch a user's formula takes, then the nearest kink's gradient. The address is 0 with none
SLICE_PAIR, SLICE_BOUNDS, SLICE_ERROR = range(6, 9)  # see `on_slices.SliceRule`
WEIGHT, HAS_TAILS, _PART_SIZE = range(9, 12)
NO_WEIGHT, CONSTANT_WEIGHT, FALLING_WEIGHT = range(3)
# The parts are the survival function, which is the integrand of a running unit; the whole law; its causes.
SURVIVING, WHOLE, FIRST_CAUSE = range(3)
# The constants start with whether the parameters are valid, then those, then each break with its gradient.
VALID, FIRST_PARAMETER = range(2)


@inlined
def entry_of(part: int, field: int) -> int:
    return _PARTS + part * _PART_SIZE + field


@viewing
def program_at(address: Any) -> Indices:
    return carray(address, entry_of(FIRST_CAUSE + carray(address, PREPARE, np.intp)[CAUSES], 0), np.intp)


@inlined
def break_row(program: Indices, k: int) -> int:
    return FIRST_PARAMETER + program[PARAMETERS] + k * (1 + program[WIDTH])


@intrinsic
def run(_: Any, address: Any, count: Any, constants: Any, fields: Any, stride: Any, out: Any) -> Any:
    """Call a routine. `constants` and `out` are arrays, and `fields` is a pointer."""

    def codegen(context: Any, builder: Any, _: Any, args: Any) -> Any:
        first, last = (
            builder.bitcast(context.make_array(kind)(context, builder, array).data, cgutils.voidptr_t)
            for kind, array in ((constants, args[2]), (out, args[5]))
        )
        given = [args[1], first, args[3], args[4], last]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in given])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), given)
        return context.get_dummy_value()

    return types.none(types.intp, types.intp, constants, types.voidptr, types.intp, out), codegen


class Program:
    """Whoever uses its `address` must keep it."""

    def __init__(self, law: Law) -> None:
        self._law = replace(law)  # a copy, so that the law can be freed, and this with it
        survival = -exp(law.whole.log_cumulative_hazard)
        self._parts = parts = [Part(ZERO, UNKNOWN, survival, law.whole.origin), law.whole, *law.causes]
        start, stop = TIME, variable("stop")
        row = (start, stop, *(variable(f"candidate {j}") for j in range(law.candidate_causes)))
        whole, point = law.on_clock(law.whole), closed_forms.at_a_point(law, row[2:])
        log_ends = variable("log start"), variable("log stop")
        interval = substitute(
            self._with_gradient(closed_forms.between(whole, stop)),
            {log(start): log_ends[0], log(stop): log_ends[1]},
        )
        exact, curves = self._with_gradient(point), list(closed_forms.curves(whole))
        if law.as_written:
            exact[0], curves[1] = map(lost_digits.if_accurate, (exact[0], curves[1]))
        routines = {
            EXACT: self._routine(exact, row),
            INTERVAL: self._routine(interval, (*log_ends, start, stop)),
        }
        for k, part in enumerate(parts):
            for aged, each in (0, law.on_clock(part)), (AGED, part):
                routines[entry_of(k, NODES + aged)], routines[entry_of(k, TAIL + aged)] = self._for_panels(
                    each
                )
            density = part.log_weight if part.log_density is ZERO else part.log_density
            if k != SURVIVING and (kinks := kinks_in(density, TIME)):
                results = branch_of(kinks), *nearest_kink(kinks, TIME, self._with_gradient)
                routines[entry_of(k, KINK)] = self._routine(results, [TIME])
        if law.as_written:
            routines[CHECK] = self._routine([lost_digits.checked_at(law)], lost_digits.FIELDS)
        breaks = [each for time in law.breaks for each in self._with_gradient(time)]
        constants = [law.valid, *law.parameters, *breaks, *_fixed_parts(routines.values())]
        # What only these need is not worth computing for every set of parameters.
        routines[POINT] = self._routine(exact, row, at_start=True)
        routines[CURVES] = self._routine(curves, [TIME], at_start=True)
        routines = {PREPARE: Routine(tuple(constants), law.parameters, has_constants=False), **routines}

        self._constants, machine = constants, Machine(list(routines.values()), constants)
        self._owned: list[Machine | Indices] = [machine]  # what the array points to
        self.array = np.zeros(entry_of(len(parts), 0), np.intp)
        self.array[:PREPARE] = (
            law.width,
            len(law.parameters),
            len(constants),
            len(law.breaks),
            len(law.causes),
            law.candidate_causes,
            law.may_have_threshold,
        )
        self.array[list(routines)] = machine.addresses
        self.array[[LOG, EXP]] = elementary(log), elementary(exp)
        for k, part in enumerate(parts):
            self.array[entry_of(k, ORIGIN)] = -1 if part.origin is None else part.origin
            self.array[entry_of(k, WEIGHT)] = _kind_of_weight(part.log_weight)
            self.array[entry_of(k, HAS_TAILS)] = part.log_cumulative_hazard is not UNKNOWN
        self.address: int = self.array.ctypes.data

    def add_rule(self) -> None:
        """Compile the Gauss rule's routine. Only some tables need it, and it takes as long as the rest."""
        if self._law.is_smooth and not self.array[RULE]:
            rule = self._routine(
                closed_forms.by_rule(self._law, self._with_gradient), closed_forms.RULE_FIELDS
            )
            self._owned.append(machine := Machine([rule], self._constants))
            (self.array[RULE],) = machine.addresses

    def add_slices(self) -> None:
        """Compile the routines for the slices of a row, which only some tables need."""
        law, routines = self._law, {}
        # A rare component may be negligible in a row's value, and not in the gradient of its weight.
        if self.array[BEGIN_SLICE] or law.is_mixture:
            return
        for k, part in enumerate(self._parts[: FIRST_CAUSE + law.candidate_causes]):
            rule = on_slices.slice_rule(law, law.on_clock(part), self._with_gradient)
            for field, results in enumerate(rule, SLICE_PAIR):
                if results:
                    routines[entry_of(k, field)] = self._routine(results, on_slices.PAIR)
        own = on_slices.batch_rows(law)
        rows = {constant: row for row, constant in enumerate(self._constants) if constant.op != "number"}
        results = [result for routine in routines.values() for result in routine.results]
        used = [part for part in in_order(results, rows) if part in rows]
        pairs = [each for place, each in routines.items() if (place - _PARTS) % _PART_SIZE == SLICE_PAIR]
        varying = (Routine(pair.results, (*pair.fields, *own[slices.MASS :])) for pair in pairs)
        shared = [part for part in _fixed_parts(varying) if part not in rows]
        begun = *[ZERO] * len(own[slices.MASS :]), *shared
        routines[BEGIN_SLICE] = Routine(begun, (*own, *[ZERO] * len(shared), *used), has_constants=False)

        places = np.array([rows[part] for part in used], np.intp)
        machine = Machine(list(routines.values()), [*own, *shared, *used])
        self._owned += machine, places
        self.array[BATCH_ROWS:_PARTS] = len(own) + len(shared) + len(used), len(used), places.ctypes.data
        self.array[list(routines)] = machine.addresses  # BEGIN_SLICE last, as another thread may look at it

    def _routine(
        self, results: Iterable[Formula], fields: Sequence[Formula], at_start: bool = False
    ) -> Routine:
        return Routine(tuple(substitute(results, {AT_START: at_start})), tuple(fields))

    def _with_gradient(self, value: Formula, origin: int | None = None) -> list[Formula]:
        """A value and its gradient at a fixed time. A time that counts from an origin falls as that rises."""
        results = [value]
        for k, parameter in enumerate(self._law.parameters[: self._law.width]):
            slopes: Mapping[Formula, Term] = {parameter: parameter if parameter.positive else 1}
            results += derivatives([value], {**slopes, TIME: -1} if k == origin else slopes)
        return results

    def _for_panels(self, part: Part) -> tuple[Routine, Routine]:
        def described(value: Formula) -> list[Formula]:
            origin = {} if part.origin is None else {self._law.parameters[part.origin]: 1}
            return [*self._with_gradient(value, part.origin), *derivatives([value], origin)]

        integrand = where(part.log_weight < -1e300, -math.inf, part.log_density + part.log_weight)
        integrand = part.log_weight if part.log_density is ZERO else integrand
        tail = self._with_gradient(part.log_cumulative_hazard, part.origin)
        return (
            self._routine([*described(integrand), part.log_density], [TIME]),
            self._routine([*described(part.log_weight), *tail], [TIME]),
        )


def _kind_of_weight(log_weight: Formula) -> int:
    if log_weight in depending_on([log_weight], [TIME]):
        return FALLING_WEIGHT
    return NO_WEIGHT if log_weight is ZERO else CONSTANT_WEIGHT


def _fixed_parts(routines: Iterable[Routine]) -> list[Formula]:
    """The largest parts of these routines that depend on the parameters alone."""
    found: dict[Formula, None] = {}
    for routine in routines:
        moving = depending_on(routine.results, routine.fields)
        used = [
            *routine.results,
            *(arg for part in in_order(routine.results) if part in moving for arg in part.args),
        ]
        found.update((part, None) for part in used if part not in moving and part.args)
    return list(found)


@once
def elementary(function: Callable[[Formula], Formula]) -> int:
    """The address of a routine for a function of any number."""
    return address_of(Routine((function(TIME),), (TIME,)))


_programs: weakref.WeakKeyDictionary[Law, Program] = weakref.WeakKeyDictionary()


def program_of(law: Law) -> Program:
    if (program := _programs.get(law)) is None:
        with global_compiler_lock:
            program = _programs[law] = _programs.get(law) or Program(law)
    return program
