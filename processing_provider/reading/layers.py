"""Vector layers to arrays and shapely polygons. Every algorithm reads its layers here."""

from __future__ import annotations

import copy
import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFeatureRequest, QgsGeometry, QgsWkbTypes
from qgis.PyQt.QtCore import QDate, QDateTime, QTime
from shapely import wkb
from shapely.errors import ShapelyError

from ...core import InputError, Monitor, Partition
from ...core.host import Geometry, IntArray, Points, counted, limits, listed, totals_row
from .. import compat
from .coordinates import Reprojection
from .geometries import moved, straightened

#: Fields that name the regions where no region field is chosen, if their values all differ.
_NAME_FIELDS = ("region", "name")
#: More attributes than this are quicker to get all at once.
_FEW_FIELDS = 3
#: So many ids show whether a layer counts its features off, and this share of them may be missing.
_PROBED, _MAY_BE_MISSING = 2000, 0.002


@dataclass(frozen=True)
class PointTable:
    """A row for each point. The parts of a multipoint follow each other, and a feature without a location is NaN."""

    xy: Points
    ids: IntArray
    columns: list[list[Any]]
    #: If the rows are polygons: those, and ``xy`` is the middle of each one's box.
    polygons: list[Geometry | None] | None = None

    @property
    def places(self) -> Any:
        """The polygons, or else the points, as a fit takes them."""
        return self.xy if self.polygons is None else self.polygons


def locations(geometry: QgsGeometry) -> list[tuple[float, float]]:
    """The x and y of each part of a point geometry, or one pair of NaN."""
    try:
        point = geometry.constGet()
        return [(point.x(), point.y())]
    except AttributeError:
        return [(vertex.x(), vertex.y()) for vertex in geometry.vertices()] or [(math.nan, math.nan)]


def first_place(source: Any) -> Points:
    """The first vertex (2,) of a feature source. If it has none, a place that every CRS has."""
    for feature in source.getFeatures(QgsFeatureRequest(), compat.SKIP_VALIDITY_CHECKS):
        if not feature.geometry().isEmpty():
            vertex = feature.geometry().vertexAt(0)
            return np.array([vertex.x(), vertex.y()])
    return np.array([5.0, 50.0])


def _clear_placeholders(feature: QgsFeature) -> None:
    """An unsaved feature holds text, such as "Autogenerate", where its database is yet to fill in a value."""
    for index, field in enumerate(feature.fields()):
        value = feature.attribute(index)
        if compat.is_unset(value) or (isinstance(value, str) and not compat.takes(field, value)):
            feature.setAttribute(index, None)


class Layer:
    """A feature source, read into the ``target`` CRS, which by default is its own."""

    def __init__(
        self, source: Any, name: str, target: QgsCoordinateReferenceSystem | None, context: Any, monitor: Monitor
    ) -> None:
        self.source = source
        self.name = name
        self.crs = source.sourceCrs()
        self.title = f"Layer '{name}'"
        self._owner: Any = None
        self._sampled_ids: list[int] | None = None
        #: The number of features that a sample leaves out.
        self.left_out = 0
        target = self.crs if target is None else target
        self.reproject = Reprojection(self.crs, target, context)
        if not self.crs.isValid():
            monitor.warn(
                f"{self.title} has no CRS, so its coordinates are taken as "
                f"{'those of the data' if target.isValid() else 'planar'}."
            )
        elif not target.isValid():
            monitor.warn(f"The data have no CRS, so the coordinates of layer '{name}' are used as they are.")

    @property
    def has_points(self) -> bool:
        """Whether the geometries are points or multipoints."""
        return bool(QgsWkbTypes.geometryType(self.source.wkbType()) == compat.POINT_GEOMETRY)

    @property
    def has_lines(self) -> bool:
        """Whether the geometries are lines."""
        return bool(QgsWkbTypes.geometryType(self.source.wkbType()) == compat.LINE_GEOMETRY)

    @property
    def has_polygons(self) -> bool:
        """Whether the geometries are polygons."""
        return bool(QgsWkbTypes.geometryType(self.source.wkbType()) == compat.POLYGON_GEOMETRY)

    @property
    def has_z(self) -> bool:
        """Whether the geometries have heights."""
        return bool(QgsWkbTypes.hasZ(self.source.wkbType()))

    def with_source(self, source: Any, owner: Any) -> Layer:
        """Other features under the same name and CRS. The ``owner`` of their source is kept alive with them."""
        layer = copy.copy(self)
        layer.source = source
        layer._owner = owner
        return layer

    def sampled(self, most: int) -> Layer:
        """The same, with only a random sample of its features if they are more. It is the same sample in every run."""
        count = self.source.featureCount()
        if 0 <= count <= most:
            return self
        # Listing the ids takes seconds, and most files simply count their features off.
        random = np.random.RandomState(0)
        ids = random.permutation(max(count, 0))
        if count < 0 or not self._has_nearly_all(ids[:_PROBED].tolist()):
            ids = random.permutation(np.sort(np.fromiter(self.source.allFeatureIds(), np.int64)))
        layer = copy.copy(self)
        layer._sampled_ids = np.sort(ids[:most]).tolist()
        layer.left_out = max(len(ids) - most, 0)
        return layer

    def _has_nearly_all(self, ids: list[int]) -> bool:
        request = QgsFeatureRequest().setFilterFids(ids).setNoAttributes()
        found = sum(1 for _ in self.source.getFeatures(request, compat.SKIP_VALIDITY_CHECKS))
        return found >= len(ids) * (1 - _MAY_BE_MISSING)

    def require(self, kind: Any) -> Layer:
        """Refuse a table without geometry and, unless ``kind`` is ``None``, a layer of another geometry type."""
        name = QgsWkbTypes.displayString(self.source.wkbType())
        # A text layer whose X and Y columns were not found has no type, no features, and may not know its count.
        if name == "NoGeometry" or (name == "Unknown" and not any(True for _ in self.source.getFeatures())):
            raise InputError(
                f"{self.title} has no geometry; if it is a text file, load it with the right encoding, delimiter, "
                "header row and decimal separator, and with its X and Y columns as points."
            )
        if kind is not None and QgsWkbTypes.geometryType(self.source.wkbType()) != kind:
            wanted = "points" if kind == compat.POINT_GEOMETRY else "polygons"
            advice = "choose another layer"
            if wanted == "points" and QgsWkbTypes.geometryType(self.source.wkbType()) == compat.POLYGON_GEOMETRY:
                advice = "give their centroids (Vector ▸ Geometry Tools ▸ Centroids)"
            raise InputError(f"{self.title} does not hold {wanted}; {advice}.")
        return self

    def index(self, field: str) -> int:
        """A field's position."""
        index = self.source.fields().lookupField(field)
        if index < 0:
            raise InputError(
                f"{self.title} has no field '{field}'; its fields are {listed(self.source.fields().names(), 12)}."
            )
        return int(index)

    def features(self, monitor: Monitor, fields: Sequence[int] | None = None) -> Iterator[QgsFeature]:
        """The features, invalid ones included, with all attributes or only some."""
        request = QgsFeatureRequest()
        if fields is not None:
            request.setSubsetOfAttributes(list(fields))
        if self._sampled_ids is not None:
            request.setFilterFids(self._sampled_ids)
        total = max(self.source.featureCount() - self.left_out, 1)
        for done, feature in enumerate(self.source.getFeatures(request, compat.SKIP_VALIDITY_CHECKS)):
            if done % 256 == 0:
                monitor.advance(min(done / total, 1.0))
            if feature.id() < 0:
                _clear_placeholders(feature)
            yield feature

    def points(self, fields: Sequence[str], monitor: Monitor) -> PointTable:
        """The locations, and the attributes of these fields. A field with no name stands for the points' Z."""
        self.require(compat.POINT_GEOMETRY)
        limits.POINTS.check(self.source.featureCount() - self.left_out, self.title)
        indices = [self.index(field) if field else -1 for field in fields]
        # Lists would take four times the memory, and Python would keep it through the fit.
        xy, ids = array("d"), array("q")
        columns: list[list[Any]] = [[] for _ in indices]
        for feature in self.features(monitor, [index for index in indices if index >= 0]):
            geometry = feature.geometry()
            attributes = feature.attributes() if len(indices) > _FEW_FIELDS else feature
            for part, place in enumerate(locations(geometry)):
                xy.extend(place)
                ids.append(feature.id())
                for column, index in zip(columns, indices):
                    column.append(attributes[index] if index >= 0 else geometry.vertexAt(part).z())
            if len(ids) > limits.POINTS.most:
                limits.POINTS.check(len(ids), self.title)
        points = np.array(xy).reshape(-1, 2)
        monitor.check()
        if (row := totals_row(points)) is not None:
            monitor.warn(
                f"Skipped feature {ids[row]} of layer '{self.name}', a row of totals: its coordinates are the sums of "
                "all the others."
            )
            points[row] = np.nan
            for column in columns:
                column[row] = None
        points = self.reproject(points)
        monitor.check()
        if not np.isfinite(points).all(axis=1).any():
            raise InputError(
                f"{self.title} has no point with a location; check its filter and selection or, for a text file, "
                "its encoding, delimiter, decimal separator and X and Y columns."
            )
        return PointTable(points, np.array(ids), columns)

    def places(self, fields: Sequence[str], monitor: Monitor) -> PointTable:
        """What :meth:`points` gives, or the same for polygons."""
        if not self.has_polygons:
            return self.points(fields, monitor)
        if not all(fields):
            raise InputError(f"{self.title} holds polygons, which have no one Z; choose the field to interpolate.")
        indices = [*map(self.index, fields)]
        polygons, features = self._shaped(monitor, indices, limits.SUPPORTS)
        if not any(polygons):
            raise InputError(f"{self.title} has no polygon with an area; check its filter and selection.")
        centres = [each.envelope.centroid.coords[0] if each else (math.nan, math.nan) for each in polygons]
        columns = [[feature.attribute(index) for feature in features] for index in indices]
        return PointTable(np.array(centres), np.array([feature.id() for feature in features]), columns, polygons)

    def shapes(self, geometries: Sequence[QgsGeometry]) -> list[Geometry | None]:
        """Flat shapely geometries in the target CRS, ``None`` for empty ones."""
        box = self.source.sourceExtent()
        step = max(box.width(), box.height()) / 200 if self.reproject.needed else 0.0
        flat = [straightened(geometry, step) for geometry in geometries]
        for geometry in flat:
            if not geometry.isNull():
                geometry.get().dropZValue()
                geometry.get().dropMValue()
        placed = moved(flat, self.reproject) if self.reproject.needed else flat
        if any(after.isEmpty() and not before.isEmpty() for before, after in zip(flat, placed)):
            raise InputError(
                f"{self.title} cannot be transformed to the CRS of the data; check its CRS, or clip it to the area."
            )
        return [_shapely(geometry) for geometry in placed]

    def polygons(self, monitor: Monitor, fields: Sequence[int] = ()) -> tuple[list[Geometry | None], list[QgsFeature]]:
        """All polygons, with their features."""
        self.require(compat.POLYGON_GEOMETRY)
        return self._shaped(monitor, fields)

    def outlines(self, monitor: Monitor, limit: limits.Limit = limits.POLYGONS) -> list[Geometry | None]:
        """All lines or polygons."""
        if self.require(None).has_points:
            raise InputError(f"{self.title} does not hold lines or polygons; choose another layer.")
        shapes = self._shaped(monitor, (), limit)[0]
        if not any(shapes):
            monitor.warn(f"{self.title} has no feature with a geometry, so it changes nothing.")
        return shapes

    def _shaped(
        self, monitor: Monitor, fields: Sequence[int], limit: limits.Limit = limits.POLYGONS
    ) -> tuple[list[Geometry | None], list[QgsFeature]]:
        limit.check(self.source.featureCount(), self.title)
        features = []
        vertices = 0
        for feature in self.features(monitor, fields):
            features.append(feature)
            vertices += feature.geometry().constGet().nCoordinates() if feature.hasGeometry() else 0
            limits.VERTICES.check(vertices, self.title)
        return self.shapes([feature.geometry() for feature in features]), features

    def partition(self, field: str, monitor: Monitor) -> Partition:
        """The polygons as regions. Those that share a value of ``field`` form one."""
        candidates = [self.index(field)] if field else [self.source.fields().lookupField(name) for name in _NAME_FIELDS]
        candidates = [index for index in candidates if index >= 0]
        polygons, features = self.polygons(monitor, candidates)
        names = [str(number + 1) for number in range(len(features))]
        for index in candidates:
            labels = [label(feature.attribute(index)) for feature in features]
            if field and "" in labels:
                monitor.warn(
                    f"Field '{field}' is empty for {counted(labels.count(''), 'polygon')}; each is a region of its own."
                )
            if field or ("" not in labels and len(set(labels)) == len(labels)):
                names = [text or f"(polygon {number})" for text, number in zip(labels, names)]
                break
        try:
            return Partition.from_polygons(polygons, names, monitor)
        except InputError as error:
            raise InputError(f"{self.title}: {error}") from None


def label(value: Any) -> str:
    """An attribute as a name, empty for NULL."""
    if compat.is_null(value):
        return ""
    if hasattr(value, "toString"):
        return str(
            value.toString(compat.ISO_DATE) if isinstance(value, (QDate, QDateTime, QTime)) else value.toString()
        )
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _shapely(geometry: QgsGeometry) -> Geometry | None:
    if geometry.isEmpty():
        return None
    # GEOS will not even read a ring that is open or has under four vertices. QGIS mends those on its way to GEOS.
    try:
        return wkb.loads(bytes(geometry.asWkb()))
    except ShapelyError:
        mended = geometry.makeValid()
        return None if mended.isEmpty() or mended.area() == 0 else wkb.loads(bytes(mended.asWkb()))
