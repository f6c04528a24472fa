"""Compiling no more of a kernel than is used.

Numba gives every kernel an entry from Python, optimises it and makes machine code of it. A kernel that calls it uses
none of that: it links in the LLVM code, and optimises the whole again. So here only the outermost kernel gets them.
"""

import gc
from functools import cached_property
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class Kernel(CPUDispatcher):
    """A kernel as Python calls it. Compiled code that names it gets its `_Callee` instead."""

    def __init__(self, py_func: Any, locals: Any = None, targetoptions: Any = None) -> None:
        super().__init__(py_func, locals or {}, targetoptions, _EntryCompiler)

    def compile(self, signature: Any) -> Any:
        """The compiler makes millions of objects, which the garbage collector would search again and again."""
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            with self._cache.turn(signature, self.targetctx):
                return super().compile(signature)
        finally:
            if was_enabled:
                gc.enable()

    @cached_property
    def _callee(self) -> "_Callee":
        return _Callee(self.py_func, {}, self.targetoptions | {"no_cpython_wrapper": True}, _CalleeCompiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)


class _Callee(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile once for each constant argument, which LLVM folds in any case."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def add_overload(self, result: Any) -> None:
        key = object()  # stands for the entry point, by which callers look the code up
        self.targetctx.insert_user_function(key, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result._replace(entry_point=key)


class _EntryCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _EntryLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _CalleeCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _CalleeLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


class _EntryLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba sets up its passes anew for every function, even those that are only declared."""
        module.data_layout = self._codegen._data_layout
        super()._optimize_functions(_Definitions(module))


class _CalleeLibrary(_EntryLibrary):
    def _optimize_final_module(self) -> None:
        """Left to the outermost kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Definitions:
    """An LLVM module that lists only the functions that it defines."""

    def __init__(self, module: Any) -> None:
        self._module = module
        self.functions = [function for function in module.functions if not function.is_declaration]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)
