"""The terms of a third axis. With the spatial field, the first two are the sum-metric model."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ...arrays import FloatArray, Points
from ..locations import Locations
from ..term import RANGE, RANGE_ALONG, VARIANCE, Parameter, Term, Waves, log_range, log_variance
from .stations import AroundStations, BySpacing

#: What a station has to itself has at most a third of the spatial field's range. Else the two could swap roles.
_SHORT = replace(log_range(-2.0), high=-math.log(3))
#: The prior of a log range along the axis, over the usual step there: its centre, sd and bounds.
_A_FEW_STEPS = 1.0, 1.5, -8.0, 8.0


@dataclass(frozen=True, eq=False)
class Level(Term):
    """A term that is the same all along the axis. If it ``has_sills``, the regions scale it as the spatial field."""

    has_sills: bool = False

    def log_factor(self, at: Locations) -> FloatArray | None:
        return at.log_sill if self.has_sills else None

    @property
    def waves(self) -> Waves:
        return {0.0: 1.0}


@dataclass(frozen=True, eq=False)
class StaticField(BySpacing, Level):
    """σ₁²·ρ(d′/a₁)."""

    is_deformed: bool = True

    kind = "lasting"
    title = "A field that is the same all along the axis"

    def priors(self) -> dict[str, Parameter]:
        # It reaches from one station to the next, or further. What is much shorter is a station's own offset.
        return {VARIANCE: log_variance(-1.0), RANGE: self.log_range(0.0, 1.5, -2.0, 8.0)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.deformed if self.is_deformed else at.on_map]


@dataclass(frozen=True, eq=False)
class CommonSeries(BySpacing):
    """σ₂²·ρ(u/b₂). A usual step along the axis is as long as the spacing, and the prior has b₂ at a few steps."""

    kind = "series"
    title = "A series or profile common to all places"

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(-0.5), RANGE_ALONG: self.log_range(*_A_FEW_STEPS)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.lag]


@dataclass(frozen=True, eq=False)
class StationOffsets(AroundStations, Level):
    """σ₃²·(1 + d/a₃)·exp(−d/a₃)."""

    kind = "offsets"
    title = "Each station's or hole's own offset"

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(-2.0), **super().priors()}


@dataclass(frozen=True, eq=False)
class LocalChanges(BySpacing):
    """σ₄²·ρ(√(d²/a₄² + u²/b₄²)), with a₄ short, and b₄ as for the common series.

    What lasts longer than the ``span`` of the data along the axis is no change, but the station's offset.
    """

    span: float = 1.0

    kind = "local"
    title = "Each station's or hole's own changes"

    def priors(self) -> dict[str, Parameter]:
        along = self.log_range(*_A_FEW_STEPS)
        along = replace(along, high=math.log(max(self.span, math.exp(along.centre))))
        return {VARIANCE: log_variance(-1.5), RANGE: _SHORT, RANGE_ALONG: along}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.on_map, at.lag]


def axis_terms(spacing: float, span: float, is_deformed: bool = True) -> tuple[Term, ...]:
    """The terms of a third axis, for stations that are this far apart, and data with this span along it."""
    levels = StaticField(spacing=spacing, is_deformed=is_deformed)
    return (
        levels,
        CommonSeries(spacing=spacing),
        StationOffsets(spacing=spacing),
        LocalChanges(spacing=spacing, span=span),
    )
