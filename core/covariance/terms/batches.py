"""The offsets of batches."""

from __future__ import annotations

from ...arrays import IntArray
from ..locations import Locations
from ..term import VARIANCE, Parameter, Term, log_variance


class BatchOffsets(Term):
    """σ_b², within a batch. Once that is estimated, the offsets themselves go into the trend."""

    kind = "batches"
    title = "Each batch's offset"
    is_mapped = False

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(-2.0)}

    def groups(self, at: Locations) -> IntArray | None:
        return at.batches
