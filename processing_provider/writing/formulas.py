"""Text that a spreadsheet would evaluate as a formula."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsFeature, QgsFields, QgsVectorFileWriter

from ...core import Monitor
from ...core.host import counted
from .vectors import Table

#: By driver. A number with its sign, or a sign alone, is no formula. An XLSX file marks its text as text.
_FORMULAS = {
    "CSV": re.compile(r"\s*(?:[=@].|[+-](?![-\d.,\s]*$|[\d.,]+[eE][+-]?\d+\s*$)|[+-][\d.,\s]+-)", re.DOTALL),
    "ODS": re.compile(r"of:="),
}


def without_formulas(table: Table, path: Path, monitor: Monitor) -> Table:
    """The table for a file. An apostrophe goes before each text that a spreadsheet would evaluate there."""
    formula = _FORMULAS.get(QgsVectorFileWriter.driverForExtension(path.suffix))
    if formula is None:
        return table
    marked = []

    def as_text(value: Any) -> Any:
        if isinstance(value, str) and formula.match(value):
            marked.append(value)
            return f"'{value}"
        return value

    def features() -> Iterator[QgsFeature]:
        for feature in table.features:
            feature.setAttributes([*map(as_text, feature.attributes())])
            yield feature
        if marked:
            monitor.warn(
                f"In '{path.name}', an apostrophe stands before {counted(len(marked), 'text')} such as "
                f"{marked[0][:30]}, so that a spreadsheet does not evaluate them."
            )

    fields = QgsFields(table.fields)
    for index, name in enumerate(fields.names()):
        fields.rename(index, as_text(name))
    return replace(table, fields=fields, features=features())
