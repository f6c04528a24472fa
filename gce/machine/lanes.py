"""Sixteen numbers at once, for use inside kernels.

Numba vectorises only the simplest loops. These types map straight onto LLVM's vectors, which become one
AVX-512 register, two of AVX2 or four of NEON. Arithmetic and comparisons work between lanes and scalars.
"""

import operator
from collections.abc import Callable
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


def _population(builder: Any, mask: Any) -> Any:
    word = ir.IntType(WIDTH)
    return builder.zext(_call(builder, f"llvm.ctpop.i{WIDTH}", word, [builder.bitcast(mask, word)]), ir.IntType(64))


@intrinsic
def filled(_: Any, value: Any) -> Any:
    """Floats that all equal `value`."""
    return _FLOATS(value), lambda context, builder, _, args: _spread(context, builder, args[0], value, _FLOATS)


@intrinsic
def lane_numbers(_: Any) -> Any:
    return _INTS(), lambda *_: _INTS.vector([_INT(lane) for lane in range(WIDTH)])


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


def _store_chosen_by_table(builder: Any, address: Any, values: Any, mask: Any) -> None:
    """AVX2 can permute eight lanes by numbers from a table, which has a row of eight bytes for each mask."""
    table = builder.module.globals.get("chosen_lanes")
    if table is None:
        rows = (bytes(lane for lane in range(8) if bits >> lane & 1).ljust(8, b"\0") for bits in range(256))
        table = cgutils.global_constant(builder.module, "chosen_lanes", cgutils.make_bytearray(b"".join(rows)))
    eight, table = ir.VectorType(_INT, 8), builder.bitcast(table, ir.VectorType(_BYTE, 8).as_pointer())
    words = builder.bitcast(values, _INTS.vector)
    for half in (eight([_INT(lane) for lane in range(start, start + 8)]) for start in (0, 8)):
        bits = builder.zext(builder.bitcast(builder.shuffle_vector(mask, mask, half), _BYTE), _INT)
        order = builder.zext(builder.load(builder.gep(table, [bits]), align=1), eight)
        packed = _call(builder, "llvm.x86.avx2.permd", eight, [builder.shuffle_vector(words, words, half), order])
        builder.store(packed, builder.bitcast(address, eight.as_pointer()), align=4)
        address = builder.gep(address, [_call(builder, "llvm.ctpop.i32", _INT, [bits])])


def _store_chosen_one_by_one(builder: Any, address: Any, values: Any, mask: Any) -> None:
    for lane in map(_INT, range(WIDTH)):
        builder.store(builder.extract_element(values, lane), address)
        address = builder.gep(address, [builder.zext(builder.extract_element(mask, lane), _INT)])


@intrinsic
def append(_: Any, array: Any, offset: Any, values: Any, mask: Any) -> Any:
    """Store the chosen lanes side by side from `offset` on, and return the offset after them.

    All sixteen entries may be overwritten. LLVM's exact store would branch on every lane, but for AVX-512.
    """

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address, (vector, chosen) = _address(context, builder, array, *arguments[:2]), arguments[2:]
        if _has(context, "avx512f"):
            name = f"llvm.x86.avx512.mask.compress.v{WIDTH}{'f32' if values == _FLOATS else 'i32'}"
            packed = _call(builder, name, vector.type, [vector, vector, chosen])
            builder.store(packed, builder.bitcast(address, vector.type.as_pointer()), align=4)
        elif _has(context, "avx2"):
            _store_chosen_by_table(builder, address, vector, chosen)
        else:
            _store_chosen_one_by_one(builder, address, vector, chosen)
        return builder.add(arguments[1], _population(builder, chosen))

    return types.int64(array, types.int64, _LanesType(array.dtype), _MASK), generate


@intrinsic
def columns(_: Any, records: Any, rows: Any, offset: Any) -> Any:
    """The sixteen columns of the records `rows[offset : offset + 16]`: a transpose, far cheaper than gathers."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        first = _address(context, builder, rows, *arguments[1:])
        vectors = []
        for lane in range(WIDTH):
            row = builder.sext(builder.load(builder.gep(first, [_INT(lane)])), ir.IntType(64))
            address = _address(context, builder, records, arguments[0], builder.mul(row, row.type(WIDTH)))
            vectors.append(builder.load(builder.bitcast(address, _FLOATS.vector.as_pointer()), align=4))
        # Four rounds of taking the even and the odd lanes of neighbouring vectors.
        picks = [_INTS.vector([_INT(lane) for lane in range(parity, 2 * WIDTH, 2)]) for parity in (0, 1)]
        for _round in range(4):
            vectors = [builder.shuffle_vector(*vectors[k : k + 2], pick) for pick in picks for k in range(0, WIDTH, 2)]
        return context.make_tuple(builder, types.UniTuple(_FLOATS, WIDTH), vectors)

    return types.UniTuple(_FLOATS, WIDTH)(records, rows, types.int64), generate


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


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def typer(_: Any, values: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            vector, size = arguments[0], WIDTH
            while size > 1:
                size //= 2
                halves = (
                    ir.VectorType(_INT, size)([_INT(lane) for lane in range(start, start + size)])
                    for start in (0, size)
                )
                vector = combine(builder, *(builder.shuffle_vector(vector, vector, half) for half in halves))
            return builder.fpext(builder.extract_element(vector, _INT(0)), ir.DoubleType())

        return types.float64(_FLOATS), generate

    return intrinsic(typer)


total = _reduction(lambda builder, x, y: builder.fadd(x, y))
largest = _reduction(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))
smallest = _reduction(lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))
