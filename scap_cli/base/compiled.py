"""Compiled kernels and the threads that run them."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import SupportsInt, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from scap_cli.base.kernel_cache import KernelCache
from scap_cli.base.machine import cores

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_MOST_INTERPRETED_STEPS = 2000

Function = TypeVar("Function", bound=Callable[..., object])
Item = TypeVar("Item")
Result = TypeVar("Result")


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. The function works in arrays that it is given.

    Such a kernel needs no reference counting, and so compiles faster. Kernels release the GIL.
    There is no fast-math: a result must not depend on the processor's vector width.
    """
    return _cached(function, allocates=False)


def allocating_kernel(function: Function) -> Function:
    """A kernel that also makes arrays or lists."""
    return _cached(function, allocates=True)


def python_calling_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, since it uses ``call_python``."""
    return _cached(function, allocates=False, nogil=False)


def _cached(function: Function, allocates: bool, nogil: bool = True) -> Function:
    dispatcher = numba.njit(nogil=nogil, _nrt=allocates, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def compiled_if_long(function: Function, steps: int) -> Function:
    """A kernel, or its Python source if so few steps take less time than loading it would."""
    return (
        function if steps > _MOST_INTERPRETED_STEPS else cast(Function, vars(function)["py_func"])
    )


def subroutine(function: Function) -> Function:
    """A function that only kernels call and that allocates nothing. It compiles faster."""
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def short_subroutine(function: Function) -> Function:
    """A subroutine that takes less time than a call would, and so is always inlined."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


# An index of this type spares a kernel the test for a negative one at each access.
unsigned = cast(Callable[[SupportsInt], int], np.uint32)


def inline(function: Function) -> Function:
    """A helper for kernels that is pasted into its caller."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def prepare_for_kernels() -> None:
    """Do the set-up that precedes a process's first kernel, so that no fork repeats it."""
    cpu_target.target_context.refresh()


_threads = cores()


def limit_threads(count: int) -> None:
    global _threads
    _threads = max(1, count)


def thread_count() -> int:
    return _threads


def in_chunks(work: Callable[[slice], Result], count: int, chunk: int) -> list[Result]:
    """Apply ``work`` to consecutive slices of ``range(count)``, on threads if there are several.

    The slices do not depend on the number of threads, so neither does the result. Plain threads
    stand in for Numba's ``parallel``, whose OpenMP runtime does not survive a fork.
    """
    parts = [slice(start, min(start + chunk, count)) for start in range(0, max(count, 1), chunk)]
    return on_threads(work, parts)


def on_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The result for each item, in their order."""
    if len(items) <= 1 or _threads == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(_threads) as pool:
        return list(pool.map(work, items))


def made_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The same items, none of them None. The next is made on a thread while one is used."""
    if _threads == 1:
        yield from items
        return
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


_notify: Callable[[], None] | None = None


def on_compile(notify: Callable[[], None]) -> None:
    """Call ``notify``, instead of an earlier one, when a kernel is not in the disk cache."""
    global _notify
    if _notify is None:
        methods = {"on_start": _started, "on_end": lambda *_: None}
        event.register("numba:compile", type("Notifier", (event.Listener,), methods)())
    _notify = notify


def _started(_: object, compilation: "event.Event") -> None:
    if _notify and compilation.data["dispatcher"].py_func.__module__.startswith("scap_cli."):
        _notify()
