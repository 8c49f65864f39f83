"""Threads over tiles, with BLAS held to one thread meanwhile so that the two do not compete for cores."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, Callable, Generic, TypeVar, cast

import numpy as np
import scipy.linalg

from ..monitor import Monitor

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 8
#: Fewer queries take less time than starting threads does.
_THREADED_QUERIES = 2000
#: With fewer points a spare thread saves no time. With more, it would raise the peak of memory too far.
_LEAST_AHEAD, _MOST_AHEAD = 1000, 300_000
#: Seconds.
_BETWEEN_CHECKS = 0.1
_BLAS_SYMBOLS = [
    (f"{prefix}openblas_get_num_threads{suffix}", f"{prefix}openblas_set_num_threads{suffix}")
    for prefix in ("", "scipy_")
    for suffix in ("", "64_")
] + [("MKL_Get_Max_Threads", "MKL_Set_Num_Threads")]

_lock = threading.Lock()
_holders = 0
_saved: list[int] = []
_worker = threading.local()
_spare = threading.local()


@lru_cache(maxsize=1)
def _blas_controls() -> list[tuple[Any, Any]]:
    """Getter and setter of the thread count of each BLAS that numpy and scipy have loaded."""
    # On Linux and macOS a module's handle also finds its dependencies' symbols. Windows needs the library itself.
    modules = ("numpy.linalg._umath_linalg", "scipy.linalg._flapack")
    files = [str(sys.modules[name].__file__) for name in modules if name in sys.modules]
    for package in (np, scipy):
        folder = Path(str(package.__file__)).parent
        for libraries in (folder / ".libs", folder.with_name(folder.name + ".libs")):
            files += map(str, libraries.glob("*openblas*.dll"))
    controls = []
    for file in files:
        with suppress(OSError):
            library = ctypes.CDLL(file)
            controls += [(library[get], library[put]) for get, put in _BLAS_SYMBOLS if hasattr(library, get)]
            # In some versions, an OpenMP build of OpenBLAS ignores its own setting, and follows OpenMP's.
            if hasattr(library, "openblas_get_parallel") and hasattr(library, "omp_set_num_threads"):
                controls.append((library.omp_get_max_threads, library.omp_set_num_threads))
    return controls


def _limit_this_thread() -> None:
    """An OpenMP build of OpenBLAS has a limit for each thread, and a new thread starts without any (its issue 3933)."""
    with _lock:
        for _, put in _blas_controls():
            put(1)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread. Holders may overlap; the last to leave restores the setting."""
    global _holders
    with _lock:
        if _holders == 0:
            _saved[:] = [get() for get, _ in _blas_controls()]
        _holders += 1
    _limit_this_thread()
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                for (_, put), count in zip(_blas_controls(), _saved):
                    put(count)


def _start_worker() -> None:
    _worker.busy = True
    _limit_this_thread()


def _is_a_worker() -> bool:
    return getattr(_worker, "busy", False)


def thread_count() -> int:
    """Threads to use: ``VARIOWARP_THREADS`` if it is set, else the cores available, up to eight."""
    wanted = os.environ.get("VARIOWARP_THREADS", "")
    if wanted.isdigit() and int(wanted) > 0:
        return int(wanted)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_THREADS)


def threads_for(queries: int) -> int:
    """Threads for this many queries of a k-d tree."""
    if queries <= _THREADED_QUERIES or _is_a_worker():
        return 1
    return thread_count()


def slices(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most ``size`` that cover ``range(count)``."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def in_order(submit: Callable[[T], Any], items: Sequence[T], outstanding: int, monitor: Monitor) -> Iterator[Any]:
    """Results of the futures that ``submit`` makes, in order, with only so many of them ``outstanding``."""
    pending: deque[Future[Any]] = deque()
    try:
        for done in range(len(items)):
            while len(pending) < outstanding and done + len(pending) < len(items):
                pending.append(submit(items[done + len(pending)]))
            yield pending.popleft().result()
            monitor.advance((done + 1) / len(items))
    finally:
        for future in pending:
            future.cancel()


def thread_map(function: Callable[[T], R], items: Sequence[T], monitor: Monitor) -> Iterator[R]:
    """``function`` of each item, in order. A call from one of these threads runs in that thread."""
    threads = min(thread_count(), len(items))
    with serial_blas():
        if threads <= 1 or _is_a_worker():
            for item, _ in monitor.each(items):
                yield function(item)
            return
        with ThreadPoolExecutor(threads, initializer=_start_worker) as pool:
            yield from in_order(lambda item: pool.submit(function, item), items, 2 * threads, monitor)


def cancellable(task: Callable[[], R], monitor: Monitor) -> R:
    """The result of one long call into a library. If the caller cancels, the call is left to end by itself.

    So the task must use only arrays, and no monitor.
    """
    pool = ThreadPoolExecutor(1)
    future = pool.submit(task)
    try:
        while not wait([future], _BETWEEN_CHECKS).done:
            monitor.check()
    finally:
        pool.shutdown(wait=future.done())
    return future.result()


@contextmanager
def spare_thread() -> Iterator[None]:
    """Meanwhile, what this thread gives to :func:`ahead` runs on another, if a core is free for it."""
    if thread_count() == 1 or _is_a_worker() or getattr(_spare, "pool", None):
        yield
        return
    _spare.pool = ThreadPoolExecutor(1, initializer=_start_worker)
    try:
        yield
    finally:
        pool = _spare.pool
        del _spare.pool
        pool.shutdown(cancel_futures=True)


def ahead(task: Callable[[], object], points: int) -> None:
    """Have the spare thread compute something that is cached, before it is needed.

    The number of ``points`` says whether that is worth it.
    Nothing depends on that. If the task has not run, or has failed, whoever asks for the result computes it.
    """
    if _LEAST_AHEAD <= points <= _MOST_AHEAD and (pool := getattr(_spare, "pool", None)):
        pool.submit(task)


class computed_once(Generic[R]):
    """A cached property that waits for a thread which is computing it. From Python 3.12, functools' own does not."""

    def __init__(self, compute: Callable[[Any], R]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> R:
        if instance is None:
            return cast(R, self)
        known = vars(instance)
        name = self._compute.__name__
        with known.setdefault(f"lock of {name}", threading.Lock()):
            if name not in known:
                known[name] = self._compute(instance)
        result: R = known[name]
        return result
