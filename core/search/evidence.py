"""The evidence that areas differ: the size of the errors with which the stationary fit predicts their points.

Each site is predicted from its nearest earlier neighbours. If the field is stationary, these standardised errors
(innovations) are independent and alike, so shuffling them calibrates any statistic, the search included. Errors of
predictions from close by and from further off are kept apart, so that a change in the variogram's shape shows as well
as one in its level. A difference in the mean hardly shows, since the neighbours share it.

A division into parts of nₖ innovations with the mean squares vₖ gains ½·(n·log v − Σₖ nₖ·log vₖ), as in Bartlett's
(1937) test of equal variances.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import Callable

import numpy as np
from scipy import sparse

from ..arrays import FloatArray, IntArray, Points
from ..estimation.estimator import Estimate
from ..estimation.sample import Sample
from ..geometry.places import places_of
from ..geometry.trees import untied
from ..monitor import Monitor
from ..neighbours.search import Neighbourhoods, given_others

SHUFFLES = 199
#: A search ends after the first shuffles, if this many of them do as well as the data (Besag and Clifford, 1991).
FIRST_SHUFFLES, ENOUGH_AS_GOOD = 39, 8
_SHARP_NEIGHBOURS = 11
#: Sharp innovations share neighbours, so each counts for less than an independent one.
TEMPER = 0.6
#: The level of the test of stationarity.
LEVEL = 0.025
#: Squared innovations are capped at this multiple of their mean, so that one outlier cannot make a region.
_CAP = 12.0
#: The price, in log-likelihood, of letting the two scales differ separately.
_SECOND_SCALE = 1.5


@dataclass(frozen=True)
class Evidence:
    """One test: what was tested, on how many points, the log-likelihood gained, its p-value, and the outcome."""

    subject: str
    points: int
    gain: float
    p_value: float
    accepted: bool


@dataclass(frozen=True)
class Innovations:
    """Squared innovations at ``sites``, with their locations and the variances that standardised them."""

    sites: IntArray
    points: Points
    #: The sites of stacked fields share a number here if they are at one place.
    places: IntArray
    squares: FloatArray
    variances: FloatArray
    #: The same from neighbours on all sides. These are not independent, so they test nothing, but being more local
    #: they place a border better. They are computed only once there is a border to place.
    sharp: Callable[[], Innovations] | None = None

    def __len__(self) -> int:
        return len(self.sites)

    def take(self, rows: IntArray) -> Innovations:
        """The innovations in these rows."""
        whole = self.sharp
        sharp = (lambda: whole().take(rows)) if whole else None
        return Innovations(
            self.sites[rows], self.points[rows], self.places[rows], self.squares[rows], self.variances[rows], sharp
        )

    def by_scale(self) -> tuple[FloatArray, FloatArray]:
        """Membership (n, 2) of the fine and the coarse scale, and the squares with a mean of one at each."""
        coarse = self.variances > np.median(self.variances) * (1 + 1e-6)
        member = np.column_stack([~coarse, coarse]).astype(float)
        squares = np.minimum(self.squares, _CAP * self.squares.mean()) + 1e-4 * self.squares.mean() + 1e-300
        return member, squares / (member @ (squares @ member / np.maximum(member.sum(axis=0), 1)))

    def point_tallies(self) -> tuple[FloatArray, FloatArray]:
        """Like :meth:`tallies`, for each point by itself and without shuffles."""
        member, squares = self.by_scale()
        return member[..., None], (member * squares[:, None])[..., None]

    def tallies(self, labels: IntArray, count: int, shuffles: int = SHUFFLES) -> tuple[FloatArray, FloatArray]:
        """For each label and scale, the number of innovations (count, 2, 1) and their sum (count, 2, 1 + shuffles).

        The first sum is the data's.
        """
        member, squares = self.by_scale()
        random = np.random.RandomState(2)
        versions = np.array([squares, *(random.permutation(squares) for _ in range(shuffles))], dtype=np.float32).T
        rows = 2 * labels + member[:, 1].astype(np.int64)
        gather = sparse.csr_matrix(
            (np.ones(len(self), np.float32), (rows, np.arange(len(self)))), (2 * count, len(self))
        )
        counts = np.bincount(rows, minlength=2 * count).astype(np.float32)
        return counts.reshape(count, 2, 1), (gather @ versions).reshape(count, 2, -1)


def innovations_of(sample: Sample, estimate: Estimate, sharp: bool, monitor: Monitor) -> Innovations:
    """The innovations, under one stationary covariance, of the sites that count at the scale of the map."""
    sites = sample.sites
    rows, neighbourhoods = sample.surroundings.sequence
    places = untied(sites.points)[rows]
    # A censored or traced site's error is small where its neighbours are alike, which says nothing of the variogram.
    is_telling = (sites.sides == 0) & ~sample.spacing.traced
    if is_telling[rows[neighbourhoods.sites]].any():
        neighbourhoods = neighbourhoods[is_telling[rows[neighbourhoods.sites]]]

    numbers = places_of(sites.points[rows[neighbourhoods.sites]])

    def under(these: Neighbourhoods) -> Innovations:
        errors, variances = estimate.innovations(sites, these.renumbered(rows).within_layers(sites.layers), monitor)
        return Innovations(rows[neighbourhoods.sites], places[neighbourhoods.sites], numbers, errors**2, variances)

    @cache
    def from_all_sides() -> Innovations:
        return under(given_others(sites.apart[rows], neighbourhoods.sites, _SHARP_NEIGHBOURS, monitor))

    return replace(under(neighbourhoods), sharp=from_all_sides if sharp else None)


def _fit(counts: FloatArray, sums: FloatArray) -> FloatArray:
    """Log-likelihood of innovations that have a variance of their own."""
    return -0.5 * counts * np.log((np.maximum(sums, 0) + 0.01) / (counts + 0.01))


def gain(counts: FloatArray, sums: FloatArray) -> FloatArray:
    """Log-likelihood gained by giving each part its own variance. Both are (parts, ..., 2 scales, versions)."""
    level, each = (
        _fit(n, total).sum(axis=0) - _fit(n.sum(axis=0), total.sum(axis=0))
        for n, total in ((counts.sum(axis=-2), sums.sum(axis=-2)), (counts, sums))
    )
    return np.maximum(level, each.sum(axis=-2) - _SECOND_SCALE * (len(counts) - 1))


def robust_gain(innovations: Innovations, labels: IntArray) -> float:
    """The log-likelihood that regions gain, from the sharp innovations, which no order of the sites changes.

    Heavy tails, and many dates at one place, make the squares' sums vary more than the likelihood expects. The gain is
    divided by that factor (Box, 1953).
    """
    sharp = innovations.sharp() if innovations.sharp else innovations
    present, own = np.unique(labels[sharp.sites], return_inverse=True)
    squares = sharp.by_scale()[1]
    excesses = squares / (np.bincount(own, squares) / np.bincount(own))[own] - 1
    by_place = np.bincount(sharp.places, excesses)
    dispersion = max(float(by_place @ by_place) / (2 * len(sharp)), 1.0)
    return TEMPER * float(gain(*sharp.tallies(own, len(present), 0))[0]) / dispersion


def p_value(statistics: FloatArray) -> float:
    """The share of versions whose statistic reaches the first's."""
    return float(np.mean(statistics >= statistics[0] - 1e-4))


def evidence_for(innovations: Innovations, labels: IntArray) -> Evidence:
    """A test of stationarity against regions that were drawn without looking at the values."""
    present, own = np.unique(labels[innovations.sites], return_inverse=True)
    gains = gain(*innovations.tallies(own, len(present)))
    return Evidence("the given regions", len(labels), float(gains[0]), p_value(gains), p_value(gains) <= LEVEL)
