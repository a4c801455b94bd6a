"""Formulas that Python and kernels share, and records of them that a kernel can take.

A kernel that takes a `Declaration` is compiled once for each, with its formulas pasted in. So that
the kernels above it need not be, they call it by its address: see `address_of` and `call_at`.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from functools import cached_property
from types import FunctionType
from typing import Any, TypeVar

import numba
from numba import extending, types
from numba.core import cgutils
from numba.core.typing import templates

from geowind.kernels.compile import CalleeCompiler

_extending: Any = extending  # Its stubs lack most of what is used here.
_templates: Any = templates
_Function = TypeVar("_Function", bound=Callable[..., Any])


def formula(function: _Function) -> _Function:
    """Let kernels call a plain function, as if it were written out where they call it.

    Python may still call it, with numbers or arrays. If it uses only + - * / and the arithmetic of
    `simd`, it serves SIMD vectors too.
    """
    register = _extending.register_jitable(
        pipeline_class=CalleeCompiler,
        forceinline=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        _nrt=False,
    )
    register(function)
    return function


class Declaration:
    """The base of a frozen record whose formulas, flags and inner records a kernel can read."""

    name: str

    @cached_property
    def _numba_type_(self) -> _DeclarationType:
        """The type that numba gives this one record. The attribute's name is numba's."""
        key = f"{type(self).__name__}({self.name}, {zlib.crc32(_spelt_out(self).encode()):x})"
        _DECLARATIONS[key] = self
        return _DeclarationType(key)


class _DeclarationType(types.Dummy):
    """It holds only a text, so it means the same in every process that reads the compile cache."""


_DECLARATIONS: dict[str, Declaration] = {}


def _spelt_out(value: object) -> str:
    """A text that changes with a record's formulas, even if they are declared outside geowind."""
    if isinstance(value, Declaration):
        fields = [field for name, field in vars(value).items() if not name.startswith("_")]
        return ", ".join(_spelt_out(field) for field in fields)
    if isinstance(value, FunctionType):
        code = value.__code__
        numbers = [constant for constant in code.co_consts if isinstance(constant, int | float)]
        return repr((value.__qualname__, code.co_code, code.co_names, numbers))
    return repr(value)


_extending.register_model(_DeclarationType)(_extending.models.OpaqueModel)


@_extending.unbox(_DeclarationType)
def _unbox(kind: Any, record: Any, unboxer: Any) -> Any:
    """The type says everything, so nothing is passed at run time."""
    return _extending.NativeValue(unboxer.context.get_dummy_value())


@_templates.infer_getattr
class _FieldTypes(templates.AttributeTemplate):
    key = _DeclarationType

    def generic_resolve(self, kind: Any, name: str) -> Any:  # type: ignore[override]
        return self.context.resolve_value_type(getattr(_DECLARATIONS[kind.name], name))


@_extending.lower_getattr_generic(_DeclarationType)
def _field_value(context: Any, builder: Any, kind: Any, record: Any, name: str) -> Any:
    """A flag becomes a constant, so the compiler drops the branch that it rules out."""
    field = getattr(_DECLARATIONS[kind.name], name)
    if isinstance(field, bool | int | float):
        return context.get_constant(numba.typeof(field), field)
    return context.get_dummy_value()


def address_of(kernel: Any, declaration: Declaration, *examples: object) -> int:
    """Compile `kernel(declaration, *examples)`, or load it, and say where it lies in this process.

    The kernel must return a float. Nothing checks that `call_at` is later given arguments of the
    examples' types, so keep the two calls side by side.
    """
    signature = tuple(numba.typeof(argument) for argument in (declaration, *examples))
    kernel.compile(signature)
    compiled = kernel.overloads[signature]
    if compiled.signature.return_type != types.float64:
        raise TypeError(f"{kernel.__name__} must return a float to be called by its address.")
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@_extending.intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """In a kernel, call what `address_of` found, with a tuple of the remaining arguments."""
    kinds = (types.voidptr, *arguments)  # The first stands for the declaration.

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        function_type = convention.get_function_type(types.float64, kinds)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        passed = [context.get_dummy_value(), *cgutils.unpack_tuple(builder, values[1])]
        status, result = convention.call_function(builder, function, types.float64, kinds, passed)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.float64(types.int64, arguments), lower
