"""Variograms of chosen pairs of sites, beside what the model expects of the very same pairs.

A model whose covariance changes from place to place has no one curve. But it does have a mean over any set of pairs.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..arrays import FloatArray, IntArray
from ..channel import Channel
from ..estimation.empirical import misfit
from ..geometry.stations import station_spacing
from ..geometry.trees import build_tree
from ..prediction import Predictor
from ..runtime.threads import slices
from . import page
from .plots import WIDEST_VARIOGRAM, axes_of, distance_of, semivariance_of

_BINS, _AT_ONCE = 12, 5000
#: A bin with under this share of the usual number of pairs is not shown.
_FEW_PAIRS = 0.15
#: So many sites each have up to the second number of partners, from among the third number of sites.
_ANCHORS, _PARTNERS, _SITES = 1500, 100, 50_000
#: A direction holds only nearby. The variograms reach this many cells of its lattice.
_REACH = 8
#: A pair counts for a direction within this many degrees of it.
_TOLERANCE = 15
#: A line leaves the plot at this many times the highest dot, so that the dots can still be read.
_HEADROOM = 2.0


@dataclass(frozen=True)
class Variogram:
    """For each bin: the mean lag, and the semivariance that the data have and that the model expects."""

    lags: FloatArray
    observed: FloatArray
    expected: FloatArray
    pairs: IntArray

    @classmethod
    def of(cls, predictor: Predictor, pairs: IntArray, lags: FloatArray, edges: FloatArray) -> Variogram:
        """Of what the trend leaves at ``pairs`` (n, 2) of sites, in the units of the transformed values."""
        fitted = predictor.fitted
        bins = np.searchsorted(edges, lags, "right") - 1
        is_used = (bins >= 0) & (bins < len(edges) - 1) & ~fitted.sites.sides[pairs].any(axis=1)
        pairs = pairs[is_used]
        bins = bins[is_used]
        residuals = fitted.sites.unshifted.values[pairs] - fitted.sites.design[pairs] @ fitted.coefficients
        observed = (residuals[:, 0] - residuals[:, 1]) ** 2 / 2

        sd = predictor.sites.sd[pairs]
        expected = (sd**2 + predictor.sites.noise[pairs]).mean(axis=1)
        for part in slices(len(pairs), _AT_ONCE):
            expected[part] -= sd[part].prod(axis=1) * predictor.correlation.among(predictor.sites, pairs[part])[:, 0, 1]
        expected /= fitted.widening**2

        counts = np.bincount(bins)
        is_filled = counts > _FEW_PAIRS * np.median(np.append(counts[counts > 0], 0))
        columns = lags[is_used], observed * fitted.space.named_scale**2, expected * fitted.space.named_scale**2
        lags, observed, expected = (np.bincount(bins, column)[is_filled] / counts[is_filled] for column in columns)
        return cls(lags, observed, expected, counts[is_filled])

    @property
    def misfit(self) -> float:
        """The factor by which the line is above the dots."""
        return misfit(self.observed, self.expected, self.pairs)

    def draw(self, axes: Any, colour: str, label: str | None = None) -> None:
        """Dots for the data, and a line for the model."""
        axes.plot(self.lags, self.expected, color=colour, label=label)
        axes.scatter(self.lags, self.observed, s=16, color=colour)


def _near_pairs(predictor: Predictor, reach: float) -> IntArray:
    """A sample (n, 2) of the pairs within a reach of the frame. With a third axis, each is of about one level."""
    sites = predictor.fitted.sites.take(slice(_SITES))
    places = sites.points
    if sites.along is not None:
        levels = np.round(sites.along / station_spacing(sites.points) + 0.25)
        places = np.column_stack([places, 2 * reach * levels])
    random = np.random.RandomState(0)
    pairs = []
    for anchor, near in enumerate(build_tree(places).query_ball_point(places[:_ANCHORS], reach)):
        partners = random.permutation(near)[:_PARTNERS]
        pairs.append(np.column_stack([np.full(len(partners), anchor), partners])[partners != anchor])
    return np.vstack(pairs)


def _in_a_channel(predictor: Predictor, channel: Channel) -> dict[str, Variogram]:
    """Pairs are sorted by their steps in the shortened channel, and drawn at their distances in the straight one."""
    fitted = predictor.fitted
    frame = fitted.space.frame
    reach = _REACH * channel.half_width
    pairs = _near_pairs(predictor, reach / frame.unit)
    places = channel.straightened(channel(frame.inverse(fitted.sites.points[:_SITES])))
    along, across = np.abs(places[pairs[:, 0]] - places[pairs[:, 1]]).T
    turn = np.degrees(np.arctan2(across, along / channel.stretch))
    ways = (("Along", turn < _TOLERANCE, along, reach), ("Across", turn > 90 - _TOLERANCE, across, channel.half_width))
    return {
        name: Variogram.of(predictor, pairs[own], distances[own], np.linspace(0, longest, _BINS + 1))
        for name, own, distances, longest in ways
    }


def local_variograms(predictor: Predictor) -> dict[str, Variogram]:
    """The variograms along and across the local direction, at distances on the plane."""
    fitted = predictor.fitted
    frame = fitted.space.frame
    if fitted.space.channel:
        return _in_a_channel(predictor, fitted.space.channel)
    cells: Any = fitted.space.directions
    reach = _REACH * float(cells.lattice.x[1] - cells.lattice.x[0])
    pairs = _near_pairs(predictor, reach)
    first, second = fitted.sites.points[pairs.T]
    east, north = (frame.inverse(second) - frame.inverse(first)).T
    turn = np.abs((np.degrees(np.arctan2(east, north)) - fitted.ellipses((first + second) / 2)[:, 0] + 90) % 180 - 90)
    edges = np.linspace(0, reach * frame.unit, _BINS + 1)
    return {
        name: Variogram.of(predictor, pairs[own], np.hypot(east, north)[own], edges)
        for name, own in (("Along", turn < _TOLERANCE), ("Across", turn > 90 - _TOLERANCE))
    }


def regional_variograms(predictor: Predictor, regions: Iterable[int]) -> list[Variogram]:
    """The variograms of the pairs within each of these regions, at distances of the frame in the plane's units."""
    fitted = predictor.fitted
    pairs = _near_pairs(predictor, WIDEST_VARIOGRAM)
    first, second = fitted.sites.points[pairs.T]
    distances = np.hypot(*(second - first).T) * fitted.space.frame.unit
    labels = fitted.partition.locate(fitted.sites.points[:_SITES])[pairs]
    edges = np.linspace(1e-6, WIDEST_VARIOGRAM, _BINS + 1) * fitted.space.frame.unit
    within = [(labels == region).all(axis=1) for region in regions]
    return [Variogram.of(predictor, pairs[own], distances[own], edges) for own in within]


def _distance_axes(figure: Figure, predictor: Predictor) -> Any:
    space = predictor.fitted.space
    # Along and across local directions, distances are those of the plane.
    label = distance_of(replace(space, anisotropy=None) if space.directions else space)
    return axes_of(figure, label, semivariance_of(space))


def by_region(figure: Figure, predictor: Predictor, variograms: list[Variogram], colours: dict[int, str]) -> None:
    """Draw the regional variograms."""
    axes = _distance_axes(figure, predictor)
    for variogram, colour in zip(variograms, colours.values()):
        variogram.draw(axes, colour)
    axes.set(xlim=(0, None), ylim=(0, None))


def along_and_across(figure: Figure, predictor: Predictor, variograms: dict[str, Variogram]) -> None:
    """Draw the local variograms."""
    axes = _distance_axes(figure, predictor)
    for index, (name, variogram) in enumerate(variograms.items()):
        variogram.draw(axes, page.colour(index), name)
    axes.legend(frameon=False)
    highest = max(each.observed.max(initial=0) for each in variograms.values())
    axes.set(xlim=(0, None), ylim=(0, min(axes.get_ylim()[1], _HEADROOM * highest or np.inf)))
