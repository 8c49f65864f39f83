"""Fields whose direction bends, with a known truth. Nothing here uses Variowarp."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import cKDTree
from shapely.geometry import LineString, Point
from surveys import Case, field, noisy, sampled, triangulated

HALF_WIDTH = 25


class River:
    """A channel 50 m wide that swings 70° each way. It has steep banks, pools at the outer ones, and long bars."""

    def __init__(self, seed, length=1200):
        self._random = np.random.default_rng(seed)
        phase = np.arange(length + 1) * 2 * np.pi / 900 + self._random.uniform(0, 2 * np.pi)
        self.heading = np.radians(70) * np.cos(phase)
        self._turning = -np.sin(phase)
        self._course = np.cumsum(np.exp(1j * self.heading))
        self._bars = field(self._random, 15, 1.0)
        self.middle = LineString(self.places(np.arange(0, length + 1, 10), 0))
        self.banks = self.middle.buffer(HALF_WIDTH + 1)

    def places(self, along, across):
        """At whole metres along the river, and metres to the left of its middle."""
        found = self._course[along] + 1j * np.exp(1j * self.heading[along]) * across
        return np.column_stack([found.real, found.imag])

    def bed(self, along, across):
        """Its height in metres."""
        side = across / HALF_WIDTH
        depth = 3.5 * np.tanh(4 * (1 - np.abs(side))) * (1 - 0.35 * self._turning[along] * side)
        return 100 - depth + 0.35 * self._bars(np.column_stack([along / 5, across]))

    def sounded(self, along, across):
        return self.places(along, across), self.bed(along, across) + self._random.normal(0, 0.03, len(along))

    def surveyed(self, along, across, wandering=0):
        """These soundings, and others between them as the truth. The bed may wander so many metres to either side."""
        between = self._random.integers(0, along.max(), 1500), self._random.uniform(-1, 1, 1500) * HALF_WIDTH
        found = []
        for own, aside in ((along, across), between):
            if not wandering:
                found += self.sounded(own, aside)
                continue
            moved = (1.4 * aside + wandering * np.sin(own / 60)).clip(-HALF_WIDTH, HALF_WIDTH)
            found += [self.places(own, aside), self.sounded(own, moved)[1]]
        return Case(*found)

    def sections(self, spacing=40, soundings=21, wandering=0):
        """Cross-sections at right angles."""
        along, across = np.meshgrid(np.arange(0, len(self.heading), spacing), np.linspace(-1, 1, soundings))
        return self.surveyed(along.ravel(), across.ravel() * HALF_WIDTH, wandering)

    def zigzag(self, leg=70):
        """A boat that crosses the river once in so many metres."""
        along = np.arange(len(self.heading))
        return self.surveyed(along, HALF_WIDTH * (2 * np.abs(along / leg % 2 - 1) - 1))

    def tracks(self):
        """Five sonar lines along the river."""
        along, line = (each.ravel() for each in np.meshgrid(np.arange(0, len(self.heading), 5), np.arange(-2, 3)))
        return self.surveyed(along, 11.5 * line + 1.5 * np.sin(along / 40 + 2 * line))


def along_the_channel(middle, case):
    """The river surveyor's method: triangulation in the distance from the middle line, and a tenth of that along it."""
    knots = np.append(0, np.cumsum(np.linalg.norm(np.diff(middle, axis=0), axis=1)))
    curve = CubicSpline(knots, middle)
    stations = np.linspace(0, knots[-1], 20_000)
    tree = cKDTree(curve(stations))

    def straightened(xy):
        along = stations[tree.query(xy)[1]]
        return np.column_stack([along / 10, ((xy - curve(along)) @ [1, 1j] * (curve(along, 1) @ [1, -1j])).imag])

    return triangulated(case._replace(xy=straightened(case.xy), targets=straightened(case.targets)))


def angles_between(first, second):
    """Of axes, in degrees from 0 to 90."""
    return np.abs((np.asarray(first) - second + 90) % 180 - 90)


def fold(xy):
    """A height that is constant along each stratum."""
    return xy[:, 1] - 130 * np.cos(xy[:, 0] / 160)


def fold_azimuths(xy):
    return np.degrees(np.arctan2(1, -130 / 160 * np.sin(xy[:, 0] / 160)))


def folded(seed, count=1000):
    """Scattered samples of strata that persist ten times as far along a fold as across it."""
    random = np.random.default_rng(seed)
    strata = field(random, 30, 1.0)
    return sampled(random, count, noisy(random, lambda xy: strata(np.column_stack([xy[:, 0] / 10, fold(xy)])), 0.05))


class Network:
    """A straight river 60 m wide, and a tributary 30 m wide that joins it at 600 m. Above its first bend the tributary
    runs beside the river, 25 m from its bank, and there it is 5 m higher."""

    def __init__(self, seed):
        self._bars = field(np.random.default_rng(seed), 15, 1.0)
        self._random = np.random.default_rng(seed)
        self.river = LineString([(0, 0), (1200, 0)])
        east = np.arange(0, 601, 10.0)
        self.tributary = LineString(np.column_stack([east, 70 * np.tanh((600 - east) / 70)]))
        self.banks = self.river.buffer(31).union(self.tributary.buffer(16))

    def bed(self, xy):
        """Its height in metres."""
        in_river = -4 * np.cos(np.minimum(np.abs(xy[:, 1]) / 30, 1) * np.pi / 2)
        across = np.array([self.tributary.distance(Point(each)) for each in xy])
        rise = 5 * np.clip((450 - xy[:, 0]) / 300, 0, 1) * (xy[:, 1] > 42)
        in_tributary = -3 * np.cos(np.minimum(across / 15, 1) * np.pi / 2)
        return np.minimum(in_river, in_tributary) + rise + 0.15 * self._bars(xy * (0.2, 1))

    def _beside(self, line, along, across):
        middles, ahead = (np.array([line.interpolate(each).coords[0] for each in own]) for own in (along, along + 0.1))
        return middles + across[:, None] * (ahead - middles)[:, ::-1] * (-10, 10)

    def places(self, river, tributary):
        """From pairs of the distances along each and of the shares of its half width."""
        (along, across), (up, aside) = river, tributary
        return np.vstack([self._beside(self.river, along, 30 * across), self._beside(self.tributary, up, 15 * aside)])

    def sections(self, spacing=50):
        """Cross-sections of both, and places between them as the truth."""
        grids = (np.meshgrid(np.arange(*ends, spacing), np.linspace(-1, 1, 15)) for ends in ((0, 1199), (20, 570)))
        xy = self.places(*([each.ravel() for each in grid] for grid in grids))
        uniform = self._random.uniform
        targets = self.places(*((uniform(20, end, 400), uniform(-1, 1, 400)) for end in (1150, 560)))
        return Case(xy, self.bed(xy) + self._random.normal(0, 0.02, len(xy)), targets, self.bed(targets))
