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

BYTE, INT = ir.IntType(8), ir.IntType(32)
_ELEMENTS = {types.float32: ir.FloatType(), types.int32: INT, types.boolean: ir.IntType(1)}
_FUSED = ("contract",)
_APPROXIMATE = ("fast",)


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes({dtype})")

    @property
    def vector(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.dtype], WIDTH)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


FLOATS, INTS, MASK = LanesType(types.float32), LanesType(types.int32), LanesType(types.boolean)


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    if isinstance(given, LanesType):
        return value
    first = builder.insert_element(
        wanted.vector(ir.Undefined), context.cast(builder, value, given, wanted.dtype), INT(0)
    )
    return builder.shuffle_vector(first, first, INTS.vector(None))


def _common(*operands: Any) -> LanesType | None:
    kinds = {operand for operand in operands if isinstance(operand, LanesType)}
    numbers = all(isinstance(operand, LanesType | types.Number) for operand in operands)
    return kinds.pop() if len(kinds) == 1 and numbers else None


def _binary(functions: tuple[Any, ...], emit: Callable[[Any, bool, Any, Any], Any], compares: bool = False) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind: Any = _common(*signature.args)
        left, right = (_spread(context, builder, *pair, kind) for pair in zip(arguments, signature.args, strict=True))
        return emit(builder, kind == FLOATS, left, right)

    for function in functions:
        type_callable(function)(
            lambda _: lambda left, right: _common(left, right) and (MASK if compares else _common(left, right))
        )
        for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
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


def call(builder: Any, name: str, result: Any, arguments: list[Any], flags: tuple[str, ...] = ()) -> Any:
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(result, [a.type for a in arguments]), name
    )
    return builder.call(function, arguments, fastmath=flags)


def has_feature(context: Any, feature: str) -> bool:
    return f"+{feature}" in context.codegen().magic_tuple()[2].split(",")


def picking(lanes: Sequence[int]) -> Any:
    return ir.VectorType(INT, len(lanes))([INT(lane) for lane in lanes])


def count_of(builder: Any, mask: Any) -> Any:
    word = ir.IntType(WIDTH)
    return builder.zext(call(builder, f"llvm.ctpop.i{WIDTH}", word, [builder.bitcast(mask, word)]), ir.IntType(64))


@intrinsic
def filled(_: Any, value: Any) -> Any:
    """Floats that all equal `value`."""
    return FLOATS(value), lambda context, builder, _, args: _spread(context, builder, args[0], value, FLOATS)


@intrinsic
def lane_numbers(_: Any) -> Any:
    return INTS(), lambda *_: picking(range(WIDTH))


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    kind: Any = _common(chosen, otherwise)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second = (_spread(context, builder, arguments[k], signature.args[k], kind) for k in (1, 2))
        return builder.select(arguments[0], first, second)

    return kind(MASK, chosen, otherwise), generate


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    word = ir.IntType(WIDTH)
    return types.boolean(MASK), lambda _, b, __, args: b.icmp_unsigned("!=", b.bitcast(args[0], word), word(0))


@intrinsic
def first_chosen(_: Any, mask: Any) -> Any:
    """The number of its lane, or sixteen if there is none."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        word, may_be_zero = ir.IntType(WIDTH), ir.IntType(1)(0)
        zeros = call(builder, f"llvm.cttz.i{WIDTH}", word, [builder.bitcast(arguments[0], word), may_be_zero])
        return builder.zext(zeros, ir.IntType(64))

    return types.int64(MASK), generate


@intrinsic
def population(_: Any, mask: Any) -> Any:
    return types.int64(MASK), lambda _, builder, __, args: count_of(builder, args[0])


@intrinsic
def to_ints(_: Any, values: Any) -> Any:
    """Towards zero, for values that fit."""
    return INTS(FLOATS), lambda _, builder, __, args: builder.fptosi(args[0], INTS.vector)


@intrinsic
def as_floats(_: Any, values: Any) -> Any:
    return FLOATS(INTS), lambda _, builder, __, args: builder.bitcast(args[0], FLOATS.vector)


@intrinsic
def to_floats(_: Any, values: Any) -> Any:
    return FLOATS(INTS), lambda _, builder, __, args: builder.sitofp(args[0], FLOATS.vector)


@intrinsic
def as_ints(_: Any, values: Any) -> Any:
    """The same bits, for integers that were kept in a record of floats."""
    return INTS(FLOATS), lambda _, builder, __, args: builder.bitcast(args[0], INTS.vector)


@intrinsic
def absolute(_: Any, values: Any) -> Any:
    return FLOATS(FLOATS), lambda _, b, __, args: call(b, f"llvm.fabs.v{WIDTH}f32", FLOATS.vector, list(args))


def _inverse_root(builder: Any, values: Any) -> Any:
    root = call(builder, f"llvm.sqrt.v{WIDTH}f32", FLOATS.vector, [values], _APPROXIMATE)
    return builder.fdiv(FLOATS.vector([ir.FloatType()(1.0)] * WIDTH), root, flags=_APPROXIMATE)


@intrinsic
def inverse_root(_: Any, values: Any) -> Any:
    """1/√x for positive x, by the processor's estimate and a Newton step."""
    return FLOATS(FLOATS), lambda _, builder, __, args: _inverse_root(builder, args[0])


@intrinsic
def rough_inverse_root(_: Any, values: Any) -> Any:
    """1/√x to 6e-5, which AVX-512 estimates without a Newton step. Lanes where x is zero are not to be used."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        if not has_feature(context, "avx512f"):
            return _inverse_root(builder, arguments[0])
        operands = [arguments[0], arguments[0], ir.IntType(WIDTH)(-1)]
        return call(builder, "llvm.x86.avx512.rsqrt14.ps.512", FLOATS.vector, operands)

    return FLOATS(FLOATS), generate


def _reduced(builder: Any, combine: Callable[[Any, Any, Any], Any], vectors: list[Any]) -> list[Any]:
    """Each round halves the lanes of every input, and puts two into one vector, so that they share the next rounds."""
    count, block = len(vectors), WIDTH
    while block > 1:
        pairs = [vectors[k : k + 2] for k in range(0, len(vectors), 2)]
        lanes = range(vectors[0].type.count * min(len(vectors), 2))
        picks = [picking([lane for lane in lanes if lane % block // (block // 2) == half]) for half in (0, 1)]
        vectors = [
            combine(builder, *(builder.shuffle_vector(two[0], two[-1], pick) for pick in picks)) for two in pairs
        ]
        block //= 2
    return [builder.extract_element(vectors[0], INT(lane)) for lane in range(count)]


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """Of one vector, to a float64 or an int32. Of a tuple of them, to a tuple of float32, which is far quicker."""

    def typer(_: Any, values: Any) -> Any:
        if isinstance(values, types.UniTuple):
            result = types.UniTuple(values.dtype.dtype, values.count)
        else:
            result = types.float64 if values == FLOATS else values.dtype

        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            if isinstance(values, types.UniTuple):
                found = _reduced(builder, combine, cgutils.unpack_tuple(builder, arguments[0]))
                return context.make_tuple(builder, result, found)
            return context.cast(builder, _reduced(builder, combine, list(arguments))[0], values.dtype, result)

        return result(values), generate

    return intrinsic(typer)


total = _reduction(lambda builder, x, y: builder.fadd(x, y))
largest = _reduction(lambda b, x, y: b.select(_compare(b, x.type.element != INT, ">", x, y), x, y))
smallest = _reduction(lambda b, x, y: b.select(_compare(b, x.type.element != INT, "<", x, y), x, y))
