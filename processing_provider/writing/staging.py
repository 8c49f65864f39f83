"""Output files are written in a hidden folder beside their destination, and moved into place together at the end."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from ...core import InputError
from .containers import require_own
from .replacing import replacement
from .scratch import new_folder


def _written(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if not file.name.startswith(".variowarp-"))


def _require_unlocked(files: list[Path]) -> None:
    """Windows cannot replace a file that is open, and then refuses even to give it the name that it has."""
    for file in files:
        try:
            os.rename(file, file)
        except OSError:
            raise InputError(
                f"Cannot replace '{file.name}', which is in use; remove its layer from the project and close it in "
                "other programs, or choose another name."
            ) from None


def _require_room(folder: Path, name: str) -> None:
    """Some writers say nothing when the disk fills as they close a file. Such a file cannot grow any further."""
    try:
        for file in filter(Path.is_file, folder.iterdir()):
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
        #: Each file that a trial has shown to be written, with the output that writes it and its content there.
        self._expected: dict[Path, tuple[Path, bytes]] = {}

    def reserve(self, destination: str) -> Path:
        """Where to write what will become ``destination``. An unusable destination is refused now, before any work."""
        target = Path(os.path.realpath(destination))
        if target in self._folders:
            raise InputError(f"Two outputs would both be written to '{destination}'; give each its own file.")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"Cannot write '{destination}', which is a folder or is read-only; choose another name.")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            self._folders[target] = new_folder(target.parent)
        except OSError as error:
            raise InputError(f"Cannot write '{destination}' ({error.strerror}); choose another folder.") from None
        _require_unlocked(replacement(target, []).leaving)
        return self._folders[target] / target.name

    def target_of(self, staged: Path) -> Path:
        """The destination of a file that is written aside."""
        return next(target for target, folder in self._folders.items() if folder == staged.parent)

    def inspect(self, staged: Path, trial: Path | None) -> None:
        """Refuse an output whose ``trial`` shows that it would harm other data, or another output."""
        target = self.target_of(staged)
        require_own(target, trial)
        for file in replacement(target, _written(trial.parent)).arriving if trial else []:
            place = target.with_name(file.name)
            content = file.read_bytes().rstrip()
            writer, other_content = self._expected.setdefault(place, (target, content))
            if (writer != target and other_content != content) or (place != target and place in self._folders):
                raise InputError(f"Two outputs would both write '{file.name}'; give each its own name.")

    def release(self, staged: Path) -> None:
        """Give up one output, and leave its destination as it is."""
        self._folders = {target: folder for target, folder in self._folders.items() if folder != staged.parent}
        shutil.rmtree(staged.parent, ignore_errors=True)

    @property
    def targets(self) -> list[Path]:
        """The destinations."""
        return list(self._folders)

    def commit(self) -> None:
        """Move everything into place. If a move fails, as on a file open elsewhere, all earlier files return."""
        for target, folder in self._folders.items():
            _require_room(folder, target.name)
        # Earlier files go first, all of them, since two outputs may share a side file such as a .prj.
        leaving: dict[Path, Path] = {}
        arriving: dict[Path, Path] = {}
        for target, folder in self._folders.items():
            if not (written := _written(folder)):
                continue
            change = replacement(target, written)
            arriving.update({target.with_name(file.name): file for file in change.arriving})
            kept = new_folder(folder)
            leaving.update({file: kept / file.name for file in change.leaving})
        undo: list[tuple[Path, Path]] = []
        try:
            for source, place in [*leaving.items(), *((file, place) for place, file in arriving.items())]:
                if source in leaving and not source.is_file():
                    continue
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
