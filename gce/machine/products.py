"""A small matrix, interpolated in a table, times a vector, in vector instructions.

LLVM unrolls loops this short instead of vectorising them, which takes twice as long.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def product_adder(rows: int, columns: int) -> Any:
    """For kernels: add(out, table, node, column, right, weights, scale), with table[node, position, rows, columns].

    It adds to out[i] scale Σ_j weights[j] table[node, position, j, i], interpolated to position = column + right.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, table, weights = (context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 1, 5))
        _, _, node, column, right, _, scale = arguments
        vector, lane, index = ir.VectorType(ir.DoubleType(), columns), ir.IntType(32), node.type
        matrix = builder.add(builder.mul(node, builder.extract_value(table.shape, 1)), column)
        first = builder.mul(matrix, index(rows * columns))

        def plus_times(total: Any, factor: Any, values: Any) -> Any:
            repeated = builder.insert_element(vector(ir.Undefined), factor, lane(0))
            repeated = builder.shuffle_vector(repeated, repeated, ir.VectorType(lane, columns)(None))
            return builder.fadd(total, builder.fmul(repeated, values, flags=("contract",)), flags=("contract",))

        def product(offset: int) -> Any:
            total = vector(None)
            for j in range(rows):
                row = builder.gep(table.data, [builder.add(first, index(offset + j * columns))])
                entries = builder.load(builder.bitcast(row, vector.as_pointer()), align=8)
                total = plus_times(total, builder.load(builder.gep(weights.data, [index(j)])), entries)
            return total

        earlier, target = product(0), builder.bitcast(out.data, vector.as_pointer())
        between = plus_times(earlier, right, builder.fsub(product(rows * columns), earlier))
        builder.store(plus_times(builder.load(target, align=8), scale, between), target, align=8)

    def add(_: Any, out: Any, table: Any, node: Any, column: Any, right: Any, weights: Any, scale: Any) -> Any:
        if any(array.layout != "C" or array.dtype != types.float64 for array in (out, table, weights)):
            return None
        return types.void(out, table, types.intp, types.intp, types.float64, weights, types.float64), generate

    return intrinsic(add)
