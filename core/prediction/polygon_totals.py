"""The integral of the field over a polygon, and its area and volume above a threshold.

Each is a sum over nodes. Its mean is the sum of the nodes' own means, which are those of the map. Its interval comes
from the same sum in many realisations, since that depends on how the nodes' errors go together.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..arrays import FloatArray
from ..data.distribution import Distribution
from ..fitted import Fitted
from ..monitor import Monitor, figure
from ..runtime.threads import slices
from .conditions import transform_in
from .node_groups import Nodes, Polygons, with_intervals
from .predictor import NORMAL_AND_NOISE, SUMMARISED_AT_ONCE, Predictor
from .queries import check_realisations_for_intervals, check_threshold
from .simulation import in_batches

#: Numbers of the realisations that are held at once.
_HELD = 6_000_000
#: The map's own area above a threshold is worth a word if it is off by this share.
_MISLEADING = 0.05


@dataclass(frozen=True, eq=False)
class Totals:
    """For each polygon, rows (polygons, 3) of the mean and the two ends of its 95% interval. NaN where none is left.

    Areas are in the squared units of the coordinates, or in square metres for longitude and latitude and Web Mercator.
    ``total`` and ``volume_above`` are in those times the units of the data. Without a threshold, only ``area`` and
    ``total`` hold numbers.
    """

    #: (polygons,): the area that counts, within the mask, the boundary, the maximum distance and the covariates.
    area: FloatArray
    total: FloatArray
    area_above: FloatArray
    #: The integral of the excess over the threshold.
    volume_above: FloatArray
    #: (polygons,): where the prediction itself is above the threshold. It is smoother than the field, so this misleads.
    mapped_above: FloatArray


def _error_factors(fitted: Fitted, count: int) -> FloatArray:
    """A factor on each realisation's departure from the map.

    The size of the errors is itself uncertain. It is the same all over a polygon, so that does not average out.
    """
    return np.exp(fitted.widening_sd * ndtri((np.arange(count) + 0.5) / count))


def expected_at(
    predictor: Predictor, nodes: Nodes, normal: FloatArray, threshold: float | None, monitor: Monitor
) -> FloatArray:
    """From the rows of ``NORMAL_AND_NOISE``, a row of each node's mean. With a threshold, also rows of its chance of
    exceeding that, of its mean excess, and of the threshold's level on the normal scale."""
    transform = transform_in(nodes.table, predictor.fitted.space)
    found = np.empty((1 if threshold is None else 4, len(nodes.xy)))
    for part, _ in monitor.still().each(slices(len(nodes.xy), SUMMARISED_AT_ONCE)):
        field = Distribution(transform.take(part), *normal[:, part])
        scaling = nodes.scaling[part]
        found[0, part] = scaling * field.means
        if threshold is not None:
            levels = field.levels(threshold / scaling)
            found[1:, part] = field.chances(levels), scaling * field.excesses(threshold / scaling, levels), levels
    return found


def _without_widening(
    predictor: Predictor, nodes: Nodes, normal: FloatArray, threshold: float | None, monitor: Monitor
) -> FloatArray:
    """Rows of each node's mean, and with a threshold of its chance and its excess under the model's own sd.

    A widening is a margin of safety for intervals. Taken as the field's spread, it would put too much ground beyond any
    high or low threshold. The mean stays that of the map, and what exceeds the threshold moves with it.
    """
    means = expected_at(predictor, nodes, normal, None, monitor)
    if threshold is None:
        return means
    own = np.vstack([normal[0], normal[1:] / max(predictor.fitted.widening, 1)])
    own_means, chances, excesses, _ = expected_at(predictor, nodes, own, threshold, monitor)
    least = nodes.scaling * transform_in(nodes.table, predictor.fitted.space).local_limits[0]
    moved = np.where(threshold <= least, 1, chances) * (means - own_means)
    return np.vstack([means, chances, np.maximum(excesses + moved, 0)])


def _drawn_sums(
    predictor: Predictor,
    nodes: Nodes,
    normal: FloatArray,
    threshold: float | None,
    count: int,
    seed: int | None,
    monitor: Monitor,
) -> FloatArray:
    """How far the sums (1 or 3, realisations, polygons) over these nodes lie from their own means."""
    expected = expected_at(predictor, nodes, normal, threshold, monitor)
    mean = normal[0]
    field = Distribution(transform_in(nodes.table, predictor.fitted.space), *normal)
    factors = _error_factors(predictor.fitted, count)
    drawn = np.empty((len(expected[:3]), count, len(nodes.rows)))
    for batch, hidden in in_batches(predictor, nodes.xy, nodes.table, count, seed, False, monitor, _HELD):
        for number, own in enumerate(mean + factors[batch, None] * (hidden - mean), batch.start):
            monitor.check()
            values = nodes.scaling * field.values_at(own)
            above = [] if threshold is None else [own > expected[3], np.maximum(values - threshold, 0)]
            drawn[:, number] = nodes.summed(np.array([values, *above]))
    return drawn - nodes.summed(expected[:3])[:, None]


def _of_group(
    predictor: Predictor, nodes: Nodes, threshold: float | None, count: int, seed: int | None, monitor: Monitor
) -> tuple[FloatArray, FloatArray]:
    """The total and any area and volume, (1 or 3, polygons, 3), and the area where the map is above the threshold."""
    normal = predictor.from_table(nodes.xy, nodes.table, False, NORMAL_AND_NOISE, monitor.still())
    expected = _without_widening(predictor, nodes, normal, threshold, monitor)
    departures = _drawn_sums(predictor, nodes.few, normal[:, nodes.simulated], threshold, count, seed, monitor)
    sums = with_intervals(nodes.summed(expected), nodes.around(expected, departures))
    limits = transform_in(nodes.table, predictor.fitted.space).local_limits
    least, most = nodes.summed(nodes.scaling * limits)[..., None]
    sums[0] = sums[0].clip(least, most)
    if threshold is None:
        return sums, np.full(len(nodes.rows), np.nan)
    area = nodes.area[:, None]
    sums[1] = sums[1].clip(0, area)
    sums[2] = sums[2].clip(0, sums[0] - np.minimum(least, threshold * area))
    return sums, nodes.summed(expected[0] > threshold)


def totals(
    predictor: Predictor, polygons: Polygons, threshold: float | None, count: int, seed: int | None, monitor: Monitor
) -> Totals:
    """From so many realisations."""
    if threshold is not None:
        check_threshold(threshold)
    check_realisations_for_intervals(count, seed)
    area, mapped = np.full((2, len(polygons)), np.nan)
    found = np.full((3, len(polygons), 3), np.nan)
    for nodes, step in polygons.nodes(predictor, monitor):
        area[nodes.rows] = nodes.area
        sums, mapped[nodes.rows] = _of_group(predictor, nodes, threshold, count, seed, step)
        found[: len(sums), nodes.rows] = sums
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
