"""The covariance, written once, as a sum of named terms.

A ``Term`` says what it needs of a location, and what its parameters are. A ``CovarianceModel`` is a sum of them. From
that one object, ``pairs`` gives the likelihood its values and derivatives, and ``matrices`` gives kriging its
correlations. docs/architecture.md shows how to add a term.
"""

from ..families import MATERN, Family
from .feature import Feature
from .locations import Locations
from .model import CovarianceModel
from .term import Parameter, Term, log_range, log_variance
from .terms.field import SpatialField

__all__ = [
    "MATERN",
    "CovarianceModel",
    "Family",
    "Feature",
    "Locations",
    "Parameter",
    "SpatialField",
    "Term",
    "log_range",
    "log_variance",
]
