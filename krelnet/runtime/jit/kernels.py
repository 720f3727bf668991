"""Hot loops: interpreted while their work is small, and else compiled by numba and cached on disk.

Both ways give the same result, to the last bit, so the choice never shows in an answer.
"""

import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial, update_wrapper
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, Generic, ParamSpec, TypeVar, overload

from krelnet.model.errors import InputError
from krelnet.runtime.jit.sources import text_behind
from krelnet.runtime.jit.watch import watch

_log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])
Parameters = ParamSpec("Parameters")
Answer = TypeVar("Answer")

# Tuning: the steps, of about 1 us each, for which a kernel is interpreted. Each is under what compiled code
# would cost instead, as timed on a two-core x86 server, so a wrong guess at most doubles that cost.
_STEPS_IF_NOT_CACHED = 700_000  # loading numba and compiling take 1 to 10 s
_STEPS_IF_CACHED = 150_000  # loading numba and the kernel take 0.4 s
_STEPS_IF_NUMBA_IS_LOADED = 10_000  # loading the kernel takes 10 to 30 ms
_FIRST_SLICE, _LONGEST_INTERPRETED_SLICE = 500, 32_000  # the last keeps Ctrl-C prompt

_OPTIONS = {"error_model": "numpy"}
_preparing = threading.RLock()
_interpreted: dict[tuple["_Lazy", Any], Callable[..., Any]] = {}
_dispatchers: dict["_Lazy", Any] = {}
why_plain = (
    "KRELNET_PLAIN_NUMBA is set" if os.environ.get("KRELNET_PLAIN_NUMBA", "0") not in ("", "0") else None
)


@cache
def _probed_internals() -> ModuleType | None:
    try:
        return import_module("krelnet.runtime.jit.numba_internals")
    except Exception as error:
        _fall_back(error)
        return None


def _fall_back(error: Exception) -> None:
    """Use only numba's public interface from now on. The answers are the same, and compiling is slower."""
    global why_plain
    why_plain = f"{type(error).__name__}: {error}"
    _log.info("numba is not as expected, so it is used plainly (%s)", why_plain)
    _dispatchers.clear()


def _copy(function: Any) -> FunctionType:
    return FunctionType(
        function.__code__, dict(function.__globals__), None, function.__defaults__, function.__closure__
    )


class _Lazy(partial):
    """A function that is compiled when numba first needs it. Called from Python, it runs as it is written."""

    options: dict[str, Any]
    allocates = True

    @property
    def dispatcher(self) -> Any:
        if (made := _dispatchers.get(self)) is not None:
            return made
        import numba  # before the lock, which must not wait for an import

        if numba.config.DISABLE_JIT:
            raise InputError("this problem needs compiled code, but NUMBA_DISABLE_JIT is set; unset it")
        internals = None if why_plain else _probed_internals()
        with _preparing:
            # numba gets a copy of each function, in whose globals all that it calls is numba's too.
            copies = {it: _copy(it.func) for it in self._with_all_callees() if it not in _dispatchers}
            made = _dispatchers | {it: it._wrapped(copy, internals) for it, copy in copies.items()}
            for it, copy in copies.items():
                copy.__globals__.update({name: made[callee] for name, callee in it._callees.items()})
            _dispatchers.update(made)
            return _dispatchers[self]

    @property
    def _callees(self) -> dict[str, "_Lazy"]:
        known = self.func.__globals__
        return {
            name: known[name] for name in self.func.__code__.co_names if isinstance(known.get(name), _Lazy)
        }

    def _with_all_callees(self) -> list["_Lazy"]:
        found = [self]
        for caller in found:
            found += [callee for callee in caller._callees.values() if callee not in found]
        return found

    def _wrapped(self, function: FunctionType, internals: ModuleType | None) -> Any:
        import numba

        if internals:
            return internals.helper_dispatcher(function, self.options, self.allocates)
        return numba.njit(**self.options)(function)

    def _rewritten(self, rewriter: Any) -> Callable[..., Any]:
        """Return the function with compiled arithmetic. What it calls is interpreted too."""
        from krelnet.runtime.jit.interpreter import rewritten

        if (self, rewriter) not in _interpreted:
            function = _interpreted[self, rewriter] = rewritten(self.func, rewriter)
            function.__globals__.update({name: it._rewritten(rewriter) for name, it in self._callees.items()})
        return _interpreted[self, rewriter]


class Kernel(_Lazy, Generic[Parameters, Answer]):
    """A function that Python calls, through `for_steps` or `slices`. A bare call always runs compiled.

    Compiled, it releases the interpreter lock.
    """

    is_unboxed = False
    _steps = 0.0  # asked of it so far, in this process

    def __call__(self, *args: Parameters.args, **kwargs: Parameters.kwargs) -> Answer:
        return self.dispatcher(*args, **kwargs)

    def for_steps(self, steps: float) -> Callable[Parameters, Answer]:
        """Return the function for one call, which makes about so many turns of its inner loops.

        It is interpreted until all such steps together would cost more than getting compiled code.
        """
        if _choice:
            return _choice(self)
        return self.interpreted if self._stays_interpreted(steps) else self.dispatcher

    def slices(self, steps: int) -> Iterator[tuple[Callable[Parameters, Answer], int]]:
        """For a kernel that can resume: yield without end the function, and the steps to allow it.

        Compiled, a slice has so many steps. The result must not depend on where slices end.
        """
        short = min(_FIRST_SLICE, steps)
        while not _choice and self._stays_interpreted(short):
            yield self.interpreted, short
            short = min(2 * short, _LONGEST_INTERPRETED_SLICE, steps)
        while True:
            yield _choice(self) if _choice else self.dispatcher, steps

    @property
    def name(self) -> str:
        return f"{self.func.__module__.removeprefix('krelnet.')}.{self.func.__name__}"

    @cached_property
    def interpreted(self) -> Callable[Parameters, Answer]:
        from krelnet.runtime.jit.interpreter import Rewriter, call_from_python
        from krelnet.runtime.jit.unboxed import UnboxedRewriter, call_unboxed

        if text_behind(Path(self.func.__code__.co_filename)) is None:
            return self.dispatcher  # numba reads the code that was imported, not the file
        with _preparing:
            if self.is_unboxed:
                return partial(call_unboxed, self._rewritten(UnboxedRewriter))
            return partial(call_from_python, self._rewritten(Rewriter))

    @cached_property
    def cache(self) -> Any:
        from krelnet.runtime.jit.kernel_cache import KernelCache

        return KernelCache(self.func, repr([(it.options, it.allocates) for it in self._with_all_callees()]))

    @cached_property
    def _was_cached(self) -> bool:
        return self.cache.holds_any()

    def _stays_interpreted(self, steps: float) -> bool:
        if (made := _dispatchers.get(self)) is not None and made.signatures:
            return False
        self._steps += steps
        watch.slow_starts += 1
        most = _STEPS_IF_NUMBA_IS_LOADED if _expects_numba or "numba" in sys.modules else _STEPS_IF_CACHED
        return self._steps <= most or (self._steps <= _STEPS_IF_NOT_CACHED and not self._was_cached)

    def _wrapped(self, function: FunctionType, internals: ModuleType | None) -> Any:
        import numba

        if internals:
            return internals.kernel_dispatcher(function, self.options, self.cache, self._plain_after)
        # numba names its files after the function, and would itself miss an edit to a helper in another file.
        function.__qualname__ += self.cache.digest(numba.config.BOUNDSCHECK)
        dispatcher, is_kept = numba.njit(**self.options)(function), self.cache.leave_mark()
        try:
            dispatcher = numba.njit(**self.options, cache=is_kept)(function)
        except RuntimeError as error:  # numba has no folder that it can write
            self.cache.unsaved, is_kept = str(error), False
        with suppress(Exception):  # without it, only the note and the allowance in the time limit are lost
            watch.listen_to(dispatcher, self.name, is_kept)
        return dispatcher

    def _plain_after(self, error: Exception) -> Any:
        _fall_back(error)
        return self.dispatcher


class _StandIn(_Lazy):
    module: str

    def _wrapped(self, function: FunctionType, internals: ModuleType | None) -> Any:
        return getattr(import_module(self.module), self.func.__name__)

    def _rewritten(self, rewriter: Any) -> Callable[..., Any]:
        return self.func


def _marked(kind: type[_Lazy], function: Callable[..., Any] | None, **fields: Any) -> Any:
    """Decorate the function, or if there is none yet, return the decorator."""
    if function is None:
        return partial(_marked, kind, **fields)
    lazy = kind(function)
    vars(lazy).update(fields)
    return update_wrapper(lazy, function)


@overload
def kernel(function: Callable[Parameters, Answer]) -> Kernel[Parameters, Answer]: ...
@overload
def kernel(*, unboxed: bool) -> Callable[[Callable[Parameters, Answer]], Kernel[Parameters, Answer]]: ...
def kernel(function: Any = None, *, unboxed: bool = False) -> Any:
    """Mark a function that Python calls. If it keeps the rules of unboxed.py, it is interpreted faster."""
    return _marked(Kernel, function, options=_OPTIONS | {"nogil": True}, is_unboxed=unboxed)


@overload
def helper(function: Function) -> Function: ...
@overload
def helper(*, inline: bool = ..., allocates: bool = ...) -> Callable[[Function], Function]: ...
def helper(function: Any = None, *, inline: bool = True, allocates: bool = False) -> Any:
    """Mark a function that compiled code calls; it takes less time to compile than a kernel.

    Say `allocates` if it makes, returns or keeps an array. Others count no references, which can outweigh a
    small body many times, and are copied into each caller. `inline=False` suits those that are long or rare.
    """
    options = _OPTIONS | ({"forceinline": True} if inline and not allocates else {})
    return _marked(_Lazy, function, options=options, allocates=allocates)


def stand_in(module: str) -> Callable[[Function], Function]:
    """Mark what Python runs in place of the intrinsic of the same name in `module`, which imports numba."""
    return _marked(_StandIn, None, options={}, module=module)


_expects_numba = False


def expect_numba() -> None:
    """Say that some kernel will load numba anyway, so that the earlier ones gain nothing by avoiding that."""
    global _expects_numba
    _expects_numba = True


_choice: Callable[[Kernel], Callable[..., Any]] | None = None


@contextmanager
def choosing(choice: Callable[[Kernel], Callable[..., Any]]) -> Iterator[None]:
    """On all threads, let `choice` give a kernel's `interpreted` or `dispatcher` whatever its steps."""
    global _choice
    usual, _choice = _choice, choice
    try:
        yield
    finally:
        _choice = usual
