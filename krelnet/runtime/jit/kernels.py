"""Hot loops: interpreted while their work is small, and else compiled by numba and cached on disk.

Both ways give the same result, to the last bit, so the choice never shows in an answer.
"""

import atexit
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial, update_wrapper
from importlib import import_module
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

from krelnet.model.errors import InputError
from krelnet.runtime.jit.sources import text_behind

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

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_preparing = threading.RLock()
_interpreted: dict[tuple["_Lazy", Any], Callable[..., Any]] = {}


class _Lazy(partial):
    """A function that is compiled when numba first needs it. Called from Python, it runs as it is written."""

    options: dict[str, bool]
    _dispatcher: Any = None

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            import numba  # before the lock, which must not wait for an import

            with _preparing:
                self._dispatcher = self._dispatcher or self._make_dispatcher(numba)
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        """numba asks any object that it meets in compiled code for this."""
        return self.dispatcher._numba_type_

    def _make_dispatcher(self, numba: Any) -> Any:
        from krelnet.runtime.jit.link_only import LinkOnly

        options = _OPTIONS | self.options
        compiled = numba.njit(**options, no_cpython_wrapper=True, pipeline_class=LinkOnly)(self.func)
        # Left alone, numba compiles a helper again for every constant that it is called with.
        typed_call = compiled.get_call_template

        def plain(kind: Any) -> Any:
            is_signed = isinstance(kind, numba.types.Integer) and kind.signed
            return numba.int64 if is_signed else numba.types.unliteral(kind)

        compiled.get_call_template = lambda args, kws: typed_call([plain(kind) for kind in args], kws)
        return compiled

    def _rewritten(self, rewriter: Any) -> Callable[..., Any]:
        """Return the function with compiled arithmetic. What it calls is interpreted too."""
        from krelnet.runtime.jit.interpreter import rewritten

        if (self, rewriter) not in _interpreted:
            function = _interpreted[self, rewriter] = rewritten(self.func, rewriter)
            names = function.__globals__
            for name in function.__code__.co_names:
                if isinstance(names.get(name), _Lazy):
                    names[name] = names[name]._rewritten(rewriter)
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

        return KernelCache(self.func, repr(_OPTIONS))

    @cached_property
    def _was_cached(self) -> bool:
        return self.cache.holds_any()

    def _stays_interpreted(self, steps: float) -> bool:
        if self._dispatcher is not None and self._dispatcher.overloads:
            return False
        self._steps += steps
        _watch.slow_starts += 1
        most = _STEPS_IF_NUMBA_IS_LOADED if _expects_numba or "numba" in sys.modules else _STEPS_IF_CACHED
        return self._steps <= most or (self._steps <= _STEPS_IF_NOT_CACHED and not self._was_cached)

    def _make_dispatcher(self, numba: Any) -> Any:
        from numba.core.compiler_lock import global_compiler_lock

        if numba.config.DISABLE_JIT:
            raise InputError("this problem needs compiled code, but NUMBA_DISABLE_JIT is set; unset it")
        dispatcher = numba.njit(**_OPTIONS, nogil=True)(self.func)
        dispatcher._cache, load_or_compile = self.cache, dispatcher.compile

        def watched(signature: Any) -> Any:
            with global_compiler_lock:  # before the file's lock, or two threads could each hold one
                if signature in dispatcher.overloads or self.cache.holds(signature):
                    return load_or_compile(signature)
                with _watch.compiling(self.name), self.cache.locked():
                    return load_or_compile(signature)

        dispatcher.compile = watched
        return dispatcher


class _StandIn(_Lazy):
    module: str

    @property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target

        intrinsic = getattr(import_module(self.module), self.func.__name__)
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(intrinsic)

    def _rewritten(self, rewriter: Any) -> Callable[..., Any]:
        return self.func


def kernel(function: Callable[Parameters, Answer]) -> Kernel[Parameters, Answer]:
    return update_wrapper(Kernel(function), function)  # type: ignore[return-value]


def unboxed_kernel(function: Callable[Parameters, Answer]) -> Kernel[Parameters, Answer]:
    """Mark a kernel that keeps the rules of unboxed.py, and so is far quicker to interpret."""
    marked = kernel(function)
    marked.is_unboxed = True
    return marked


def helper(function: Function, **options: bool) -> Function:
    """Mark a function that compiled code calls; it takes less time to compile than a kernel."""
    lazy = _Lazy(function)
    lazy.options = options
    return update_wrapper(lazy, function)  # type: ignore[return-value]


def lean_helper(function: Function) -> Function:
    """Mark a helper that makes no array, to be compiled without reference counting.

    Passing arrays or tuples of them to an ordinary helper costs atomic counter updates, which can
    outweigh a small body many times. A lean helper must not allocate, nor return or keep an array.
    """
    return helper(function, _nrt=False, forceinline=True)


def lean_routine(function: Function) -> Function:
    """A lean helper that is too long, or too seldom called, to be worth a copy in each caller."""
    return helper(function, _nrt=False)


def stand_in(module: str) -> Callable[[Function], Function]:
    """Mark what Python runs in place of the intrinsic of the same name in `module`, which imports numba."""

    def mark(function: Function) -> Function:
        lazy = _StandIn(function)
        lazy.module = module
        return update_wrapper(lazy, function)  # type: ignore[return-value]

    return mark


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


def compile_ahead(*kernels: Kernel, jobs: int) -> None:
    """Have a second process compile kernels that a large run will soon need, while this one compiles others.

    The run never depends on that process: it compiles whatever it does not find in the cache.
    """
    missing = [each for each in kernels if jobs > 1 and not _choice and not each._was_cached]
    names = [each.name for each in missing if each.name not in _asked_ahead]
    if not names or not Path(sys.executable or "").name.lower().startswith("python"):
        return  # where Python is embedded, that executable is the whole application
    import subprocess

    _asked_ahead.update(names)
    _log.info("a second process compiles %s", ", ".join(names))
    # -P and the path make it import this very copy of krelnet, and nothing from the user's folder.
    path = os.pathsep.join([str(Path(__file__).parents[3]), *filter(None, sys.path[1:])])
    command = [sys.executable, "-P", "-m", "krelnet.cli.warm_ups", *names]
    quiet: Any = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    with suppress(OSError):
        process = subprocess.Popen(
            command, env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}, **quiet
        )
        atexit.register(process.wait)
        atexit.register(process.kill)  # the last registered runs first


_asked_ahead: set[str] = set()


class _CompileWatch:
    """Times the compiles, and the waits for another process's. numba runs one at a time, though they nest."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.slow_starts = 0
        self.state: tuple[float, float | None] = (0.0, None)  # seconds so far, start of the one under way
        self.announce: Callable[[], None] | None = None

    @contextmanager
    def compiling(self, name: str) -> Iterator[None]:
        if self.announce:
            announce, self.announce = self.announce, None
            announce()
        _log.info("compiling %s", name)
        self.names.append(name)
        self.state = seconds_compiling(), time.monotonic()
        try:
            yield
        finally:
            self.names.pop()
            self.state = seconds_compiling(), time.monotonic() if self.names else None


_watch = _CompileWatch()


def seconds_compiling() -> float:
    """Return the time that this process has spent compiling kernels."""
    seconds, since = _watch.state
    return seconds if since is None else seconds + time.monotonic() - since


def slow_starts() -> int:
    """Return a count that rises while some kernel is still interpreted, or is yet to be loaded."""
    return _watch.slow_starts


def now_compiling() -> str | None:
    """Name the kernel that is being compiled, for a line of progress."""
    return next(iter(_watch.names[:1]), None)


@contextmanager
def announcing_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once, if a kernel turns out not to be in the cache."""
    _watch.announce = announce
    try:
        yield
    finally:
        _watch.announce = None
