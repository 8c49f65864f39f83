"""The spatial field in a channel: an exponential correlation along it, times a Matérn across it.

Such a product carries a section's shape to the next one in a straight line. One ellipse would overshoot between them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray, Points
from ...matern import Covariance
from ..locations import Locations
from ..term import RANGE, VARIANCE, Parameter, Term, Values
from .field import SpatialField

#: The kind of the feature that gives the channel's coordinates, in half widths.
CHANNEL = "channel"
#: That feature's columns: the straightened plan, the position across, the local sd, and the place along.
PLAN, ACROSS, SD, ALONG = slice(0, 2), slice(2, 4), slice(4, 5), slice(5, None)
#: The name of the log range along the channel, in half widths.
RANGE_DOWNSTREAM = "range downstream"


@dataclass(frozen=True, eq=False)
class ChannelField(SpatialField):
    """σ(s)·σ(t)·ρ(across / a)·exp(−along / b). Its sd differs between the bed and the banks."""

    #: In the frame.
    half_width: float = 1.0

    kind = "channel field"
    title = "The field in the channel"

    def priors(self) -> dict[str, Parameter]:
        return {**super().priors(), RANGE_DOWNSTREAM: Parameter(math.log(30.0), 1.5, -2.0, 12.0)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [self.half_width * at.features[CHANNEL][:, ACROSS], *super().coordinates(at)[1:]]

    def paths(self, at: Locations) -> list[Points]:
        return [at.features[CHANNEL][:, ALONG]]

    def path_rates(self, values: Values) -> FloatArray:
        return np.exp([-values[RANGE_DOWNSTREAM]])

    def loadings(self, at: Locations) -> FloatArray:
        return at.features[CHANNEL][:, SD]

    @property
    def range_downstream(self) -> float:
        """In the frame."""
        return self.half_width * math.exp(self.values[RANGE_DOWNSTREAM])


@dataclass(frozen=True, eq=False)
class BesideChannel(Term):
    """What a channel of less than full weight leaves of the isotropic field. Its two numbers are not estimated."""

    sill: float = 1.0
    range: float = 1.0

    kind = "beside the channel"
    title = "A field that does not follow the channel"
    is_structure = True

    def values_from(self, matern: Covariance) -> Values:
        return {VARIANCE: math.log(self.sill), RANGE: math.log(self.range)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.on_map]

    def weights(self, values: Values) -> FloatArray:
        return np.exp([-2 * values[RANGE]])
