"""Compile a helper only as far as LLVM's intermediate form, for the kernels that link it in.

Left alone, numba optimises each helper with all that it calls, and makes machine code that nothing ever
runs, once for every level of nesting. That is half of the time to compile a kernel. This leans on numba's
internals, so it steps aside where they are not as expected.
"""

from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_OVERRIDDEN = "_optimize_functions", "_optimize_final_module", "_get_module_for_linking"


class _Library(JITCodeLibrary):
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


class LinkOnly(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.state.library is None and all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN):
            self.state.library = _Library(self.state.targetctx.codegen(), "helper")
