"""Sixteen single-precision numbers as one value, for kernels.

A wake touches only a few directions, and numba does not vectorise such short loops. A `Vector` is
an LLVM vector, which becomes whatever SIMD instructions the processor has. It exists only inside a
kernel, where it supports + - * / with vectors or plain numbers, and the functions below.

`sqrt`, `exp`, `log`, `absolute`, `minimum`, `maximum` and `where_less` also take plain numbers, and
in Python arrays, so a formula that is written with them serves all three.
"""

from __future__ import annotations

import inspect
import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

WIDTH = 16
Vector: TypeAlias = Any
Numbers: TypeAlias = Any
"""A plain number, a `Vector` in a kernel, or an array in Python."""
Singles: TypeAlias = NDArray[np.float32]

_intrinsic: Any = intrinsic  # Its stubs do not know that callers leave out the first argument.

_BYTES_PER_SINGLE = 4
_LLVM_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_LLVM_INDEX = ir.IntType(32)

_FRACTION_BITS = 23
_EXPONENT_BIAS = 127
_ROOT_OF_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))


class _VectorType(types.Type):
    """What numba knows a `Vector` as."""


_VECTOR = _VectorType("Vector")


@register_model(_VectorType)
def _vector_model(manager: Any, kind: Any) -> Any:
    return models.PrimitiveModel(manager, kind, _LLVM_VECTOR)


def zeros(*shape: int) -> Singles:
    """An array of shape (*shape, WIDTH) whose rows each fill one cache line."""
    size = math.prod(shape) * WIDTH
    padded = np.zeros(size + WIDTH, np.float32)
    bytes_to_next_line = -padded.ctypes.data % (WIDTH * _BYTES_PER_SINGLE)
    first = bytes_to_next_line // _BYTES_PER_SINGLE
    return padded[first : first + size].reshape(*shape, WIDTH)


# Arithmetic. Each function is what Python runs; `_in_kernels` says what a kernel runs instead.


def sqrt(value: Numbers) -> Numbers:
    return np.sqrt(value)


def exp(value: Numbers) -> Numbers:
    """A vector's elements must lie from -87 to 88."""
    return np.exp(value)


def log(value: Numbers) -> Numbers:
    return np.log(value)


def absolute(value: Numbers) -> Numbers:
    return np.abs(value)


def minimum(left: Numbers, right: Numbers) -> Numbers:
    return np.minimum(left, right)


def maximum(left: Numbers, right: Numbers) -> Numbers:
    return np.maximum(left, right)


def where_less(left: Numbers, right: Numbers, then: Numbers, otherwise: Numbers) -> Numbers:
    """Element by element, `then` if left < right, else `otherwise`."""
    return np.where(left < right, then, otherwise)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    """The vector's elements in another order."""
    indices = ir.Constant(ir.VectorType(_LLVM_INDEX, WIDTH), order)
    return builder.shuffle_vector(vector, vector, indices)


def _converted(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    """A value as the wanted type. A plain number becomes a vector by being repeated."""
    if kind == wanted or wanted != _VECTOR:
        return context.cast(builder, value, kind, wanted)
    single = context.cast(builder, value, kind, types.float32)
    vector = builder.insert_element(_LLVM_VECTOR(ir.Undefined), single, _LLVM_INDEX(0))
    return _shuffle(builder, vector, [0] * WIDTH)


def _lowering(build: Callable[..., Any]) -> Callable[..., Any]:
    """What numba needs to emit `build(builder, *operands)`, with operands of the result's type."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            _converted(context, builder, value, kind, signature.return_type)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return build(builder, *operands)

    return lower


def _in_kernels(function: Callable[..., Any], build: Callable[..., Any]) -> None:
    """Let kernels call a function. It gives a vector if any argument is one, or else a float."""
    signature = inspect.signature(function)

    def result_type(*kinds: Any) -> Any:
        return _VECTOR if _VECTOR in kinds else types.float64

    result_type.__signature__ = signature  # type: ignore[attr-defined]
    type_callable(function)(lambda context: result_type)
    lower_builtin(function, types.VarArg(types.Any))(_lowering(build))


def _llvm_function(name: str, for_vectors: Callable[..., Any] | None = None) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        if for_vectors and value.type == _LLVM_VECTOR:
            return for_vectors(builder, value)
        suffix = f"v{WIDTH}f32" if value.type == _LLVM_VECTOR else "f64"
        shape = ir.FunctionType(value.type, [value.type])
        function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.{suffix}")
        return builder.call(function, [value])

    return build


def _build_where_less(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


def _build_minimum(builder: Any, left: Any, right: Any) -> Any:
    return _build_where_less(builder, left, right, left, right)


def _build_maximum(builder: Any, left: Any, right: Any) -> Any:
    return _build_where_less(builder, right, left, left, right)


# LLVM's own exp and log would call the library once for each element. These split a number into
# its binary exponent and the rest, and take a polynomial of the rest. Both are good to about 2e-7.


def fitted_series(
    function: Callable[[Any], Any], degree: int, least: float, most: float
) -> tuple[float, ...]:
    """A polynomial that follows a smooth function over a range. Highest power first."""
    series = Chebyshev.interpolate(function, degree, domain=(least, most))
    return tuple(map(float, series.convert(kind=Polynomial).coef[::-1]))


_POWER_OF_TWO_SERIES = fitted_series(np.exp2, 5, -0.5, 0.5)
_LOG_SERIES = fitted_series(lambda x: np.log1p(x) / x, 7, math.sqrt(0.5) - 1, math.sqrt(2) - 1)


def _build_exp(builder: Any, vector: Any) -> Any:
    """For elements from -87 to 88."""
    singles = vector.type
    integers = ir.VectorType(ir.IntType(32), singles.count)
    power = builder.fmul(vector, _repeated(singles, 1 / math.log(2)))
    rounding = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(singles, [singles]), f"llvm.rint.v{singles.count}f32"
    )
    whole = builder.call(rounding, [power])
    exponent = builder.add(builder.fptosi(whole, integers), _repeated(integers, _EXPONENT_BIAS))
    scale = builder.bitcast(builder.shl(exponent, _repeated(integers, _FRACTION_BITS)), singles)
    rest = _polynomial(builder, _POWER_OF_TWO_SERIES, builder.fsub(power, whole))
    return builder.fmul(scale, rest)


def _build_log(builder: Any, vector: Any) -> Any:
    """For elements above 0. The rest is kept between √½ and √2."""
    singles = vector.type
    integers = ir.VectorType(ir.IntType(32), singles.count)
    shift = _repeated(integers, _FRACTION_BITS)
    bits = builder.bitcast(vector, integers)
    exponent = builder.ashr(builder.sub(bits, _repeated(integers, _ROOT_OF_HALF_BITS)), shift)
    rest = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), singles)
    above_one = builder.fsub(rest, _repeated(singles, 1.0))
    of_rest = builder.fmul(above_one, _polynomial(builder, _LOG_SERIES, above_one))
    of_exponent = builder.fmul(builder.sitofp(exponent, singles), _repeated(singles, math.log(2)))
    return builder.fadd(of_exponent, of_rest)


def _repeated(kind: Any, number: float) -> Any:
    return ir.Constant(kind, [number] * kind.count)


def _polynomial(builder: Any, series: tuple[float, ...], vector: Any) -> Any:
    result = _repeated(vector.type, series[0])
    for coefficient in series[1:]:
        product = builder.fmul(result, vector, flags=["contract"])
        result = builder.fadd(product, _repeated(vector.type, coefficient), flags=["contract"])
    return result


_in_kernels(sqrt, _llvm_function("sqrt"))
_in_kernels(exp, _llvm_function("exp", _build_exp))
_in_kernels(log, _llvm_function("log", _build_log))
_in_kernels(absolute, _llvm_function("fabs"))
_in_kernels(minimum, _build_minimum)
_in_kernels(maximum, _build_maximum)
_in_kernels(where_less, _build_where_less)


def _define_operator(symbol: Any, instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        return _VECTOR if _VECTOR in (left, right) else None

    def build(builder: Any, left: Any, right: Any) -> Any:
        # "contract" lets a product and a sum become one instruction, but reorders nothing.
        return getattr(builder, instruction)(left, right, flags=["contract"])

    type_callable(symbol)(lambda context: result_type)
    for pair in ((_VECTOR, _VECTOR), (_VECTOR, types.Number), (types.Number, _VECTOR)):
        lower_builtin(symbol, *pair)(_lowering(build))


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


# Making and keeping vectors. These work only inside a kernel.


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    first_row = builder.bitcast(array.data, _LLVM_VECTOR.as_pointer())
    return builder.gep(first_row, [values[1]])


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of an array from `zeros`, counting rows through all its leading axes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _row_pointer(context, builder, signature, values)
        return builder.load(pointer, align=_BYTES_PER_SINGLE, typ=_LLVM_VECTOR)

    return _VECTOR(array, types.int64), lower


@_intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """Write a row, counted as for `load`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _row_pointer(context, builder, signature, values)
        builder.store(values[2], pointer, align=_BYTES_PER_SINGLE)

    return types.void(array, types.int64, _VECTOR), lower


@_intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """A vector that holds one number in every element."""
    return _VECTOR(number), _lowering(lambda builder, vector: vector)


@_intrinsic
def any_less(_: Any, left: Any, right: Any) -> Any:
    """Whether left < right in any element."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = [
            _converted(context, builder, value, kind, _VECTOR)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        bits = builder.bitcast(builder.fcmp_ordered("<", *sides), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(left, right), lower


@_intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of a vector's elements."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        for distance in (8, 4, 2, 1):  # Each round adds to every element its partner this far off.
            partners = [element ^ distance for element in range(WIDTH)]
            sums = builder.fadd(sums, _shuffle(builder, sums, partners))
        return builder.fpext(builder.extract_element(sums, _LLVM_INDEX(0)), ir.DoubleType())

    return types.float64(_VECTOR), lower
