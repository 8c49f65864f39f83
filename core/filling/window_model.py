"""A fitted model that kriges from other measurements of the same field."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.observations import Observations
from ..data.transform import BINARY
from ..fit.finishing.solver import choose_neighbours
from ..fit.preparation.standardise import sites_of
from ..fitted import Fitted, Outliers
from ..monitor import Monitor


def with_other_data(fitted: Fitted, data: Observations, monitor: Monitor) -> Fitted:
    """The fitted parameters, with these sites in place of the model's own. Values on a bound are taken as exact."""
    transform = fitted.space.transform
    if transform.name == BINARY:
        data = replace(data, censored=transform.sides(data.values))
    sites = sites_of(data.within(transform, monitor), fitted.space, monitor)
    none = Outliers(data.rows[:0], sites.points[:0], sites.values[:0], sites.design[:0], np.empty(0))
    return replace(fitted, sites=sites, outliers=none, neighbours=choose_neighbours(sites, "neighbours", None, monitor))
