"""Small sums of products, written out. Their sums stay in registers, which numba's loops do not manage."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fuzzylife.likelihoods.compiler.jit import LANES

_INDEX, _FLOATS = ir.IntType(32), ir.DoubleType().as_pointer()
_CACHE_LINE = 8


def matrix_product(depth: int, width: int, vectors: int = 1, apart: int = 0, ahead: int = 0) -> Any:
    """For a matrix of (depth, width): sums[k, i] += Σ matrix[j, i] × factors[k × apart + j], for each of so
    many `vectors`. The function takes pointers to the sums, the matrix and the factors.

    It asks early for the floats that lie so far `ahead` of the matrix, as main memory is slow to answer.
    """
    span = min(width, 4 * LANES)
    row = ir.VectorType(ir.DoubleType(), span)

    def codegen(context: Any, builder: Any, _: Any, args: Any) -> Any:
        sums, matrix, factors = (builder.bitcast(arg, _FLOATS) for arg in args)

        def at(array: Any, offset: int) -> Any:
            return builder.bitcast(builder.gep(array, [_INDEX(offset)]), row.as_pointer())

        def repeated(offset: int) -> Any:
            factor = builder.load(builder.gep(factors, [_INDEX(offset)]))
            first = builder.insert_element(row(None), factor, _INDEX(0))
            return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, span)(None))

        for i in range(0, width, span):
            totals = [builder.load(at(sums, k * width + i), align=8) for k in range(vectors)]
            for j in range(depth):
                entries = builder.load(at(matrix, j * width + i), align=8)
                for line in range(0, span if ahead else 0, _CACHE_LINE):
                    _prefetch(builder, at(matrix, j * width + i + line + ahead))
                for k in range(vectors):
                    product = builder.fmul(entries, repeated(k * apart + j), flags=("contract",))
                    totals[k] = builder.fadd(totals[k], product, flags=("contract",))
            for k, total in enumerate(totals):
                builder.store(total, at(sums, k * width + i), align=8)
        return context.get_dummy_value()

    return intrinsic(lambda _, sums, matrix, factors: (types.none(sums, matrix, factors), codegen))


def legendre_sums(degrees: int, width: int) -> Any:
    """For `points` of (count, 2, width), which are places x and masses: sums[d, i] += Σ mass × P_d(x) down
    each column i, for Legendre's polynomials. The function takes pointers to those two, and the count."""
    row = ir.VectorType(ir.DoubleType(), LANES)

    def codegen(context: Any, builder: Any, _: Any, args: Any) -> Any:
        sums, points = (builder.bitcast(arg, row.as_pointer()) for arg in args[:2])
        count, apart = args[2], width // LANES
        totals = [cgutils.alloca_once(builder, row) for _ in range(degrees)]
        with cgutils.for_range(builder, count.type(apart)) as columns:
            places = [
                builder.gep(sums, [builder.add(columns.index, count.type(d * apart))]) for d in range(degrees)
            ]
            for total, place in zip(totals, places, strict=True):
                builder.store(builder.load(place, align=8), total)
            with cgutils.for_range(builder, count) as point:
                first = builder.add(columns.index, builder.mul(point.index, count.type(2 * apart)))
                at = builder.gep(points, [first])
                x, current = (builder.load(builder.gep(at, [_INDEX(k)]), align=8) for k in (0, apart))
                previous = row([0.0] * LANES)
                for d, total in enumerate(totals):
                    builder.store(builder.fadd(builder.load(total), current), total)
                    rising = builder.fmul(
                        builder.fmul(x, row([(2 * d + 1) / (d + 1)] * LANES)), current, flags=("contract",)
                    )
                    falling = builder.fmul(previous, row([d / (d + 1)] * LANES))
                    previous, current = current, builder.fsub(rising, falling, flags=("contract",))
            for total, place in zip(totals, places, strict=True):
                builder.store(builder.load(total), place, align=8)
        return context.get_dummy_value()

    return intrinsic(lambda _, sums, points, count: (types.none(sums, points, types.intp), codegen))


def _prefetch(builder: Any, address: Any) -> None:
    """A hint, which is harmless at any address."""
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    reading, keep_near, data = _INDEX(0), _INDEX(3), _INDEX(1)
    builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), reading, keep_near, data])
