"""Writing a file aside and moving it into place, so that a failure never spoils an earlier one."""

from __future__ import annotations

import os
import uuid
from pathlib import Path


def hidden_name() -> str:
    """A fresh name for what is written aside, short for the sake of Windows' limit on paths.

    The tempfile module will not do. On Windows it retries for hours in an unwritable folder (CPython issue 66305),
    and what it makes can be read by its owner alone, even after a move (QGIS issue 66515).
    """
    return f".variowarp-{uuid.uuid4().hex[:12]}"


def write_atomically(path: str | os.PathLike[str], content: bytes | memoryview) -> None:
    """Replace the file at ``path`` with ``content``, or leave it as it was."""
    target = Path(path)
    aside = target.with_name(hidden_name())
    try:
        aside.write_bytes(content)
        aside.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None
    finally:
        if os.path.lexists(aside):
            aside.unlink()
