"""Interpret a kernel on Python's own numbers, which is about seven times as fast as on NumPy's.

It suits a kernel that reads and writes one number at a time, at indices that are not negative, and whose
integers never wrap. Each cell is fetched from its array when first read, and all go back after the call.
"""

import ast
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from krelnet.runtime.jit.interpreter import Arithmetic, call_from_python


class UnboxedRewriter(Arithmetic):
    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        """Write a[i, j] as a[i][j], so that it and a row a[i] share their cells."""
        self.generic_visit(node)
        if isinstance(node.slice, ast.Tuple):
            *rows, node.slice = node.slice.elts
            for row in rows:
                node.value = ast.copy_location(ast.Subscript(node.value, row, ast.Load()), node)
        return node


class _Cells(dict):
    def __init__(self, array: np.ndarray) -> None:
        self.array, self.fields = array, array.dtype.names

    def __len__(self) -> int:
        return len(self.array)

    def __missing__(self, index: int) -> Any:
        if self.array.ndim > 1:
            cell: Any = _Cells(self.array[index])
        else:
            cell = self.array.item(index)
            if self.fields:
                cell = SimpleNamespace(**dict(zip(self.fields, cell, strict=True)))
        self[index] = cell
        return cell

    def write_back(self) -> None:
        for index, cell in self.items() if self.array.flags.writeable else ():
            if index < 0:
                raise IndexError("an unboxed kernel must not count from the end")
            if self.array.ndim > 1:
                cell.write_back()
            else:
                self.array[index] = tuple(vars(cell).values()) if self.fields else cell


def call_unboxed(function: Callable[..., Any], *arguments: Any) -> Any:
    arrays: dict[int, _Cells] = {}

    def unboxed(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return arrays.setdefault(id(value), _Cells(value))
        if isinstance(value, tuple):
            return type(value)(*map(unboxed, value))  # kernels take named tuples only
        return value.item() if isinstance(value, np.generic) else value

    answer = call_from_python(function, *map(unboxed, arguments))
    for cells in arrays.values():
        cells.write_back()
    return answer
