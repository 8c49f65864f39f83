"""What changed between two surveys. The earlier measures S − D/2, and the later S + D/2, for a shared surface S."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import FloatArray, Points
from ..locations import Locations
from ..term import RANGE, VARIANCE, Parameter, Term, log_range, log_variance

#: Stands for the logarithm of an sd of zero.
_LOG_OF_NONE = -30.0


@dataclass(frozen=True, eq=False)
class Change(Term):
    """D. It lies in the deformed space of the surface."""

    kind = "change"
    title = "The change between the surveys"
    is_drawn_apart = True

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(-3.0), RANGE: log_range(0.0)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.deformed]

    def loadings(self, at: Locations) -> FloatArray | None:
        return None if at.surveys is None else at.surveys[:, None]


def of_the_change_alone(at: Locations, terms: Iterable[Term]) -> Locations:
    """Locations of a map of the change. It has none of the surface, and the noise of two measurements."""
    logs = {term.name: math.log(2) / 2 if term.is_noise else _LOG_OF_NONE for term in terms if term.kind != Change.kind}
    return replace(at, log_sds={name: np.full(len(at.points), log) for name, log in logs.items()})
