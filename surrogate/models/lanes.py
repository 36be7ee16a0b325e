"""A Numba type that holds LANES floats in vector registers, with its arithmetic.

The compiler vectorises only an innermost loop. With this, a product over the inputs stays in
registers from first to last. LLVM splits it into whatever vectors the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16  # enough independent operations to hide each one's latency

Lanes = Any  # only compiled code ever holds one
_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_INTS = ir.VectorType(ir.IntType(32), LANES)
_LONGS = ir.VectorType(ir.IntType(64), LANES)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{LANES}")


_TYPE = LanesType()
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _widened(builder: Any, value: Any) -> Any:
    if value.type == _FLOATS:
        return value
    first = builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTS(None))


def _define(function: Any, generate: Callable[[Any, Any, Any], Any]) -> None:
    """Let a function of two floats take lanes on either side, or on both."""
    pairs = [(_TYPE, _TYPE), (_TYPE, types.float64), (types.float64, _TYPE)]
    type_callable(function)(lambda _: lambda a, b: _TYPE if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(function, *pair)(
            lambda _context, builder, _signature, arguments: generate(
                builder, *(_widened(builder, value) for value in arguments)
            )
        )


def least(left: Lanes, right: Lanes) -> Lanes:
    """The lesser in each lane."""


def greatest(left: Lanes, right: Lanes) -> Lanes:
    """The greater in each lane."""


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(least, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(greatest, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _operation(result: Any, generate: Callable[[Any, Any], Any]) -> Any:
    """A function of one argument, from the instructions that compute it."""

    def typed(_context: Any, value: Any) -> Any:
        return result(value), lambda _c, builder, _s, arguments: generate(builder, arguments[0])

    return intrinsic(typed)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, arguments, fastmath=("fast",))


def _power_of_two(builder: Any, whole: Any) -> Any:
    exponent = builder.add(builder.sext(builder.fptosi(whole, _INTS), _LONGS), _LONGS(1023))
    return builder.bitcast(builder.shl(exponent, _LONGS(52)), _FLOATS)


filled = _operation(_TYPE, _widened)
absolute = _operation(_TYPE, lambda builder, x: _call(builder, "fabs", _FLOATS, x))
rounded = _operation(_TYPE, lambda builder, x: _call(builder, "rint", _FLOATS, x))
power_of_two = _operation(_TYPE, _power_of_two)  # of whole numbers from -1022 to 1023
summed = _operation(
    types.float64,
    lambda builder, x: _call(builder, "vector.reduce.fadd", ir.DoubleType(), ir.DoubleType()(0), x),
)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index_kinds = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    given = zip(cgutils.unpack_tuple(builder, arguments[1]), index_kinds, strict=True)
    index = [context.cast(builder, value, source, types.intp) for value, source in given]
    first = cgutils.get_item_pointer(
        context, builder, kind, array, [*index, context.get_constant(types.intp, 0)]
    )
    return builder.bitcast(first, _FLOATS.as_pointer())


def _holds_lanes(array: Any, index: Any) -> bool:
    return bool(
        array.dtype == types.float64 and array.layout == "C" and array.ndim == len(index) + 1
    )


@intrinsic  # type: ignore[untyped-decorator]
def load(_context: Any, array: Any, index: Any) -> Any:
    """array[index], where the last axis has LANES entries."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_TYPE(array, index), generate) if _holds_lanes(array, index) else None


@intrinsic  # type: ignore[untyped-decorator]
def store(_context: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value, where the last axis has LANES entries."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, value), generate) if _holds_lanes(array, index) else None
