"""Instructions for which numba has no public function. Each has a `stand_in` where it is used."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import create_struct_proxy
from numba.extending import intrinsic

_TO_READ, _INTO_EVERY_CACHE, _DATA = 0, 3, 1


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to load array[index], and do not wait for it."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = create_struct_proxy(array)(context, builder, arguments[0]).data
        pointer = ir.IntType(8).as_pointer()
        hints = [ir.IntType(32)(hint) for hint in (_TO_READ, _INTO_EVERY_CACHE, _DATA)]
        shape = ir.FunctionType(ir.VoidType(), [pointer, *(hint.type for hint in hints)])
        call = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
        builder.call(call, [builder.bitcast(builder.gep(data, [arguments[1]]), pointer), *hints])

    return types.void(array, types.intp), build


@intrinsic
def fetch_and_add(typing: Any, counter: Any, step: Any) -> Any:
    """Add to counter[0] atomically, so that threads can share out rows without returning to Python."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = create_struct_proxy(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", data, arguments[1], "monotonic")

    return types.int64(counter, types.int64), build


@intrinsic
def trailing_zeros(typing: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return word(word), build
