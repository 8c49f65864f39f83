"""The terms of a third axis. With the main term, the first two are the sum-metric model."""

from __future__ import annotations

from ...arrays import Points
from ..locations import Locations
from ..term import VARIANCE, Parameter, Term, log_range, log_variance


class LastingField(Term):
    """σ₁²·ρ(d′/a₁)."""

    kind = "lasting"
    title = "A field that is the same all along the axis"

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(-1.0), "range": log_range(0.0)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.deformed]


class CommonSeries(Term):
    """σ₂²·ρ(u/b₂)."""

    kind = "series"
    title = "A series or profile common to all places"

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(-0.5), "range along": log_range(0.5)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.lag]


class StationOffsets(Term):
    """σ₃², at the very same place."""

    kind = "offsets"
    title = "Each station's or hole's own offset"

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(-2.0)}

    def groups(self, at: Locations) -> Points:
        return at.points


class LocalChanges(Term):
    """σ₄²·ρ(√(d²/a₄² + u²/b₄²)), with a₄ short."""

    kind = "local"
    title = "Each station's or hole's own changes"

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(-1.5), "range": log_range(-2.0), "range along": log_range(0.0)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.on_map, at.lag]


AXIS_TERMS = (LastingField(), CommonSeries(), StationOffsets(), LocalChanges())
