"""What the core offers to a host such as the Processing provider, beyond the public interface.

A host imports ``variowarp.core`` and this module, and nothing else of the core. These names may change with the host.
"""

from .arrays import BoolArray, FloatArray, IntArray, Points
from .data.suspects import no_data_codes, warn_of_class_codes, warn_of_strays
from .data.text_numbers import parse_flags, parse_numbers, split_limits
from .errors import PointError
from .fields import Fields
from .geometry.lines import points_along
from .geometry.mask import Mask
from .geometry.polygons import Geometry
from .geometry.projection import Crs, Projection
from .monitor import counted, listed
from .runtime import limits
from .runtime.atomic import hidden_name
from .runtime.threads import serial_blas, slices
from .validation import Validation

__all__ = [
    "BoolArray",
    "Crs",
    "Fields",
    "FloatArray",
    "Geometry",
    "IntArray",
    "Mask",
    "PointError",
    "Points",
    "Projection",
    "Validation",
    "counted",
    "hidden_name",
    "limits",
    "listed",
    "no_data_codes",
    "parse_flags",
    "parse_numbers",
    "points_along",
    "serial_blas",
    "slices",
    "split_limits",
    "warn_of_class_codes",
    "warn_of_strays",
]
