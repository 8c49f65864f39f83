"""The data sets of the benchmarks: simulated fields with a known covariance, and real ones."""

from __future__ import annotations

import csv
import gzip
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.special import gamma, kv, ndtr
from shapely.geometry import LineString, Point, Polygon, box

Array = Any
COLORADO = Path(__file__).resolve().parents[1] / "sample_data" / "colorado_1992.csv"
DIVIDE = -104.873


@dataclass(frozen=True)
class Split:
    """Points to fit and to test, the regions, and the true model's predictions where there is one."""

    xy: Array
    values: Array
    test_xy: Array
    test_values: Array
    polygons: Sequence[Any]
    truth: tuple[Array, Array] | None = None


def log_score(observed: Array, mean: Array, sd: Array) -> float:
    """Mean negative log predictive density."""
    return float(np.mean(0.5 * ((observed - mean) / sd) ** 2 + np.log(sd * np.sqrt(2 * np.pi))))


def crps(observed: Array, mean: Array, sd: Array) -> Array:
    """The continuous ranked probability score of each normal prediction."""
    z = (observed - mean) / sd
    return sd * (z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - 1 / np.sqrt(np.pi))


def paciorek(xy: Array, scales: Array, smoothness: float) -> Array:
    """The paper's equation 6, for kernel matrices that are the squared scale times the identity."""
    mean_square = squareform((scales[:, None] ** 2 + scales**2) / 2, checks=False)
    h = 2 * np.sqrt(smoothness / mean_square) * pdist(xy)
    rho = (
        np.exp(-h)
        if smoothness == 0.5
        else h**smoothness * kv(smoothness, h) / (2 ** (smoothness - 1) * gamma(smoothness))
    )
    return squareform(squareform(np.outer(scales, scales), checks=False) / mean_square * rho) + np.eye(len(xy))


def regular_grid(count: int, side: float) -> Array:
    """``count`` by ``count`` points on a square."""
    axis = np.linspace(0, side, count)
    return np.array(np.meshgrid(axis, axis)).reshape(2, -1).T


def cells(width: float, height: float, columns: int, rows: int) -> list[Any]:
    """A rectangle cut into equal ones."""
    x, y = np.linspace(0, width, columns + 1), np.linspace(0, height, rows + 1)
    return [box(x[i], y[j], x[i + 1], y[j + 1]) for i in range(columns) for j in range(rows)]


def _drawn(random: Any, xy: Array, covariance: Array, fitted: int, polygons: Sequence[Any]) -> Split:
    values = cholesky(covariance, lower=True) @ random.standard_normal(len(xy))
    fit, test = np.split(random.permutation(len(xy)), [fitted])
    cross = covariance[np.ix_(fit, test)]
    weights = cho_solve(cho_factor(covariance[np.ix_(fit, fit)]), cross)
    truth = values[fit] @ weights, np.sqrt(np.diag(covariance)[test] - (weights * cross).sum(axis=0))
    return Split(xy[fit], values[fit], xy[test], values[test], polygons, truth)


def section_3(seed: int, scales: tuple[float, float] = (0.2, 0.43), layout: tuple[int, int] = (2, 1)) -> Split:
    """The paper's simulation: 600 points to fit and 300 to test, on a grid."""
    xy = regular_grid(30, 2)
    return _drawn(
        np.random.default_rng(seed), xy, paciorek(xy, np.where(xy[:, 0] <= 1, *scales), 0.6), 600, cells(2, 2, *layout)
    )


def two_scales(domain: Any, rough: Any) -> Callable[[int], Split]:
    """Kernel scale 0.1 in ``rough`` and 0.45 elsewhere, at 1,200 and 800 random points."""

    def draw(seed: int) -> Split:
        random = np.random.default_rng(seed)
        xy = random.uniform(domain.bounds[:2], domain.bounds[2:], (2000, 2))
        scales = np.where([rough.contains(Point(point)) for point in xy], 0.1, 0.45)
        return _drawn(
            random, xy, paciorek(xy, scales, 0.5), 1200, [domain.intersection(rough), domain.difference(rough)]
        )

    return draw


def stationary_points(seed: int, count: int, layout: str) -> tuple[Array, Array]:
    """A stationary field with a nugget, whose range varies with the seed."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1, (count, 2))
    if layout == "lines":
        xy[:, 0] = np.arange(count) % 8 / 7 + random.normal(0, 0.001, count)
    elif layout == "clustered":
        xy[count // 4 :] = xy[random.integers(0, 8, count - count // 4)] + random.normal(
            0, 0.04, (count - count // 4, 2)
        )
    covariance = np.exp(-cdist(xy, xy) / random.uniform(0.05, 0.3)) + 0.05 * np.eye(count)
    return xy, cholesky(covariance, lower=True) @ random.standard_normal(count)


_WIDE, _SQUARE = box(0, 0, 8, 4), box(0, 0, 32**0.5, 32**0.5)
_DISC = Point(_SQUARE.centroid).buffer(1.8)
SIMULATIONS: dict[str, Callable[[int], Split]] = {
    "section 3": section_3,
    "halves": two_scales(_WIDE, box(0, 0, 4, 4)),
    "diagonal": two_scales(_WIDE, Polygon([(0, 0), (8, 0), (0, 4)])),
    "rough disc": two_scales(_SQUARE, _DISC),
    "smooth disc": two_scales(_SQUARE, _SQUARE.difference(_DISC)),
    "winding strip": two_scales(
        _WIDE, LineString([(x, 2 + 1.2 * np.sin(x)) for x in np.linspace(-1, 9, 60)]).buffer(0.3)
    ),
    "stationary, 2 needless regions": lambda seed: section_3(seed, (0.43, 0.43)),
    "stationary, 9 needless regions": lambda seed: section_3(seed, (0.43, 0.43), (3, 3)),
}


def read_columns(path: Path, *names: str) -> Array:
    """Numeric columns of a CSV file."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8", newline="") as stream:
        return np.array([[float(row[name]) for name in names] for row in csv.DictReader(stream)])


def _folded(xy: Array, values: Array, assignments: Array, polygons: Sequence[Any] = ()) -> list[Split]:
    masks = [column == fold for column in assignments.T for fold in np.unique(column)]
    return [Split(xy[~held], values[~held], xy[held], values[held], polygons) for held in masks]


def colorado() -> list[Split]:
    """Standardised log precipitation, with degrees as planar, in the table's 27 folds."""
    table = read_columns(COLORADO, "lon", "lat", "precip_mm", "fold_a", "fold_b", "fold_c")
    logs = np.log(table[:, 2])
    halves = [box(-110, 36, DIVIDE, 42), box(DIVIDE, 36, -100, 42)]
    return _folded(table[:, :2], (logs - logs.mean()) / logs.std(), table[:, 3:], halves)


def log_folds(path: Path, columns: Sequence[str], folds: int, repeats: int) -> list[Split]:
    """The logarithm of the third column at the first two, in seeded random folds."""
    table, random = read_columns(path, *columns), np.random.default_rng(0)
    assignments = np.array([random.permutation(len(table)) % folds for _ in range(repeats)]).T
    return _folded(table[:, :2], np.log(table[:, 2]), assignments)
