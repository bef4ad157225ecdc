"""SIMD vectors of `LANES` single-precision numbers, which a kernel holds in its registers.

numba vectorises long loops only. A sum of a few short rows is several times quicker when written with these.
Each function below is LLVM's code for one operation, and a kernel calls it as its docstring shows.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from covsched.kernels.hashing import Function

LANES = 16


def _vector() -> Any:
    """Return LLVM's type for the vector."""
    return ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    """numba's type for the vector."""


_TYPE = _LanesType(f"float32x{LANES}")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _vector()))


def _operation(result: Any) -> Callable[[Function], Function]:
    """Return a decorator that makes an LLVM code generator callable from kernels, with this result type."""

    def register(emit: Function) -> Function:
        class Typing(AbstractTemplate):  # type: ignore[misc]
            key = emit

            def generic(self, arguments: Any, keywords: Any) -> Any:
                return signature(result, *map(types.unliteral, arguments))

        infer_global(emit, types.Function(Typing))
        lower_builtin(emit, types.VarArg(types.Any))(emit)
        return emit

    return register


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Emit a pointer to the vector at ``matrix[row, column]``, from a call's first three arguments.

    The matrix must be C-ordered, in single precision.
    """
    matrix = context.make_array(kinds[0])(context, builder, values[0])
    place = [context.cast(builder, values[axis], kinds[axis], types.intp) for axis in (1, 2)]
    first = cgutils.get_item_pointer(context, builder, kinds[0], matrix, place)
    return builder.bitcast(first, _vector().as_pointer())


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Return a vector as it is, and broadcast a number to every lane."""
    if isinstance(value.type, ir.VectorType):
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_vector()(None), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@_operation(_TYPE)
def zeros(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """Emit ``zeros()``, which is a vector of zeros."""
    return _vector()(None)


@_operation(_TYPE)
def load(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """Emit ``load(matrix, row, column)``, which is ``matrix[row, column : column + LANES]``."""
    return builder.load(_address(context, builder, call.args, values), align=4)


@_operation(types.none)
def store(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """Emit ``store(matrix, row, column, lanes)``, which writes to where `load` reads."""
    builder.store(values[3], _address(context, builder, call.args, values), align=4)
    return context.get_dummy_value()


@_operation(_TYPE)
def plus_product(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """Emit ``plus_product(a, b, c)``, which is a + b c in each lane. Any of the three may be a number."""
    a, b, c = [_as_lanes(context, builder, *each) for each in zip(call.args, values, strict=True)]
    flags = ["contract", "nsz"]
    return builder.fadd(a, builder.fmul(b, c, flags=flags), flags=flags)


@_operation(types.float32)
def total(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """Emit ``total(lanes)``, which is the sum of the lanes."""
    kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), ir.VectorType(ir.FloatType(), 8)])
    add_up = cgutils.get_or_insert_function(builder.module, kind, "llvm.vector.reduce.fadd.v8f32")
    eights = [
        builder.shuffle_vector(values[0], values[0], ir.VectorType(ir.IntType(32), 8)([*range(at, at + 8)]))
        for at in range(0, LANES, 8)
    ]
    return builder.call(
        add_up, [ir.FloatType()(-0.0), functools.reduce(builder.fadd, eights)], fastmath=["reassoc"]
    )
