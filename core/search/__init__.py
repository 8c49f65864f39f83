"""Finding regions that differ in spatial dependence, and testing whether there are any.

Sites with their stationary covariance go in. A division of the area comes out, with the evidence for it.
"""

from .evidence import Evidence, Innovations, evidence_for, innovations_of, robust_gain
from .merging import merge_regions
from .settings import RegionSearch
from .splitting import find_regions

__all__ = [
    "Evidence",
    "Innovations",
    "RegionSearch",
    "evidence_for",
    "find_regions",
    "innovations_of",
    "merge_regions",
    "robust_gain",
]
