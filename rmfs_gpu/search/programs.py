"""The searches' compiled programs, of which a process keeps only so many.

Each holds memory and dozens of memory mappings, and a service meets new sizes for ever. JAX frees
a program once its function is gone, so ours are dropped here and the user's own are left alone.
"""

import functools
import threading
import weakref
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import jax

from rmfs_gpu._utils.forks import use_threads_of

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")
MOST_PROGRAMS = 100  # a dozen sizes. One that is needed again comes from the disk cache.

_lock = threading.Lock()
_functions: "weakref.WeakSet[_Function]" = weakref.WeakSet()
on_dropping: list[Callable[[], None]] = []  # for what else is kept for each program


def jit(
    function: Callable[_Arguments, _Returned], **options: Any
) -> Callable[_Arguments, _Returned]:
    """As `jax.jit`."""
    return cast(Callable[_Arguments, _Returned], _Function(function, options))


def jit_with_static(
    position: int,
) -> Callable[[Callable[_Arguments, _Returned]], Callable[_Arguments, _Returned]]:
    """A decorator, for a function that is compiled for each value of the argument there."""
    return lambda function: jit(function, static_argnums=position)


def begin_search() -> None:
    """Drops all programs if there are too many. A running search loads its own again."""
    use_threads_of("JAX")
    with _lock:
        if sum(function.programs for function in _functions) <= MOST_PROGRAMS:
            return
        for function in _functions:
            function.renew()
        for drop in on_dropping:
            drop()


class _Function:
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._options = options
        self.renew()
        with _lock:
            _functions.add(self)

    def renew(self) -> None:
        @functools.wraps(self._function)
        def traced(*arguments: Any, **named: Any) -> Any:
            self.programs += 1
            return self._function(*arguments, **named)

        self.programs = 0
        self._jitted = jax.jit(traced, **self._options)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._jitted(*arguments, **named)

    def lower(self, *arguments: Any) -> Any:
        return self._jitted.lower(*arguments)
