"""A Law as a column of floats, so that a loop over rows vectorises even if each has a law of its own."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _floats(kind: Any) -> list[list[int]]:
    """The path to each float in nested tuples."""
    if isinstance(kind, types.BaseTuple):
        return [[k, *path] for k, member in enumerate(kind) for path in _floats(member)]
    return [[]] if kind == types.float64 else []


def _cells(context: Any, ir: Any, signature: Any, args: Any) -> list[tuple[list[int], Any]]:
    """From (law, matrix, column): each float's path in the law, and its address in the matrix."""
    law, kind, _ = signature.args
    matrix = context.make_array(kind)(context, ir, args[1])
    return [
        (path, cgutils.get_item_pointer(context, ir, kind, matrix, [args[2].type(k), args[2]]))
        for k, path in enumerate(_floats(law))
    ]


@intrinsic
def size_of(_: Any, law: Any) -> Any:
    return types.intp(law), lambda context, *_: context.get_constant(types.intp, len(_floats(law)))


@intrinsic
def write(_: Any, law: Any, matrix: Any, column: Any) -> Any:
    def codegen(context: Any, ir: Any, signature: Any, args: Any) -> Any:
        for path, cell in _cells(context, ir, signature, args):
            ir.store(ir.extract_value(args[0], path), cell)
        return context.get_dummy_value()

    return types.none(law, matrix, types.intp), codegen


@intrinsic
def read(_: Any, blank: Any, matrix: Any, column: Any) -> Any:
    """The law in a column. Members that are not floats are the blank's."""

    def codegen(context: Any, ir: Any, signature: Any, args: Any) -> Any:
        law = args[0]
        for path, cell in _cells(context, ir, signature, args):
            law = ir.insert_value(law, ir.load(cell), path)
        return law

    return blank(blank, matrix, types.intp), codegen
