"""The intrinsics behind `lanes`.

numba does not vectorise loops this short, so a value is an LLVM vector, which LLVM maps to whatever
registers the machine has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from krelnet.engines.samplers.bit_parallel.lanes import WORDS

_VECTOR = ir.VectorType(ir.IntType(64), WORDS)
_TABLE = types.Array(types.uint64, 2, "C")


class _LanesType(types.Type):
    pass


_LANES = _LanesType("krelnet.Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _row_pointer(context: Any, builder: Any, table: Any, row: Any) -> Any:
    array = cgutils.create_struct_proxy(_TABLE)(context, builder, table)
    if config.BOUNDSCHECK:  # only when testing
        cgutils.do_boundscheck(context, builder, row, builder.extract_value(array.shape, 0))
    first_word = builder.gep(array.data, [builder.mul(row, row.type(WORDS))])
    return builder.bitcast(first_word, _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, *arguments), align=8)

    return _LANES(_TABLE, types.intp), build


@intrinsic
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_pointer(context, builder, *arguments[:2]), align=8)

    return types.void(_TABLE, types.intp, _LANES), build


@intrinsic
def every_word(typing: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        index = ir.IntType(32)
        first = builder.insert_element(_VECTOR(None), arguments[0], index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, WORDS)(None))

    return _LANES(types.int64), build


@intrinsic
def any_set(typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word_flags = builder.icmp_unsigned("!=", arguments[0], _VECTOR(None))
        packed = builder.bitcast(word_flags, ir.IntType(WORDS))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(_LANES), build


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return _LANES(_LANES, _LANES), build

    @overload(symbol)
    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda left, right: apply(left, right)) if left == right == _LANES else None


_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.add, "add")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr")


@overload(operator.invert)
def _invert(value):  # type: ignore[no-untyped-def]
    return (lambda value: value ^ every_word(-1)) if value == _LANES else None
