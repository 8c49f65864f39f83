"""The lengths of a covariance that the user gives, held against the data."""

from __future__ import annotations

import numpy as np

from ...arrays import Points
from ...errors import InputError
from ...families import MATERN, Family, distance_at
from ...geometry.places import distinct_places
from ...geometry.projection import Projection
from ...geometry.trees import build_tree
from ...matern import PRACTICAL_CORRELATION
from ...monitor import Monitor, figure
from ...text.variograms import variogram_in_words
from ..settings import Settings

#: A covariance that has faded at this share of the distance between neighbours links no two points.
_FAR_UNDER = 0.25
_SAMPLE = 2000


def with_given_lengths(settings: Settings, xy: Points, projection: Projection, monitor: Monitor) -> Settings:
    """The settings with any variogram in the units of the plane. The log says what was read."""
    if not settings.has_given_lengths:
        return settings
    places = projection.places(xy[distinct_places(xy)[0]])
    places = places * (projection.equator / (2 * np.pi) if projection.globe else 1.0)
    metres = projection.crs.metres
    unit = "m" if not projection.is_planar or (projection.crs.wkt and metres == 1) else "map units"
    settings = settings.on_the_map(metres, float(np.linalg.norm(np.ptp(places, axis=0))))
    lengths: list[tuple[float | None, float | None, Family]] = [
        (settings.covariance.range, settings.covariance.smoothness, MATERN)
    ]
    if given := settings.variogram:
        monitor.info(variogram_in_words(given, unit))
        lengths = [(each.range, each.kappa, each.family) for each in given.structures]
        if projection.globe and (
            flat := [each.family.title for each in given.structures if each.family.dimensions < 3]
        ):
            raise InputError(f"The {flat[0]} family is not valid on the globe; use Sph, Exp, Gau or Mat.")
    if len(places) < 2 or any(length is None for length, _, _ in lengths):
        return settings
    reach = max(
        (length or 0) * distance_at(PRACTICAL_CORRELATION, kappa or 1.0, family) for length, kappa, family in lengths
    )
    spacing = float(np.median(build_tree(places).query(places[:: len(places) // _SAMPLE + 1], [2])[0]))
    if reach < _FAR_UNDER * spacing:
        raise InputError(
            f"With the range that was given, values are unrelated beyond {figure(reach)} {unit}, while the points are "
            f"about {figure(spacing)} {unit} apart, so the map would be flat. Ranges are in {unit}; in a variogram's "
            "text one may have its own unit, as in Exp(80 km)."
        )
    return settings
