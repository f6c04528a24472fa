"""Sixteen numbers at once, for use inside kernels.

Numba vectorises only the simplest loops. These types map straight onto LLVM's vectors, which become one
AVX-512 register, two of AVX2 or four of NEON. Arithmetic and comparisons work between lanes and scalars.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
Lanes = Any  # in annotations: sixteen float32, int32 or booleans

_BYTE, _INT = ir.IntType(8), ir.IntType(32)
_ELEMENTS = {types.float32: ir.FloatType(), types.int32: _INT, types.boolean: ir.IntType(1)}
_FUSED = ("contract",)
_APPROXIMATE = ("fast",)


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes({dtype})")

    @property
    def vector(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.dtype], WIDTH)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


_FLOATS, _INTS, _MASK = _LanesType(types.float32), _LanesType(types.int32), _LanesType(types.boolean)


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: _LanesType) -> Any:
    if isinstance(given, _LanesType):
        return value
    first = builder.insert_element(
        wanted.vector(ir.Undefined), context.cast(builder, value, given, wanted.dtype), _INT(0)
    )
    return builder.shuffle_vector(first, first, _INTS.vector(None))


def _common(*operands: Any) -> _LanesType | None:
    kinds = {operand for operand in operands if isinstance(operand, _LanesType)}
    numbers = all(isinstance(operand, _LanesType | types.Number) for operand in operands)
    return kinds.pop() if len(kinds) == 1 and numbers else None


def _binary(functions: tuple[Any, ...], emit: Callable[[Any, bool, Any, Any], Any], compares: bool = False) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind: Any = _common(*signature.args)
        left, right = (_spread(context, builder, *pair, kind) for pair in zip(arguments, signature.args, strict=True))
        return emit(builder, kind == _FLOATS, left, right)

    for function in functions:
        type_callable(function)(
            lambda _: lambda left, right: _common(left, right) and (_MASK if compares else _common(left, right))
        )
        for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(function, *pair)(lower)


def _compare(builder: Any, is_float: bool, symbol: str, left: Any, right: Any) -> Any:
    return builder.fcmp_ordered(symbol, left, right) if is_float else builder.icmp_signed(symbol, left, right)


# Integers wrap around, which is what makes a difference of two coordinates periodic.
_binary((operator.add, operator.iadd), lambda b, real, x, y: b.fadd(x, y, flags=_FUSED) if real else b.add(x, y))
_binary((operator.sub, operator.isub), lambda b, real, x, y: b.fsub(x, y, flags=_FUSED) if real else b.sub(x, y))
_binary((operator.mul, operator.imul), lambda b, real, x, y: b.fmul(x, y, flags=_FUSED) if real else b.mul(x, y))
_binary((operator.truediv,), lambda b, _, x, y: b.fdiv(x, y))
_binary((operator.and_, operator.iand), lambda b, _, x, y: b.and_(x, y))
_binary((operator.or_, operator.ior), lambda b, _, x, y: b.or_(x, y))
_binary((operator.xor,), lambda b, _, x, y: b.xor(x, y))
_binary((operator.lt,), lambda b, real, x, y: _compare(b, real, "<", x, y), compares=True)
_binary((operator.le,), lambda b, real, x, y: _compare(b, real, "<=", x, y), compares=True)
_binary((operator.gt,), lambda b, real, x, y: _compare(b, real, ">", x, y), compares=True)


def maximum(first: Lanes, second: Lanes) -> Lanes:
    raise NotImplementedError("for kernels only")


def minimum(first: Lanes, second: Lanes) -> Lanes:
    raise NotImplementedError("for kernels only")


_binary((maximum,), lambda b, real, x, y: b.select(_compare(b, real, ">", x, y), x, y))
_binary((minimum,), lambda b, real, x, y: b.select(_compare(b, real, "<", x, y), x, y))


def _call(builder: Any, name: str, result: Any, arguments: list[Any], flags: tuple[str, ...] = ()) -> Any:
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(result, [a.type for a in arguments]), name
    )
    return builder.call(function, arguments, fastmath=flags)


def _has(context: Any, feature: str) -> bool:
    return f"+{feature}" in context.codegen().magic_tuple()[2].split(",")


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    """Offsets count through the whole array, whatever its shape."""
    assert array_type.layout == "C"
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [offset])


def _picking(lanes: Sequence[int]) -> Any:
    return ir.VectorType(_INT, len(lanes))([_INT(lane) for lane in lanes])


def _population(builder: Any, mask: Any) -> Any:
    word = ir.IntType(WIDTH)
    return builder.zext(_call(builder, f"llvm.ctpop.i{WIDTH}", word, [builder.bitcast(mask, word)]), ir.IntType(64))


@intrinsic
def filled(_: Any, value: Any) -> Any:
    """Floats that all equal `value`."""
    return _FLOATS(value), lambda context, builder, _, args: _spread(context, builder, args[0], value, _FLOATS)


@intrinsic
def lane_numbers(_: Any) -> Any:
    return _INTS(), lambda *_: _picking(range(WIDTH))


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    kind = _LanesType(array.dtype)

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

    return types.void(array, types.int64, _LanesType(array.dtype)), generate


@intrinsic
def store_where(_: Any, mask: Any, array: Any, offset: Any, values: Any) -> Any:
    """The other lanes' entries are not touched, and so may be another thread's."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *arguments[1:3]), values.vector.as_pointer())
        name = f"llvm.masked.store.v{WIDTH}{'f32' if values == _FLOATS else 'i32'}.p0"
        _call(builder, name, ir.VoidType(), [arguments[3], address, _INT(4), arguments[0]])

    return types.void(_MASK, array, types.int64, _LanesType(array.dtype)), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for an entry's cache line ahead of its use. The offset may lie outside the array."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *arguments), _BYTE.as_pointer())
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, _INT(0), _INT(3), _INT(1)])

    return types.void(array, types.int64), generate


def _store_chosen_by_table(builder: Any, address: Any, values: Any, mask: Any) -> None:
    """AVX2 can permute eight lanes by numbers from a table, which has a row of eight bytes for each mask."""
    table = builder.module.globals.get("chosen_lanes")
    if table is None:
        rows = (bytes(lane for lane in range(8) if bits >> lane & 1).ljust(8, b"\0") for bits in range(256))
        table = cgutils.global_constant(builder.module, "chosen_lanes", cgutils.make_bytearray(b"".join(rows)))
    eight, table = ir.VectorType(_INT, 8), builder.bitcast(table, ir.VectorType(_BYTE, 8).as_pointer())
    words = builder.bitcast(values, _INTS.vector)
    for half in (_picking(range(start, start + 8)) for start in (0, 8)):
        bits = builder.zext(builder.bitcast(builder.shuffle_vector(mask, mask, half), _BYTE), _INT)
        order = builder.zext(builder.load(builder.gep(table, [bits]), align=1), eight)
        packed = _call(builder, "llvm.x86.avx2.permd", eight, [builder.shuffle_vector(words, words, half), order])
        builder.store(packed, builder.bitcast(address, eight.as_pointer()), align=4)
        address = builder.gep(address, [_call(builder, "llvm.ctpop.i32", _INT, [bits])])


def _store_chosen_one_by_one(builder: Any, address: Any, values: Any, mask: Any) -> None:
    for lane in map(_INT, range(WIDTH)):
        builder.store(builder.extract_element(values, lane), address)
        address = builder.gep(address, [builder.zext(builder.extract_element(mask, lane), _INT)])


def _store_chosen(context: Any, builder: Any, address: Any, values: Any, mask: Any) -> None:
    """All sixteen entries may be overwritten. LLVM's exact store would branch on every lane, but for AVX-512."""
    if _has(context, "avx512f"):
        name = f"llvm.x86.avx512.mask.compress.v{WIDTH}{'i32' if values.type.element == _INT else 'f32'}"
        together = _call(builder, name, values.type, [values, values, mask])
        builder.store(together, builder.bitcast(address, values.type.as_pointer()), align=4)
    elif _has(context, "avx2"):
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
        return builder.add(arguments[1], _population(builder, arguments[3]))

    return types.int64(array, types.int64, _LanesType(array.dtype), _MASK), generate


@intrinsic
def packed(_: Any, values: Any, mask: Any) -> Any:
    """The chosen lanes first, and then any values."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once_value(builder, arguments[0])
        _store_chosen(context, builder, builder.bitcast(room, values.vector.element.as_pointer()), *arguments)
        return builder.load(room)

    return values(values, _MASK), generate


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """Rounds of taking the even and the odd lanes of neighbouring vectors."""
    picks, count = [_picking(range(parity, 2 * WIDTH, 2)) for parity in (0, 1)], len(vectors)
    for _ in range(count.bit_length() - 1):
        vectors = [builder.shuffle_vector(*vectors[k : k + 2], pick) for pick in picks for k in range(0, count, 2)]
    return vectors


def _records(context: Any, builder: Any, records: Any, rows: Any, arguments: Any, size: int) -> list[Any]:
    first, vectors = _address(context, builder, rows, *arguments[1:]), []
    for lane in range(WIDTH):
        row = builder.sext(builder.load(builder.gep(first, [_INT(lane)])), ir.IntType(64))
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
        return context.make_tuple(builder, types.UniTuple(_FLOATS, WIDTH), vectors)

    return types.UniTuple(_FLOATS, WIDTH)(records, rows, types.int64), generate


@intrinsic
def first_columns(_: Any, records: Any, rows: Any, offset: Any) -> Any:
    """Only the first eight, at less than half the cost."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        halves = _records(context, builder, records, rows, arguments, WIDTH // 2)
        vectors = [builder.shuffle_vector(*halves[k : k + 2], _picking(range(WIDTH))) for k in range(0, WIDTH, 2)]
        return context.make_tuple(builder, types.UniTuple(_FLOATS, WIDTH // 2), _transposed(builder, vectors))

    return types.UniTuple(_FLOATS, WIDTH // 2)(records, rows, types.int64), generate


@intrinsic
def store_columns(_: Any, mask: Any, records: Any, first: Any, values: Any) -> Any:
    """The reverse, for the chosen of the records from `first` on. Columns that are not given get any value."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        given, nowhere = cgutils.unpack_tuple(builder, arguments[3]), cgutils.alloca_once(builder, _FLOATS.vector)
        start = _address(context, builder, records, arguments[1], builder.mul(arguments[2], arguments[2].type(WIDTH)))
        start, bits = builder.bitcast(start, nowhere.type), builder.bitcast(arguments[0], ir.IntType(WIDTH))
        for lane, vector in enumerate(_transposed(builder, given + given[-1:] * (WIDTH - len(given)))):
            is_chosen = builder.trunc(builder.lshr(bits, bits.type(lane)), ir.IntType(1))
            builder.store(vector, builder.select(is_chosen, builder.gep(start, [_INT(lane)]), nowhere), align=4)

    return types.void(_MASK, records, types.int64, values), generate


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    kind: Any = _common(chosen, otherwise)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second = (_spread(context, builder, arguments[k], signature.args[k], kind) for k in (1, 2))
        return builder.select(arguments[0], first, second)

    return kind(_MASK, chosen, otherwise), generate


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    word = ir.IntType(WIDTH)
    return types.boolean(_MASK), lambda _, b, __, args: b.icmp_unsigned("!=", b.bitcast(args[0], word), word(0))


@intrinsic
def first_chosen(_: Any, mask: Any) -> Any:
    """The number of its lane, or sixteen if there is none."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        word, may_be_zero = ir.IntType(WIDTH), ir.IntType(1)(0)
        zeros = _call(builder, f"llvm.cttz.i{WIDTH}", word, [builder.bitcast(arguments[0], word), may_be_zero])
        return builder.zext(zeros, ir.IntType(64))

    return types.int64(_MASK), generate


@intrinsic
def population(_: Any, mask: Any) -> Any:
    return types.int64(_MASK), lambda _, builder, __, args: _population(builder, args[0])


@intrinsic
def first_lane(_: Any, values: Any) -> Any:
    return values.dtype(values), lambda _, builder, __, args: builder.extract_element(args[0], _INT(0))


@intrinsic
def to_ints(_: Any, values: Any) -> Any:
    """Towards zero, for values that fit."""
    return _INTS(_FLOATS), lambda _, builder, __, args: builder.fptosi(args[0], _INTS.vector)


@intrinsic
def as_floats(_: Any, values: Any) -> Any:
    return _FLOATS(_INTS), lambda _, builder, __, args: builder.bitcast(args[0], _FLOATS.vector)


@intrinsic
def to_floats(_: Any, values: Any) -> Any:
    return _FLOATS(_INTS), lambda _, builder, __, args: builder.sitofp(args[0], _FLOATS.vector)


@intrinsic
def as_ints(_: Any, values: Any) -> Any:
    """The same bits, for integers that were kept in a record of floats."""
    return _INTS(_FLOATS), lambda _, builder, __, args: builder.bitcast(args[0], _INTS.vector)


@intrinsic
def absolute(_: Any, values: Any) -> Any:
    return _FLOATS(_FLOATS), lambda _, b, __, args: _call(b, f"llvm.fabs.v{WIDTH}f32", _FLOATS.vector, list(args))


def _inverse_root(builder: Any, values: Any) -> Any:
    root = _call(builder, f"llvm.sqrt.v{WIDTH}f32", _FLOATS.vector, [values], _APPROXIMATE)
    return builder.fdiv(_FLOATS.vector([ir.FloatType()(1.0)] * WIDTH), root, flags=_APPROXIMATE)


@intrinsic
def inverse_root(_: Any, values: Any) -> Any:
    """1/√x for positive x, by the processor's estimate and a Newton step."""
    return _FLOATS(_FLOATS), lambda _, builder, __, args: _inverse_root(builder, args[0])


@intrinsic
def rough_inverse_root(_: Any, values: Any) -> Any:
    """1/√x to 6e-5, which AVX-512 estimates without a Newton step. Lanes where x is zero are not to be used."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        if not _has(context, "avx512f"):
            return _inverse_root(builder, arguments[0])
        operands = [arguments[0], arguments[0], ir.IntType(WIDTH)(-1)]
        return _call(builder, "llvm.x86.avx512.rsqrt14.ps.512", _FLOATS.vector, operands)

    return _FLOATS(_FLOATS), generate


def _reduced(builder: Any, combine: Callable[[Any, Any, Any], Any], vectors: list[Any]) -> list[Any]:
    """Each round halves the lanes of every input, and puts two into one vector, so that they share the next rounds."""
    count, block = len(vectors), WIDTH
    while block > 1:
        pairs = [vectors[k : k + 2] for k in range(0, len(vectors), 2)]
        lanes = range(vectors[0].type.count * min(len(vectors), 2))
        picks = [_picking([lane for lane in lanes if lane % block // (block // 2) == half]) for half in (0, 1)]
        vectors = [
            combine(builder, *(builder.shuffle_vector(two[0], two[-1], pick) for pick in picks)) for two in pairs
        ]
        block //= 2
    return [builder.extract_element(vectors[0], _INT(lane)) for lane in range(count)]


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """Of one vector, to a float64 or an int32. Of a tuple of them, to a tuple of float32, which is far quicker."""

    def typer(_: Any, values: Any) -> Any:
        if isinstance(values, types.UniTuple):
            result = types.UniTuple(values.dtype.dtype, values.count)
        else:
            result = types.float64 if values == _FLOATS else values.dtype

        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            if isinstance(values, types.UniTuple):
                found = _reduced(builder, combine, cgutils.unpack_tuple(builder, arguments[0]))
                return context.make_tuple(builder, result, found)
            return context.cast(builder, _reduced(builder, combine, list(arguments))[0], values.dtype, result)

        return result(values), generate

    return intrinsic(typer)


total = _reduction(lambda builder, x, y: builder.fadd(x, y))
largest = _reduction(lambda b, x, y: b.select(_compare(b, x.type.element != _INT, ">", x, y), x, y))
smallest = _reduction(lambda b, x, y: b.select(_compare(b, x.type.element != _INT, "<", x, y), x, y))
