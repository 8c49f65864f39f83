"""What the text of a destination means, and whether it would overwrite one of the run's own inputs."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsDataSourceUri

from ...core import InputError
from ..sources import SourceFile
from .containers import Member, members


class TableInFile(NamedTuple):
    """A table to add to a GeoPackage or another database file, or to replace there."""

    file: Path
    name: str

    @classmethod
    def of(cls, destination: str) -> TableInFile | None:
        """From ``ogr:dbname='…' table="…"``, or from ``file|layername=…``."""
        if destination.startswith("ogr:"):
            address = QgsDataSourceUri(destination[len("ogr:") :])
            file = address.database()
            name = address.table()
        elif match := re.match(r"([^|]+)\|layername=([^|]+)", destination):
            file, name = match.groups()
        else:
            return None
        return cls(Path(os.path.realpath(file)), name) if file and name else None

    def address(self) -> str:
        """In the one form that every QGIS takes for a table."""
        address = QgsDataSourceUri()
        address.setDatabase(str(self.file))
        address.setDataSource("", self.name, "geom")
        return f"ogr:{address.uri()}"

    def require_free(self, sources: Sequence[SourceFile]) -> None:
        """Refuse a table that is an input or a raster, or a file to which QGIS cannot add one."""
        present = {Member(each.is_raster, each.name.lower()) for each in members(self.file)}
        if self.file.suffix.lower() not in (".gpkg", ".sqlite", ".db"):
            raise InputError(f"A table cannot be added to '{self.file.name}'; choose a GeoPackage, or a new file.")
        if Member(True, self.name.lower()) in present:
            raise InputError(f"'{self.name}' in '{self.file.name}' is a raster; choose another name for the table.")
        for source in sources:
            is_only_table = not source.table and present == {Member(False, self.name.lower())}
            is_named = source.table.lower() == self.name.lower() or self._is_named_in(source.vrt)
            if _is_same(source.file, self.file) and (is_only_table or is_named):
                raise InputError(f"Table '{self.name}' of '{self.file.name}' is an input; choose another name.")

    def _is_named_in(self, text: str) -> bool:
        return bool(re.search(rf"(?<![\w.]){re.escape(self.name)}(?![\w.])", text, re.IGNORECASE))


def _is_same(first: Path, second: Path) -> bool:
    return first.is_file() and second.is_file() and first.samefile(second)


def require_local(destination: str) -> None:
    """Refuse a path in one of GDAL's virtual file systems, where nothing can be written aside and moved."""
    if match := re.match(r"/vsi[a-z0-9_]+/", destination.replace("\\", "/")):
        raise InputError(f"Cannot write '{destination}' under {match[0]}; choose a real file, or a temporary output.")


def require_no_input(target: Path, sources: Sequence[SourceFile]) -> None:
    """Refuse a file that the run reads."""
    if any(_is_same(source.file, target) for source in sources):
        raise InputError(f"'{target.name}' holds an input of this run, which would be lost; choose a new file.")
