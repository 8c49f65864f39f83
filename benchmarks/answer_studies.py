"""The questions that follow a map, beside the raster calculator and plain k-means."""

from __future__ import annotations

from typing import Any

import numpy as np
from harness import numbers, read_table
from questions import CELLS, GRID, SITE, basin, clustered, downhill, fading_plume, turns
from results import header, row
from scipy.cluster.vq import kmeans2, vq
from shapely.geometry import Point, box
from shapely.ops import unary_union
from shapely.prepared import prep
from surveys import rmse

from variowarp.core import DeformedKriging, Grid, difference, zones

Array = Any


def _holds(found: Array, truth: Array) -> Array:
    return (found[..., 1] <= truth) & (truth <= found[..., 2])


def _two_samples(xy: Array, later: Array, earlier: Array, beach: Any, seed: int) -> list[float]:
    first, second = np.random.default_rng(seed).permutation(len(xy))[:600].reshape(2, -1)
    after, before = DeformedKriging().fit(xy[first], later[first]), DeformedKriging().fit(xy[second], earlier[second])
    change, truth, plain = difference(after, before), later - earlier, after.predict(xy)[0] - before.predict(xy)[0]
    mean, _, lower, upper = change.predict_interval(xy, noise=False)
    found = change.totals([beach], threshold=0, n_realizations=200)
    return [
        rmse(mean, truth) / rmse(plain, truth),
        np.mean((lower > 0) | (upper < 0)),
        _holds(found.total[0], truth.sum()),
        np.mean(
            [
                _holds(found.volume_above[0], truth.clip(0).sum()),
                _holds(found.volume_below[0], -truth.clip(None, 0).sum()),
            ]
        ),
        *(found.volume_above[0, 0], found.volume_below[0, 0], found.sure_above[0], found.sure_below[0]),
        *(each.clip(0).sum() for each in (plain, -plain, truth, -truth)),
    ]


def change(arguments: Any) -> None:
    """A beach from 300 other points of each survey, and from two samples of the first."""
    if not arguments.data:
        return
    table = read_table(arguments.data / "beach_twice.csv.gz")
    xy, (first, second) = numbers(table, "x", "y"), numbers(table, "z_2018_06_01", "z_2019_05_16").T
    beach = unary_union([box(*at - 0.6, *at + 0.6) for at in xy]).buffer(-0.1, join_style=2).simplify(0.5)
    volumes = ("Fill, cut (m³)", "The significant ones", "By subtraction", "The true ones")
    header("Change", "Surveys", "RMSE over subtraction's", "Called changed", "Net held", "Fill and cut held", *volumes)
    for name, later in (("Both", second), ("The first, twice", first)):
        found = np.array([_two_samples(xy, later, first, beach, seed) for seed in range(20)])
        ratio, changed, net, parts, *sums = found.mean(axis=0)
        pairs = [f"{fill:,.0f}, {cut:,.0f}" for fill, cut in zip(sums[::2], sums[1::2])]
        row(
            name,
            f"{ratio:.2f} ({found[:, 0].max():.2f})",
            f"{changed:.1%} ({found[:, 1].max():.1%})",
            f"{net:.0%}",
            f"{parts:.0%}",
            *pairs,
        )


def _on_a_terrain(seed: int) -> list[float]:
    heights, model = basin(seed)
    truth = heights(CELLS)
    stages = np.quantile(truth, [0.1, 0.25, 0.5, 0.75])
    fine = heights(Grid(0, 1000, 5, 200, 200).centres())
    storage = 25 * (stages[:, None] - fine).clip(0).sum(axis=1)
    found = model.totals([SITE], threshold=stages).volume_below[0]
    inside = []
    for level, _, band in model.contours(GRID, mask=SITE):
        left, right = (truth.reshape(100, 100)[:, part] - level for part in (slice(-1), slice(1, None)))
        rows, columns = np.nonzero(left * right < 0)
        crossings = GRID.place(rows, columns + left[rows, columns] / (left - right)[rows, columns])
        inside += map(prep(band).intersects, map(Point, crossings))
    places = Grid(0, 1000, 50, 20, 20).centres()
    azimuths, slopes = downhill(heights, places)
    own, _, sds = model.gradient(places)
    errors = turns(own, azimuths)
    return [
        _holds(found, storage).mean(),
        np.abs(found[:, 0] / storage - 1).max(),
        np.mean(inside),
        np.median(errors[slopes > np.quantile(slopes, 0.25)]),
        np.mean(errors < 1.96 * sds),
    ]


def _thinned(seed: int) -> list[float]:
    xy, values, truth = clustered(seed)
    model = DeformedKriging().fit(xy, values)
    places, losses = model.rank_sites(area=CELLS)
    count = len(xy) // 3
    least_needed = np.linalg.norm(xy - places[:count, None], axis=2).argmin(axis=1)
    by_chance = np.random.default_rng(seed).permutation(len(xy))[:count]
    errors = [
        rmse(DeformedKriging().fit(np.delete(xy, gone, axis=0), np.delete(values, gone)).predict(CELLS)[0], truth)
        for gone in (least_needed, by_chance)
    ]
    return [losses[count - 1] - 1, *(np.divide(errors, rmse(model.predict(CELLS)[0], truth)) - 1)]


def _fading(seed: int) -> list[float]:
    truth, model = fading_plume(seed)
    site, cells = box(0, 200, 1000, 800), Grid(0, 800, 5, 200, 120).centres()
    first, last = (25 * truth(cells, year).sum() for year in (0, 3))
    found = model.totals([site] * 2, at=[0, 3], n_realizations=200).total
    fall = model.totals([site], at=3, since=0, n_realizations=200).total[0]
    return [
        found[1, 0] / found[0, 0],
        last / first,
        found[1, 0] / last,
        _holds(found[1], last),
        _holds(fall, last - first),
    ]


def answers(arguments: Any) -> None:
    """Storage, contours and arrows on known terrains, a thinned network, and a fading plume."""
    header(
        "Storage, contours and arrows",
        "Draws",
        "Storage held",
        "Its largest miss",
        "Contours in their bands",
        "Median arrow's error",
        "Arrows within 1.96 sd",
    )
    found = np.array([_on_a_terrain(seed) for seed in range(20)])
    worst = [pick(column) for pick, column in zip((min, max, min, max, min), found.T)]
    for name, own in (("Mean", found.mean(axis=0)), ("Worst", worst)):
        row(name, f"{own[0]:.0%}", f"{own[1]:.1%}", f"{own[2]:.0%}", f"{own[3]:.1f}°", f"{own[4]:.0%}")
    header("A third of the wells dropped", "Draws", "Stated growth of the error", "True growth", "If dropped by chance")
    found = np.array([_thinned(seed) for seed in range(20)])
    for name, own in (("Mean", found.mean(axis=0)), ("Worst", found.max(axis=0))):
        row(name, *(f"{each:.1%}" for each in own))
    header(
        "A plume's mass",
        "Share left after three years",
        "The true share",
        "Mass over the true one",
        "Mass held",
        "Its change held",
    )
    left, true, ratio, *held = np.array([_fading(seed) for seed in range(10)]).T
    spans = [f"{np.median(each):.2f} ({each.min():.2f} to {each.max():.2f})" for each in (left, ratio)]
    row(spans[0], f"{true[0]:.2f}", spans[1], *(f"{each.mean():.0%}" for each in held))


def management_zones(arguments: Any) -> None:
    """The first four layers of a wheat field, in patches of at least half a hectare."""
    if not arguments.data:
        return
    table = read_table(arguments.data / "wheat_layers.csv.gz")
    xy, values = numbers(table, "x", "y"), numbers(table, "ec30", "ec90", "elevation", "soil_depth")
    grid = Grid.covering([*xy.min(axis=0) - 5, *xy.max(axis=0) + 5], 10)
    layers = np.full((4, grid.rows, grid.columns), np.nan)
    layers[:, ((grid.north - xy[:, 1]) // 10).astype(int), ((xy[:, 0] - grid.west) // 10).astype(int)] = values.T
    standard = (values - values.mean(axis=0)) / values.std(axis=0)
    header("Zones", "Zones", "Variance explained", "By plain k-means", "Ratio", "Patches")
    for count in range(2, 6):
        found = zones(layers.reshape(4, -1), grid, count, 5000)
        centres = [kmeans2(standard, count, 50, minit="++", seed=seed)[0] for seed in range(5)]
        own, plain = found.explained.mean(), max(1 - np.mean(vq(standard, each)[1] ** 2) / 4 for each in centres)
        row(str(count), f"{own:.1%}", f"{plain:.1%}", own / plain, str(sum(len(each.geoms) for each in found.polygons)))


STUDIES = (change, answers, management_zones)
