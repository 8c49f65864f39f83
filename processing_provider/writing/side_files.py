"""Which of the files beside an output are its own, and which belong to another data set of the same name."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from ...core import InputError

#: These follow a file's whole name, as in rain.tif.ovr, so they can belong to no other.
_AFTER_THE_NAME = (".aux.xml", ".aux", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", "-wal", "-shm", "-journal")
_PYRAMIDS = (".aux", ".rrd")
_RAW = (".hdr", ".prj", ".stx", ".sta", ".clr", ".blw", ".bpw", ".bqw", *_PYRAMIDS)
_TIFF = (".tfw", ".tifw", ".tiffw", ".wld", *_PYRAMIDS)
#: By a data set's extension, those that take its place, as in rain.prj. The data set reads them if they are there.
_FOR_THE_EXTENSION = {
    ".shp": (".dbf", ".shx", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx", ".idm", ".ind"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".xml": (".xsd", ".gfs"),
    ".csv": (".csvt",),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".asc": (".prj", *_PYRAMIDS),
    ".img": (".ige", ".rde", ".rrd"),
    ".sdat": (".sgrd", ".mgrd", ".prj", *_PYRAMIDS),
    ".rst": (".rdc", ".ref", ".smp", *_PYRAMIDS),
    ".grd": (".gri",),
    **dict.fromkeys((".bil", ".bip", ".bsq", ".flt"), _RAW),
}
#: These may have been given a .prj, and do as well without one.
_MAY_HAVE_PRJ = (".csv", ".tsv", ".txt", ".xyz", ".dxf", ".dwg", ".las", ".laz", ".png", ".jpg", ".img", ".dat")


def _namesakes(target: Path) -> dict[str, Path]:
    """The files whose names go on from the target's stem, by that ending in lower case."""
    stem = target.stem
    found = {}
    for name in os.listdir(target.parent):
        ending = name[len(stem) :]
        # Whether RAIN.prj is rain.prj depends on the file system, so it is asked.
        if name.lower().startswith(stem.lower()) and target.with_name(stem + ending).is_file():
            found[ending.lower()] = target.with_name(name)
    return found


def _other_owner(ending: str, target: Path, namesakes: dict[str, Path]) -> Path | None:
    """Another data set that reads, or would read, the file with this ending."""
    for extension, file in namesakes.items():
        if extension == target.suffix.lower():
            continue
        if ending in _PYRAMIDS and ending in namesakes and _names(namesakes[ending], target):
            continue
        if ending in _FOR_THE_EXTENSION.get(extension, ()):
            return file
        if ending == ".prj" and ending in namesakes and extension in _MAY_HAVE_PRJ:
            return file
    return None


def _names(pyramids: Path, raster: Path) -> bool:
    """Whether a file of pyramids says that it was made for this raster, as it does near its start or its end."""
    name = raster.name.encode() + b"\0"
    with pyramids.open("rb") as stream:
        start = stream.read(1 << 20)
        stream.seek(max(pyramids.stat().st_size - (1 << 20), 0))
        return name in start or name in stream.read()


def own_files(target: Path) -> list[Path]:
    """The earlier output and the files that describe its content, as far as they exist and no other needs them."""
    namesakes = _namesakes(target)
    extension = target.suffix.lower()
    endings = [extension, *(extension + ending for ending in _AFTER_THE_NAME)]
    shared = [*_FOR_THE_EXTENSION.get(extension, ())]
    if extension in _MAY_HAVE_PRJ and target.is_file():
        shared.append(".prj")
    endings += [ending for ending in shared if _other_owner(ending, target, namesakes) is None]
    return [namesakes[ending] for ending in dict.fromkeys(endings) if ending in namesakes]


def files_to_move(target: Path, written: Sequence[Path]) -> list[Path]:
    """Of the files that were ``written`` aside for a target, those that are to go beside it.

    One that belongs to another data set is left out if it would not change, and refused otherwise.
    """
    namesakes = _namesakes(target)
    moved = []
    for file in written:
        ending = file.name[len(target.stem) :].lower()
        earlier = namesakes.get(ending)
        owner = _other_owner(ending, target, namesakes)
        is_orphan = earlier is not None and not target.is_file() and not file.name.startswith(target.name)
        if owner is None and not is_orphan:
            moved.append(file)
        elif earlier is None or not _same_content(file, earlier):
            whose = f"belongs to '{owner.name}'" if owner else "is not its own"
            raise InputError(
                f"Writing '{target.name}' would change '{(earlier or file).name}', which {whose}; choose another name."
            )
    return moved


def _same_content(first: Path, second: Path) -> bool:
    """Drivers differ in whether they end a .prj with a new line."""
    if abs(first.stat().st_size - second.stat().st_size) > len("\r\n"):
        return False
    return first.read_bytes().rstrip() == second.read_bytes().rstrip()


def require_no_side_file(target: Path) -> None:
    """Refuse a target that is itself a part of another data set, as rain.dbf is of rain.shp."""
    if owner := _other_owner(target.suffix.lower(), target, _namesakes(target)):
        raise InputError(f"'{target.name}' belongs to '{owner.name}'; choose another name.")
