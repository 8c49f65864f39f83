"""Judging the methods on data that they have not seen.

The arguments of a fit go in. A ``Validation`` comes out, with held-out predictions, scores and a verdict.
"""

from ..prediction.scores import Difference, Scores
from .kind_result import KindValidation
from .result import Validation
from .runner import cross_validate

__all__ = ["Difference", "KindValidation", "Scores", "Validation", "cross_validate"]
