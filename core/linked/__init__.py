"""Values that are not amounts. Each kind is a few hidden fields, and a link between them."""

from .classes import ClassKriging
from .directions import DirectionKriging

__all__ = ["ClassKriging", "DirectionKriging"]
