"""Regions and a deformation that several fields share: the data to fit them to, and their use for one field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import FloatArray, IntArray
from ...covariance import SpatialField
from ...data.normal_scores import normal_scores
from ...data.observations import Observations
from ...data.trend import Trend, terms_of
from ...estimation.likelihood import profile_trend
from ...estimation.sample import Sample
from ...fitted import Fitted
from ...geometry.stations import cell_numbers, station_spacing
from ...matern import Covariance, Matern
from ...monitor import Monitor
from ...sites import Sites
from ..settings import Settings

#: Fields are stacked until there are this many points, but at least the first and at most the second number of them.
_STACKED_POINTS, _LEAST_FIELDS, _MOST_FIELDS = 6000, 4, 60
#: A field takes part if it has this many points, and this share of its values differ.
_LEAST_POINTS, _VARIED = 10, 0.5
#: No residual counts as more than this many sds, so that a typo shapes nothing.
_MOST_SDS = 4.0
_OWN_SMOOTHNESS = 300
#: A slice of data with a third axis has one value in each square of this share of the distance between stations.
_SLICE_CELL = 0.05


def _standardised(data: Observations, settings: Settings) -> tuple[FloatArray, FloatArray]:
    """What a least-squares trend leaves of the values, with an sd of one, and their errors on that scale.

    Normal scores stand in for whatever transform there will be.
    """
    values = data.values
    errors = data.errors
    if settings.transform != "none":
        scores = normal_scores(data)
        values, errors = scores(values), (scores(values + errors) - scores(values - errors)) / 2
    points = (data.points - data.points.mean(axis=0)) / (np.ptp(data.points, axis=0).max() or 1.0)
    terms = tuple(term for column in range(data.covariates.shape[1]) for term in terms_of(data, column))
    trend = replace(Trend.without_covariates(settings.trend, points, data), terms=terms)
    design = trend.design(points, data.covariates)
    # As in ridge regression, so that many covariates do not leave nothing.
    precisions = np.append(np.zeros(trend.first), np.full(len(trend.terms), float(len(trend.terms))))
    residuals = profile_trend(np.column_stack([values, design]), False, precisions)[2]
    scale = residuals.std() or 1.0
    return (residuals / scale).clip(-_MOST_SDS, _MOST_SDS), errors / scale


def _stacked_batches(fields: Sequence[Observations]) -> IntArray | None:
    """Numbers that no two fields share, if any field has batches."""
    if all(each.batches is None for each in fields):
        return None
    own = [np.zeros(len(each), dtype=np.int64) if each.batches is None else each.batches for each in fields]
    return np.concatenate([len(fields) * numbers + layer for layer, numbers in enumerate(own)])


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
    values, errors = map(np.concatenate, zip(*(_standardised(each, settings) for each in chosen)))
    points = np.vstack([each.points for each in chosen])
    censored = np.concatenate([each.censored for each in chosen])
    data = Observations.checked(points, values, None, None, monitor.quiet(), censored, errors)
    if all(each.nodes is not None for each in chosen):
        own = [np.asarray(each.nodes) for each in chosen]
        most = max(nodes.shape[1] for nodes in own)
        data = replace(data, nodes=np.concatenate([nodes.repeat(most // nodes.shape[1], axis=1) for nodes in own]))
    return replace(data, layers=np.repeat(np.arange(count), [*map(len, chosen)]), batches=_stacked_batches(chosen))


def slices_of(data: Observations, along: FloatArray, monitor: Monitor) -> list[Observations]:
    """Data with a third axis as the fields of some dates or levels, each with the values that lie nearest to it."""
    points = data.points - data.points.min(axis=0)
    cells = cell_numbers(points, _SLICE_CELL * station_spacing(points))
    count = int(np.clip(len(data) // (cells.max() + 1), _LEAST_FIELDS, _MOST_FIELDS))
    levels = np.unique(np.sort(along)[((np.arange(count) + 0.5) / count * len(data)).astype(int)])
    nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, along)
    fields = []
    for number, level in enumerate(levels):
        monitor.check()
        rows = np.flatnonzero(nearest == number)
        rows = rows[np.lexsort([data.values[rows], np.abs(along[rows] - level)])]
        rows = rows[np.unique(cells[rows], return_index=True)[1]]
        # Another date has another mean, so it stands in for a missing station only where dates are irregular.
        if np.mean(along[rows] == level) > 0.5:
            rows = rows[along[rows] == level]
        fields.append(replace(data.take(rows), along=None))
    return fields


@dataclass(frozen=True)
class SharedDeformation:
    """A fitted deformation with its regional sills, under which only the overall parameters are estimated."""

    fitted: Fitted
    #: The last field's sample. Its neighbours and checks serve the next, if that has the same stations.
    samples: list[Sample] = field(default_factory=list)

    @property
    def start(self) -> Covariance:
        """Where each field's fit begins."""
        return self.fitted.covariance

    def fixed(self, given: Matern, points: int) -> Matern:
        """A field of few points says little of its smoothness, and takes that of all."""
        few = points < _OWN_SMOOTHNESS and given.smoothness is None
        return replace(given, smoothness=self.start.smoothness) if few else given

    @property
    def spatial_field(self) -> SpatialField:
        """The term with which each field's covariance starts."""
        return replace(self.fitted.model.field, holds_strength=True)

    def __call__(self, sites: Sites) -> Sites:
        """The sites in the deformed space, with the regions' factors on each one's variance and nugget."""
        if self.fitted.deformation is None:
            return sites
        coordinates, offsets, kernels = self.fitted.deformation(sites.points)
        at = sites.locations.scaled(*offsets.T)
        return replace(sites.in_deformed_space(coordinates, kernels), log_sill=at.log_sill, log_nugget=at.log_nugget)
