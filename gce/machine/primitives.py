"""What kernels need to work on several threads and Numba lacks: atomic updates, calls by address, and yielding."""

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

FAILED = -1  # what a job returns if its kernel raised

WORD = ir.IntType(64)
JOB = ir.FunctionType(WORD, [WORD] * 4)
_YIELD = "gce_yield_core"
_yield = ctypes.CDLL("kernel32").SwitchToThread if sys.platform == "win32" else ctypes.CDLL(None).sched_yield
binding.add_symbol(_YIELD, ctypes.cast(_yield, ctypes.c_void_p).value)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]])


def _atomic(operation: str) -> Any:
    def typer(_: Any, array: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, signature, arguments)
            return builder.atomic_rmw(operation, address, arguments[2], "seq_cst")

        return array.dtype(array, types.int64, array.dtype), generate

    return intrinsic(typer)


# Each of these updates array[index] with a value, safely, and returns what was there.
atomic_add = _atomic("add")
atomic_min = _atomic("min")
atomic_max = _atomic("max")
atomic_swap = _atomic("xchg")


@intrinsic
def atomic_load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, arguments), "seq_cst", 8)

    return types.int64(array, types.int64), generate


@intrinsic
def yield_core(_: Any) -> Any:
    """Let anything else that waits for this core run first."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), _YIELD), [])
        return context.get_dummy_value()

    return types.void(), generate


@intrinsic
def job(typing: Any, kernel: Any, arguments: Any) -> Any:
    """`kernel(first, end, thread, *arguments)` as two addresses for `run_job`, valid until the caller returns.

    The kernel returns nothing, or a count that is not negative.
    """
    called = kernel.get_call_type(typing, (types.int64,) * 3 + tuple(map(types.unliteral, arguments)), {})
    compiled, addresses = kernel.dispatcher.overloads[called.args], types.UniTuple(types.int64, 2)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        context.add_linking_libs([compiled.library])
        stored = cgutils.alloca_once_value(builder, values[1])
        entry = ir.Function(builder.module, JOB, builder.module.get_unique_name("job"))
        entry.linkage = "internal"
        inner = ir.IRBuilder(entry.append_basic_block())
        given = cgutils.unpack_tuple(inner, inner.load(inner.inttoptr(entry.args[0], values[1].type.as_pointer())))
        status, count = context.call_internal_no_propagate(inner, compiled.fndesc, called, [*entry.args[1:], *given])
        inner.ret(inner.select(status.is_error, WORD(FAILED), count if called.return_type != types.none else WORD(0)))
        return context.make_tuple(builder, addresses, [builder.ptrtoint(pointer, WORD) for pointer in (entry, stored)])

    return addresses(kernel, arguments), generate


@intrinsic
def run_job(_: Any, entry: Any, stored: Any, first: Any, end: Any, thread: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.call(builder.inttoptr(arguments[0], JOB.as_pointer()), arguments[1:])

    return types.int64(*(types.int64,) * 5), generate
