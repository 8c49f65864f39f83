"""The width over which the creases along breaklines fade."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from ...arrays import Points
from ...data.breaklines import Breaklines
from ...errors import InputError
from ...fitted import Space
from ...geometry.lines import box_area
from ...monitor import Monitor
from ...sites import Sites
from .estimate import StationaryFit

#: The first width, in distances between evenly spread points, and the other factors on it that are averaged over.
#: A narrower crease would fit between the points, where nothing can speak against it.
_FIRST_WIDTH, _FACTORS = 3.0, (3.0, 9.0, 1 / 3)
_TRIAL_TOLERANCE = 0.3
_CHECKED_POINTS = 2000


def with_breaklines(space: Space, lines: Breaklines, xy: Points) -> Space:
    """The space with the lines at their first width. Lines that lie far from all the data are refused."""
    plane = space.projection.forward(xy)
    extent = np.ptp(plane, axis=0)
    if lines.distances(plane[:: len(plane) // _CHECKED_POINTS + 1]).min() > extent.max():
        raise InputError("The breaklines lie far from all the points; check the CRS of both.")
    spacing = math.sqrt(box_area(extent) / len(np.unique(plane @ [1, 1j])))
    return replace(space, features=(*space.features, lines.with_width(_FIRST_WIDTH * spacing)))


def _widened(sites: Sites, factor: float) -> Sites:
    loadings = sites.features[Breaklines.kind] ** (1 / factor)
    return replace(sites, features={**sites.features, Breaklines.kind: loadings})


def with_averaged_width(stationary: StationaryFit, monitor: Monitor) -> StationaryFit:
    """The fit at the posterior mean of the logarithm of the creases' width."""
    features = stationary.space.features
    lines = next((each for each in features if isinstance(each, Breaklines)), None)
    if lines is None:
        return stationary
    trial = stationary.sample.trial
    estimator = replace(stationary.estimator, tolerance=_TRIAL_TOLERANCE)
    first = estimator.fit(trial.sites, trial.neighbourhoods, monitor, start=stationary.estimate.covariance)
    fits = {1.0: first}
    for factor in _FACTORS:
        # Exact planes leave no nugget, and the covariance at another width can then be singular.
        with suppress(InputError):
            sites = _widened(trial.sites, factor)
            fits[factor] = estimator.after(first).fit(sites, trial.neighbourhoods, monitor, start=first.covariance)
    weights = softmax([each.log_posterior for each in fits.values()])
    ratio = math.exp(weights @ np.log([*fits]))
    best = [*fits.values()][int(np.argmax(weights))]
    sample = replace(stationary.sample, sites=_widened(stationary.sites, ratio))
    wider = lines.with_width(ratio * lines.width)
    space = replace(stationary.space, features=tuple(wider if each is lines else each for each in features))
    return replace(stationary, sample=sample, estimate=best).refitted(space, monitor)
