"""The names of a network's stations, and the marks of those to keep."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core import InputError, Monitor
from ...core.host import BoolArray, Points, parse_marks, station_names
from .columns import title_of
from .inputs import Inputs
from .layers import label


def read_stations(inputs: Inputs, monitor: Monitor) -> tuple[Points, Sequence[str], BoolArray]:
    """Each point of the input, with its name and whether it is to be kept. There may be none."""
    name, keep = inputs.text("NAME_FIELD"), inputs.text("KEEP_FIELD")
    if not inputs.given("INPUT"):
        if name or keep:
            raise InputError("A name field or a keep field needs the stations; choose their layer.")
        return np.empty((0, 2)), [], np.empty(0, dtype=bool)
    layer = inputs.layer("INPUT")
    candidates = [name] if name else [each.name() for each in layer.source.fields() if not each.isNumeric()]
    fields = [*candidates, keep] if keep else candidates
    table = layer.points(fields, monitor)
    columns = {field: [*map(label, column)] for field, column in zip(fields, table.columns)}
    names = columns[name] if name else station_names(np.nan_to_num(table.xy), columns) if len(table.xy) else None
    is_kept = parse_marks(columns[keep], title_of(layer, keep)) if keep else [False] * len(table.xy)
    return table.xy, names or [""] * len(table.xy), np.array(is_kept, dtype=bool)
