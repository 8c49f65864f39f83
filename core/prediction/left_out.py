"""What a fitted model predicts from chosen neighbours: at its own sites, each left out in turn, or at other places."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray, IntArray
from ..conditioning.by_neighbours import Candidate, Conditionals, conditionals
from ..fitted.model import Fitted
from ..monitor import Monitor
from ..neighbours.axis import AxisSpacing
from ..neighbours.search import Neighbourhoods, given_others
from ..sites import Sites
from .field import KrigedField
from .scores import Predictions, common_window

_MOST_LEFT_OUT, _NEIGHBOURS = 2000, 40


def _conditionals(fitted: Fitted, sites: Sites, neighbourhoods: Neighbourhoods, monitor: Monitor) -> Conditionals:
    at = replace(fitted.locations(sites.points, sites.along), axes=sites.axes)
    return conditionals(fitted.model.layout(at), Candidate.of(fitted.model, at, sites), neighbourhoods, monitor)


def from_neighbours(
    fitted: Fitted, neighbours: IntArray, targets: Sites, monitor: Monitor
) -> tuple[FloatArray, FloatArray]:
    """Mean and sd of a measurement at each target, on the transformed scale, from its row of ``neighbours`` alone."""
    count = len(fitted.sites)
    rows, neighbourhoods = Neighbourhoods.of(count + np.arange(len(targets)), neighbours).compacted()
    sites = fitted.sites.take(rows[rows < count]).joined(targets)
    laws = _conditionals(fitted, sites, neighbourhoods, monitor)
    mean = targets.values - laws.errors(sites.values - sites.design @ fitted.coefficients)
    space = fitted.space
    return space.centre + space.scale * mean, space.scale * fitted.widening * np.sqrt(laws.variances)


@dataclass(frozen=True)
class LeftOut:
    """Some ``sites`` of a model, which are in these ``rows``. Each has its standardised error and the sd of that."""

    fitted: Fitted
    rows: IntArray
    sites: Sites
    errors: FloatArray
    sd: FloatArray

    @classmethod
    def of(cls, field: KrigedField, monitor: Monitor, neighbours: int = _NEIGHBOURS) -> LeftOut:
        """Up to 2,000 sites, each predicted from its nearest others with the parameters that were fitted to all."""
        fitted = field.fitted
        monitor = monitor.still()
        rows = np.arange(min(len(fitted.sites), _MOST_LEFT_OUT))
        if fitted.sites.along is None:
            nearest = given_others(field.correlation.nearness(field.sites), rows, neighbours, monitor)
        else:
            spacing = AxisSpacing(replace(fitted.sites, elsewhere=None), fitted.sites.along, monitor)
            nearest = spacing.given_others(rows, neighbours, np.zeros(len(rows), dtype=bool))
        used, neighbourhoods = nearest.compacted()
        sites = fitted.sites.take(used).unshifted
        errors, variances = _conditionals(fitted, sites, neighbourhoods, monitor).left_out(sites, fitted.trend)
        sites = fitted.sites.take(rows).unshifted
        # An imputed site's extra variance is no part of its value.
        variances = np.maximum(variances - np.where(sites.are_imputed, sites.extra, 0), 1e-20)
        return cls(fitted, rows, sites, errors, fitted.widening * np.sqrt(variances))

    @property
    def normal(self) -> tuple[FloatArray, FloatArray]:
        """The predictions' mean and sd on the transformed scale."""
        space = self.fitted.space
        return space.centre + space.scale * (self.sites.values - self.errors), space.scale * self.sd

    def scored(self) -> Predictions:
        """The predictions with their scores, in the units of the data."""
        space = self.fitted.space
        sites = self.sites
        values = space.recorded(sites)
        transform = space.transform
        window = common_window(values, sites.sides)
        if space.has_local_bounds:
            # The model keeps the floor and the ceiling only where a value lies on them.
            transform = transform.between(np.where(sites.sides[:, None] == (-1, 1), values[:, None], (-np.inf, np.inf)))
            window = (-np.inf, np.inf)
        return Predictions.scored(values, *self.normal, transform, sites.sides, window, sites.errors, space.counts)
