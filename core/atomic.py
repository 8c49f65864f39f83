"""Writing a file aside and moving it into place, so that a failure never spoils an earlier one."""

from __future__ import annotations

import os
import uuid
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], content: bytes | memoryview) -> None:
    """Replace the file at ``path`` with ``content``, or leave it as it was."""
    target = Path(path)
    aside = target.with_name(f".variowarp-{uuid.uuid4().hex}")
    try:
        aside.write_bytes(content)
        aside.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None
    finally:
        if os.path.lexists(aside):
            aside.unlink()
