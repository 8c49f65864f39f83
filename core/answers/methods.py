"""The answers that a model of amounts offers as its own methods."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import FloatArray, Points
from ..data.numbers import as_points
from ..geometry.polygons import Geometry
from ..geometry.trees import build_tree
from ..monitor import Monitor
from ..prediction.conditions import NO_CONDITIONS, Conditions, takes_conditions
from ..prediction.queries import check_threshold
from ..scripting import cells_of
from .contours import Contour, contours_of
from .flow import gradient_of
from .model import Model
from .thinning import ranked


class Answers:
    """A part of :class:`DeformedKriging`."""

    @takes_conditions
    def contours(
        self,
        grid: Any,
        levels: ArrayLike | None = None,
        conditions: Conditions = NO_CONDITIONS,
        *,
        interval: float | None = None,
        mask: Geometry | None = None,
        median: bool = False,
        monitor: Monitor,
    ) -> list[Contour]:
        """For each level: that level, its contour ``lines``, and the ``band`` in which the true contour may lie.

        Both are shapely shapes. The band is where the 95% interval, without the noise, holds the level. By default the
        levels are the multiples of a round ``interval``. The lines are those of the prediction, or of the ``median``.
        They stop at barriers, and at the ``mask`` or else the map's own outline. It needs matplotlib.
        """
        model = cast(Model, self)
        return contours_of(
            model, cells_of(grid, model.crs_), cast(Any, levels), interval, conditions, mask, median, monitor
        )

    @takes_conditions
    def gradient(
        self, places: ArrayLike, conditions: Conditions = NO_CONDITIONS, *, step: float | None = None, monitor: Monitor
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """At each location: the azimuth downhill in degrees clockwise from north, the slope, and the azimuth's sd.

        The slope is the fall for each unit of the coordinates, or for each metre of longitude and latitude or Web
        Mercator. It is taken over a ``step`` each way, which by default is about half the distance between the points.
        """
        return gradient_of(cast(Model, self), as_points(places), conditions, step, monitor)

    @takes_conditions
    def rank_sites(
        self,
        conditions: Conditions = NO_CONDITIONS,
        *,
        keep: ArrayLike | None = None,
        threshold: float | None = None,
        area: ArrayLike | None = None,
        monitor: Monitor,
    ) -> tuple[Points, FloatArray]:
        """The places (k, 2) that could be dropped, the least needed first, and the map's error after each removal over
        its error now. Outliers and the last two always stay, as do the nearest to any places to ``keep``.

        With a ``threshold``, the error counts where it is in doubt whether that is exceeded. The map is the model's
        own, or the locations in ``area``. With a time or a depth, it is that of one round of measurements ``at`` one.
        """
        if threshold is not None:
            check_threshold(threshold)
        places = None if area is None else as_points(area)
        network = cast(Model, self).network(places, conditions, threshold, monitor.part(0, 0.3))
        kept = as_points([] if keep is None else keep)
        is_kept = np.zeros(len(network.stations), dtype=bool)
        is_kept[build_tree(network.stations).query(kept[np.isfinite(kept).all(axis=1)])[1]] = True
        order, losses = ranked(network, is_kept, monitor.part(0.3, 1))
        return network.stations[order], losses
