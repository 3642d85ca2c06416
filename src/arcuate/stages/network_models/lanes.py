"""Vectors for numba that hold one number for each of 16 simulations, so one instruction advances them all.

    total = multiply_add(fill(weight), load(activity, unit), total)   # in 16 lanes at once

Numba has no such type, and its loop vectoriser does not keep running sums in registers across a sparse loop.
So this file teaches it two: `FLOATS` (16 × float32) and `BITS` (16 × uint32). Each operation below is one
instruction of LLVM, numba's compiler, which maps it to whatever the processor has: one AVX-512 register, two
AVX2 or four NEON. The operations exist only inside compiled functions. Lanes never mix, so a simulation's
result does not depend on its lane or on its neighbours.

The model itself is in kernel.py, and can be changed without touching this file.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import Signature, infer_global, make_concrete_template
from numba.extending import intrinsic, lower_builtin, models, register_model

LANES = 16
Function = Callable[..., Any]


class _Vector(types.Type):
    """The type as numba sees it."""

    def __init__(self, element: types.Type) -> None:
        self.element = element
        super().__init__(name=f"{LANES} x {element}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    """The type as LLVM sees it."""

    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


FLOATS, BITS = _Vector(types.float32), _Vector(types.uint32)
_LLVM_FLOATS, _LLVM_BITS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


def _define(function: Function, signature: Signature, emit: Function) -> Function:
    """Where compiled code calls `function` with these types, let `emit(builder, *arguments)` write LLVM."""
    infer_global(function, types.Function(make_concrete_template(function.__name__, function, [signature])))
    lower_builtin(function, *signature.args)(lambda _, builder, __, arguments: emit(builder, *arguments))
    return function


def _instruction(signature: Signature) -> Callable[[Function], Function]:
    """Makes an operation of a function that writes LLVM. Its callers leave out `builder`."""
    return lambda emit: _define(emit, signature, emit)


def _in_every_lane(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    vector = ir.Constant(ir.VectorType(number.type, LANES), ir.Undefined)
    first = builder.insert_element(vector, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_LLVM_BITS, [0] * LANES))


def _call_llvm(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    signature = ir.FunctionType(_LLVM_FLOATS, [_LLVM_FLOATS] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, arguments)


# Arithmetic


def _operator(vector: _Vector, symbol: Function, instruction: Function) -> None:
    """`vector symbol vector`, and `vector symbol number`."""
    _define(symbol, vector(vector, vector), instruction)
    _define(
        symbol,
        vector(vector, vector.element),
        lambda builder, left, number: instruction(builder, left, _in_every_lane(builder, number)),
    )


_operator(FLOATS, operator.add, ir.IRBuilder.fadd)
_operator(FLOATS, operator.sub, ir.IRBuilder.fsub)
_operator(FLOATS, operator.mul, ir.IRBuilder.fmul)
_operator(FLOATS, operator.truediv, ir.IRBuilder.fdiv)
_operator(BITS, operator.add, ir.IRBuilder.add)
_operator(BITS, operator.mul, ir.IRBuilder.mul)
_operator(BITS, operator.and_, ir.IRBuilder.and_)
_operator(BITS, operator.xor, ir.IRBuilder.xor)
_operator(BITS, operator.lshift, ir.IRBuilder.shl)
_operator(BITS, operator.rshift, ir.IRBuilder.lshr)


@_instruction(FLOATS(types.float32))
def fill(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    """The same number in every lane."""
    return _in_every_lane(builder, number)


@_instruction(FLOATS(FLOATS, FLOATS, FLOATS))
def multiply_add(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
    """a × b + c."""
    return _call_llvm(builder, "fmuladd", a, b, c)


@_instruction(FLOATS(FLOATS))
def absolute(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return _call_llvm(builder, "fabs", x)


@_instruction(FLOATS(FLOATS, FLOATS, FLOATS))
def clip(builder: ir.IRBuilder, x: ir.Value, low: ir.Value, high: ir.Value) -> ir.Value:
    x = builder.select(builder.fcmp_ordered("<", x, high), x, high)
    return builder.select(builder.fcmp_ordered(">", x, low), x, low)


# Conversions


@_instruction(BITS(FLOATS))
def view_as_bits(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """As NumPy's `view`: the bits stay as they are."""
    return builder.bitcast(x, _LLVM_BITS)


@_instruction(FLOATS(BITS))
def view_as_floats(builder: ir.IRBuilder, bits: ir.Value) -> ir.Value:
    return builder.bitcast(bits, _LLVM_FLOATS)


@_instruction(FLOATS(BITS))
def to_floats(builder: ir.IRBuilder, integers: ir.Value) -> ir.Value:
    """As NumPy's `astype`, for integers below 2³¹."""
    return builder.sitofp(integers, _LLVM_FLOATS)


# Memory. These take C-ordered arrays of any shape, and check no bounds. Each is a numba intrinsic: it
# receives its arguments' types, and returns its signature and the function that writes its LLVM.

_intrinsic: Callable[[Function], Function] = intrinsic  # callers leave out `typing`


def _address(context: Any, builder: ir.IRBuilder, signature: Signature, arguments: Any, unit: Any) -> Any:
    """The place that lies `arguments[1]` values of the type `unit` into the array `arguments[0]`."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, context.get_value_type(unit).as_pointer()), [index])


@_intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """One row of an array of float32 or uint32 whose last axis is the lanes."""
    vector = _Vector(array.dtype)

    def emit(context: Any, builder: ir.IRBuilder, signature: Signature, arguments: Any) -> ir.Value:
        address = _address(context, builder, signature, arguments, vector)
        return builder.load(address, align=4, typ=context.get_value_type(vector))

    return vector(array, row), emit


@_intrinsic
def store(typing: Any, array: Any, row: Any, vector: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Signature, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments, vector), align=4)

    return types.void(array, row, vector), emit


@_intrinsic
def item(typing: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]`, without the cost of numba's strides and negative indices."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Signature, arguments: Any) -> ir.Value:
        return builder.load(_address(context, builder, signature, arguments, array.dtype))

    return array.dtype(array, index), emit
