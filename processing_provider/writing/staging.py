"""Output files are written in a hidden folder beside their destination, and moved into place together at the end."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path

from ...core import InputError

#: Files beside an output that describe its content, and would mislead once that is replaced.
_STALE_ADDED = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")
_STALE_REPLACED = {".shp": (".qix", ".sbn", ".sbx", ".prj", ".qpj", ".cpg"), ".asc": (".prj",)}


def _require_room(folder: Path, name: str) -> None:
    """Some writers say nothing when the disk fills as they close a file. Such a file cannot grow any further."""
    try:
        for file in folder.iterdir():
            size = file.stat().st_size
            with file.open("ab") as stream:
                stream.write(bytes(8192))
            os.truncate(file, size)
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None


class Staging:
    """The files of one run."""

    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}

    def reserve(self, destination: str) -> Path:
        """Where to write what will become ``destination``. An unusable destination is refused now, before any work."""
        target = Path(os.path.realpath(destination))
        if target in self._folders:
            raise InputError(f"Two outputs would both be written to '{destination}'; give each its own file.")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"Cannot write '{destination}', which is a folder or is read-only; choose another name.")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            self._folders[target] = Path(tempfile.mkdtemp(prefix=".variowarp-", dir=target.parent))
        except OSError as error:
            raise InputError(f"Cannot write '{destination}' ({error.strerror}); choose another folder.") from None
        return self._folders[target] / target.name

    def commit(self) -> None:
        """Move everything into place. If a move fails, as on a file open elsewhere, all earlier files return."""
        for target, folder in self._folders.items():
            _require_room(folder, target.name)
        undo: list[tuple[Path, Path]] = []
        try:
            for target, folder in self._folders.items():
                written = sorted(folder.iterdir())
                stale = [target.with_name(target.name + ending) for ending in _STALE_ADDED]
                stale += [target.with_suffix(ending) for ending in _STALE_REPLACED.get(target.suffix.lower(), ())]
                kept = Path(tempfile.mkdtemp(dir=folder))
                earlier = {*stale, *(target.with_name(file.name) for file in written)} if written else set()
                moves = [(file, kept / file.name) for file in earlier if file.is_file()]
                for source, place in moves + [(file, target.with_name(file.name)) for file in written]:
                    source.replace(place)
                    undo.append((place, source))
        except OSError:
            for place, source in reversed(undo):
                place.replace(source)
            raise

    def discard(self) -> None:
        """Remove whatever has not been moved into place."""
        for folder in self._folders.values():
            shutil.rmtree(folder, ignore_errors=True)
