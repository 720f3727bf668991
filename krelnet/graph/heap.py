"""A binary heap of nodes in an array, for searches that must not allocate. The caller keeps its size."""

import numpy as np

from krelnet.model.arrays import Records
from krelnet.runtime.jit.kernels import helper

ENTRY = np.dtype([("key", np.float64), ("node", np.int64)])


@helper
def push(heap: Records, size: int, key: float, node: int) -> int:
    """Return the new size."""
    at = size
    while at and heap[(at - 1) >> 1].key > key:
        heap[at].key, heap[at].node = heap[(at - 1) >> 1].key, heap[(at - 1) >> 1].node
        at = (at - 1) >> 1
    heap[at].key, heap[at].node = key, node
    return size + 1


@helper
def pop(heap: Records, size: int) -> int:
    """Remove heap[0], which has the least key. Return the new size."""
    size -= 1
    key, node, at = heap[size].key, heap[size].node, 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += heap[child + 1].key < heap[child].key  # heap[size] is still there, and cannot beat itself
        if heap[child].key >= key:
            break
        heap[at].key, heap[at].node = heap[child].key, heap[child].node
        at = child
    heap[at].key, heap[at].node = key, node
    return size
