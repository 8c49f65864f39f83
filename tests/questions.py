"""Known truths for the questions that follow a map: a terrain, a clustered network, a plume and a farm's layers."""

import numpy as np
from scipy import ndimage
from shapely.geometry import box
from surveys import field

from variowarp.core import DeformedKriging, Grid

SITE = box(0, 0, 1000, 1000)
GRID = Grid(0, 1000, 10, 100, 100)
CELLS = GRID.centres()


def basin(seed, count=250):
    """A bowl with hills on it, as a function, and a model of so many heights."""
    random = np.random.default_rng(seed)
    hills = field(random, 150, 2.5)

    def heights(xy):
        return 100 + 3 * hills(xy) + 15 * (((xy - 500) / 500) ** 2).sum(axis=1)

    xy = 1000 * random.random((count, 2))
    return heights, DeformedKriging().fit(xy, heights(xy) + random.normal(0, 0.1, count))


def downhill(heights, xy):
    """The true azimuth and slope."""
    east, north = (heights(xy - step) - heights(xy + step) for step in np.eye(2) / 2)
    return np.degrees(np.arctan2(east, north)) % 360, np.hypot(east, north)


def turns(first, second):
    return np.abs((first - second + 180) % 360 - 180)


def clustered(seed, count=90):
    """Wells, two thirds of which stand in five groups; their values; and the truth at the cells."""
    random = np.random.default_rng(seed)
    surface = field(random, 200, 1.0)
    groups = 150 + 700 * random.random((5, 2))
    crowded = groups[np.arange(2 * count // 3) % 5] + random.normal(0, 30, (2 * count // 3, 2))
    xy = np.vstack([crowded, 1000 * random.random((count - len(crowded), 2))])
    return xy, surface(xy) + random.normal(0, 0.1, count), surface(CELLS)


def fading_plume(seed, wells=24, rounds=14):
    """A model of quarterly samples with non-detects, and the truth at some places in some year."""
    random = np.random.default_rng(seed)

    def truth(xy, year):
        east, north = (xy - (250, 500)).T
        along = np.where(east < 0, (east / 70) ** 2, east / 130)
        return 5000 * np.exp(-along - (north / (70 + np.abs(east) / 4)) ** 2 - 0.4 * year)

    near = random.normal((330, 500), (100, 50), (wells // 2, 2))
    xy = np.repeat(np.vstack([near, (0, 200) + (1000, 600) * random.random((wells // 2, 2))]), rounds, axis=0)
    years = np.tile(np.arange(rounds) / 4, wells) + random.random(len(xy)) / 60
    is_visited = random.random(len(xy)) < 0.75
    xy, years = xy[is_visited], years[is_visited]
    values = truth(xy, years) * random.lognormal(0, 0.4, len(xy))
    return truth, DeformedKriging(cycles=None).fit(xy, values.clip(1), times=years, censored=-1 * (values < 1))


def farm(seed, side=100, count=3, noise=0.5):
    """Layers (count, cells) of patches with specks on them."""
    random = np.random.default_rng(seed)
    smooth = [ndimage.gaussian_filter(random.normal(size=(side, side)), max(side / 40, 6)) for _ in range(count)]
    return np.array([(each / each.std()).ravel() + random.normal(0, noise, side**2) for each in smooth])
