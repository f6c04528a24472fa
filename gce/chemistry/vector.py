"""The one product that the chemistry spends its time in, written with vector instructions.

LLVM unrolls loops this short instead of vectorising them, which takes twice as long.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gce.species import N_SPECIES
from gce.stars.response import N_OUTPUTS

_MATRIX = N_SPECIES * N_OUTPUTS


@intrinsic
def _add_product(_: Any, out: Any, table: Any, node: Any, column: Any, right: Any, weights: Any, scale: Any) -> Any:
    if any(array.layout != "C" or array.dtype != types.float64 for array in (out, table, weights)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, table, weights = (context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 1, 5))
        _, _, node, column, right, _, scale = arguments
        outputs, lane, index = ir.VectorType(ir.DoubleType(), N_OUTPUTS), ir.IntType(32), node.type
        first = builder.mul(
            builder.add(builder.mul(node, builder.extract_value(table.shape, 1)), column), index(_MATRIX)
        )

        def plus_times(total: Any, factor: Any, vector: Any) -> Any:
            repeated = builder.insert_element(outputs(ir.Undefined), factor, lane(0))
            repeated = builder.shuffle_vector(repeated, repeated, ir.VectorType(lane, N_OUTPUTS)(None))
            return builder.fadd(total, builder.fmul(repeated, vector, flags=("contract",)), flags=("contract",))

        def product(offset: int) -> Any:
            total = outputs(None)
            for j in range(N_SPECIES):
                row = builder.gep(table.data, [builder.add(first, index(offset + j * N_OUTPUTS))])
                entries = builder.load(builder.bitcast(row, outputs.as_pointer()), align=8)
                total = plus_times(total, builder.load(builder.gep(weights.data, [index(j)])), entries)
            return total

        earlier, target = product(0), builder.bitcast(out.data, outputs.as_pointer())
        between = plus_times(earlier, right, builder.fsub(product(_MATRIX), earlier))
        builder.store(plus_times(builder.load(target, align=8), scale, between), target, align=8)

    return types.void(out, table, types.intp, types.intp, types.float64, weights, types.float64), generate


# Inside a kernel, add_product(out, table, node, column, right, weights, scale) adds to out[i]
# scale Σ_j weights[j] table[node, age, j, i], interpolated to age = column + right.
add_product: Any = _add_product
