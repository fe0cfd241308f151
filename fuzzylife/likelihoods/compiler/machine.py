"""Formulas as machine code, by LLVM. That takes hundredths of a second, so it is never cached on disk.

A routine is `void(count, constants, fields, stride, out)`. It evaluates its formulas at `count` points, at
most `BLOCK`. `constants` and `out` have rows of `BLOCK` floats, and `fields` has rows `stride` apart. It
works `LANES` points at a time, and so may read and write that far past `count`.
"""

import ctypes
import functools
import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from fuzzylife.likelihoods.compiler.elementary import EXPANSIONS
from fuzzylife.likelihoods.compiler.formula import External, Formula, Linked, in_order
from fuzzylife.likelihoods.compiler.jit import LANES, host_features, once
from fuzzylife.typedefs import Floats

BLOCK = 32

_FLOATS, _BITS, _FLAGS = (f"<{LANES} x {kind}>" for kind in ("double", "i64", "i1"))
# Fused multiply-add is the only liberty taken: infinities and NaNs must mean what they say.
_ARITHMETIC = {
    "add": "fadd contract",
    "subtract": "fsub contract",
    "multiply": "fmul contract",
    "divide": "fdiv",
}
_ON_BITS = {"add_bits": "add", "subtract_bits": "sub", "shift_left": "shl", "shift_right": "lshr"}
_COMPARISONS = {"less": "olt", "at_most": "ole", "equal": "oeq"}
_SQRT = f"@llvm.sqrt.v{LANES}f64"


class Routine(NamedTuple):
    results: tuple[Formula, ...]
    fields: tuple[Formula, ...]  # what each row of the fields holds
    has_constants: bool = True  # not if it makes them


class Machine:
    """Compiled routines, at `addresses` for as long as this object lives."""

    def __init__(self, routines: Sequence[Routine], constants: Sequence[Formula]) -> None:
        """`constants` are what each row of the constants holds."""
        rows = {formula: row for row, formula in enumerate(constants)}
        names = {routine: f"routine{k}" for k, routine in enumerate(dict.fromkeys(routines))}
        self._links: dict[External, Linked] = {}
        texts = [
            _Writer(each, rows if each.has_constants else {}, self._links).text(name)
            for each, name in names.items()
        ]
        with global_compiler_lock:
            module = llvm.parse_assembly("\n".join([f"declare {_FLOATS} {_SQRT}({_FLOATS})", *texts]))
            module.triple = llvm.get_process_triple()
            self._engine = llvm.create_mcjit_compiler(module, _host()())
            self._engine.finalize_object()
            self.addresses = [self._engine.get_function_address(names[routine]) for routine in routines]


class Evaluator:
    """Formulas as a function of arrays, which are broadcast together. It gives an array for each formula."""

    def __init__(self, results: Sequence[Formula], inputs: Sequence[Formula]) -> None:
        self._machine, self._outputs = Machine([Routine(tuple(results), tuple(inputs))], []), len(results)

    def __call__(self, *values: Any) -> Floats:
        shape = np.broadcast(*values, 0).shape
        count = int(np.prod(shape))
        fields, out = (
            np.ones((len(values), count + LANES)),
            np.empty((-(-count // BLOCK), self._outputs, BLOCK)),
        )
        fields[:, :count] = [np.broadcast_to(each, shape).ravel() for each in values]
        routine = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 5)(self._machine.addresses[0])
        for first, block in zip(range(0, count, BLOCK), out, strict=True):
            at = fields[0, first:].ctypes.data
            routine(min(BLOCK, count - first), 0, at, fields.shape[1], block.ctypes.data)
        return out.transpose(1, 0, 2).reshape(self._outputs, -1)[:, :count].reshape(self._outputs, *shape)


def address_of(routine: Routine) -> int:
    """The address of a routine that has no constants. It lasts as long as the process."""
    return int(_machine_of(routine).addresses[0])


@once
def _machine_of(routine: Routine) -> Machine:
    return Machine([routine], [])


@functools.cache
def _host() -> Any:
    """Makes a target machine for this processor. Each engine takes one for its own."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return functools.partial(
        target.create_target_machine, llvm.get_host_cpu_name(), host_features(), opt=1, jit=True
    )


def _splat(value: float) -> str:
    return "<" + ", ".join([f"double 0x{struct.pack('>d', value).hex()}"] * LANES) + ">"


class _Writer:
    """One routine in LLVM's assembly language."""

    def __init__(
        self, routine: Routine, constants: Mapping[Formula, int], links: dict[External, Linked]
    ) -> None:
        """It adds the functions that it calls to `links`."""
        self._links = links
        self._lines: list[str] = []
        self._buffers: list[str] = []
        self._values: dict[Formula, str] = {}
        self._flags: dict[Formula, str] = {}
        self._constants, self._fields = constants, {field: row for row, field in enumerate(routine.fields)}
        self._given = {*constants, *routine.fields}
        for row, result in enumerate(routine.results):
            self._store(self._value(result), self._cell("%out", row * BLOCK))

    def text(self, name: str) -> str:
        arguments = "i64 %count, double* %constants, double* %fields, i64 %stride, double* %out"
        return "\n".join(
            [
                f"define void @{name}({arguments}) {{",
                "start:",
                *self._buffers,
                "br label %loop",
                "loop:",
                "%first = phi i64 [0, %start], [%next, %loop]",
                "%left = sub i64 %count, %first",
                *self._lines,
                f"%next = add i64 %first, {LANES}",
                "%more = icmp slt i64 %next, %count",
                "br i1 %more, label %loop, label %end",
                "end:",
                "ret void",
                "}",
            ]
        )

    def _line(self, instruction: str) -> str:
        self._lines.append(f"%v{len(self._lines)} = {instruction}")
        return f"%v{len(self._lines) - 1}"

    def _cell(self, array: str, offset: int | str, first: str = "%first") -> str:
        index = self._line(f"add i64 {first}, {offset}")
        pointer = self._line(f"getelementptr double, double* {array}, i64 {index}")
        return self._line(f"bitcast double* {pointer} to {_FLOATS}*")

    def _load(self, cell: str) -> str:
        return self._line(f"load {_FLOATS}, {_FLOATS}* {cell}, align 8")

    def _store(self, value: str, cell: str) -> None:
        self._lines.append(f"store {_FLOATS} {value}, {_FLOATS}* {cell}, align 8")

    def _value(self, formula: Formula) -> str:
        for part in in_order([formula], self._given):
            if part not in self._values:
                self._given.add(part)
                self._values[part] = self._compute(part)
        return self._values[formula]

    def _flag(self, formula: Formula) -> str:
        if formula not in self._flags:
            self._flags[formula] = self._line(f"fcmp une {_FLOATS} {self._values[formula]}, zeroinitializer")
        return self._flags[formula]

    def _compute(self, formula: Formula) -> str:
        op = formula.op
        if op == "number":
            return _splat(formula.detail)
        if formula in self._fields:
            return self._load(self._cell("%fields", self._line(f"mul i64 %stride, {self._fields[formula]}")))
        if formula in self._constants:
            return self._load(self._cell("%constants", self._constants[formula] * BLOCK))
        if op in EXPANSIONS:
            return self._value(EXPANSIONS[op](*formula.args))
        args = [self._values[arg] for arg in formula.args]
        if op in _ARITHMETIC:
            return self._line(f"{_ARITHMETIC[op]} {_FLOATS} {args[0]}, {args[1]}")
        if op in _ON_BITS:
            a, b = (self._line(f"bitcast {_FLOATS} {arg} to {_BITS}") for arg in args)
            return self._line(
                f"bitcast {_BITS} {self._line(f'{_ON_BITS[op]} {_BITS} {a}, {b}')} to {_FLOATS}"
            )
        if op in _COMPARISONS:
            self._flags[formula] = self._line(f"fcmp {_COMPARISONS[op]} {_FLOATS} {args[0]}, {args[1]}")
            return self._select(formula, _splat(1.0), "zeroinitializer")
        if op == "where":
            return self._select(formula.args[0], args[1], args[2])
        if op == "sqrt":
            return self._line(f"call {_FLOATS} {_SQRT}({_FLOATS} {args[0]})")
        if op == "call":
            return self._call(formula, args)
        if op == "result":
            return self._load(self._cell(args[0], (len(formula.args[0].args) + formula.detail) * LANES, "0"))
        raise ValueError(f"the routine is not given {formula.detail or op}")

    def _select(self, condition: Formula, chosen: str, otherwise: str) -> str:
        return self._line(
            f"select {_FLAGS} {self._flag(condition)}, {_FLOATS} {chosen}, {_FLOATS} {otherwise}"
        )

    def _call(self, formula: Formula, args: Sequence[str]) -> str:
        """Returns the buffer that holds the arguments, then the results."""
        cells = f"%cells{len(self._buffers)}"
        self._buffers.append(f"{cells} = alloca double, i32 {(2 * len(args) + 1) * LANES}")
        for row, arg in enumerate(args):
            self._store(arg, self._cell(cells, row * LANES, "0"))
        if formula.detail not in self._links:
            self._links[formula.detail] = formula.detail.link()
        address, context, _ = self._links[formula.detail]
        function = self._line(f"inttoptr i64 {address} to void (i64, i64, double*)*")
        last = self._line(f"icmp slt i64 %left, {LANES}")
        lanes = self._line(f"select i1 {last}, i64 %left, i64 {LANES}")
        self._lines.append(f"call void {function}(i64 {context}, i64 {lanes}, double* {cells})")
        return cells
