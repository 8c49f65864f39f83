"""What the core offers to a host such as the Processing provider, beyond the public interface.

A host imports ``variowarp.core`` and this module, and nothing else of the core. These names may change with the host.
"""

from .answers.contour_map import ContourMap
from .answers.reports import write_report
from .answers.stations import Stations
from .answers.sums import Sums
from .answers.wording import Units
from .answers.zones.certainty import Kriged
from .answers.zones.colours import zone_colours
from .answers.zones.grids import common_grid
from .answers.zones.plan import Layers, Plan, count_for
from .arrays import BoolArray, FloatArray, IntArray, Points
from .composite import Composite
from .data.axis import AxisNotes, Noted, names_of
from .data.axis_text import read_levels, read_list, read_times
from .data.band_times import band_times
from .data.covariates import order_by_name
from .data.cycle_text import read_cycles
from .data.groups import grouped
from .data.intervals import depth_notes, with_lengths
from .data.line_values import heights_around, lost_heights, measurements_along
from .data.not_amounts import likely_kind
from .data.ramp import colour_stops
from .data.side_columns import (
    check_substances,
    check_units,
    may_tell,
    station_names,
    warn_of_flags,
    warn_of_negative_limits,
)
from .data.supports import Supports
from .data.suspects import (
    could_be_degrees,
    is_no_data,
    no_data_codes,
    refuse_if_far,
    warn_of_class_codes,
    warn_of_strays,
)
from .data.totals_row import totals_row
from .errors import NotANumberError, PointError
from .exploring import MOST_EXPLORED, Exploration, explore
from .field_set import Fields
from .filling import Raster, fill_raster
from .fitted.attributes import FittedAttributes
from .geometry.ground import Ground
from .geometry.lines import points_along
from .geometry.mask import Mask, extent_of_polygons
from .geometry.polygons import Geometry
from .geometry.projection import Crs, Projection
from .geometry.reach import Reach, check_distance
from .loading import as_composite
from .monitor import counted, listed
from .prediction import Conditions
from .prediction.refinement import Window
from .runtime import limits
from .runtime.atomic import hidden_name
from .runtime.threads import serial_blas, slices
from .text.compass import compass_degrees
from .text.intervals import parse_intervals
from .text.results import parse_flags, parse_marks, parse_results
from .validation import KindValidation, Validation

__all__ = [
    "MOST_EXPLORED",
    "AxisNotes",
    "BoolArray",
    "Composite",
    "Conditions",
    "ContourMap",
    "Crs",
    "Exploration",
    "Fields",
    "FittedAttributes",
    "FloatArray",
    "Geometry",
    "Ground",
    "IntArray",
    "KindValidation",
    "Kriged",
    "Layers",
    "Mask",
    "NotANumberError",
    "Noted",
    "Plan",
    "PointError",
    "Points",
    "Projection",
    "Raster",
    "Reach",
    "Stations",
    "Sums",
    "Supports",
    "Units",
    "Validation",
    "Window",
    "as_composite",
    "band_times",
    "check_distance",
    "check_substances",
    "check_units",
    "colour_stops",
    "common_grid",
    "compass_degrees",
    "could_be_degrees",
    "count_for",
    "counted",
    "depth_notes",
    "explore",
    "extent_of_polygons",
    "fill_raster",
    "grouped",
    "heights_around",
    "hidden_name",
    "is_no_data",
    "likely_kind",
    "limits",
    "listed",
    "lost_heights",
    "may_tell",
    "measurements_along",
    "names_of",
    "no_data_codes",
    "order_by_name",
    "parse_flags",
    "parse_intervals",
    "parse_marks",
    "parse_results",
    "points_along",
    "read_cycles",
    "read_levels",
    "read_list",
    "read_times",
    "refuse_if_far",
    "serial_blas",
    "slices",
    "station_names",
    "totals_row",
    "warn_of_class_codes",
    "warn_of_flags",
    "warn_of_negative_limits",
    "warn_of_strays",
    "with_lengths",
    "write_report",
    "zone_colours",
]
