"""Fields whose direction bends, with a known truth. Nothing here uses Variowarp."""

import numpy as np
from shapely.geometry import LineString
from surveys import Case, field, noisy, sampled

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

    def sections(self, spacing=40, soundings=21):
        """Cross-sections, and soundings between them as the truth."""
        along, across = np.meshgrid(np.arange(0, len(self.heading), spacing), np.linspace(-1, 1, soundings))
        between = self._random.integers(0, along.max(), 1500), self._random.uniform(-1, 1, 1500) * HALF_WIDTH
        return Case(*self.sounded(along.ravel(), across.ravel() * HALF_WIDTH), *self.sounded(*between))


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
