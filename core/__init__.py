"""Kriging with a spatial deformation, on arrays. Nothing here needs QGIS."""

from .answers.zones import zones
from .differences import difference
from .errors import Cancelled, InputError, ModelFileError, VariowarpWarning
from .fields import fit_fields
from .frame import Anisotropy
from .grid import Grid
from .lags import empirical_variogram
from .links import ClassKriging, DirectionKriging
from .loading import load
from .matern import Matern
from .model import DeformedKriging
from .monitor import Monitor
from .partition import Partition
from .search import RegionSearch
from .validation import cross_validate

__all__ = [
    "Anisotropy",
    "Cancelled",
    "ClassKriging",
    "DeformedKriging",
    "DirectionKriging",
    "Grid",
    "InputError",
    "Matern",
    "ModelFileError",
    "Monitor",
    "Partition",
    "RegionSearch",
    "VariowarpWarning",
    "cross_validate",
    "difference",
    "empirical_variogram",
    "fit_fields",
    "load",
    "zones",
]
