"""The values less the station effects. The stations' own parameters and the profile are fitted to these."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray
from ...conditioning.by_neighbours import ModelAtSites
from ...conditioning.station_effects import Records, StationEffects
from ...covariance import CovarianceModel
from ...covariance.station_parameters import Profile, StationParameters, with_own_parameters
from ...estimation.estimator import Estimate
from ...geometry.places import in_order_of_sight
from ...monitor import Monitor
from ...neighbours.search import Neighbourhoods
from ...sites import Sites

_MOST_SITES = 16_000
#: A variance under which a value says nothing.
_UNHEARD = 1e6


@dataclass(frozen=True)
class Changes(ModelAtSites):
    """Its ``sites`` have no design."""

    #: The row of each station's first site, and the station of each site.
    first: IntArray
    stations: IntArray

    @classmethod
    def of(cls, sites: Sites, estimate: Estimate) -> Changes:
        """What the trend leaves, still with all the terms."""
        values = sites.values - sites.design @ estimate.evaluation.coefficients
        sites = replace(sites, values=values, design=sites.design[:, :0], precisions=None)
        return cls(sites, estimate.model, estimate.locations, *in_order_of_sight(sites.points))

    def take(self, rows: IntArray) -> Changes:
        """The changes in some rows. The stations keep their numbers."""
        taken = self.sites.take(rows), self.model, self.locations.take(rows)
        return Changes(*taken, self.first, self.stations[rows])

    def under(self, changing: CovarianceModel, own: StationParameters) -> Changes:
        """The changes with other parameters for the terms that change, and with the stations' own."""
        log_sds = {**self.locations.log_sds, **dict(zip(own.names, own.log_sds[self.stations].T))}
        at = replace(self.locations, moves=own.moves[self.stations], log_sds=log_sds)
        return replace(self, model=self.model.updated_by(changing), locations=at)

    def station_parameters(self, moved: StationParameters) -> StationParameters:
        """The stations' moves, with all the sds that the sites have."""
        log_sds = np.column_stack([own[self.first] for own in self.locations.log_sds.values()])
        return replace(moved, names=tuple(self.locations.log_sds), log_sds=log_sds)

    def with_profile(self, profile: Profile | None) -> Changes:
        """With a factor on the sd along the axis."""
        return replace(self, locations=with_own_parameters(self.locations, None, profile))

    def records(self, monitor: Monitor) -> Records:
        """What they say of the stations' levels and cycles. That depends only on the terms that change."""
        used = np.arange(min(len(self.sites), _MOST_SITES))
        return Records(self.model, self.sites, self.locations.take(used), monitor)

    def effects(self, records: Records, monitor: Monitor) -> StationEffects:
        """The stations' levels and cycles."""
        return StationEffects(records, self.model, self.locations.take(records.first), monitor)

    def without_station_effects(self, is_hidden: BoolArray, monitor: Monitor) -> Changes:
        """The changes less the stations' levels and cycles, and less the terms that give those. A site that
        ``is_hidden`` has no say in them."""
        heard = replace(self, sites=replace(self.sites, extra=self.sites.extra + _UNHEARD * is_hidden))
        effects = self.effects(heard.records(monitor), monitor)
        values = self.sites.values - effects.at_sites(effects.estimated(self.sites.values[:, None], monitor))[:, 0]
        return replace(self, sites=replace(self.sites, values=values), model=self.model.changing())

    def errors(self, neighbourhoods: Neighbourhoods, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
        """Each site's standardised error given its neighbours, and the sd that it is in units of."""
        laws = self.conditionals(neighbourhoods, monitor)
        return laws.whitening @ self.sites.values, np.sqrt(laws.variances)

    def into(self, estimate: Estimate) -> Estimate:
        """The estimate with this covariance."""
        return replace(estimate, model=self.model, sites=self.sites, locations=self.locations)
