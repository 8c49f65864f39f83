"""A smooth covariance with too small a nugget bends the map through every error, and swings it far beyond the data."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...fitted import Fitted
from ...monitor import Monitor, figure
from ..stationary.estimate import StationaryFit
from ..stationary.tail import over_the_map

#: A map may leave the range of the values by this share of that range.
_MOST_SWING = 0.5


def refuse_if_it_swings(stationary: StationaryFit, fitted: Fitted, monitor: Monitor) -> None:
    """Only a nugget that the user fixed can be too small, and only a field that has a slope can overshoot."""
    model = fitted.model
    families = [term.family for term in model.fields]
    smoothness = max(each.kappa(model.smoothness) or each.like_smoothness for each in families)
    if stationary.settings.fixed.nugget is None or smoothness <= 1 or fitted.sites.layers is not None:
        return
    values = stationary.data.values
    medians = fitted.space.transform.inverse(over_the_map(stationary, fitted, monitor.still())[0])
    swings = np.maximum(values.min() - medians, medians - values.max())
    if np.nanmax(swings) > _MOST_SWING * np.ptp(values):
        raise InputError(
            f"The variogram is unstable: the values run from {figure(values.min())} to {figure(values.max())}, but its "
            f"map swings to {figure(medians[np.nanargmax(swings)])}. So smooth a model needs a larger nugget; give "
            "one, or have it estimated, as in Nug + Gau."
        )
