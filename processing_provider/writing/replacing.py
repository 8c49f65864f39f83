"""Which files an output may replace or remove, and the proof that all other data stay as they are.

GDAL says which files make up the earlier data set at the output's path, and each of the others of the same name. The
change is then rehearsed on links to them. Whatever is not proven to be the earlier output's own stays.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...core import InputError
from ...core.host import hidden_name, listed
from ..data_sets import DataSet, data_set_at
from .scratch import scratch_beside

#: GDAL and SQLite add these to a file's whole name, as in rain.tif.ovr, so they can belong to no other path.
_AFTER_THE_NAME = (".aux.xml", ".aux", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", "-wal", "-shm", "-journal")
#: By driver, files that it reads but may leave out of its list. One that is missing here is merely kept.
_UNLISTED = {"CSV": (".csvt",), "GML": (".gfs", ".xsd"), "ESRI Shapefile": (".idm", ".ind", ".qpj")}
_LARGE_BYTES = 50_000_000


@dataclass(frozen=True)
class Replacement:
    """The earlier files that are ``leaving``, and those of the newly written ones that are ``arriving``."""

    leaving: list[Path]
    arriving: list[Path]


def _link(file: Path, folder: Path) -> None:
    """Have a file appear in another folder. Windows may refuse a symbolic link, and cannot remove a hard one while
    the file is open. So a small file is copied in preference to that."""
    is_large = file.stat().st_size > _LARGE_BYTES
    for make in (os.symlink, os.link) if is_large else (os.symlink,):
        with suppress(OSError):
            make(file, folder / file.name)
            return
    shutil.copyfile(file, folder / file.name)


def _names_in(folder: Path) -> dict[tuple[int, int, str], str]:
    return {_identity(file): file.name for file in folder.iterdir()}


def _identity(file: Path) -> tuple[int, int, str]:
    status = file.lstat()
    return status.st_dev, status.st_ino, file.name.lower()


def _present(folder: Path, names: Iterable[str]) -> set[str]:
    """Those that exist, as the folder spells them. Whether RAIN.prj is rain.prj depends on the file system."""
    spelled = _names_in(folder)
    return {spelled[_identity(folder / name)] for name in names if (folder / name).is_file()}


def _namesakes(target: Path) -> list[Path]:
    """The files that could share a side file with the target, and those side files."""
    stem = target.stem.lower()
    found = []
    for name in os.listdir(target.parent):
        plain = name.lower()
        starts = {plain, plain.rpartition(".")[0]}
        starts.update(plain.removesuffix(ending).rpartition(".")[0] for ending in _AFTER_THE_NAME)
        if stem in starts or target.name.lower().startswith(f"{plain}."):
            found.append(target.with_name(name))
    return sorted(filter(Path.is_file, found))


def _files_of(data_set: DataSet | None, folder: Path) -> set[str]:
    """Its files in the rehearsal's folder."""
    if data_set is None:
        return set()
    unlisted = [data_set.files[0].stem + ending for ending in _UNLISTED.get(data_set.driver, ())]
    return _present(folder, [*(file.name for file in data_set.files if file.parent == folder), *unlisted])


def _bearing_the_name(path: Path) -> set[str]:
    return _present(path.parent, [path.name + ending for ending in ("", *_AFTER_THE_NAME)])


def _other_data_sets(folder: Path, taken: set[str]) -> dict[str, DataSet]:
    """By main file. A shapefile also opens by its .dbf, which is then no data set of its own."""
    found = {name: data_set_at(folder / name) for name in sorted(set(os.listdir(folder)) - taken)}
    return {name: own for name, own in found.items() if own and own.files[0].name.lower() == name.lower()}


def _read_alone(target: Path, written: Sequence[Path]) -> DataSet | None:
    with scratch_beside(target) as path:
        for file in written:
            _link(file, path.parent)
        return data_set_at(path)


def replacement(target: Path, written: Sequence[Path]) -> Replacement:
    """How the files that were ``written`` aside can become the ``target``, or a refusal if that would do harm."""
    namesakes = _namesakes(target)
    if {file.name for file in namesakes} <= {target.name + ending for ending in ("", *_AFTER_THE_NAME)}:
        return Replacement(namesakes, list(written))
    alone = _read_alone(target, written)
    with scratch_beside(target) as path:
        folder = path.parent
        for file in namesakes:
            _link(file, folder)
        own, others = _ownership(path, alone, written)
        for name in own:
            (folder / name).unlink()
        # A file that is not ours stays. The output can do with it if it says the same, as a shared .prj may.
        kept = _present(folder, [file.name for file in written])
        arriving = [file for file in written if not (folder / file.name).exists()]
        for file in arriving:
            _link(file, folder)
        if alone and not alone.reads_like(found := data_set_at(path)):
            raise _misread(path, kept or _files_of(found, folder) - {file.name for file in arriving}, others)
        for name, before in others.items():
            if not before.reads_like(data_set_at(folder / name)):
                changed = [file.name for file in arriving if file.name != target.name] or [target.name]
                raise InputError(
                    f"Writing '{target.name}' would add {listed(changed, 3)}, which GDAL would take for a file that "
                    f"belongs to '{name}'; choose another name."
                )
    return Replacement([target.with_name(name) for name in sorted(own)], arriving)


def _ownership(path: Path, new: DataSet | None, written: Sequence[Path]) -> tuple[set[str], dict[str, DataSet]]:
    """The files of the earlier data set at a path that no other reads, and those other data sets."""
    folder = path.parent
    earlier = data_set_at(path)
    if earlier and earlier.files[0].name.lower() != path.name.lower():
        raise InputError(f"'{path.name}' belongs to '{earlier.files[0].name}'; choose another name.")
    certain = _bearing_the_name(path)
    own = _files_of(earlier, folder)
    if earlier and new and earlier.driver == new.driver:
        own |= _present(folder, [file.name for file in written])
    others = _other_data_sets(folder, own | certain)
    for name, other in others.items():
        theirs = _files_of(other, folder)
        if theirs & _present(folder, [path.name]):
            raise InputError(f"'{path.name}' belongs to '{name}'; choose another name.")
        own -= theirs
    return {name for name in own - certain if not _is_missed(folder / name, others)} | certain, others


def _is_missed(file: Path, others: dict[str, DataSet]) -> bool:
    """Whether another data set reads differently without a file. Not every driver lists all that it reads."""
    hidden = file.replace(file.with_name(hidden_name()))
    try:
        return not all(other.reads_like(data_set_at(file.with_name(name))) for name, other in others.items())
    finally:
        hidden.replace(file)


def _misread(path: Path, foreign: set[str], others: dict[str, DataSet]) -> InputError:
    """The refusal of an output that would not read rightly with these files, which are not its own."""
    for name, other in others.items():
        theirs = _files_of(other, path.parent) | {
            each for each in foreign if _is_missed(path.with_name(each), {name: other})
        }
        if shared := sorted((foreign & theirs) - {name}):
            return InputError(
                f"Writing '{path.name}' would change '{shared[0]}', which belongs to '{name}'; choose another name."
            )
    culprit = listed(sorted(foreign), 3) if foreign else f"another file named '{path.stem}'"
    return InputError(
        f"'{path.name}' would be read wrongly beside {culprit}, which may belong to other data; remove that if it is "
        "a leftover, or choose another name."
    )
