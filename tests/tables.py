"""Made-up tables and rasters with a known truth, in the forms in which users bring them."""

import numpy as np
from scipy import ndimage

CORNER = np.array([4e5, 60e5])


def _waves(random, scale, count):
    vectors, phases = random.normal(0, 1 / scale, (2, count)), random.uniform(0, 2 * np.pi, count)
    return lambda xy: np.cos((xy - CORNER) @ vectors + phases).sum(axis=1)


def cad_survey(seed, vertices=26):
    """Spot heights (n, 3), a bending bank's crests and toes as lines (m, 3), and the truth."""
    random = np.random.default_rng(seed)
    land = _waves(random, 40, 20)

    def truth(xy):
        x, y = (xy - CORNER).T
        return 85 + 0.01 * x + 0.08 * land(xy) + np.clip((11 - abs(y - 50 - 8 * np.sin(x / 40))) / 2, 0, 3)

    xy, x = random.uniform(0, [200, 100], (250, 2)) + CORNER, np.linspace(0, 200, vertices)
    lines = [np.column_stack([x, 50 + 8 * np.sin(x / 40) + side]) + CORNER for side in (-11, -5, 5, 11)]
    spots = np.column_stack([xy, truth(xy) + random.normal(0, 0.02, 250)])
    return spots, [np.column_stack([line, truth(line)]) for line in lines], truth


def striped_scene(seed, side=110):
    """A band, and which cells are in its turned footprint, and in the wedges that reach the collar around that."""
    smooth = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), 4)
    y, x = np.mgrid[:side, :side] - side / 2
    u, v = x * np.cos(0.2) + y * np.sin(0.2), y * np.cos(0.2) - x * np.sin(0.2)
    inside = (abs(u) < 0.41 * side) & (abs(v) < 0.41 * side)
    stripes = inside & ((v + 20) % 32 < 9 * (abs(u) / (0.41 * side) - 0.15)) & (abs(v) < 0.3 * side)
    return (120 + 25 * smooth / smooth.std()).round(), inside, stripes


def land_cover(seed, side=80):
    """Six codes in patches."""
    scores = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(6, side, side)), (0, 5, 5))
    return np.array([11, 21, 41, 52, 82, 90])[scores.argmax(axis=0)]


def winds_with_calms(seed, count=80):
    """Points, directions in tens of degrees with 0 for a calm, speeds, and the true direction."""
    random = np.random.default_rng(seed)
    turning, xy = _waves(random, 7e4, 30), random.uniform(0, 2e5, (count, 2)) + CORNER

    def truth(at):
        return 220 + 6.5 * turning(at)

    speeds = np.where(np.arange(count) % 5, random.uniform(1, 8, count), 0)
    return xy, np.where(speeds, (truth(xy) + random.normal(0, 10, count)).round(-1), 0), speeds, truth


def horizons(seed, pits=14):
    """Points, tops, bottoms and values of four horizons in each pit."""
    random = np.random.default_rng(seed)
    level, xy = _waves(random, 400, 30), np.repeat(random.uniform(0, 1000, (pits, 2)).round() + CORNER, 4, axis=0)
    bottoms = random.integers([8, 12, 20, 30], [20, 30, 40, 60], (pits, 4)).cumsum(axis=1)
    tops = np.column_stack([np.zeros(pits), bottoms[:, :-1]]).ravel()
    values = np.exp(0.08 * level(xy)) * (0.3 + 4 * np.exp(-(tops + bottoms.ravel()) / 50))
    return xy, tops, bottoms.ravel().astype(float), (values * random.lognormal(0, 0.05, len(xy))).round(2)
