"""The files behind a run's inputs, through any VRT, subdataset or archive."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from osgeo import gdal

from .data_sets import VRT_DRIVERS, gdal_opened
from .gdal_errors import hushed
from .snapshot import Source

#: What may stand before or after a path, as in NETCDF:"m.nc":rain, vrt://a.tif?bands=2 or /vsizip/{a.zip}/b.shp.
_SEPARATOR = re.compile(r"""/vsi[a-z0-9_]+/|://|[:"'|?,{}=&]""")
_MOST_SEPARATORS = 60
_SOURCE_ELEMENTS = ("sourcefilename", "sourcedataset", "srcdatasource")


@dataclass(frozen=True)
class SourceFile:
    """A file that a run reads. The ``table`` in it may be named, or be among those that a ``vrt``'s text names."""

    file: Path
    table: str = ""
    vrt: str = ""


def _file_or_archive(path: str) -> str:
    """The file at this path, or the archive that the path leads into. Empty if there is neither."""
    while path and not os.path.exists(path) and path != os.path.dirname(path):
        path = os.path.dirname(path)
    return os.path.realpath(path) if os.path.isfile(path) else ""


def _files_named_in(address: str, folder: str) -> set[str]:
    """The files that any part of an address names. A path may itself hold separators, as C:/data does."""
    found: set[str] = set()
    for text in {address, unquote(address)}:
        separators = [*_SEPARATOR.finditer(text)][:_MOST_SEPARATORS]
        for start in [0, *(each.end() for each in separators)]:
            ends = [end for end in [*(each.start() for each in separators), len(text)] if end > start]
            found.update(_file_or_archive(os.path.join(folder, text[start:end])) for end in ends)
    return found - {""}


def _addresses_in(node: list[Any]) -> Iterator[str]:
    """From a node of GDAL's XML tree, which is its type, its name and its children."""
    _, name, *children = node
    for child in children:
        if child[0] == gdal.CXT_Text and name.lower() in _SOURCE_ELEMENTS:
            yield child[1].strip()
        yield from _addresses_in(child)


def _vrt_at(file: str) -> tuple[str, list[str]]:
    """The text of a VRT and the addresses of its sources. GDAL's own list misses those of unions and subdatasets."""
    with suppress(RuntimeError, OSError), hushed():
        if gdal.IdentifyDriverEx(file, allowed_drivers=list(VRT_DRIVERS), sibling_files=[os.path.basename(file)]):
            text = Path(file).read_text(encoding="utf-8", errors="replace")
            return text, [*_addresses_in(gdal.ParseXMLString(text) or [0, ""])]
    return "", []


def _listed_by_gdal(file: str) -> set[str]:
    dataset = gdal_opened(file, gdal.OF_RASTER | gdal.OF_VECTOR)
    with hushed():
        return {*map(_file_or_archive, (dataset.GetFileList() or ()) if dataset is not None else ())} - {""}


def files_read(sources: Sequence[Source]) -> list[SourceFile]:
    """Every file that these inputs read."""
    found: set[SourceFile] = set()
    waiting = [
        SourceFile(Path(file), source.table) for source in sources for file in _files_named_in(source.address, "")
    ]
    for each in waiting:
        found.update(SourceFile(Path(file), each.table) for file in _listed_by_gdal(str(each.file)))
    followed = set()
    while waiting:
        current = waiting.pop()
        found.add(current)
        if current.file in followed:
            continue
        followed.add(current.file)
        text, addresses = _vrt_at(str(current.file))
        for address in set(addresses):
            files = _files_named_in(address, str(current.file.parent)) | _files_named_in(address, "")
            waiting += [SourceFile(Path(file), vrt=text) for file in files]
    return list(found)
