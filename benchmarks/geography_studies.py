"""Barriers, shores and the globe."""

from __future__ import annotations

from typing import Any

import numpy as np
from cases import read_columns
from results import ROOT, header, row
from shapely.geometry import LineString, Polygon
from surveys import Case, fault, globe, inverse_distance, rmse, triangulated

from variowarp.core import DeformedKriging


def _figures(case: Case, **barriers: Any) -> list[float]:
    mean, sd = (
        DeformedKriging(transform="none").fit(case.xy, case.values, **barriers).predict(case.targets, noise=False)
    )
    wet = np.isfinite(mean)
    plain = DeformedKriging(transform="none").fit(case.xy, case.values).predict(case.targets)[0]
    errors = [rmse(each[wet], case.truth[wet]) for each in (mean, plain, triangulated(case), inverse_distance(case))]
    return [*errors, np.mean((np.abs(mean - case.truth) < 1.96 * sd)[wet])]


def barriers(options: Any) -> None:
    """RMSE against the noise-free truth, as means over the draws."""
    header("Barriers", "Case", "Draws", "Variowarp", "Without the barrier", "Triangulation", "IDW", "Cover")
    folder = ROOT / "tests/data"
    data = read_columns(folder / "horseshoe.csv", "x", "y", "value", "draw")
    truth = read_columns(folder / "horseshoe_truth.csv", "x", "y", "truth")
    lake, line = Polygon(read_columns(folder / "horseshoe_shore.csv", "x", "y")), LineString([(500, -50), (500, 700)])
    draws = [data[data[:, 3] == draw] for draw in np.unique(data[:, 3])]
    studies = {
        "Horseshoe": [_figures(Case(own[:, :2], own[:, 2], truth[:, :2], truth[:, 2]), boundary=lake) for own in draws],
        "A fault that ends": [_figures(fault(seed), barriers=[line]) for seed in range(min(options.draws, 10))],
    }
    for name, found in studies.items():
        *errors, cover = np.mean(found, axis=0).tolist()
        row(name, len(found), *errors, f"{cover:.1%}")


def _on_the_sphere(xy: Any) -> Any:
    east, north = np.radians(xy).T
    return np.column_stack([np.cos(east) * np.cos(north), np.sin(east) * np.cos(north), np.sin(north)])


def whole_earth(options: Any) -> None:
    """Beside inverse distance weighting along chords."""
    header("The globe", "Case", "Variowarp", "IDW", "Cover")
    studies = {"A simulated globe, 5 draws": [*map(globe, range(5))]}
    if options.data:
        table = read_columns(options.data / "argo_temperature.csv", "lon", "lat", "temp", "test")
        known, test = table[table[:, 3] == 0], table[table[:, 3] == 1]
        studies["Argo floats"] = [Case(known[:, :2], known[:, 2], test[:, :2], test[:, 2])]
    for name, cases in studies.items():
        found = []
        for case in cases:
            mean, sd = (
                DeformedKriging(transform="none").fit(case.xy, case.values, crs="EPSG:4326").predict(case.targets)
            )
            simple = inverse_distance(case._replace(xy=_on_the_sphere(case.xy), targets=_on_the_sphere(case.targets)))
            cover = np.mean(np.abs(mean - case.truth) < 1.96 * sd)
            found.append([rmse(mean, case.truth), rmse(simple, case.truth), cover])
        *errors, cover = np.mean(found, axis=0).tolist()
        row(name, *errors, f"{cover:.1%}")


STUDIES = (barriers, whole_earth)
