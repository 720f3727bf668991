"""All that we use of numba beyond its public interface. It buys quicker compiles and a sturdier cache.

Importing this module probes numba, and raises if a name is missing. That, or any later error in here, makes
`kernels` fall back on plain `njit(cache=True)`.
"""

import pickle
import sys
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import llvmlite
import numba
import numpy
from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from krelnet.runtime.jit.kernel_cache import KernelCache
from krelnet.runtime.jit.watch import watch

# What we call would raise if it were gone, but what we replace would be passed over in silence.
attrgetter("_optimize_functions", "_optimize_final_module", "_get_module_for_linking")(JITCodeLibrary)
attrgetter("_cache.load_overload", "_cache.save_overload", "compile", "get_call_template")(
    numba.njit(lambda: 0)
)
# These are not called until a compile has been paid for.
attrgetter("_rebuild", "_reduce")(CompileResult)
attrgetter("_ensure_finalized", "has_dynamic_globals")(JITCodeLibrary)

_PROCESSOR = cpu_target.target_context.codegen().magic_tuple()
_VERSIONS = sys.version, numba.__version__, llvmlite.__version__, numpy.__version__


class _Library(JITCodeLibrary):
    """Takes a helper only as far as LLVM's intermediate form, for the kernels that link it in.

    Left alone, numba optimises each helper with all that it calls, and makes machine code that nothing ever
    runs, once for every level of nesting. That is half of the time to compile a kernel.
    """

    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        """Set the code aside. Only its `common` globals go on to the JIT, as numba writes to those."""
        self._code, rest = self._final_module, ir.Module(self.name)
        rest.triple, rest.data_layout = self._code.triple, self._code.data_layout
        for function in self._code.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"
        for variable in self._code.global_variables:
            if variable.linkage == binding.Linkage.common:
                twin = ir.GlobalVariable(rest, ir.IntType(8).as_pointer(), variable.name)
                twin.linkage, twin.initializer = "common", twin.value_type(None)
        self._final_module = binding.parse_assembly(str(rest))

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        return self._code


class _LinkOnly(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.state.library is None:
            self.state.library = _Library(self.state.targetctx.codegen(), "helper")


def helper_dispatcher(function: Callable[..., Any], options: dict[str, Any], allocates: bool) -> Any:
    private = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True} | ({} if allocates else {"_nrt": False})
    dispatcher = numba.njit(**options, **private, pipeline_class=_LinkOnly)(function)
    # Left alone, numba compiles a helper again for every constant that it is called with.
    typed_call = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        is_signed = isinstance(kind, numba.types.Integer) and kind.signed
        return numba.int64 if is_signed else numba.types.unliteral(kind)

    dispatcher.get_call_template = lambda args, kws: typed_call([widened(kind) for kind in args], kws)
    return dispatcher


def _key(signature: Any) -> object:
    return list(map(str, signature)), _PROCESSOR, _VERSIONS, numba.config.BOUNDSCHECK


class _Overloads:
    """Our files, as a dispatcher expects its cache."""

    def __init__(self, files: KernelCache) -> None:
        self._files, self.cache_path = files, ""

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        contents = self._files.load(_key(signature))
        return contents and CompileResult._rebuild(context, *pickle.loads(contents))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            self._files.unsaved = "it holds an address of this process"
        else:
            self._files.save(_key(signature), dumps(compiled._reduce()))


def kernel_dispatcher(
    function: Callable[..., Any],
    options: dict[str, Any],
    files: KernelCache,
    plain_after: Callable[[Exception], Any],
) -> Any:
    """Keep the compiled code in `files`. After an error, `plain_after` gives what to call instead."""
    dispatcher = numba.njit(**options, no_cfunc_wrapper=True)(function)
    dispatcher._cache, load_or_compile = _Overloads(files), dispatcher.compile

    def watched(signature: Any) -> Any:
        with global_compiler_lock:  # before the file's lock, or two threads could each hold one
            if signature in dispatcher.signatures or files.load(_key(signature)):
                return load_or_compile(signature)
            watch.start(files.kernel_name, files.is_writable())
            try:
                with files.locked():
                    return load_or_compile(signature)
            finally:
                watch.end()

    def guarded(signature: Any) -> Any:
        try:
            return watched(signature)
        except Exception as error:  # if the fault is the kernel's own, plain numba raises it again
            return plain_after(error)

    dispatcher.compile = guarded
    return dispatcher
