"""Run a kernel's source in Python, with the arithmetic that it has when compiled.

As it stands, the source would give other answers: Python's integers do not wrap, NumPy's narrow ones wrap
too soon, its truth values add up to True, and x / 0 raises. So the syntax tree is rewritten. Whatever is read
or computed passes through `_scalar`, and the operations that can raise fall back on NumPy's.

Left to a kernel's author: keep uint64 arithmetic among np.uint64 values, store only values that fit the
array, keep powers of integers under 2^53, use no float32, and prefer loops and `math` to NumPy's functions,
which can round differently.
"""

import ast
import inspect
import math
import operator
from collections.abc import Callable
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np

_INTEGERS = {np.dtype(code).type for code in np.typecodes["AllInteger"]}
_UNSIGNED_64 = {kind for kind in _INTEGERS if np.dtype(kind) == np.uint64}
_WIDENED = dict.fromkeys(_INTEGERS - _UNSIGNED_64, int) | {np.bool_: bool, np.float64: float}
_LARGEST_SQUARED_POWER = 0x10000  # numba's own limit


def _scalar(value: Any) -> Any:
    kind = type(value)
    if kind is int:
        return value if -(2**63) <= value < 2**63 else (value + 2**63) % 2**64 - 2**63
    return _WIDENED[kind](value) if kind in _WIDENED else value


def _field(value: Any, name: str) -> Any:
    return _scalar(value[name] if type(value) is np.void else getattr(value, name))


def _each(values: Any) -> Any:
    return map(_scalar, values)


def _invert(value: Any) -> Any:
    return not value if type(value) is bool else ~value


def _cast(kind: type, value: Any) -> Any:
    return _scalar(kind(np.int64(value) if type(value) is int and value < 2**63 else value))


def _lenient(strict: Callable[..., Any], fallback: Callable[..., Any]) -> Callable[..., Any]:
    def call(*values: Any) -> Any:
        try:
            return strict(*values)
        except (ArithmeticError, ValueError):
            return _scalar(fallback(*values))

    return call


def _power(base: Any, exponent: Any) -> Any:
    """numba takes a whole power by repeated squaring, which rounds otherwise than `pow`."""
    if type(exponent) is not int or abs(exponent) > _LARGEST_SQUARED_POWER:
        return _MATH.pow(base, exponent)
    result = 1.0 if type(base) is float else 1
    for digit in reversed(f"{abs(exponent):b}"):
        result, base = _scalar(result * base) if digit == "1" else result, _scalar(base * base)
    return result if exponent >= 0 else type(result)(_RUNTIME["Div"](1, result))


def _update(operation: str, target: Any, value: Any) -> Any:
    result = _RUNTIME[operation](target, value)
    if not isinstance(target, np.ndarray):
        return result
    target[...] = result
    return target


_PARTIAL = ("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "ldexp")  # they raise in Python
_ROUND_OTHERWISE = ("gamma", "lgamma", "hypot")  # Python has its own, and compiled code takes the C library's
_MATH = SimpleNamespace(
    **{name: value for name, value in vars(math).items() if name not in _ROUND_OTHERWISE}
    | {name: _lenient(getattr(math, name), getattr(np, name)) for name in _PARTIAL}
    | {"pow": _lenient(math.pow, np.float_power)}
)
_RUNTIME: dict[str, Any] = {
    "Div": _lenient(operator.truediv, np.true_divide),
    "FloorDiv": _lenient(operator.floordiv, np.floor_divide),
    "Mod": _lenient(operator.mod, np.remainder),
    "Pow": _power,
    **{function.__name__: function for function in (_scalar, _field, _each, _invert, _cast, _update)},
}
_BUILTINS = {
    "enumerate": lambda values, start=0: enumerate(_each(values), start),
    "zip": lambda *lists: zip(*map(_each, lists), strict=False),
}


def _call(name: str, place: Any, *arguments: ast.expr) -> ast.expr:
    """Call a function of `_RUNTIME`, under a name that no source can have."""
    where: Any = {"lineno": place.lineno, "col_offset": place.col_offset}
    return ast.Call(ast.Name(f".{name}", ast.Load(), **where), list(arguments), [], **where)


def _is_constant(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp):
        return _is_constant(node.left) and _is_constant(node.right)
    return _is_constant(node.operand) if isinstance(node, ast.UnaryOp) else isinstance(node, ast.Constant)


class Arithmetic(ast.NodeTransformer):
    """Rewrites the operations that can raise or round otherwise, and those that `may_overflow`."""

    def may_overflow(self, operation: ast.operator, right: ast.expr) -> bool:
        return False

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if _is_constant(node):  # Python folds it before numba sees it
            return node
        self.generic_visit(node)
        if (name := type(node.op).__name__) in _RUNTIME:
            return _call(name, node, node.left, node.right)
        return _call("_scalar", node, node) if self.may_overflow(node.op, node.right) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> Any:
        self.generic_visit(node)
        if not isinstance(node.target, ast.Name):  # then NumPy computes it, in the array's own type
            return node
        value = ast.copy_location(ast.Name(node.target.id, ast.Load()), node)
        if (name := type(node.op).__name__) in _RUNTIME:
            operation = ast.copy_location(ast.Constant(name), node)
            return self._assign(node.target, _call("_update", node, operation, value, node.value))
        if self.may_overflow(node.op, node.value):
            return [node, self._assign(node.target, _call("_scalar", node, value))]
        return node

    @staticmethod
    def _assign(target: ast.expr, value: ast.expr) -> ast.stmt:
        return ast.copy_location(ast.Assign([target], value), target)


class Rewriter(Arithmetic):
    def may_overflow(self, operation: ast.operator, right: ast.expr) -> bool:
        """Counting up or down by a small constant never gets there, and is too common to check."""
        if isinstance(operation, ast.Add | ast.Sub):
            return not (isinstance(right, ast.Constant) and right.value in (1, 2))
        return isinstance(operation, ast.Mult | ast.LShift)

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        return _call("_scalar", node, node) if isinstance(node.ctx, ast.Load) else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        owner, name = self.visit(node.value), ast.copy_location(ast.Constant(node.attr), node)
        if isinstance(node.ctx, ast.Load):
            return _call("_field", node, owner, name)
        return ast.copy_location(ast.Subscript(owner, name, node.ctx), node)  # only a record can be changed

    def visit_Call(self, node: ast.Call) -> ast.expr:
        method = node.func.attr if isinstance(node.func, ast.Attribute) else None
        self.generic_visit(node)
        if method and np.sctypeDict.get(method) in _INTEGERS:
            return _call("_cast", node, node.func, *node.args)
        return _call("_scalar", node, node) if method else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        return _call("_invert", node, node.operand) if isinstance(node.op, ast.Invert) else node

    def visit_Assign(self, node: ast.Assign) -> ast.stmt:
        self.generic_visit(node)
        unpacks = len(node.targets) == 1 and isinstance(node.targets[0], ast.Tuple)
        if unpacks and not isinstance(node.value, ast.Tuple):
            node.value = _call("_each", node, node.value)
        return node

    def visit_For(self, node: ast.For) -> ast.stmt:
        self.generic_visit(node)
        if not (isinstance(node.iter, ast.Call) and getattr(node.iter.func, "id", "") == "range"):
            node.iter = _call("_each", node, node.iter)
        return node


def rewritten(function: Any, rewriter: type[Arithmetic]) -> FunctionType:
    """Return the function with compiled arithmetic, and with globals of its own that the caller may edit."""
    lines, first = inspect.getsourcelines(function)
    # Blank lines keep each statement on its own line, for tracebacks; the `if` admits an indented function.
    source = "\n" * (first - 2) + ("if 1:\n" if lines[0][0].isspace() else "\n") + "".join(lines)
    definition = next(node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef))
    module = compile(ast.Module([rewriter().visit(definition)], []), function.__code__.co_filename, "exec")
    code = next(
        item for item in module.co_consts if isinstance(item, CodeType) and item.co_name == definition.name
    )
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    known = function.__globals__ | dict(zip(function.__code__.co_freevars, cells, strict=True))
    names = {name: _MATH if value is math else value for name, value in known.items()}
    runtime = {f".{name}": value for name, value in _RUNTIME.items()}
    return FunctionType(code, _BUILTINS | names | runtime, function.__name__, function.__defaults__)


def call_from_python(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Convert the arguments and the answer as numba does, and keep NumPy from warning."""
    given = [
        np.uint64(value) if type(value) is int and value >= 2**63 else _scalar(value) for value in arguments
    ]
    with np.errstate(all="ignore"):
        return _boxed(function(*given, **keywords))


def _boxed(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_boxed, value))
    return value.item() if isinstance(value, np.number | np.bool_) else value
