"""Results that are kept for a while, since the next date of a map needs them again."""

from __future__ import annotations

import threading
from collections.abc import Hashable
from typing import Any, Callable, Generic, TypeVar

T = TypeVar("T")


def _bytes_of(result: Any) -> int:
    return sum(map(_bytes_of, result)) if isinstance(result, tuple) else int(result.nbytes)


class Recent(Generic[T]):
    """The latest results, up to so many bytes. Threads may share it, and a copy for a worker starts empty."""

    def __init__(self, most_bytes: float) -> None:
        self._most_bytes = most_bytes
        self._bytes = 0
        self._results: dict[Hashable, T] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Recent, (self._most_bytes,)

    def __call__(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The result under this key. It is an array, a tuple of arrays, or anything else that has ``nbytes``."""
        with self._lock:
            if key in self._results:
                self._results[key] = self._results.pop(key)
                return self._results[key]
        result = compute()
        with self._lock:
            if key not in self._results:
                self._results[key] = result
                self._bytes += _bytes_of(result)
            while self._bytes > self._most_bytes:
                self._bytes -= _bytes_of(self._results.pop(next(iter(self._results))))
        return result
