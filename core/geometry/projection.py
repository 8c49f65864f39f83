"""From longitude and latitude, or Web Mercator, to a plane: a local conformal projection, or a chart of the globe.

The first is the oblique stereographic projection (EPSG method 9809), written out here so that a saved model needs no
projection library and QGIS's threads never load pyproj.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import BoolArray, FloatArray, Points
from ..errors import InputError
from ..monitor import Monitor, counted

KINDS = ("planar", "geographic", "web mercator")
_SEMI_MAJOR = 6378137.0
_FLATTENING = 1 / 298.257223563
#: Longest edge, in degrees, that is taken as straight once projected.
_EDGE_DEGREES = 0.05
#: Data that a local projection would stretch by more than the first share go on the globe. The second is a hemisphere.
_MOST_STRETCH, _HOPELESS_STRETCH = 0.1, 1.0
#: The equator of a sphere of the Earth's mean radius, in semi-major axes.
_EQUATOR = 2 * math.pi * 0.998883
#: In radians.
_STEP = 1e-6


def on_the_sphere(chart: Points) -> Points:
    """Points of the globe's chart in space. Both are in units of the equator's length."""
    east = 2 * math.pi * chart[:, 0]
    up = np.clip(2 * math.pi * chart[:, 1], -1, 1)
    radius = np.sqrt(1 - up**2)
    return np.column_stack([radius * np.cos(east), radius * np.sin(east), up]) / (2 * math.pi)


@dataclass(frozen=True)
class Crs:
    """What the core needs to know of a coordinate system. ``degrees`` is the size of a geographic one's unit."""

    wkt: str = ""
    kind: str = "planar"
    semi_major: float = _SEMI_MAJOR
    flattening: float = _FLATTENING
    degrees: float = 1.0

    @classmethod
    def of(cls, crs: Any) -> Crs:
        """From anything that pyproj understands, such as ``"EPSG:4326"``, or from ``None`` for a plane."""
        if crs is None or isinstance(crs, Crs):
            return crs or cls()
        try:
            import pyproj
        except ImportError:
            raise InputError(
                "Giving a crs needs the Python package pyproj; install it, or project the points."
            ) from None
        try:
            parsed = pyproj.CRS.from_user_input(crs)
        except pyproj.exceptions.CRSError:
            raise InputError(f"'{crs}' is not a known coordinate system; give one such as 'EPSG:4326'.") from None
        if parsed.is_geographic and parsed.ellipsoid:
            major = parsed.ellipsoid.semi_major_metre
            minor = parsed.ellipsoid.semi_minor_metre
            degrees = round(math.degrees(parsed.axis_info[0].unit_conversion_factor), 12)
            return cls(parsed.to_wkt(), "geographic", major, 1 - minor / major, degrees)
        return cls(parsed.to_wkt(), "web mercator" if parsed.to_epsg() == 3857 else "planar")

    @property
    def metres(self) -> float:
        """The length of the unit in which distances are given. Without a CRS it is taken as a metre."""
        units = re.findall(r'(?:LENGTH)?UNIT\["[^"]*",\s*([0-9.]+)', self.wkt.split("CS[Cartesian")[-1])
        return float(units[-1]) if units and self.kind == "planar" else 1.0

    @property
    def turn(self) -> float:
        """The span of x once round the globe."""
        return 2 * math.pi * _SEMI_MAJOR if self.kind == "web mercator" else 360 / self.degrees

    def radians(self, points: Points) -> tuple[FloatArray, FloatArray]:
        """Longitude and latitude."""
        x, y = points.T * (2 * math.pi / self.turn)
        return x, np.arctan(np.sinh(np.clip(y, -30, 30))) if self.kind == "web mercator" else y

    def in_space(self, points: Points) -> Points:
        """The points themselves on a plane, or else as unit vectors (m, 3) from the centre of the globe."""
        if self.kind == "planar":
            return points
        longitude, latitude = self.radians(points)
        return np.column_stack(
            [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
        )

    def stretch(self, points: Points) -> float:
        """The share by which a stereographic projection, centred on the points, would stretch the farthest."""
        directions = self.in_space(points)
        centre = directions.mean(axis=0)
        return 2 / max(1 + float((directions @ centre).min() / max(np.linalg.norm(centre), 1e-12)), 1e-9) - 1

    def from_radians(self, longitude: FloatArray, latitude: FloatArray) -> Points:
        """The inverse of :meth:`radians`."""
        y = np.arcsinh(np.tan(latitude)) if self.kind == "web mercator" else latitude
        return np.column_stack([longitude, y]) * (self.turn / (2 * math.pi))

    def holds(self, points: Points) -> BoolArray:
        """Whether each point can exist: a geographic CRS ends at the poles."""
        if self.kind != "geographic":
            return np.ones(len(points), dtype=bool)
        limit = np.array([720, 90.000001]) / self.degrees
        return ~np.asarray((np.abs(points) > limit).any(axis=1))

    def check(self, points: Points) -> None:
        """Refuse coordinates that cannot be longitude and latitude."""
        if self.kind == "geographic":
            wrong = ~self.holds(points)
            if wrong.any():
                x, y = points[np.argmax(wrong)]
                raise InputError(
                    f"The CRS is geographic, but {counted(int(wrong.sum()), 'location')}, "
                    f"such as ({x:g}, {y:g}), cannot be "
                    "longitude and latitude; check the CRS and the order of x and y."
                )


@dataclass(frozen=True)
class Projection:
    """From a CRS to the plane in which distances are measured. The centre is in degrees, and unused if planar.

    For the ``globe``, the plane is only a chart that keeps areas, and distances are measured through the sphere.
    """

    crs: Crs
    longitude: float = 0.0
    latitude: float = 0.0
    globe: bool = False

    @classmethod
    def around(cls, crs: Crs, points: Points, monitor: Monitor, needs_plane: str = "") -> Projection:
        """A projection centred on the points, or the globe if it would distort, unless something ``needs_plane``."""
        if crs.kind == "planar":
            return cls(crs)
        crs.check(points)
        longitude = crs.radians(points)[0]
        directions = crs.in_space(points).T
        x, y, z = directions.mean(axis=1)
        # Take the turn of the globe in which the layer itself counts longitudes.
        east = math.atan2(y, x)
        east += 2 * math.pi * round(float(np.mean(((longitude - east) / (2 * math.pi)).round())))
        north = float(np.clip(math.degrees(math.atan2(z, math.hypot(x, y))), -89.9, 89.9))
        stretch = crs.stretch(points)
        if stretch > _MOST_STRETCH and not needs_plane:
            monitor.info("The points cover so much of the globe that distances are measured through it, in metres.")
            return cls(crs, math.degrees(east), 0.0, globe=True)
        if stretch > _HOPELESS_STRETCH:
            raise InputError(f"The points cover more than a hemisphere, and {needs_plane} cannot be used on the globe.")
        projection = cls(crs, round(math.degrees(east), 4), round(north, 4))
        monitor.info(f"Distances are measured in metres in a local stereographic projection: {projection.proj}")
        if stretch > _MOST_STRETCH:
            monitor.warn(
                f"Since {needs_plane} cannot be used on the globe, a local projection serves, which stretches "
                f"distances by up to {stretch:.0%}; consider fitting parts of the area separately."
            )
        return projection

    @property
    def is_planar(self) -> bool:
        """Whether coordinates are used as they are."""
        return self.crs.kind == "planar"

    @property
    def equator(self) -> float:
        """The width of the globe's chart, in metres."""
        return _EQUATOR * self.crs.semi_major

    @property
    def proj(self) -> str:
        """The projection as a PROJ string."""
        axes = f"+a={self.crs.semi_major:.3f} +b={self.crs.semi_major * (1 - self.crs.flattening):.6f}"
        return f"+proj=sterea +lat_0={self.latitude} +lon_0={self.longitude} {axes} +units=m"

    def _isometric(self, latitude: Any) -> Any:
        eccentricity = math.sqrt(self.crs.flattening * (2 - self.crs.flattening))
        return np.arcsinh(np.tan(latitude)) - eccentricity * np.arctanh(eccentricity * np.sin(latitude))

    def _sphere(self) -> tuple[float, float, float, float]:
        """Gauss's conformal sphere: its diameter, the factor on longitudes, the centre's latitude, and an offset."""
        squared = self.crs.flattening * (2 - self.crs.flattening)
        origin = math.radians(self.latitude)
        diameter = 2 * self.crs.semi_major * math.sqrt(1 - squared) / (1 - squared * math.sin(origin) ** 2)
        factor = math.sqrt(1 + squared * math.cos(origin) ** 4 / (1 - squared))
        centre = math.asin(math.sin(origin) / factor)
        return diameter, factor, centre, math.asinh(math.tan(centre)) - factor * self._isometric(origin)

    def forward(self, points: Points) -> Points:
        """Coordinates in the CRS to the plane's."""
        if self.is_planar:
            return points
        if self.globe:
            longitude, latitude = self.crs.radians(points)
            turns = longitude / (2 * math.pi) - self.longitude / 360
            # A polygon's vertex on the chart's edge stays on its own side.
            turns -= np.round(turns) * (np.abs(turns) > 0.5 + 1e-12)
            return self.equator * np.column_stack([turns, np.sin(latitude) / (2 * math.pi)])
        diameter, factor, centre, offset = self._sphere()
        longitude, latitude = self.crs.radians(points)
        east = factor * ((longitude - math.radians(self.longitude) + math.pi) % (2 * math.pi) - math.pi)
        isometric = factor * self._isometric(np.clip(latitude, -math.pi / 2, math.pi / 2)) + offset
        sin = np.tanh(isometric)
        cos = 1 / np.cosh(isometric)
        ahead = cos * np.cos(east)
        scale = diameter / np.maximum(1 + math.sin(centre) * sin + math.cos(centre) * ahead, 1e-9)
        return np.column_stack(
            [scale * cos * np.sin(east), scale * (math.cos(centre) * sin - math.sin(centre) * ahead)]
        )

    def places(self, points: Points) -> Points:
        """The user's coordinates where distance is straight: on the plane, or in space for the globe."""
        return self.crs.in_space(points) if self.globe else self.forward(points)

    def inverse(self, points: Points) -> Points:
        """The plane's coordinates to the CRS's, with longitudes that do not jump within the area."""
        if self.is_planar:
            return points
        if self.globe:
            east, up = points.T * (2 * math.pi / self.equator)
            return self.crs.from_radians(east + math.radians(self.longitude), np.arcsin(np.clip(up, -1, 1)))
        diameter, factor, centre, offset = self._sphere()
        x, y = points.T / diameter
        up = 1 - x**2 - y**2
        ahead = up * math.cos(centre) - 2 * y * math.sin(centre)
        north = up * math.sin(centre) + 2 * y * math.cos(centre)
        wanted = (np.arcsinh(north / np.maximum(np.hypot(ahead, 2 * x), 1e-16)) - offset) / factor
        spherical = wanted.copy()
        for _ in range(7):
            spherical += wanted - self._isometric(np.arctan(np.sinh(spherical)))
        longitude = math.radians(self.longitude) + np.arctan2(2 * x, ahead) / factor
        return self.crs.from_radians(longitude, np.arctan(np.sinh(spherical)))

    def ground_areas(self, points: Points) -> FloatArray:
        """At points of the plane: the area on the ellipsoid of one square unit there. It is one for a planar CRS."""
        if self.is_planar:
            return np.ones(len(points))
        longitude, latitude = self.crs.radians(self.inverse(points))
        squared = self.crs.flattening * (2 - self.crs.flattening)
        across = self.crs.semi_major / np.sqrt(1 - squared * np.sin(latitude) ** 2)
        along_meridian = across**3 * (1 - squared) / self.crs.semi_major**2
        if self.globe:
            return across * along_meridian / (self.equator / (2 * math.pi)) ** 2
        # The projection is conformal, so a step towards the equator shows its scale in every direction.
        moved = self.forward(self.crs.from_radians(longitude, latitude - np.copysign(_STEP, latitude)))
        return (along_meridian * _STEP / np.linalg.norm(moved - points, axis=1)) ** 2

    def extent(self, points: Points) -> FloatArray:
        """West, south, east and north of points in the CRS. In a local area across the antimeridian, longitudes run on
        past 180°; on the globe they are the points' own."""
        x, y = points.T
        if not self.is_planar and self.crs.stretch(points) <= _MOST_STRETCH:
            x = x - np.round(x / self.crs.turn - self.longitude / 360) * self.crs.turn
        return np.array([x.min(), y.min(), x.max(), y.max()])

    @property
    def edge_step(self) -> float:
        """Longest edge, in the CRS, that stays nearly straight on the plane."""
        return math.inf if self.is_planar else _EDGE_DEGREES / 360 * self.crs.turn

    @property
    def window(self) -> Points:
        """The south-west and north-east corners, in the CRS, of the part of the globe that the plane can show."""
        corners = [
            [self.longitude + sign * (179 + self.globe), np.clip(self.latitude + sign * 120, -90, 90)]
            for sign in (-1, 1)
        ]
        return self.crs.from_radians(*np.radians(corners).T)
