"""Rows that QGIS's delimited text provider drops without a word."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from qgis.core import QgsProcessingUtils
from qgis.PyQt.QtCore import QUrl

from ...core import InputError, Monitor
from ...core.host import counted
from ..snapshot import VectorSnapshot
from .trial_layers import opened

_GEOMETRY_KEYS = ("xField", "yField", "zField", "mField", "wktField", "geomType")
_CHUNK = 1 << 22


def _rows(address: str, query: str, located: bool) -> int:
    """The rows that QGIS finds in a file with these options: all of them, or those whose place it can read."""
    dropped = ("subset", "watchFile", *(() if located else _GEOMETRY_KEYS))
    kept = [item for item in query.split("&") if item.partition("=")[0] not in dropped]
    uri = f"{address}?{'&'.join(kept if located else [*kept, 'geomType=none'])}"
    with opened(uri, "delimitedtext") as layer:
        return max(int(layer.featureCount()), 0)


def _open_text(file: Path) -> TextIO:
    """The file with every line ending read as a line feed. Latin-1 keeps the bytes of any narrow encoding."""
    with file.open("rb") as stream:
        start = stream.read(2)
    big_endian = start == b"\xfe\xff" or start[:1] == b"\0"
    wide = big_endian or start == b"\xff\xfe" or start[1:] == b"\0"
    return file.open(encoding=f"utf-16-{'be' if big_endian else 'le'}" if wide else "latin-1", errors="replace")


def _chunks(stream: TextIO, monitor: Monitor) -> Iterator[str]:
    while chunk := stream.read(_CHUNK):
        monitor.check()
        yield chunk


def _scan(file: Path, monitor: Monitor) -> tuple[int, bool]:
    """The number of lines, and whether their endings are of several kinds."""
    lines = 0
    last = "\n"
    with _open_text(file) as stream:
        for chunk in _chunks(stream, monitor):
            lines = lines + chunk.count("\n")
            last = chunk[-1]
        return lines + (last != "\n"), isinstance(stream.newlines, tuple)


def _rows_with_one_ending(file: Path, query: str, monitor: Monitor) -> int:
    copy = Path(QgsProcessingUtils.tempFolder(), f"{uuid.uuid4().hex}.csv")
    try:
        with _open_text(file) as stream, copy.open("w", encoding=stream.encoding, newline="\n") as written:
            written.writelines(_chunks(stream, monitor))
        return _rows(bytes(QUrl.fromLocalFile(str(copy)).toEncoded()).decode(), query, located=False)
    finally:
        with suppress(OSError):
            copy.unlink()


def check_rows(layer: VectorSnapshot, monitor: Monitor) -> None:
    """Count the rows that QGIS could not place, and refuse a file whose rows it has run together."""
    address, _, query = layer.text_uri.partition("?")
    file = Path(QUrl.fromEncoded(address.encode()).toLocalFile())
    lines, mixed = _scan(file, monitor) if file.is_file() else (-1, False)
    if lines == layer.count + ("useHeader=no" not in query.replace("No", "no")):
        return
    rows = _rows(address, query, located=False)
    # QGIS takes the first line's ending for all, and runs the lines with another into one.
    if mixed and (whole := _rows_with_one_ending(file, query, monitor)) != rows:
        raise InputError(
            f"The text file behind layer '{layer.name}' mixes kinds of line ending, so QGIS reads {rows:,} of its "
            f"{whole:,} rows; open it in a text editor or spreadsheet, save it again, and load it anew."
        )
    if (dropped := rows - _rows(address, query, located=True)) > 0:
        monitor.warn(
            f"QGIS left out {counted(dropped, 'row')} of the text file behind layer '{layer.name}', whose coordinates "
            "it could not read; check the layer's delimiter and decimal separator."
        )
