"""Classes, directions and shares."""

from __future__ import annotations

from typing import Any

import numpy as np
from harness import numbers, read_table
from kinds import by_the_nearest_cell, by_the_nearest_hole, filled, land_cover, logs, soil_types, turn, wind
from results import header, row
from scipy.spatial import cKDTree
from shapely.geometry import box
from surveys import TARGETS

from variowarp.core import ClassKriging, DeformedKriging, DirectionKriging, fit_fields


def classes(arguments: Any) -> None:
    """Simulated soil types, and Jura's test rows."""
    scores = "Brier score", "As the log says", "That of the vote"
    header("Classes", "Data", "Right", "By the nearest point", "By IDW's vote", "Mean confidence", *scores)
    sets = {
        "Five simulated soil types, 10 draws": [soil_types(seed)[:4] for seed in range(1, min(arguments.draws, 10) + 1)]
    }
    if arguments.data:
        table = read_table(arguments.data / "jura.csv")
        xy = numbers(table, "x", "y")
        test = table["test"] == "1"
        for column, name in {"Rock": "rock", "Landuse": "land use"}.items():
            codes = table[column].astype(int)
            sets[f"Jura's {name}"] = [(xy[~test], codes[~test], xy[test], codes[test])]
        table = read_table(arguments.data / "soil_classes.csv.gz")
        xy = numbers(table, "x", "y")
        test = table["test"] == "1"
        sets["Soil types at Ebergötzen"] = [(xy[~test], table["soil"][~test], xy[test], table["soil"][test])]
    for name, draws in sets.items():
        found = []
        for xy, labels, targets, truth in draws:
            model = ClassKriging().fit(xy, labels)
            likeliest, chances = model.predict(targets)
            distances, near = cKDTree(xy).query(targets, 12)
            weights = 1 / np.maximum(distances, 1e-9) ** 2
            names = np.array(model.labels_)
            votes = np.einsum("tk,tkc->tc", weights / weights.sum(axis=1, keepdims=True), labels[near, None] == names)
            right = [np.mean(each == truth) for each in (likeliest, labels[near[:, 0]], names[votes.argmax(axis=1)])]
            observed = model.vectors_of(truth.tolist())
            brier, of_votes = (model.losses(observed, each)["brier"].mean() for each in (chances, votes))
            found.append([*right, chances.max(axis=1).mean(), brier, model.score_.brier, of_votes])
        figures = np.mean(found, axis=0)
        row(name, *(f"{share:.1%}" for share in figures[:4]), *figures[4:])


def class_areas(arguments: Any) -> None:
    """Three soil types from 150 points, in the whole map and in its quarters."""
    header("Areas of classes", "Polygons", "Cover of the 95% intervals")
    polygons = [box(0, 0, 1000, 1000), *(box(x, y, x + 500, y + 500) for x in (0, 500) for y in (0, 500))]
    held = []
    for seed in range(1, arguments.draws + 1):
        case = soil_types(seed, 150, (11, 40, 23))
        model = ClassKriging().fit(case.xy, case.values)
        found = model.areas(polygons)
        for polygon, (_, low, high) in zip(polygons, found.by_class.swapaxes(1, 2)):
            corners = np.reshape(polygon.bounds, (2, 2))
            inside = ((case.targets >= corners[0]) & (case.targets < corners[1])).all(axis=1)
            truth = polygon.area * np.mean(case.truth[inside, None] == model.labels_, axis=0)
            held.append(np.mean((low <= truth) & (truth <= high)))
    covers = np.reshape(held, (-1, len(polygons)))
    row("The whole map", f"{covers[:, 0].mean():.0%}")
    row("Its quarters", f"{covers[:, 1:].mean():.0%}")


def logs_and_rasters(arguments: Any) -> None:
    """Classes in boreholes, and in a raster's holes."""
    header("Logs and rasters", "Simulated, 10 draws", "Right", "By the nearest hole or cell", "The least lead")
    in_holes = []
    in_cells = []
    for seed in range(min(arguments.draws, 10)):
        xy, depths, names, truth_at = logs(seed)
        levels = np.random.default_rng(seed).uniform(0, 28, len(TARGETS))
        own = ClassKriging().fit(xy, names, depths=depths).predict(TARGETS, at=levels)[0]
        found = own, by_the_nearest_hole(xy, depths, names, TARGETS, levels)
        in_holes.append([np.mean(each == truth_at(TARGETS, levels)) for each in found])
        truth, cells = land_cover(seed, 150, (11, 21, 41, 52, 82, 90))
        found = filled(cells)[0], by_the_nearest_cell(cells)
        in_cells.append([np.mean((each == truth)[np.isnan(cells)]) for each in found])
    scores = {"Three layers in 25 boreholes": in_holes, "Six classes in the holes of 150 by 150 cells": in_cells}
    for name, rows in scores.items():
        right, nearest = np.transpose(rows)
        row(name, f"{right.mean():.1%}", f"{nearest.mean():.1%}", f"{(right - nearest).min():+.1%}")


def directions(arguments: Any) -> None:
    """Winds around north."""
    header("Directions", "Mean error", "In the worst draw", "Within 1.96 spreads")
    scores = []
    for case in map(wind, range(1, arguments.draws + 1)):
        direction, spread = DirectionKriging().fit(case.xy, case.values).predict(case.targets)
        errors = turn(direction, case.truth)
        scores.append((errors.mean(), np.mean(errors < 1.96 * spread)))
    errors, covers = np.array(scores).T
    row(f"{errors.mean():.1f}°", f"{errors.max():.1f}°", f"{covers.mean():.0%}")


def shares(arguments: Any) -> None:
    """The seabed's three parts, in three repeats of five folds."""
    if not arguments.data:
        return
    parts = ("mud", "sand", "gravel")
    header("Shares", *map(str.capitalize, parts))
    table = read_table(arguments.data / "seabed.csv")
    xy = numbers(table, "lon", "lat")
    values = numbers(table, *parts)
    squares = np.zeros((2, len(parts)))
    for seed, fold in np.ndindex(3, 5):
        test = np.random.default_rng(seed).permutation(len(xy)) % 5 == fold
        given = {part: {"xy": xy[~test], "values": own[~test]} for part, own in zip(parts, values.T)}
        together = fit_fields(given, model=DeformedKriging(transform="auto"), crs="EPSG:4326", total=100).predict(
            xy[test]
        )
        for index, part in enumerate(parts):
            alone = DeformedKriging(transform="auto").fit(**given[part], crs="EPSG:4326").predict(xy[test])
            squares[:, index] += ((np.array([together[part][0], alone[0]]) - values[test, index]) ** 2).sum(axis=1)
    row(*np.sqrt(squares[0] / squares[1]).tolist())


STUDIES = (classes, class_areas, logs_and_rasters, directions, shares)
