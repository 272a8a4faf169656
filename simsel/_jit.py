"""The one place that says how and when simsel compiles a function.

Starting numba takes half a second, and compiling takes several, where a small study takes a
hundredth. So numba is imported only when a compiled function is first needed, and the functions
that are marked `plain_at_first` put that off by running as plain Python for a while.
"""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial, update_wrapper
from typing import Any

import numpy as np

_PLAIN_SECONDS = 0.1  # In all. That is a fifth of what starting numba takes.
_PLAIN_ROWS = 64  # With more systems than this, a single plain call may take too long.


class _PlainWork(threading.local):
    is_under_way = False
    seconds = 0.0


_plain = _PlainWork()


class _OptionalCache:
    """Stands in for numba's cache of a function. What it cannot read or write is compiled."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # Unpickling a damaged file may raise anything.
            self._remove_index()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._cache.save_overload(*arguments)
        except Exception:
            # The index is written first, and may now name a file that holds older code.
            self._remove_index()

    def _remove_index(self) -> None:
        """Unlike writing an empty index, this works on a full disk."""
        with suppress(OSError, AttributeError):
            os.remove(self._cache._cache_file._index_path)  # noqa: SLF001


class _Compiled(partial[Any]):
    """Stands in for numba's function. As a `partial`, it adds next to nothing to each call."""

    __wrapped__: Callable[..., Any]
    __name__: str
    options: dict[str, Any]
    may_wait = False

    @cached_property
    def dispatcher(self) -> Any:
        import numba

        options = {"error_model": "numpy", **self.options}
        try:
            dispatcher = numba.njit(**{"cache": True, **options})(self.__wrapped__)
        except (RuntimeError, OSError):  # No folder is writable, so each process compiles.
            return numba.njit(**options)(self.__wrapped__)
        if cache := vars(dispatcher).get("_cache"):  # With NUMBA_DISABLE_JIT there is none.
            vars(dispatcher)["_cache"] = _OptionalCache(cache)
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        """How numba finds the function when another calls it."""
        return self.dispatcher._numba_type_

    def first_calls(self, *arguments: Any, **named: Any) -> Any:
        """Run plain if that is allowed. Otherwise, send this and all later calls to numba."""
        if _plain.is_under_way or self.options.get("no_cpython_wrapper"):
            return self.__wrapped__(*arguments, **named)
        can_wait = self.may_wait and "numba" not in sys.modules
        if can_wait and _plain.seconds < _PLAIN_SECONDS and len(arguments[0]) <= _PLAIN_ROWS:
            _plain.is_under_way = True
            started = time.perf_counter()
            try:
                with np.errstate(all="ignore"):
                    return self.__wrapped__(*arguments, **named)
            except (ArithmeticError, ValueError):  # Compiled, it gives inf or NaN instead.
                pass
            finally:
                _plain.is_under_way = False
                _plain.seconds += time.perf_counter() - started
        self.__setstate__((self.dispatcher, (), None, vars(self)))  # type: ignore[attr-defined]
        return self(*arguments, **named)

    def __reduce__(self) -> Any:
        home = None if self.__module__ == "__main__" else sys.modules.get(self.__module__)
        if getattr(home, self.__name__, None) is self:
            return self.__name__
        return _as_it_is, (self.dispatcher,)


def _as_it_is(dispatcher: Any) -> Any:
    return dispatcher


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first call and cache on disk. Division by zero gives inf or NaN, as in NumPy."""
    stand_in: Any = _Compiled(lambda *arguments, **named: stand_in.first_calls(*arguments, **named))
    stand_in.options = options
    stand_in.first_target = stand_in.func  # It must outlive its call.
    return update_wrapper(stand_in, function)


def dispatcher_of(function: Any) -> Any:
    """numba's own function behind this one, or None if it runs as plain Python."""
    function = function.dispatcher if isinstance(function, _Compiled) else function
    return function if hasattr(function, "overloads") else None


def plain_at_first(function: Any) -> Any:
    """Let a compiled function run uncompiled while that is quick, and its first argument short.

    It must give the same result either way, and write to no argument if it can raise.
    """
    function.may_wait = True
    return function


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that makes no arrays, for the hot loop.

    It then needs no reference counts, which would cost more than a small rule's arithmetic. It
    may loop, use `math`, draw from a generator and call other kernels. Where it must make arrays,
    use `numba.njit`.

    >>> from simsel.rules import kernel
    >>> @kernel
    ... def always_the_first(state, rng):
    ...     state.queue[0] = 0
    ...     return 1
    """
    return compiled(function, _nrt=False, forceinline=True)


def part(function: Callable[..., Any]) -> Any:
    """A kernel that is meant for compiled code to call. From Python it runs uncompiled.

    It gets no wrapper for calls from Python, which takes longer to compile than most kernels do.
    """
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "cache": False}
    return compiled(function, _nrt=False, forceinline=True, **bare)


def summing(function: Callable[..., Any]) -> Any:
    """A kernel that may add in any order, which lets the processor add several at once."""
    return compiled(function, _nrt=False, fastmath={"reassoc"})
