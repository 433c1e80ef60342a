"""A vector of four floats, for compiled code: one register of AVX2, or two of NEON.

The filter's rows hold tens of numbers. A compiler's own vector loops are made for thousands, and on
rows so short their checks and remainders take longer than the arithmetic. So all rows are padded
to whole vectors, and `rows` spells its loops out. A vector adds to another, and multiplies by
another or by a float.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mvhp.engines.kernels.records import LANES

_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_FUSED = ("contract",)  # A product and a sum may become one instruction.


class _VectorType(types.Type):
    pass


_VECTOR = _VectorType("vector")


@register_model(_VectorType)
class _InRegister(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _FLOATS)


def _shuffled(builder: Any, one: Any, other: Any, lanes: tuple[int, ...]) -> Any:
    """Pick some lanes, counting on from one vector's to the other's."""
    return builder.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), LANES)(lanes))


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _FLOATS:
        return value
    first = builder.insert_element(_FLOATS(None), value, ir.IntType(32)(0))
    return _shuffled(builder, first, first, (0, 0, 0, 0))


def _define(operation: Callable[..., Any], instruction: str, *left_kinds: Any) -> None:
    """Let an operator take a vector on its right."""

    @type_callable(operation)
    def typing(_: Any) -> Any:
        return lambda left, right: _VECTOR if left in left_kinds and right == _VECTOR else None

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = arguments
        return getattr(builder, instruction)(_as_vector(builder, left), right, flags=_FUSED)

    for kind in left_kinds:
        lower_builtin(operation, kind, _VECTOR)(code)


_define(operator.add, "fadd", _VECTOR)
_define(operator.mul, "fmul", _VECTOR, types.float64)


def _instructions(typing: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function of compiled code from one that returns its signature and emits its body."""
    return intrinsic(typing)


def _through_a_call(builder: Any, index: Any) -> Any:
    """Pass an index through an empty piece of assembly, which is alike on every processor."""
    nothing = ir.InlineAsm(ir.FunctionType(index.type, [index.type]), "", "=r,0")
    return builder.call(nothing, [index], attrs=("readnone", "nounwind"))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row = context.make_array(signature.args[0])(context, builder, arguments[0])
    first = builder.gep(row.data, [_through_a_call(builder, arguments[1])])
    return builder.bitcast(first, _FLOATS.as_pointer())


@_instructions
def rolled(_: Any, index: Any) -> Any:
    """Return a short loop's index, and keep the loop as it is written. `load` and `store` do too.

    LLVM would unroll it eight times, which makes the filter a third slower. It leaves alone a loop
    that has a call.
    """

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _through_a_call(builder, arguments[0])

    return index(index), code


@_instructions
def zeros(_: Any) -> Any:
    """Return a vector of zeros."""
    return _VECTOR(), lambda *_: _FLOATS(None)


@_instructions
def load(_: Any, row: Any, first: Any) -> Any:
    """Return a row's entries from the ``first``. They must exist and be adjacent, unchecked."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _VECTOR(row, types.intp), code


@_instructions
def store(_: Any, row: Any, first: Any, vector: Any) -> Any:
    """Write the entries that `load` would read."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.none(row, types.intp, _VECTOR), code


@_instructions
def summed(_: Any, vector: Any) -> Any:
    """Return the sum of a vector's entries."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (total,) = arguments
        for partners in ((2, 3, 0, 1), (1, 0, 3, 2)):
            total = builder.fadd(total, _shuffled(builder, total, total, partners))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float64(_VECTOR), code


@_instructions
def transposed(_: Any, tile: Any) -> Any:
    """Return the columns of a tile, which is a tuple of four vectors."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, c, d = (builder.extract_value(arguments[0], k) for k in range(LANES))
        alternate = ((0, 4, 2, 6), (1, 5, 3, 7))
        woven = [
            [_shuffled(builder, *two, lanes) for two in ((a, b), (c, d))] for lanes in alternate
        ]
        halves = ((0, 1, 4, 5), (2, 3, 6, 7))
        columns = [_shuffled(builder, x, y, lanes) for lanes in halves for x, y in woven]
        return context.make_tuple(builder, tile, columns)

    return tile(tile), code
