"""A GeoSeries or a GeoDataFrame as the arrays and shapes that the core takes. geopandas is never imported."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from shapely.ops import unary_union

from ..errors import InputError
from ..partition import Partition

#: The arguments that are locations, or hold some. All others are lines or polygons.
_PLACES = ("xy", "candidates", "area", "point", "places", "keep", "fields", "secondary", "test")
#: A longer tuple holds values, and no locations.
_LONGEST_TUPLE = 7


def is_frame(value: Any) -> bool:
    """Whether it is one of geopandas's."""
    return hasattr(value, "to_crs") and hasattr(value, "geometry")


def frames_in(value: Any) -> Iterator[Any]:
    """The data frames in an argument, which may be a dictionary or a tuple of arguments."""
    if is_frame(value):
        yield value
    elif isinstance(value, Mapping) or (isinstance(value, tuple) and len(value) <= _LONGEST_TUPLE):
        for member in value.values() if isinstance(value, Mapping) else value:
            yield from frames_in(member)


def _places(geometry: Any, name: str) -> Any:
    """Coordinates, or a list of the shapes if any is a polygon."""
    is_present = ~np.asarray(geometry.isna() | geometry.is_empty)
    others = sorted(set(geometry[is_present].geom_type) - {"Point"})
    if others and all("Polygon" in each for each in others):
        return list(geometry)
    if others:
        raise InputError(f"The geometries of {name} must be points, not {others[0]}; use explode or centroid first.")
    points = np.full((len(geometry), 2), np.nan)
    points[is_present] = np.column_stack([geometry[is_present].x, geometry[is_present].y])
    return points


def converted(value: Any, name: str, crs: Any) -> Any:
    """The argument of this ``name`` without any frames. They are reprojected, if they and the data have a CRS."""
    if not any(True for _ in frames_in(value)):
        return value
    if isinstance(value, Mapping):
        return {key: converted(member, key if key == "covariates" else name, crs) for key, member in value.items()}
    if isinstance(value, tuple):
        # What follows the places and the values of a test is their covariates.
        return tuple(converted(member, "covariates" if row == 2 else name, crs) for row, member in enumerate(value))
    if name == "covariates":
        return value.select_dtypes(exclude="geometry")
    geometry = value.geometry
    if crs and geometry.crs is not None:
        geometry = geometry.to_crs(crs)
    if name in _PLACES:
        return _places(geometry, name)
    if name == "partition":
        return Partition.from_polygons(geometry)
    return unary_union([each for each in geometry if each is not None]) if name == "mask" else list(geometry)


def crs_of_the_data(places: Any, given: Any) -> Any:
    """The CRS of the first frame among the ``places``, or else the one that was ``given``."""
    own = next((frame.crs for frame in frames_in(places) if frame.crs is not None), None)
    if own is None:
        return given
    if given is not None and not own.equals(given, ignore_axis_order=True):
        raise InputError(f"The points are in {own.name}, but crs names another; leave crs out, or use to_crs first.")
    return own


def column_of(frame: Any, name: str) -> Any:
    """The values that a text names."""
    if name not in getattr(frame, "columns", ()):
        raise InputError(f"The points have no column '{name}'; give the values, or the name of a column.")
    return frame[name]
