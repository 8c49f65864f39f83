"""The integral of the field over a polygon, and its area and volume above a threshold.

Each is a sum over nodes. Its mean is the sum of the nodes' own means, which are exact. Its interval comes from the same
sum in many realisations, since that depends on how the nodes' errors go together.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri
from shapely.geometry import box

from ..arrays import FloatArray
from ..data.transform import Transform
from ..fitted import Fitted
from ..geometry.polygons import Geometry
from ..monitor import Monitor, figure
from .conditions import Conditions, transform_in
from .node_groups import Nodes, node_groups, with_intervals
from .predictor import NORMAL, Predictor, Summary
from .simulation import in_batches

#: Numbers of the realisations that are held at once.
_HELD = 6_000_000
#: The sd of the logarithm of a factor on the errors, for an estimated covariance, and under an automatic curve too.
#: They were set on simulated lognormal fields of four kinds.
_IF_ESTIMATED, _UNDER_A_CURVE = 0.12, 0.25
#: The map's own area above a threshold is worth a word if it is off by this share.
_MISLEADING = 0.05


@dataclass(frozen=True, eq=False)
class Totals:
    """For each polygon, rows (polygons, 3) of the mean and the two ends of its 95% interval. NaN where none is left.

    Areas are in the squared units of the coordinates, or in square metres for longitude and latitude and Web Mercator.
    ``total`` and ``volume_above`` are in those times the units of the data. Without a threshold, only ``area`` and
    ``total`` hold numbers.
    """

    #: (polygons,): the area that counts, within the mask, the boundary and the covariates.
    area: FloatArray
    total: FloatArray
    area_above: FloatArray
    #: The integral of the excess over the threshold.
    volume_above: FloatArray
    #: (polygons,): where the prediction itself is above the threshold. It is smoother than the field, so this misleads.
    mapped_above: FloatArray


def whole_map(fitted: Fitted) -> Geometry:
    """The rectangle that a map covers by default."""
    return box(*fitted.map_extent)


def _expected(transform: Transform, mean: FloatArray, sd: FloatArray, threshold: float) -> FloatArray:
    """Rows of each node's mean, its chance of exceeding the threshold, and its mean excess."""
    values, _, chances = Summary(moments=True, threshold=threshold)(transform, mean, sd)
    if threshold >= transform.upper:
        return np.array([values, chances, 0 * values])
    raised = replace(transform, lower=max(transform.lower, threshold))
    return np.array([values, chances, np.maximum(raised.moments(mean, sd)[0] - threshold, 0)])


def _error_factors(fitted: Fitted, count: int) -> FloatArray:
    """A factor on each realisation's departure from the map.

    How much the field varies between the points is itself uncertain. That error is the same all over a polygon, so
    unlike the others it does not average out. There is none where the user fixed the variance, and so had no widening.
    """
    sd = _IF_ESTIMATED if fitted.widening != 1 else 0.0
    if fitted.space.transform.bend:
        sd = _UNDER_A_CURVE
    return np.exp(sd * ndtri((np.arange(count) + 0.5) / count))


def _of_group(
    predictor: Predictor, group: Nodes, threshold: float, count: int, seed: int | None, monitor: Monitor
) -> tuple[FloatArray, FloatArray]:
    """The three quantities (3, polygons, 3), and the area where the prediction is above the threshold."""
    xy = group.xy
    table = group.table
    summed = group.summed
    mean, sd = predictor.from_table(xy, table, False, NORMAL, monitor)
    transform = transform_in(table, predictor.fitted.space)
    expected = _expected(transform, mean, sd, threshold)
    factors = _error_factors(predictor.fitted, count)
    drawn = np.empty((3, count, len(group.rows)))
    for batch, normal in in_batches(predictor, xy, table, count, seed, False, monitor, _HELD):
        monitor.check()
        values = transform.inverse((mean + factors[batch, None] * (normal - mean)).T).T
        drawn[:, batch] = summed(values), summed(values > threshold), summed(np.maximum(values - threshold, 0))
    return with_intervals(summed(expected), drawn), summed(expected[0] > threshold)


def totals(
    predictor: Predictor,
    polygons: list[Geometry],
    threshold: float | None,
    conditions: Conditions,
    mask: Geometry | None,
    count: int,
    seed: int | None,
    monitor: Monitor,
) -> Totals:
    """For polygons in the user's coordinates, from so many realisations."""
    area, mapped = np.full((2, len(polygons)), np.nan)
    found = np.full((3, len(polygons), 3), np.nan)
    for group, step in node_groups(predictor, polygons, conditions, mask, monitor):
        area[group.rows] = group.summed(np.ones(len(group.xy)))
        found[:, group.rows], mapped[group.rows] = _of_group(predictor, group, threshold or 0.0, count, seed, step)
    if threshold is None:
        found[1:] = np.nan
        mapped[:] = np.nan
    return Totals(area, found[0], found[1], found[2], mapped)


def _with_interval(row: FloatArray) -> str:
    mean, low, high = (figure(each) for each in row.tolist())
    return f"{mean} (95% interval {low} to {high})"


def totals_sentences(found: Totals, threshold: float | None, unit: str) -> list[str]:
    """One polygon's results in words, where areas have this ``unit``. Also how the map would mislead about them."""
    sentences = [f"Areas are in {unit}. Totals and volumes are in {unit} times the unit of the data."]
    if len(found.area) == 1 and np.isfinite(found.area[0]):
        sentences.append(f"Over {figure(found.area[0])} {unit}, the total is {_with_interval(found.total[0])}.")
        if threshold is not None:
            sentences.append(
                f"The area above {threshold:g} is {_with_interval(found.area_above[0])}, and the volume above it "
                f"{_with_interval(found.volume_above[0])}."
            )
    mapped = float(np.nansum(found.mapped_above))
    expected = float(np.nansum(found.area_above[:, 0]))
    if expected and abs(mapped / expected - 1) > _MISLEADING:
        sentences.append(
            f"The prediction map is above {threshold:g} on an area {mapped / expected:.2f} times as large. It is "
            "smoother than the field, so do not measure areas on it."
        )
    return sentences
