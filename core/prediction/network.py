"""The covariances of one round of measurements at a model's stations, among them and with its map."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray, Points
from ..data.axis import DEPTHS, shown
from ..errors import InputError
from ..geometry.mask import Mask
from ..geometry.places import distinct_places
from ..monitor import Monitor
from ..runtime import limits
from .conditions import Conditions
from .locating import located
from .predictor import NORMAL_AND_NOISE, Predictor
from .sampling import PROBES, weights_of_places


@dataclass(frozen=True)
class Network:
    """On the transformed scale: the covariances ``among`` measurements at the ``stations``, those ``towards`` some
    places of the map, and the field's ``variances`` there. Each place's variance has its ``worth``."""

    stations: Points
    among: FloatArray
    towards: FloatArray
    variances: FloatArray
    worth: FloatArray

    @classmethod
    def of(
        cls,
        predictor: Predictor,
        area: Points | None,
        conditions: Conditions,
        threshold: float | None,
        monitor: Monitor,
    ) -> Network:
        """The map is the locations in ``area``, or else the model's own. With a third axis, all is of one level."""
        fitted = predictor.fitted
        space, sites = fitted.space, fitted.sites
        if space.axis and conditions.at is None:
            levels = space.axis.levels
            conditions = replace(
                conditions, at=shown(levels[[len(levels) // 2 if space.axis.kind == DEPTHS else -1]], space.axis.kind)
            )
        if np.size(conditions.at) != 1:
            raise InputError("Stations are ranked for one date or depth at a time; give one.")
        if area is None:
            area = Mask([fitted.whole_map], space.projection.crs).spread(PROBES)
        area = area[np.random.RandomState(0).permutation(len(area))[: 4 * PROBES]]
        table = predictor.covariates(conditions, area, monitor)
        is_used = predictor.usable(area, table, monitor)
        if distance := fitted.ground.max_distance:
            is_used &= fitted.reach(distance).holds(area, conditions.at)
        area, table = area[is_used][:PROBES], table[is_used][:PROBES]
        if not len(area):
            raise InputError("None of the area is inside the boundary and the covariates; check its CRS.")
        normal = predictor.from_table(area, table, False, NORMAL_AND_NOISE, monitor)
        worth = weights_of_places(predictor, table, normal, threshold)
        probes = predictor.locate(area, table, monitor)

        first, station = distinct_places(sites.points)
        limits.RANKED.check(len(first), "The model")
        places = predictor.sites.take(first)
        # A non-detect is a full measurement too. Its well is the one that shows where a plume ends.
        noise = predictor.sites.noise - np.where(sites.sides != 0, sites.extra, 0) * fitted.widening**2
        noise = 1 / np.bincount(station, 1 / (noise.clip(0) + 1e-8 * predictor.sites.sd**2))
        if space.axis:
            level = np.full(len(first), probes.part("along")[0, 0])
            places = located(fitted, sites.points[first], sites.design[first], along=level)
            noise = places.noise + 1e-8 * places.sd**2
        towards = predictor.correlation.towards(places)
        among, to_probes = (places.sd[:, None] * towards(each).T * each.sd for each in (places, probes))
        return cls(space.outward(sites.points[first]), among + np.diag(noise), to_probes, probes.sd**2, worth)
