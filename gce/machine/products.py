"""Rows of a table, interpolated and summed with weights, in vector instructions.

LLVM unrolls loops this short instead of vectorising them, which takes twice as long.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def product_adder(rows: int, columns: int) -> Any:
    """For kernels: add(out, table, node, column, right, weights, scale), with table[node, position, rows, columns].

    It adds to out[i] scale Σ_j weights[j] table[node, position, j, i], interpolated to position = column + right.
    With one row, the table is [node, position, i], may be wider than `columns`, and `weights` is a number.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def array(position: int) -> Any:
            return context.make_array(signature.args[position])(context, builder, arguments[position])

        out, table, (_, _, node, column, right, weights, scale) = array(0), array(1), arguments
        vector, lane, index = ir.VectorType(ir.DoubleType(), columns), ir.IntType(32), node.type
        size = index(rows * columns) if rows > 1 else builder.extract_value(table.shape, 2)
        first = builder.mul(builder.add(builder.mul(node, builder.extract_value(table.shape, 1)), column), size)
        factors = [builder.load(builder.gep(array(5).data, [index(j)])) for j in range(rows)] if rows > 1 else [weights]

        def plus_times(total: Any, factor: Any, values: Any) -> Any:
            repeated = builder.insert_element(vector(ir.Undefined), factor, lane(0))
            repeated = builder.shuffle_vector(repeated, repeated, ir.VectorType(lane, columns)(None))
            return builder.fadd(total, builder.fmul(repeated, values, flags=("contract",)), flags=("contract",))

        def product(start: Any) -> Any:
            total = vector(None)
            for j, factor in enumerate(factors):
                row = builder.gep(table.data, [builder.add(start, index(j * columns))])
                total = plus_times(total, factor, builder.load(builder.bitcast(row, vector.as_pointer()), align=8))
            return total

        earlier, target = product(first), builder.bitcast(out.data, vector.as_pointer())
        between = plus_times(earlier, right, builder.fsub(product(builder.add(first, size)), earlier))
        builder.store(plus_times(builder.load(target, align=8), scale, between), target, align=8)

    def add(_: Any, out: Any, table: Any, node: Any, column: Any, right: Any, weights: Any, scale: Any) -> Any:
        weights = weights if rows > 1 else types.float64
        if any(
            array.layout != "C" or array.dtype != types.float64 for array in (out, table, weights)[: 2 + (rows > 1)]
        ):
            return None
        return types.void(out, table, types.intp, types.intp, types.float64, weights, types.float64), generate

    return intrinsic(add)
