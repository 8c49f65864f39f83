"""Classes, directions and shares."""

from __future__ import annotations

from typing import Any

import numpy as np
from harness import header, numbers, read_table, row
from kinds import soil_types, turn, wind
from scipy.interpolate import NearestNDInterpolator

from variowarp.core import ClassKriging, DeformedKriging, DirectionKriging, fit_fields


def classes(arguments: Any) -> None:
    """Simulated soil types, and Jura's test rows."""
    header("Classes", "Data", "Right", "By the nearest point", "Mean confidence", "Brier score")
    sets = {"Soil types, simulated": [soil_types(seed)[:4] for seed in range(1, min(arguments.draws, 10) + 1)]}
    if arguments.data:
        table = read_table(arguments.data / "jura.csv")
        xy = numbers(table, "x", "y")
        test = table["test"] == "1"
        for name in ("Rock", "Landuse"):
            codes = table[name].astype(int)
            sets[f"Jura, {name}"] = [(xy[~test], codes[~test], xy[test], codes[test])]
    for name, draws in sets.items():
        scores = []
        for xy, labels, targets, truth in draws:
            model = ClassKriging().fit(xy, labels)
            likeliest, chances = model.predict(targets)
            brier = ((chances - (truth[:, None] == model.labels_)) ** 2).sum(axis=1)
            nearest = NearestNDInterpolator(xy, labels)(targets)
            scores.append(np.mean([likeliest == truth, nearest == truth, chances.max(axis=1), brier], axis=1))
        *shares, brier = np.mean(scores, axis=0)
        row(name, *(f"{share:.1%}" for share in shares), f"{brier:.4f}")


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
    header("Shares: error over that of each part alone", *parts)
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


STUDIES = (classes, directions, shares)
