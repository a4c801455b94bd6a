"""The decorators that compile geowind's kernels. `formulas` has one more, for shared formulas.

Left to itself, numba optimises each function and turns it into machine code. It then links the
function into each caller and does both again, so a function five calls deep is optimised six
times. Here a *callee*, which only compiled code calls, stops at plain LLVM code. A kernel is then
optimised once, together with all that it calls.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite.binding import Linkage
from numba._dynfunc import make_function
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from geowind.kernels.cache import KernelCache

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# Most kernels allocate nothing: their caller hands them their working arrays. They can then do
# without numba's reference counts. Counting is atomic, so threads would queue for the tables that
# they share, and it would take most of both the compile time and the run time.
_WITHOUT_ALLOCATION = _OPTIONS | {"_nrt": False}
_CALLEE_OPTIONS = _WITHOUT_ALLOCATION | {"no_cpython_wrapper": True}

# These let the compiler reorder sums, which it must do to vectorise them. Infinities still hold.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "nnan"}

_IDLE_PASSES = (InlineClosureLikes, NopythonRewrites)
"""Slow passes for comprehensions and array expressions, which need allocation."""
_NO_ADDRESS = 0


def kernel(function: Callable[..., Any]) -> Any:
    """For a function that Python calls, and other kernels may. It may not allocate arrays."""
    options = _WITHOUT_ALLOCATION | {"nogil": True}
    dispatcher: Any = _Kernel(function, targetoptions=options, pipeline_class=_KernelCompiler)
    dispatcher.as_callee = inner(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def inner(function: Callable[..., Any]) -> Any:
    """For a function that only kernels call. Python cannot call it."""
    return CPUDispatcher(function, targetoptions=_CALLEE_OPTIONS, pipeline_class=CalleeCompiler)


def inlined(function: Callable[..., Any]) -> Any:
    """As `inner`, for a short function in a hot loop."""
    options = _CALLEE_OPTIONS | {"forceinline": True}
    return CPUDispatcher(function, targetoptions=options, pipeline_class=CalleeCompiler)


def array_kernel(function: Callable[..., Any]) -> Any:
    """For a function that allocates its own arrays, and whose long loops are to be vectorised."""
    options = _OPTIONS | {"nogil": True, "fastmath": _FAST_MATH}
    dispatcher: Any = CPUDispatcher(function, targetoptions=options)
    dispatcher._cache = KernelCache(function)
    return dispatcher


class _Kernel(CPUDispatcher):
    """A kernel, which gets machine code of its own only if Python calls it."""

    as_callee: Any

    @property
    def _numba_type_(self) -> Any:
        """What compiled code calls in its place. The attribute's name is numba's."""
        return self.as_callee._numba_type_


class _PlainLibrary(JITCodeLibrary):
    """LLVM code that is taken in as numba writes it."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _link_callees(self, module: Any) -> None:
        """Add to a module all that this code calls, however indirectly, each once."""
        callers: list[_PlainLibrary] = [self]
        numbas_own: list[Any] = []
        for caller in callers:  # The list grows as more are met.
            for library in caller._linking_libraries:
                known = callers if isinstance(library, _CalleeLibrary) else numbas_own
                if library not in known:
                    known.append(library)
        for callee in callers[1:]:
            module.link_in(callee._final_module, preserve=True)
        # These go last, because only those of their functions that are called by then are taken.
        for library in numbas_own:
            module.link_in(library._get_module_for_linking(), preserve=True)


class _CalleeLibrary(_PlainLibrary):
    """The code of one callee, which is there to be linked into kernels."""

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """What a caller takes that numba compiles in its own way, such as an `array_kernel`."""
        module = self._final_module.clone()
        self._link_callees(module)
        # Another callee of the same caller may bring some of the same functions.
        for function in _defined_functions(module):
            if function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr
        return module


class _KernelLibrary(_PlainLibrary):
    """The code of a kernel, of its wrapper for Python, and of all its callees."""

    def add_ir_module(self, ir_module: Any) -> None:
        # Otherwise the wrapper would get a second copy of the whole kernel. It is marked before
        # LLVM reads the code, since older releases of llvmlite cannot add the attribute later.
        for function in ir_module.functions:
            is_exported = not (function.is_declaration or function.linkage)
            if is_exported:
                function.attributes.add("noinline")
        super().add_ir_module(ir_module)

    def finalize(self) -> None:
        module = self._final_module
        own_names = {function.name for function in _defined_functions(module)}
        self._link_callees(module)
        # LLVM drops the unused arguments of an internal function. A record of arrays is passed as
        # hundreds of numbers, of which a callee reads a few.
        for function in _defined_functions(module):
            if function.name not in own_names:
                function.linkage = Linkage.internal
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)
        module.verify()
        self._finalize_final_module()


def _defined_functions(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


class _CompilerWithoutAllocation(Compiler):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class _KernelCompiler(_CompilerWithoutAllocation):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class CalleeCompiler(_CompilerWithoutAllocation):
    """numba's compiler, stopping short of optimisation and machine code."""

    def compile_extra(self, func: Any) -> Any:
        target = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _CalleeLibrary(target.codegen(), func.__qualname__)
        compiled = super().compile_extra(func)
        # Callers look the code up by its entry point, so it needs one, though none ever enters.
        entry_point = make_function(
            compiled.fndesc.lookup_module(),
            func.__name__,
            func.__qualname__,
            _NO_ADDRESS,
            compiled.environment,
            (compiled.library,),
        )
        target.insert_user_function(entry_point, compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=entry_point)
