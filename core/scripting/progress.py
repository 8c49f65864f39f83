"""A progress bar for a person at a terminal or a notebook, if tqdm is installed."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..monitor import Monitor

#: Work that ends within so many seconds shows no bar.
DELAY = 2.0
_STEPS = 1000
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"


def _is_watched() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or bool(getattr(sys.stderr, "isatty", bool)())


class _Bar:
    """Appears once the work has proved long."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._title = "Variowarp"
        self._bar: Any = None
        self._is_missing = False

    def stage(self, title: str) -> None:
        self._title = title

    def progress(self, fraction: float) -> None:
        if self._is_missing or time.monotonic() - self._start < DELAY:
            return
        if self._bar is None:
            try:
                from tqdm.auto import tqdm
            except ImportError:
                self._is_missing = True
                return
            self._bar = tqdm(desc=self._title, total=_STEPS, leave=False, bar_format=_LAYOUT)
        self._bar.set_description_str(self._title, refresh=False)
        self._bar.update(max(int(_STEPS * fraction) - self._bar.n, 0))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def default_monitor() -> Iterator[Monitor]:
    """The monitor of a caller who gives none."""
    if not _is_watched():
        yield Monitor()
        return
    bar = _Bar()
    try:
        yield Monitor(progress=bar.progress, stage=bar.stage)
    finally:
        bar.close()
