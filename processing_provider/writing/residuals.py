"""The residual layer of a cross-validation."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeature

from ...core import Monitor
from ...core.host import Validation
from ..reading.layers import PointTable
from .features import Extension, row_finder
from .styles import Style

_FIELDS = {"pred": "mean", "pred_sd": "sd", "residual": "error", "z_score": "standardised"}


def residual_fields(validation: Validation, method: str, table: PointTable) -> Extension:
    """Held-out predictions for the features that ``table`` was read from."""
    rows, found = validation.by_point(method)
    # Measurements along breaklines follow the layer's own.
    found = {name: values[rows < len(table.ids)] for name, values in found.items()}
    rows = rows[rows < len(table.ids)]
    numbers = np.full((len(_FIELDS), len(table.ids)), np.nan)
    regions = np.full(len(table.ids), None)
    numbers[:, rows] = [found[name] for name in _FIELDS.values()]
    regions[rows] = np.array(validation.region_names, dtype=object)[found["region"].round().astype(int)]
    rows_of = row_finder(table)

    def compute(features: list[QgsFeature], monitor: Monitor) -> list[Any]:
        own = rows_of(features)
        monitor.advance(1.0)
        return [*numbers[:, own], regions[own]]

    style = Style(f"{validation.name} residuals ({method})", "residuals", "z_score")
    return Extension({**dict.fromkeys(_FIELDS, float), "region": str}, compute, style, only_filled=True)
