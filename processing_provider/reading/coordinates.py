"""Coordinate systems, and arrays of coordinates between them."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsDistanceArea,
    QgsEllipsoidUtils,
    QgsGeometry,
    QgsPointXY,
    QgsUnitTypes,
)

from ...core import InputError, Monitor
from ...core.host import Crs, Points, could_be_degrees, slices
from .. import compat

_LINE_HEADER = struct.Struct("<BII")
#: A projection that changes lengths by more than this is worth a warning.
_DISTORTION = 0.1


def describe(crs: QgsCoordinateReferenceSystem) -> Crs:
    """A QGIS coordinate system as the core needs it."""
    if not crs.isValid():
        return Crs()
    wkt = crs.toWkt(compat.FULL_WKT)
    if not crs.isGeographic():
        return Crs(wkt, "web mercator" if crs.authid() in ("EPSG:3857", "EPSG:900913", "ESRI:102100") else "planar")
    degrees = 0.9 if 'ANGLEUNIT["grad"' in wkt.split("CS[ellipsoidal")[-1] else 1.0
    ellipsoid = QgsEllipsoidUtils.ellipsoidParameters(crs.ellipsoidAcronym())
    if not ellipsoid.valid:
        return Crs(wkt, "geographic", degrees=degrees)
    return Crs(wkt, "geographic", ellipsoid.semiMajor, 1 - ellipsoid.semiMinor / ellipsoid.semiMajor, degrees)


def restore(crs: Crs) -> QgsCoordinateReferenceSystem:
    """The inverse of :func:`describe`."""
    return QgsCoordinateReferenceSystem.fromWkt(crs.wkt) if crs.wkt else QgsCoordinateReferenceSystem()


class Reprojection:
    """From one CRS to another. Where either is unknown, coordinates pass unchanged."""

    def __init__(
        self, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem, context: Any
    ) -> None:
        self.needed = source.isValid() and target.isValid() and source != target
        self._transform = QgsCoordinateTransform(source, target, context.transformContext())
        if self.needed and not self._transform.isValid():
            raise InputError(
                f"There is no transformation from {source.description()} to {target.description()}; check both CRSs."
            )

    def __call__(self, points: Points) -> Points:
        """Transformed points, NaN where there is no answer."""
        if not self.needed:
            return points
        result = np.full_like(points, np.nan)
        usable = np.flatnonzero(np.isfinite(points).all(axis=1))
        for part in slices(len(usable), 50_000):
            result[usable[part]] = self._as_line(points[usable[part]])
        return np.where(np.isfinite(result), result, np.nan)

    def _as_line(self, points: Points) -> Points:
        """A line's vertices are transformed in one call, which is far quicker than a call for each point."""
        line = QgsGeometry()
        line.fromWkb(_LINE_HEADER.pack(1, 2, len(points)) + points.astype("<f8").tobytes())
        try:
            line.transform(self._transform)
        except QgsCsException:
            if len(points) == 1:
                return np.full((1, 2), np.nan)
            return np.vstack([self._as_line(half) for half in np.array_split(points, 2)])
        return np.frombuffer(bytes(line.asWkb()), np.float64, offset=_LINE_HEADER.size).reshape(-1, 2)


def refuse_degrees(crs: QgsCoordinateReferenceSystem, points: Points, title: str, context: Any) -> None:
    """Refuse longitudes and latitudes that claim a projected CRS, unless its origin is a place that it serves."""
    points = points[np.isfinite(points).all(axis=1)]
    if not crs.isValid() or crs.isGeographic() or crs.bounds().isEmpty() or not could_be_degrees(points):
        return
    place = Reprojection(crs, QgsCoordinateReferenceSystem("EPSG:4326"), context)(points[:1])[0]
    if describe(crs).kind == "web mercator" or not crs.bounds().contains(QgsPointXY(*place.tolist())):
        x, y = points[0]
        raise InputError(
            f"{title} claims {crs.description()}, but its coordinates, such as ({x:g}, {y:g}), look like longitude and "
            "latitude; set the layer's CRS to a geographic one, or to none for a local grid."
        )


def warn_of_distortion(crs: QgsCoordinateReferenceSystem, points: Points, context: Any, monitor: Monitor) -> None:
    """Say so where a projected CRS's distances are far from ground distances."""
    points = points[np.isfinite(points).all(axis=1)]
    if not crs.isValid() or describe(crs).kind != "planar" or not len(points):
        return
    measure = QgsDistanceArea()
    measure.setSourceCrs(crs, context.transformContext())
    if not crs.ellipsoidAcronym() or not measure.setEllipsoid(crs.ellipsoidAcronym()):
        return
    step = 100 / QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), compat.METRES)
    try:
        ground = [
            measure.measureLine(QgsPointXY(x, y), QgsPointXY(x + dx, y + dy))
            for x, y in points[[*points.argmin(axis=0), *points.argmax(axis=0)]]
            for dx, dy in ((step, 0), (0, step))
        ]
    except QgsCsException:
        return
    worst = max((abs(100 / length - 1) for length in ground if length > 0), default=0.0)
    if worst > _DISTORTION:
        monitor.warn(
            f"Distances in {crs.description()} differ from ground distances by up to {worst:.0%} here; "
            "for ground distances, reproject the points to a local or a geographic CRS."
        )
