"""An atomic counter, by which threads share rows without returning to Python. numba has none for CPUs."""

from typing import Any

from numba.core import types
from numba.extending import intrinsic


@intrinsic
def fetch_and_add(_typing: Any, counter: Any, step: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cells = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.atomic_rmw("add", cells.data, arguments[1], "monotonic")

    return types.int64(counter, types.int64), generate
