"""One row of a banded matrix times a table, summed in vector registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BLOCK = 16


@intrinsic
def sum_band(
    _: Any, out: Any, table: Any, column: Any, lower: Any, upper: Any, right: Any, first: Any, end: Any
) -> Any:
    """For kernels: out[k] = Σ_j (lower[j] + right (upper[j] - lower[j])) table[j, slot, k], for first ≤ j < end.

    `column` is (slot, start), and k takes the BLOCK values from start.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, table, lower, upper = (
            context.make_array(signature.args[at])(context, builder, arguments[at]) for at in (0, 1, 3, 4)
        )
        (slot, start), (right, first, end) = cgutils.unpack_tuple(builder, arguments[2]), arguments[5:]
        vector, lane = ir.VectorType(ir.DoubleType(), BLOCK), ir.IntType(32)
        _, slots, width = cgutils.unpack_tuple(builder, table.shape)
        total = cgutils.alloca_once(builder, vector)
        builder.store(vector(None), total)

        def block_at(array: Any, offset: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [builder.add(offset, start)]), vector.as_pointer())

        with cgutils.for_range(builder, end, start=first) as loop:
            low, high = (builder.load(builder.gep(side.data, [loop.index])) for side in (lower, upper))
            weight = builder.fadd(low, builder.fmul(right, builder.fsub(high, low)))
            repeated = builder.insert_element(vector(ir.Undefined), weight, lane(0))
            repeated = builder.shuffle_vector(repeated, repeated, ir.VectorType(lane, BLOCK)(None))
            row = block_at(table, builder.mul(builder.add(builder.mul(loop.index, slots), slot), width))
            term = builder.fmul(repeated, builder.load(row, align=8), flags=("contract",))
            builder.store(builder.fadd(builder.load(total), term, flags=("contract",)), total)
        builder.store(builder.load(total), block_at(out, start.type(0)), align=8)

    if any(array.layout != "C" or array.dtype != types.float64 for array in (out, table, lower, upper)):
        return None
    index = types.intp
    return types.void(out, table, types.UniTuple(index, 2), lower, upper, types.float64, index, index), generate
