"""Values that are not amounts. Each kind is a few hidden fields, and a link between them."""

from .classes import ClassKriging
from .directions import DirectionKriging
from .hidden import Linked

__all__ = ["ClassKriging", "DirectionKriging", "Linked"]
