"""Moving `lanes` between arrays and registers: whole, in part, packed together, or transposed."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gce.machine.lanes import BYTE, FLOATS, INT, INTS, MASK, WIDTH, LanesType, call, count_of, has_feature, picking


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    """Offsets count through the whole array, whatever its shape."""
    assert array_type.layout == "C"
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [offset])


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    kind = LanesType(array.dtype)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(
            builder.bitcast(_address(context, builder, array, *arguments), kind.vector.as_pointer()), align=4
        )

    return kind(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        address = _address(context, builder, array, *arguments[:2])
        builder.store(arguments[2], builder.bitcast(address, values.vector.as_pointer()), align=4)

    return types.void(array, types.int64, LanesType(array.dtype)), generate


@intrinsic
def store_where(_: Any, mask: Any, array: Any, offset: Any, values: Any) -> Any:
    """The other lanes' entries are not touched, and so may be another thread's."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *arguments[1:3]), values.vector.as_pointer())
        name = f"llvm.masked.store.v{WIDTH}{'f32' if values == FLOATS else 'i32'}.p0"
        call(builder, name, ir.VoidType(), [arguments[3], address, INT(4), arguments[0]])

    return types.void(MASK, array, types.int64, LanesType(array.dtype)), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for an entry's cache line ahead of its use. The offset may lie outside the array."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *arguments), BYTE.as_pointer())
        call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, INT(0), INT(3), INT(1)])

    return types.void(array, types.int64), generate


def _store_chosen_by_table(builder: Any, address: Any, values: Any, mask: Any) -> None:
    """AVX2 can permute eight lanes by numbers from a table, which has a row of eight bytes for each mask."""
    table = builder.module.globals.get("chosen_lanes")
    if table is None:
        rows = (bytes(lane for lane in range(8) if bits >> lane & 1).ljust(8, b"\0") for bits in range(256))
        table = cgutils.global_constant(builder.module, "chosen_lanes", cgutils.make_bytearray(b"".join(rows)))
    eight, table = ir.VectorType(INT, 8), builder.bitcast(table, ir.VectorType(BYTE, 8).as_pointer())
    words = builder.bitcast(values, INTS.vector)
    for half in (picking(range(start, start + 8)) for start in (0, 8)):
        bits = builder.zext(builder.bitcast(builder.shuffle_vector(mask, mask, half), BYTE), INT)
        order = builder.zext(builder.load(builder.gep(table, [bits]), align=1), eight)
        packed = call(builder, "llvm.x86.avx2.permd", eight, [builder.shuffle_vector(words, words, half), order])
        builder.store(packed, builder.bitcast(address, eight.as_pointer()), align=4)
        address = builder.gep(address, [call(builder, "llvm.ctpop.i32", INT, [bits])])


def _store_chosen_one_by_one(builder: Any, address: Any, values: Any, mask: Any) -> None:
    for lane in map(INT, range(WIDTH)):
        builder.store(builder.extract_element(values, lane), address)
        address = builder.gep(address, [builder.zext(builder.extract_element(mask, lane), INT)])


def _store_chosen(context: Any, builder: Any, address: Any, values: Any, mask: Any) -> None:
    """All sixteen entries may be overwritten. LLVM's exact store would branch on every lane, but for AVX-512."""
    if has_feature(context, "avx512f"):
        name = f"llvm.x86.avx512.mask.compress.v{WIDTH}{'i32' if values.type.element == INT else 'f32'}"
        together = call(builder, name, values.type, [values, values, mask])
        builder.store(together, builder.bitcast(address, values.type.as_pointer()), align=4)
    elif has_feature(context, "avx2"):
        _store_chosen_by_table(builder, address, values, mask)
    else:
        _store_chosen_one_by_one(builder, address, values, mask)


@intrinsic
def append(_: Any, array: Any, offset: Any, values: Any, mask: Any) -> Any:
    """Store the chosen lanes side by side from `offset` on, and return the offset after them.

    All sixteen entries may be overwritten.
    """

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        _store_chosen(context, builder, _address(context, builder, array, *arguments[:2]), *arguments[2:])
        return builder.add(arguments[1], count_of(builder, arguments[3]))

    return types.int64(array, types.int64, LanesType(array.dtype), MASK), generate


@intrinsic
def packed(_: Any, values: Any, mask: Any) -> Any:
    """The chosen lanes first, and then any values."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once_value(builder, arguments[0])
        _store_chosen(context, builder, builder.bitcast(room, values.vector.element.as_pointer()), *arguments)
        return builder.load(room)

    return values(values, MASK), generate


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """Rounds of taking the even and the odd lanes of neighbouring vectors."""
    picks, count = [picking(range(parity, 2 * WIDTH, 2)) for parity in (0, 1)], len(vectors)
    for _ in range(count.bit_length() - 1):
        vectors = [builder.shuffle_vector(*vectors[k : k + 2], pick) for pick in picks for k in range(0, count, 2)]
    return vectors


def _records(context: Any, builder: Any, records: Any, rows: Any, arguments: Any, size: int) -> list[Any]:
    first, vectors = _address(context, builder, rows, *arguments[1:]), []
    for lane in range(WIDTH):
        row = builder.sext(builder.load(builder.gep(first, [INT(lane)])), ir.IntType(64))
        address = _address(context, builder, records, arguments[0], builder.mul(row, row.type(WIDTH)))
        vectors.append(
            builder.load(builder.bitcast(address, ir.VectorType(ir.FloatType(), size).as_pointer()), align=4)
        )
    return vectors


@intrinsic
def columns(_: Any, records: Any, rows: Any, offset: Any) -> Any:
    """The sixteen columns of the records `rows[offset : offset + 16]`: a transpose, far cheaper than gathers."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vectors = _transposed(builder, _records(context, builder, records, rows, arguments, WIDTH))
        return context.make_tuple(builder, types.UniTuple(FLOATS, WIDTH), vectors)

    return types.UniTuple(FLOATS, WIDTH)(records, rows, types.int64), generate


@intrinsic
def first_columns(_: Any, records: Any, rows: Any, offset: Any) -> Any:
    """Only the first eight, at less than half the cost."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        halves = _records(context, builder, records, rows, arguments, WIDTH // 2)
        vectors = [builder.shuffle_vector(*halves[k : k + 2], picking(range(WIDTH))) for k in range(0, WIDTH, 2)]
        return context.make_tuple(builder, types.UniTuple(FLOATS, WIDTH // 2), _transposed(builder, vectors))

    return types.UniTuple(FLOATS, WIDTH // 2)(records, rows, types.int64), generate


@intrinsic
def store_columns(_: Any, mask: Any, records: Any, first: Any, values: Any) -> Any:
    """The reverse, for the chosen of the records from `first` on. Columns that are not given get any value."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        given, nowhere = cgutils.unpack_tuple(builder, arguments[3]), cgutils.alloca_once(builder, FLOATS.vector)
        start = _address(context, builder, records, arguments[1], builder.mul(arguments[2], arguments[2].type(WIDTH)))
        start, bits = builder.bitcast(start, nowhere.type), builder.bitcast(arguments[0], ir.IntType(WIDTH))
        for lane, vector in enumerate(_transposed(builder, given + given[-1:] * (WIDTH - len(given)))):
            is_chosen = builder.trunc(builder.lshr(bits, bits.type(lane)), ir.IntType(1))
            builder.store(vector, builder.select(is_chosen, builder.gep(start, [INT(lane)]), nowhere), align=4)

    return types.void(MASK, records, types.int64, values), generate
