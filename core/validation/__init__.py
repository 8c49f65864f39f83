"""Judging the methods on data that they have not seen."""

from .result import Difference, Validation
from .runner import cross_validate
from .scores import Scores

__all__ = ["Difference", "Scores", "Validation", "cross_validate"]
