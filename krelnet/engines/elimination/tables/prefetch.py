"""Ask the processor for memory ahead of its use. numba has no function for that."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_TO_READ, _INTO_EVERY_CACHE, _DATA = 0, 3, 1


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> tuple[Any, Any]:
    """In compiled code, `prefetch(array, index)` starts to load that element, and does not wait for it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        element = builder.gep(data, [context.cast(builder, arguments[1], index, types.intp)])
        hints = [cgutils.int32_t(hint) for hint in (_TO_READ, _INTO_EVERY_CACHE, _DATA)]
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(hint.type for hint in hints)])
        call = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], shape)
        builder.call(call, [builder.bitcast(element, cgutils.voidptr_t), *hints])

    return types.void(array, index), emit
