"""Things on the map that bring terms with them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import FloatArray, Points
from .term import Term


@dataclass(frozen=True, eq=False)
class Feature:
    """Something on the map that brings terms with it, as breaklines do.

    Its fields are numbers and arrays, which the model file stores by name.
    """

    kind: ClassVar[str]
    #: Every subclass, by its kind.
    kinds: ClassVar[dict[str, type[Feature]]] = {}

    def __init_subclass__(cls) -> None:
        Feature.kinds[cls.kind] = cls

    def __call__(self, plane: Points) -> FloatArray:
        """What its terms need (m, k) at points of the plane."""
        raise NotImplementedError

    @property
    def terms(self) -> tuple[Term, ...]:
        """The terms that the feature brings."""
        return ()

    @property
    def segments(self) -> FloatArray:
        """The ends (pieces, 2, 2) of the lines along which the map has a crease, if it has any."""
        return np.empty((0, 2, 2))

    def nearest(self, plane: Points) -> FloatArray:
        """The distance (m,) to the nearest of those."""
        return np.full(len(plane), np.inf)

    @property
    def sentence(self) -> str:
        """What the report says of it."""
        return ""

    def is_consistent(self) -> bool:
        """Whether fields that were read from a file fit each other."""
        return True
