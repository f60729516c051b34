"""Short vectors as Numba values, with the usual operators; a scalar operand is repeated in every lane.

They are LLVM's generic vectors, which it maps to whatever registers the processor has. No operation mixes
lanes, so a result does not depend on the lane that computed it.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from surrogate_tune.arrays import Floats
from surrogate_tune.compiled.native import inlined

WIDTH = 8

Lanes = Any  # in compiled code: `WIDTH` floats, unsigned integers or truths


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), WIDTH))


_FLOATS, _BITS, _TRUTHS = _Vector(types.float64), _Vector(types.uint64), _Vector(types.boolean)
LANES = types.CPointer(_FLOATS)  # must point into an array from `aligned`


def aligned(*shape: int) -> Floats:
    """Zeros that start on a vector's boundary."""
    size = math.prod(shape)
    memory = np.zeros(size + WIDTH)
    start = -memory.ctypes.data // 8 % WIDTH
    return memory[start : start + size].reshape(shape)


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: _Vector) -> Any:
    if isinstance(given, _Vector):
        return value
    blank, index = context.get_value_type(kind)(ir.Undefined), ir.IntType(32)
    first = builder.insert_element(blank, context.cast(builder, value, given, kind.element), index(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(index, WIDTH)(None))


def _operands(context: Any, builder: Any, signature: Any, arguments: Any, kind: _Vector) -> list[Any]:
    return [_spread(context, builder, *pair, kind) for pair in zip(arguments, signature.args, strict=True)]


def _define(symbol: Any, on_floats: str | None, on_bits: str | None) -> None:
    """Give an operator its LLVM instruction for each kind of vector; a comparison is named by its sign."""
    instructions = {_FLOATS: on_floats, _BITS: on_bits}
    compares = on_floats in ("<", "<=")

    def typer(left, right):  # type: ignore[no-untyped-def]  # Numba binds arguments by this signature
        kind = left if isinstance(left, _Vector) else right
        fits = all(operand == kind or isinstance(operand, types.Number) for operand in (left, right))
        return (_TRUTHS if compares else kind) if fits and instructions.get(kind) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = next(given for given in signature.args if isinstance(given, _Vector))
        operands = _operands(context, builder, signature, arguments, kind)
        if compares:
            return builder.fcmp_ordered(on_floats, *operands)
        return getattr(builder, str(instructions[kind]))(*operands)

    type_callable(symbol)(lambda context: typer)
    for pair in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(symbol, *pair)(generate)


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv", None)
_define(operator.lt, "<", None)
_define(operator.le, "<=", None)
_define(operator.and_, None, "and_")
_define(operator.or_, None, "or_")
_define(operator.xor, None, "xor")
_define(operator.lshift, None, "shl")
_define(operator.rshift, None, "lshr")


def _llvm(name: str, negate: bool = False) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = _operands(context, builder, signature, arguments, _FLOATS)
        if negate:
            operands[0] = builder.fneg(operands[0])
        kind = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, operands)

    return generate


@intrinsic
def plus_product(typing: Any, a: Any, b: Any, total: Any) -> Any:
    """total + a b, in one instruction where there is one."""
    return _FLOATS(a, b, total), _llvm("fmuladd")


@intrinsic
def minus_product(typing: Any, a: Any, b: Any, total: Any) -> Any:
    """total - a b, in one instruction where there is one."""
    return _FLOATS(a, b, total), _llvm("fmuladd", negate=True)


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return _FLOATS(x), _llvm("sqrt")


@intrinsic
def floor(typing: Any, x: Any) -> Any:
    return _FLOATS(x), _llvm("floor")


@intrinsic
def absolute(typing: Any, x: Any) -> Any:
    return _FLOATS(x), _llvm("fabs")


@intrinsic
def where(typing: Any, truths: Any, yes: Any, no: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*_operands(context, builder, signature, arguments, _FLOATS))

    return _FLOATS(_TRUTHS, yes, no), generate


@inlined
def larger(a: Lanes, b: Lanes) -> Lanes:
    """Gives b where either is NaN."""
    return where(b < a, a, b)


@inlined
def smaller(a: Lanes, b: Lanes) -> Lanes:
    """Gives b where either is NaN."""
    return where(a < b, a, b)


@intrinsic
def repeated(typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _operands(context, builder, signature, arguments, _FLOATS)[0]

    return _FLOATS(number), generate


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """The integers 0, 1, 2, ..."""
    return _BITS(), lambda context, *_: context.get_value_type(_BITS)(list(range(WIDTH)))


@intrinsic
def reinterpret(typing: Any, x: Any) -> Any:
    """Floats as their bits, bits as floats, or a pointer to vectors as a pointer to their floats."""
    kind = {_FLOATS: _BITS, _BITS: _FLOATS, LANES: types.CPointer(types.float64)}[x]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(kind))

    return kind(x), generate


@intrinsic(prefer_literal=True)
def registers(typing: Any, count: Any) -> Any:
    """A constant number of local vectors. They stay in registers if every index unrolls to a constant."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(_FLOATS)
        memory = cgutils.alloca_once(builder, ir.ArrayType(vector, count.literal_value))
        return builder.bitcast(memory, vector.as_pointer())

    return LANES(count), generate
