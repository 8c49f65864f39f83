"""The integral of the field over a polygon, and its areas and volumes above and below some thresholds.

Each is a sum over nodes. Its mean is the sum of the nodes' own means, which are those of the map. Its interval comes
from the same sum in many realisations, since that depends on how the nodes' errors go together.

A volume beyond a threshold also depends on the errors' shape. Nothing shows that for a change between two surveys: it
may be a little everywhere, or much in a few spots. So the interval of such a volume reaches down to the significant
volume, which the data show whatever the shape.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from scipy.special import ndtri

from ..arrays import FloatArray
from ..data.numbers import as_numbers
from ..errors import InputError
from ..monitor import Monitor
from ..runtime import limits
from ..runtime.threads import slices
from .at_nodes import AtNodes
from .node_groups import Nodes, possible_sums, with_intervals
from .predictor import SUMMARISED_AT_ONCE
from .queries import check_realisations_for_intervals, check_threshold


@dataclass(frozen=True, eq=False)
class Totals:
    """For each polygon, rows (polygons, 3) of the mean and the two ends of its 95% interval. NaN where none is left.

    With a list of thresholds, all that depends on one has an axis for them after that of the polygons. Without any,
    it is NaN. Areas are in the squared units of the coordinates, or in square metres for longitude and latitude and
    Web Mercator. The total and the volumes are in those, times the units of the data and any factor.
    """

    #: (polygons,): the area that counts, within the mask, the boundary, the maximum distance and the covariates.
    area: FloatArray
    total: FloatArray
    area_above: FloatArray
    #: The integral of the excess over the threshold.
    volume_above: FloatArray
    #: (polygons,): where the prediction itself is above the threshold. It is smoother than the field, so this misleads.
    mapped_above: FloatArray
    area_below: FloatArray
    #: The integral of the shortfall, such as the water that stands at that level.
    volume_below: FloatArray
    #: (polygons,): the prediction's own volumes, where the whole 95% interval is above or below the threshold.
    sure_above: FloatArray
    sure_below: FloatArray
    #: (polygons, 2): the centre of the volume above the first threshold, or else of the total.
    centre: FloatArray


@dataclass(frozen=True)
class Question:
    """The ``thresholds``, which the caller may have given as a list, and so many realisations from a ``seed``."""

    thresholds: FloatArray
    is_list: bool
    count: int
    seed: int | None

    @classmethod
    def of(cls, threshold: Any, count: int, seed: int | None) -> Question:
        """From none, one or a list of thresholds."""
        thresholds = as_numbers([] if threshold is None else threshold, "thresholds")
        if thresholds.ndim > 1:
            raise InputError(f"The thresholds must be one number or a list of them, not shape {thresholds.shape}.")
        limits.THRESHOLDS.check(thresholds.size)
        for each in thresholds.ravel():
            check_threshold(each)
        check_realisations_for_intervals(count, seed)
        return cls(thresholds.ravel(), threshold is not None and thresholds.ndim == 1, count, seed)


def _expected(at: AtNodes, nodes: Nodes, thresholds: FloatArray, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
    """By layout, the sums (1 + 2·thresholds, blocks, pairs) of the total, and of each area and volume above.

    Also the sums (3 + 3·thresholds, blocks) behind the centre, and each threshold's figures of the map itself.
    """
    sums: Any = 0.0
    of_map: Any = 0.0
    for part, _ in monitor.still().each(slices(len(nodes.xy), SUMMARISED_AT_ONCE)):
        law, own, scaling, weights = at.law.take(part), at.own.take(part), nodes.scaling[part], nodes.weights[part]
        means = scaling * law.means
        rows, mapped = [weights * means], []
        lower, upper = scaling * law.quantiles(ndtri([0.025, 0.975])).T if len(thresholds) else (means, means)
        for threshold in thresholds:
            chances, excesses = own.above(threshold / scaling)
            # The mean stays that of the map, and what exceeds the threshold moves with it.
            moved = np.where(threshold <= scaling * law.limits[0], 1, chances) * (means - scaling * own.means)
            rows += [chances, weights * np.maximum(scaling * excesses + moved, np.maximum(means - threshold, 0))]
            rise = weights * (means - threshold)
            mapped += [means > threshold, rise * (lower > threshold), -rise * (upper < threshold)]
        mass = np.abs(rows[2 if len(thresholds) else 0])
        sums += nodes.summed_by_layout(np.array(rows), part)
        of_map += nodes.summed_by_layout(np.array([mass, *(mass * nodes.xy[part].T), *mapped]), part).sum(axis=2)
    return sums, of_map


def _departures(at: AtNodes, nodes: Nodes, question: Question, monitor: Monitor) -> FloatArray:
    """How far those first sums (…, realisations, blocks) may lie from their means."""
    few = nodes.few
    thresholds = question.thresholds[:, None]
    # Any noise lifts the expected measurement off a lower bound everywhere.
    is_on_bound = thresholds == few.scaling * at.law.take(nodes.simulated).limits[0]
    rows = np.empty((1 + 2 * len(thresholds), len(few.xy)))
    drawn = []
    for values, is_off_bound in at.draws(nodes.simulated, question.count, question.seed, monitor):
        values = few.scaling * values
        excesses = np.subtract(values, thresholds, out=rows[2::2])
        rows[0] = few.weights * values
        rows[1::2] = np.where(is_on_bound, is_off_bound, excesses > 0) if is_on_bound.any() else excesses > 0
        np.multiply(np.maximum(excesses, 0, out=excesses), few.weights, out=excesses)
        drawn.append(few.summed(rows))
    return (np.array(drawn) - np.mean(drawn, axis=0)).swapaxes(0, 1)


def _with_below(sums: FloatArray, nodes: Nodes, thresholds: FloatArray, at: AtNodes) -> FloatArray:
    """From the sums (1 + 2·t, …, blocks) to the total, and then all the areas above, volumes above, areas below and
    volumes below. Each is held to what is possible."""
    levels = thresholds.reshape(-1, *[1] * (sums.ndim - 1))
    weight = nodes.summed(nodes.weights)
    ends = np.where(nodes.weights > 0, nodes.scaling * at.law.limits, 0)
    least, most = nodes.summed(nodes.weights * ends)
    total = sums[:1].clip(least, most)
    areas = sums[1::2].clip(0, nodes.area)
    volumes = sums[2::2].clip(0, total - np.minimum(least, levels * weight))
    shortfalls = _beyond_rounding(sums[2::2] - sums[:1] + levels * weight, np.abs(sums[:1]) + np.abs(levels) * weight)
    return np.concatenate([total, areas, volumes, _beyond_rounding(nodes.area - areas, nodes.area), shortfalls])


def _beyond_rounding(differences: FloatArray, sizes: FloatArray) -> FloatArray:
    """Differences of sums of these sizes, or zero."""
    return np.where(differences > 1e-11 * sizes, differences, 0)


def _between_pairs(rows: list[int], *sums: FloatArray) -> tuple[list[int], list[FloatArray]]:
    """The numbers of the pairs of rows that are both there; and of each of the ``sums``, the second less the first."""
    later = np.array(
        [place for place in range(1, len(rows)) if rows[place] % 2 and rows[place - 1] == rows[place] - 1],
        dtype=np.int64,
    )
    return [rows[place] // 2 for place in later], [own[..., later] - own[..., later - 1] for own in sums]


def totals(
    groups: Iterable[tuple[Nodes, Monitor]],
    count: int,
    at_nodes: Callable[[Nodes, Monitor], AtNodes],
    question: Question,
    are_paired: bool = False,
) -> Totals:
    """For so many polygons, from their ``groups`` of nodes. If they ``are_paired``, each pair's difference."""
    thresholds = question.thresholds
    count //= 1 + are_paired
    found = np.full((1 + 4 * len(thresholds), count, 3), np.nan)
    plain = np.full((3 + 3 * len(thresholds), count), np.nan)
    for nodes, step in groups:
        at = at_nodes(nodes, step)
        by_layout, of_map = _expected(at, nodes, thresholds, step)
        means = _with_below(by_layout.sum(axis=2), nodes, thresholds, at)
        drawn = _with_below(possible_sums(by_layout, _departures(at, nodes, question, step)), nodes, thresholds, at)
        of_map = np.vstack([nodes.area, of_map[1:3] / np.where(of_map[0] > 0, of_map[0], np.nan), of_map[3:]])
        rows = nodes.rows
        if are_paired:
            rows, (means, drawn, of_map) = _between_pairs(rows, means, drawn, of_map)
        found[:, rows], plain[:, rows] = with_intervals(means, drawn) if rows else np.nan, of_map
        if not (at.is_measured or are_paired):
            for volumes, significant in zip(np.split(found[1:], 4)[1::2], (plain[4::3], plain[5::3])):
                volumes[:, rows, 1] = np.minimum(volumes[:, rows, 1], significant[:, rows])

    def by_threshold(own: FloatArray) -> FloatArray:
        if question.is_list:
            return own.swapaxes(0, 1)
        return own[0] if len(own) else np.full(own.shape[1:], np.nan)

    area_above, volume_above, area_below, volume_below = map(by_threshold, np.split(found[1:], 4))
    mapped, sure_above, sure_below = (by_threshold(plain[first::3]) for first in (3, 4, 5))
    above = area_above, volume_above, mapped
    return Totals(plain[0], found[0], *above, area_below, volume_below, sure_above, sure_below, plain[1:3].T)
