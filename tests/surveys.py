"""Ways in which people really sample, on fields with a known truth. Nothing here uses Variowarp.

Coordinates are metres in a square of 1,000. The truth is a new measurement at each target.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import griddata
from scipy.spatial import cKDTree

TARGETS = np.mgrid[10:1000:20, 10:1000:20].reshape(2, -1).T.astype(float)


class Case(NamedTuple):
    xy: np.ndarray
    values: np.ndarray
    targets: np.ndarray
    truth: np.ndarray


def field(random, scale, smoothness, waves=1500):
    """A stationary, isotropic Matérn field of unit variance, as a sum of waves."""
    frequency = np.geomspace(0.03, 300, waves)
    angle, phase = random.uniform(0, 2 * np.pi, (2, waves))
    vectors = frequency * np.array([np.cos(angle), np.sin(angle)]) / scale
    height = frequency * (1 + frequency**2) ** (-(smoothness + 1) / 2)
    height *= np.sqrt(2 / (height @ height))

    def at(xy):
        parts = np.array_split(xy, len(xy) // 200 + 1)
        return np.concatenate([np.cos((part @ vectors + phase).astype(np.float32)) @ height for part in parts])

    return at


def noisy(random, surface, sd):
    return lambda xy: surface(xy) + random.normal(0, sd, len(xy))


def _lines(count):
    """Eleven lines 100 m apart."""
    return np.mgrid[0:1001:100, 0 : 1000 : count // 11 * 1j].reshape(2, -1).T


def _inside(xy):
    return xy[(np.abs(xy - 500) <= 500).all(axis=1)]


def _slanting(random, count):
    across, along = np.mgrid[-700:701:100, -720 : 720 : count * 0.144 // 1 * 1j].reshape(2, -1)
    return _inside(500 + np.outer(across, [0.8, -0.6]) + np.outer(along, [0.6, 0.8]))


def _curving(random, count):
    x, y = _lines(count).T
    return np.column_stack([x + 60 * np.sin(y / 110 + x / 900), y])


def _holed(random, count):
    xy = random.uniform(0, 1000, (2 * count, 2))
    return xy[np.hypot(*(xy - (450, 550)).T) > 250][:count]


LAYOUTS = {
    "scattered": lambda random, count: random.uniform(0, 1000, (count, 2)),
    "lines": lambda random, count: _lines(count),
    "slanting lines": _slanting,
    "curving lines": _curving,
    "crossing lines": lambda random, count: np.vstack([_lines(count // 2), _lines(count // 2)[:, ::-1]]),
    "clusters": lambda random, count: (
        random.uniform(0, 1000, (80, 2))[np.arange(count) % 80] + random.normal(0, 4, (count, 2))
    ),
    "hole": _holed,
}


def survey(layout, seed, count=11_011, scale=150, smoothness=1.5, noise=0.0125):
    """By default a smooth bed, sounded precisely."""
    random = np.random.default_rng(seed)
    measure = noisy(random, field(random, scale, smoothness), noise)
    xy = LAYOUTS[layout](random, count)
    xy = xy + random.normal(0, 0.3, xy.shape)
    return Case(xy, 20 + 4 * measure(xy), TARGETS, 20 + 4 * measure(TARGETS))


def rmse(found, truth):
    return float(np.sqrt(np.mean((found - truth) ** 2)))


def triangulated(case):
    """Linear on Delaunay triangles, and the nearest value outside them."""
    linear, nearest = (griddata(case.xy, case.values, case.targets, way) for way in ("linear", "nearest"))
    return np.where(np.isnan(linear), nearest, linear)


def inverse_distance(case):
    """With power 2 and 12 neighbours."""
    distances, near = cKDTree(case.xy).query(case.targets, min(12, len(case.xy)))
    weights = 1 / np.maximum(distances, 1e-12) ** 2
    return (weights * case.values[near]).sum(axis=1) / weights.sum(axis=1)


def contour_lines(heights, side, interval):
    """The contours of heights on a square grid, each as its level and its vertices."""
    from matplotlib.figure import Figure

    nodes = np.mgrid[0 : side : len(heights) * 1j, 0 : side : len(heights) * 1j]
    levels = np.arange(np.ceil(heights.min() / interval), heights.max() / interval) * interval
    drawn = Figure().subplots().contour(*nodes, heights, levels)
    return [(level, line) for level, lines in zip(drawn.levels, drawn.allsegs) for line in lines if len(line) > 1]


def vertices(lines):
    return np.vstack([line for _, line in lines]), np.concatenate([np.full(len(line), level) for level, line in lines])


def relief(seed):
    """The 10 m contours of smooth hills, and the heights at the targets."""
    hills = field(np.random.default_rng(seed), 200, 2.0)
    heights = 300 + 30 * hills(np.mgrid[0:1001:4, 0:1001:4].reshape(2, -1).T).reshape(251, 251)
    return contour_lines(heights, 1000, 10), 300 + 30 * hills(TARGETS)


def contours(seed):
    lines, truth = relief(seed)
    return Case(*vertices(lines), TARGETS, truth)


def jacksboro():
    """Real heights: the USGS's around Jacksboro, as matplotlib ships them."""
    from matplotlib import cbook

    with np.load(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)) as file:
        return file["elevation"].astype(float)


def terrain(corner=(0, 0), interval=50):
    """Contours of those heights, and the heights between."""
    heights = jacksboro()[corner[0] :, corner[1] :][:101, :101]
    nodes = np.mgrid[1:100:2, 1:100:2].reshape(2, -1).T
    # Whole heights would put many vertices on the nodes themselves.
    return Case(*vertices(contour_lines(heights + 0.5, 1000, interval)), 10.0 * nodes, heights[tuple(nodes.T)] + 0.5)


def sampled(random, count, measure):
    xy = random.uniform(0, 1000, (count, 2))
    return Case(xy, measure(xy), TARGETS, measure(TARGETS))


def few_points(seed, count=8):
    random = np.random.default_rng(seed)
    measure = noisy(random, field(random, 150, 1.0), 0.1)
    return sampled(random, count, lambda xy: 50 + 10 * measure(xy))


def outlier(seed):
    """The first of 150 values has lost its decimal point."""
    case = few_points(seed, 150)
    case.values[0] *= 10
    return case


def concentration(seed):
    """Very skewed. About half of the values are under 1, which serves as a detection limit."""
    random = np.random.default_rng(seed)
    measure = noisy(random, field(random, 80, 0.7), 0.25)
    return sampled(random, 100, lambda xy: np.exp(2 * measure(xy)))


def grades(seed, count=400):
    """Lognormal, with a nugget as large as what can be mapped. The truth is the expected measurement."""
    random = np.random.default_rng(seed)
    surface = field(random, 120, 0.8)
    xy = random.uniform(0, 1000, (count, 2))
    values = np.exp(0.8 * surface(xy) + random.normal(0, 0.8, count))
    return Case(xy, values, TARGETS, np.exp(0.8 * surface(TARGETS) + 0.8**2 / 2))


def patchy(seed):
    """Catches along ten transects, which are empty in about half of the square. The truth is the expected catch."""
    random = np.random.default_rng(seed)
    surface = field(random, 100, 1.0)
    xy = np.mgrid[50:1000:100, 10:1000:20].reshape(2, -1).T.astype(float)
    expected, truth = (surface(places).clip(0) ** 2 for places in (xy, TARGETS))
    return Case(xy, expected * random.exponential(1, len(xy)), TARGETS, truth)


def rates(seed, count=250):
    """Cases for each thousand people in places of very unequal size, and the standard errors under the overall rate."""
    random = np.random.default_rng(seed)
    surface = field(random, 200, 1.5)
    xy = random.uniform(0, 1000, (count, 2))
    thousands = random.lognormal(-0.4, 1.3, count)
    cases = random.poisson(thousands * 2 * np.exp(0.4 * surface(xy)))
    case = Case(xy, cases / thousands, TARGETS, 2 * np.exp(0.4 * surface(TARGETS)))
    return case, np.sqrt(cases.sum() / thousands.sum() / thousands)


def assays(seed, share=0.3, count=250):
    """Lognormal values with unbiased errors, and sds that are stated as a share of each result."""
    random = np.random.default_rng(seed)
    surface = field(random, 150, 1.0)
    case = sampled(random, count, lambda xy: np.exp(0.8 * surface(xy)))
    values = case.values * random.gamma(share**-2, share**2, count)
    return case._replace(values=values), share * values


def rain(seed):
    """A day's rain, dry at most gauges."""
    random = np.random.default_rng(seed)
    wetness = field(random, 150, 1.0)
    return sampled(random, 200, lambda xy: np.round(12 * np.maximum(wetness(xy) - 0.3, 0) ** 1.6, 1))


def percent(seed):
    random = np.random.default_rng(seed)
    measure = noisy(random, field(random, 120, 1.5), 0.075)
    return sampled(random, 250, lambda xy: np.round(np.clip(45 + 40 * measure(xy), 0, 100)))


def presence(seed):
    """Ones and zeros."""
    random = np.random.default_rng(seed)
    habitat = field(random, 120, 1.5)
    return sampled(random, 250, lambda xy: (habitat(xy) > 0.3).astype(float))


def fault(seed, count=300):
    """A head that jumps across a fault from (500, 0) to (500, 700), by less and less towards its tip."""
    random = np.random.default_rng(seed)
    rolling = field(random, 300, 1.5)

    def head(xy):
        x, y = (xy - (500, 700)).T
        return 50 + rolling(xy) + 0.4 * np.hypot(x, y) ** 0.5 * np.sin(np.arctan2(x, y) / 2)

    return sampled(random, count, noisy(random, head, 0.05))


def globe(seed, count=400):
    """Longitudes and latitudes over the whole Earth, with 2,000 more as targets."""
    random = np.random.default_rng(seed)
    vectors, phase = (
        random.normal(size=(3, 800)) * 3 / np.sqrt(random.chisquare(3, 800)),
        random.uniform(0, 2 * np.pi, 800),
    )
    east, north = random.uniform(-np.pi, np.pi, count + 2000), np.arcsin(random.uniform(-1, 1, count + 2000))
    unit = np.column_stack([np.cos(east) * np.cos(north), np.sin(east) * np.cos(north), np.sin(north)])
    values = 30 * np.cos(north) + np.cos(unit @ vectors + phase).sum(axis=1) / 5 + random.normal(0, 0.3, len(east))
    xy = np.degrees(np.column_stack([east, north]))
    return Case(xy[:count], values[:count], xy[count:], values[count:])


def ragged_lake(vertices, seed=0):
    """The ring of a lake with deep bays and a shore that is rough at every scale."""
    random, angle = np.random.default_rng(seed), np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    waves = np.unique(np.geomspace(3, vertices / 5, 120).astype(int))
    rough = sum(np.cos(wave * angle + random.uniform(0, 7)) * 0.35 / wave**0.9 for wave in waves)
    radius = 480 * np.exp(rough - rough.max())
    return 500 + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _halves_covariance(xy):
    """That of ``fields.two_scales``, without its noise."""
    scale = np.where(xy[:, 0] < 1, 0.06, 0.6)
    mean_square = (scale[:, None] ** 2 + scale**2) / 2
    distances = np.linalg.norm(xy[:, None] - xy, axis=2)
    return np.outer(scale, scale) / mean_square * np.exp(-distances / np.sqrt(mean_square))


def variance_after(xy, added):
    """The true mean kriging variance over a rough and a smooth half, once these places are measured too."""
    count, cells = len(xy) + len(added), (np.indices((50, 25)).reshape(2, -1).T + 0.5) / 25
    covariance = _halves_covariance(np.vstack([xy, added, cells]))
    towards = covariance[:count, count:]
    return 1 - np.mean(
        (towards * np.linalg.solve(covariance[:count, :count] + 0.01 * np.eye(count), towards)).sum(axis=0)
    )


def dates(seed, count, gauges=100, targets=300):
    """Gauges, targets, and (count, gauges + targets) values of those halves, each date with its own mean and sd."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, (2, 1), (gauges + targets, 2))
    root = np.linalg.cholesky(_halves_covariance(xy) + 0.01 * np.eye(len(xy)))
    values = random.normal(size=(count, len(xy))) @ root.T * random.uniform(0.5, 3, (count, 1))
    return xy[:gauges], xy[gauges:], values + random.uniform(10, 30, (count, 1))
