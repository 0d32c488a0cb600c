"""Numba's compiler, less the work that makes our kernels no faster.

Each change overrides one step of Numba's. Under a release that names the step otherwise, the usual
one runs, and compiling merely takes longer.
"""

from __future__ import annotations

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from signedspark.progress import announce

COMPILING = "Compiling kernels on their first use, which takes some seconds."


class _KernelCode(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        """The wrapper that unpacks a call's arguments is often longer than the kernel."""
        if module.name == "wrapper":
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        if module.name != "wrapper":
            super()._optimize_functions(module)


class _HelperCode(_KernelCode):
    """Vectorised, and turned into machine code, only as a part of each kernel that calls it."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps the copy that callers get
        for function in self.get_defined_functions():
            function.linkage = "available_externally"
        super()._finalize_final_module()


class KernelCompiler(Compiler):
    """For functions that Python calls."""

    code = _KernelCode

    def compile_extra(self, function: Any) -> Any:
        """The garbage is collected once, afterwards."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()

    def define_pipelines(self) -> Any:
        announce(COMPILING)
        state = self.state
        state.library = self.code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class HelperCompiler(KernelCompiler):
    """For functions that only kernels call."""

    code = _HelperCode
