"""Geometries drawn in the first two deformed coordinates."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsFeature

from ...core import DeformedKriging, Monitor
from ..reading.coordinates import Reprojection
from ..reading.geometries import moved, straightened
from ..reading.layers import Layer
from .features import Extension

#: Vertices that a straight edge across the data gets, so that it can bend.
_VERTICES_ACROSS = 150


def with_deformed_geometry(extension: Extension, model: DeformedKriging, layer: Layer, back: Reprojection) -> Extension:
    """The same fields, on features that are moved as well. ``back`` leads from the model's CRS to the layer's."""
    step = float(np.hypot(*np.ptp(back(model.extent_.reshape(2, 2)), axis=0))) / _VERTICES_ACROSS

    def compute(features: list[QgsFeature], monitor: Monitor) -> Any:
        columns = extension.compute(features, monitor)
        geometries = [straightened(feature.geometry(), step) for feature in features]
        for feature, geometry in zip(
            features, moved(geometries, lambda xy: back(model.deform_map(layer.reproject(xy))))
        ):
            feature.setGeometry(geometry)
        return columns

    return replace(extension, compute=compute, straightens=True, batch=500)
