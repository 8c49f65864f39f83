"""Polygons and counts with a known truth."""

import numpy as np
from scipy.spatial import Voronoi, cKDTree
from shapely.geometry import Polygon, box
from surveys import Case, field

SQUARE = box(0, 0, 1000, 1000)
CELLS = np.mgrid[2.5:1000:5, 2.5:1000:5].reshape(2, -1).T


def tracts(random, count):
    """Polygons that fill the square, and are small around a town. Also the polygon of each of the cells."""
    seats = np.vstack([random.uniform(0, 1000, (count // 2, 2)), random.normal(400, 110, (count - count // 2, 2))])
    seats = seats.clip(1, 999)
    diagram = Voronoi(np.vstack([seats, 9000 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])]))
    polygons = [Polygon(diagram.vertices[diagram.regions[each]]) for each in diagram.point_region[:count]]
    return [each.intersection(SQUARE) for each in polygons], cKDTree(seats).query(CELLS)[1]


def means_by(owners, values):
    return np.bincount(owners, values) / np.bincount(owners)


def centroids(polygons):
    return np.array([each.centroid.coords[0] for each in polygons])


def villages(seed, count=250):
    """Cases in villages of very unequal size, with their exposure in thousands. The truth is the rate."""
    random = np.random.default_rng(seed)
    logs = field(random, 160, 2.0)
    xy = random.uniform(0, 1000, (count, 2))
    thousands = (random.lognormal(6.5, 1.4, count).round() + 5) / 1000
    cases = random.poisson(thousands * 2 * np.exp(0.5 * logs(xy))).astype(float)
    return Case(xy, cases, CELLS[::37], 2 * np.exp(0.5 * logs(CELLS[::37]))), thousands
