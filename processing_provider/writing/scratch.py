"""Hidden folders beside a destination."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.host import hidden_name


def new_folder(parent: Path) -> Path:
    """A hidden folder with the ordinary permissions of its parent, which the files in it inherit and keep."""
    folder = parent / hidden_name()
    folder.mkdir()
    return folder


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """A path of the same name in a folder of its own, which is removed afterwards."""
    try:
        folder = new_folder(path.parent)
        try:
            yield folder / path.name
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, path.name) from None
