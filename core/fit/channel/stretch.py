"""The channel of a finished fit: with its sections aligned, and with how far values persist along it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import numpy as np

from ...covariance import CovarianceModel
from ...covariance.term import RANGE
from ...covariance.terms.channel import ChannelField
from ...fitted import Fitted

#: Beyond this, a patch would be too narrow for the terms that do not follow the channel.
_MOST_STRETCH = 10.0


def _stretch(model: CovarianceModel, gap: float) -> float:
    """How many times shorter a step across the channel is than one of a ``gap`` along it, for the same semivariance."""
    field = cast(ChannelField, model.field)
    lags = gap / np.geomspace(_MOST_STRETCH, 1, 20)
    across, *on_map = (
        term.variance * (1 - term.family(lags / math.exp(term.values[RANGE]), model.smoothness))
        for term in model.fields
        if term.is_structure
    )
    along = -field.variance * math.expm1(-gap / field.range_downstream) + sum(each[-1] for each in on_map)
    return gap / float(np.interp(along, np.sum([across, *on_map], axis=0), lags))


def with_aligned_channel(fitted: Fitted) -> Fitted:
    """The model as it is used for maps."""
    space = fitted.space
    if space.channel is None:
        return fitted
    stretch = max(_stretch(fitted.model, space.channel.gap / space.frame.unit), 1.0)
    space = space.with_channel(replace(space.channel, is_aligned=True, stretch=stretch))
    return replace(fitted, space=space, sites=replace(fitted.sites, features=space.features_at(fitted.sites.points)))
