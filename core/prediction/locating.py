"""From points of the frame to all that a fitted model's solver needs of them."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, Points
from ..covariance.located import Located
from ..covariance.matrices import Correlation, columns_of
from ..covariance.supports import averaged
from ..fitted import Fitted
from ..geometry.projection import on_the_sphere

#: In choosing neighbours, a step along a third axis counts as at least and at most so many between stations.
_STRETCH_LIMITS = (0.4, 2.0)


def located(
    fitted: Fitted,
    points: Points,
    design: FloatArray,
    replicates: FloatArray | float = 1.0,
    extra: FloatArray | float = 0.0,
    added_variance: FloatArray | None = None,
    along: FloatArray | None = None,
    features: dict[str, FloatArray] | None = None,
    surveys: FloatArray | None = None,
) -> Located:
    """Without ``along``, all are of one level. The ``features`` may be given, where they are known."""
    at = fitted.locations(points, along, features, surveys)
    parts, variance = columns_of(fitted.model, at)
    if fitted.space.channel:
        low, high = fitted.corners_of_plan
        parts["positions"] = (fitted.space.plan(at.features) - (low + high) / 2) / max((high - low).max(), 1.0)
    if fitted.space.axis:
        parts["positions"] = _positions(fitted, parts.get("positions", points), at.lag)
        parts["along"] = at.lag
    if fitted.space.directions:
        parts["directions"] = parts[f"{fitted.model.field.name}: kernels"]
    if fitted.outliers.reaches.any():
        parts["places"] = np.hstack([at.on_map, at.lag]) if fitted.space.axis else at.on_map
    return Located.of(
        points=on_the_sphere(points) if fitted.space.projection.globe else points,
        sd=np.sqrt(variance) * fitted.widening,
        noise=(fitted.model.nugget.sds(at) ** 2 / replicates + extra) * fitted.widening**2,
        design=design,
        added_variance=np.zeros((len(points), 0)) if added_variance is None else added_variance,
        **parts,
    )


def as_supports(
    nodes: Located, correlation: Correlation, are_polygons: BoolArray, added_noise: FloatArray | float = 0.0
) -> Located:
    """The means over the nodes of each support. The noise of a point averages out over a polygon."""
    supports = averaged(nodes, len(are_polygons), correlation)
    return supports.with_parts(noise=np.where(are_polygons, 0, supports.noise) + added_noise)


def _positions(fitted: Fitted, points: Points, lags: FloatArray) -> Points:
    """Points and lags, stretched nearly as the spatial field has them, and shrunk together to an extent of one."""
    stretch = float(np.clip(fitted.model.field.axis_stretch, *_STRETCH_LIMITS))
    return np.hstack([points, stretch * lags]) / max(stretch * fitted.axis_extent, 1.0)
