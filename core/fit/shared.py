"""Regions and a deformation that several fields share: the data to fit them to, and their use for one field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ..arrays import FloatArray
from ..data.observations import Observations
from ..data.trend import Trend
from ..matern import Covariance, Matern
from ..monitor import Monitor
from ..settings import Settings
from ..stored import Fitted
from ..variogram.likelihood import Sites
from ..variogram.metrics import Metric, corrected, isotropic

#: Fields are stacked until there are this many points, but at least the first and at most the second number of them.
_STACKED_POINTS, _LEAST_FIELDS, _MOST_FIELDS = 6000, 4, 60
#: A field takes part if it has this many points, and this share of its values differ.
_LEAST_POINTS, _VARIED = 10, 0.5
#: No residual counts as more than this many sds, so that a typo shapes nothing.
_MOST_SDS = 4.0
_OWN_SMOOTHNESS = 300


def _residuals(data: Observations, settings: Settings, monitor: Monitor) -> FloatArray:
    """What a least-squares trend leaves, with an sd of one. Ranks stand in for whatever transform there will be."""
    values = data.values
    if settings.transform != "none":
        _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
        values = ndtri((np.cumsum(counts) - counts / 2)[places] / len(values))
    points = (data.points - data.points.mean(axis=0)) / (np.ptp(data.points, axis=0).max() or 1.0)
    design = Trend.for_data(settings.trend, points, data, monitor.quiet()).design(points, data.covariates)
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    return (residuals / (residuals.std() or 1.0)).clip(-_MOST_SDS, _MOST_SDS)


def stacked(fields: Sequence[Observations], settings: Settings, monitor: Monitor) -> Observations | None:
    """An even sample of the fields as layers of one set of points, unless fewer than two have anything to tell."""
    able = [
        each
        for each in fields
        if len(each) >= _LEAST_POINTS and np.ptp(each.values) and np.ptp(each.points, axis=0).any()
    ]
    varied = [each for each in able if len(np.unique(each.values[each.censored == 0])) > _VARIED * len(each)]
    able = varied if len(varied) >= _LEAST_FIELDS else able
    if len(able) < 2:
        return None
    count = min(int(np.clip(_STACKED_POINTS / np.mean([*map(len, able)]), _LEAST_FIELDS, _MOST_FIELDS)), len(able))
    chosen = [able[index] for index in np.linspace(0, len(able) - 1, count).round().astype(int)]
    points, values = (
        np.vstack([each.points for each in chosen]),
        [_residuals(each, settings, monitor) for each in chosen],
    )
    data = Observations.checked(points, np.concatenate(values), None, None, monitor)
    return replace(data, layers=np.repeat(np.arange(count), [*map(len, chosen)]))


@dataclass(frozen=True)
class Shape:
    """A fitted deformation with its regional sills, under which only the overall parameters are estimated."""

    fitted: Fitted

    @property
    def start(self) -> Covariance:
        """Where each field's fit begins."""
        return self.fitted.covariance

    def fixed(self, given: Matern, points: int) -> Matern:
        """A field of few points says little of its smoothness, and takes that of all."""
        few = points < _OWN_SMOOTHNESS and given.smoothness is None
        return replace(given, smoothness=self.start.smoothness) if few else given

    def __call__(self, sites: Sites) -> tuple[Metric, FloatArray]:
        """The metric, and the factors (2, n) on each site's variance and nugget."""
        deformation = self.fitted.deformation
        if deformation is None:
            return isotropic(sites.places), np.ones((2, len(sites)))
        coordinates, offsets, kernels = deformation(sites.points)
        if kernels is None:
            return isotropic(coordinates), np.exp(offsets.T)
        weights = np.array([1 - deformation.strength, deformation.strength])
        return Metric(corrected(sites.points, kernels, coordinates).layout, lambda _: weights), np.exp(offsets.T)
