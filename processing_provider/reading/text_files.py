"""Rows that QGIS's delimited text provider drops without a word."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

from ...core import Monitor
from ...core.monitor import counted

_GEOMETRY_KEYS = ("xField", "yField", "zField", "mField", "wktField", "geomType")


def open_quietly(uri: str, provider: str) -> QgsVectorLayer:
    """A layer that loads no style and never asks for a CRS."""
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    return QgsVectorLayer(uri, "", provider, options)


def _dropped_rows(uri: str) -> int:
    """How many more rows the file has as a plain table than as the layer with this URI."""
    file, _, query = uri.partition("?")

    def rows(without: tuple[str, ...], *more: str) -> int:
        kept = [item for item in query.split("&") if item.partition("=")[0] not in ("subset", "watchFile", *without)]
        return max(int(open_quietly(f"{file}?{'&'.join([*kept, *more])}", "delimitedtext").featureCount()), 0)

    return max(rows(_GEOMETRY_KEYS, "geomType=none") - rows(()), 0)


def _mixes_line_endings(uri: str) -> bool:
    """QGIS takes the first line's ending for all, and runs the lines with another into one."""
    file = Path(QUrl.fromEncoded(uri.partition("?")[0].encode()).toLocalFile())
    if not file.is_file():
        return False
    text = re.sub(rb'"[^"]*"', b"", file.read_bytes().replace(b"\0", b"")).rstrip()
    both = text.count(b"\r\n")
    return sum(count > 0 for count in (both, text.count(b"\r") - both, text.count(b"\n") - both)) > 1


def warn_of_lost_rows(uri: str, name: str, monitor: Monitor) -> None:
    """Say so if the layer has fewer rows than its file."""
    if dropped := _dropped_rows(uri):
        monitor.warn(
            f"QGIS left out {counted(dropped, 'row')} of the text file behind layer '{name}', whose coordinates it "
            "could not read; check the layer's delimiter and decimal separator."
        )
    if _mixes_line_endings(uri):
        monitor.warn(
            f"The text file behind layer '{name}' mixes kinds of line ending, which can make QGIS lose rows; "
            "check the layer's feature count, or save the file again."
        )
