"""Numba's compiler, without the work that it would repeat.

Numba optimizes each function and turns it into machine code. It then copies the function into each
caller, where both are done again. A subroutine only ever runs as part of a kernel, so here it stays
unoptimized until the kernel has gathered all of its subroutines.

The two libraries override private methods of Numba's, and a test checks that those still exist.
Nothing here affects the functions that other packages compile.
"""

import gc
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class KernelLibrary(JITCodeLibrary):
    """The code of a kernel and its subroutines, which is optimized once, as a whole."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self._codegen.target_data)

    def _optimize_final_module(self) -> None:
        # If nothing outside can call a subroutine, LLVM may inline it and drop unused arguments.
        # "internal" would still leave a symbol, which other code could then call the old way.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "private"
        super()._optimize_final_module()


class SubroutineLibrary(KernelLibrary):
    """Code that is only there to be linked into kernels."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """A stand-in for the code generator, which does nothing.

        Numba would store a pointer in the subroutine's machine code, and there is none.
        """
        return SimpleNamespace(set_env=lambda *_: None)


class KernelCompiler(Compiler):
    _library = KernelLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.library = self._library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        # Most of the objects that compiling makes stay alive, so collecting would waste time.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class SubroutineCompiler(KernelCompiler):
    _library = SubroutineLibrary
