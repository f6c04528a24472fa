"""Numba's OpenMP layer, called from kernels by its address, so that one compiled kernel serves either back end."""

import ctypes
import os
from functools import cache
from importlib import import_module
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gce.machine.primitives import JOB, WORD

# Idle threads spin for tens of milliseconds. With OMP_WAIT_POLICY=active, GNU's would for many minutes after a run.
_ACTIVE_WAITING = {"GOMP_SPINCOUNT": "2000000", "KMP_BLOCKTIME": "50"}
_POINTER, _INT = WORD.as_pointer(), ir.IntType(32)
# Both have the arguments of a NumPy gufunc: pointers, sizes, strides and data.
_MEMBER = ir.FunctionType(ir.VoidType(), [_POINTER] * 4)
_PARALLEL_FOR = ir.FunctionType(ir.VoidType(), [_MEMBER.as_pointer(), *[_POINTER] * 4, WORD, WORD, _INT])
_is_forked = False


def entry_point() -> int:
    """The address of the layer's parallel loop, or 0 where no runtime loads. GNU's does not survive a fork."""
    return 0 if _is_forked else _load()


@cache
def _load() -> int:
    # A runtime reads these once, as it loads. The user's own word comes first, and other programs inherit none of ours.
    added = [] if "OMP_WAIT_POLICY" in os.environ else [name for name in _ACTIVE_WAITING if name not in os.environ]
    os.environ.update({name: _ACTIVE_WAITING[name] for name in added})
    try:
        layer = import_module("numba.np.ufunc.omppool")
    except ImportError:
        return 0
    finally:
        for name in added:
            del os.environ[name]
    # With no threads to launch, this only tells the layer which process it is in.
    ctypes.CFUNCTYPE(None, ctypes.c_int)(layer.launch_threads)(0)
    return int(layer.parallel_for)


def _note_fork() -> None:
    global _is_forked
    _is_forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


@intrinsic
def in_parallel_region(_: Any, address: Any, work: Any, threads: Any) -> Any:
    """Run a `job` once for each thread's number, with that as its range and as its thread, and wait for them all."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        def words(*values: Any) -> Any:
            return builder.bitcast(cgutils.alloca_once_value(builder, cgutils.pack_array(builder, values)), _POINTER)

        member = ir.Function(builder.module, _MEMBER, builder.module.get_unique_name("member"))
        member.linkage = "internal"
        inner = ir.IRBuilder(member.append_basic_block())
        # The layer steps a pointer along for each member, but not a null one, so the count starts from 1.
        after = inner.load(member.args[0])
        entry, stored = (inner.load(inner.gep(member.args[3], [WORD(index)])) for index in range(2))
        thread = inner.sub(after, WORD(1))
        inner.call(inner.inttoptr(entry, JOB.as_pointer()), [stored, thread, after, thread])
        inner.ret_void()
        loop, count = builder.inttoptr(arguments[0], _PARALLEL_FOR.as_pointer()), arguments[2]
        gufunc = words(WORD(1)), words(count), words(WORD(1)), words(*cgutils.unpack_tuple(builder, arguments[1]))
        builder.call(loop, [member, *gufunc, WORD(0), WORD(1), builder.trunc(count, _INT)])

    return types.void(types.int64, types.UniTuple(types.int64, 2), types.int64), generate
