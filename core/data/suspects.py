"""Warnings for input that can be used but is probably a mistake: no-data codes, extrapolation and stray points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import FloatArray, Points
from ..geometry.places import places_of
from ..geometry.projection import Crs
from ..monitor import Monitor, counted

_NO_DATA_CODES = np.array(
    [99, 99.9, 99.99, 999, 999.9, 999.99, 8888, 9998, 9999, 9999.9, 32767, 32768, 65535, 99999, 999999]
)
#: A stray point is this many times as far from the middle as nine tenths of the points; or the smaller number, if a
#: common slip explains it.
_STRAY, _STRAY_IF_EXPLAINED = 5.0, 2.0
_SLIPS = {
    "with x and y swapped": np.array([[0, 1], [1, 0]]),
    "with the sign of x changed": np.diag([-1, 1]),
    "with the sign of y changed": np.diag([1, -1]),
}
_NAMED_STRAYS = 3
#: More distinct whole numbers than this are no longer likely to be classes.
_MOST_CODES = 25
#: Replicates are rarely more than this many at a place, and differ by less than this share of the values' variance.
_MOST_REPLICATES, _REPLICATE_VARIANCE = 4, 0.25


def no_data_codes(values: FloatArray, usual: FloatArray | None = None) -> FloatArray:
    """The distinct values that are common no-data codes and lie well off the ``usual`` ones, by default the rest."""
    values = values[np.isfinite(values)]
    size = np.minimum(np.abs(values), 1e31)
    coded = np.isin(size.round(2), _NO_DATA_CODES) | (size > 1e30)
    usual = values[~coded] if usual is None else usual
    if not len(usual):
        return usual
    codes = np.unique(values[coded])
    low = usual.min()
    high = usual.max()
    return codes[((codes < 0) & (low >= 0)) | (np.maximum(low - codes, codes - high) > (high - low) / 2)]


def warn_of_raster_codes(
    subject: str, values: FloatArray, monitor: Monitor, usual: FloatArray | None = None
) -> FloatArray:
    """Name the likely no-data codes among a raster's values, and give them."""
    codes = no_data_codes(values, usual)
    for code in codes:
        monitor.warn(
            f"{subject} holds {code:g}, which looks like a no-data code but was used as a value; "
            "if it is one, set it as the raster's no-data value."
        )
    return codes


def warn_of_class_codes(name: str, values: FloatArray, monitor: Monitor) -> None:
    """Name a numeric covariate that takes a few whole values. With only two, it makes no difference."""
    values = values[np.isfinite(values)]
    if not (values % 1).any() and 2 < len(np.unique(values)) <= min(_MOST_CODES, len(values) / 3):
        monitor.warn(
            f"Covariate '{name}' holds a few whole numbers, and is used as a quantity; "
            "if they are class codes, give it as a class covariate."
        )


def warn_of_extrapolation(table: FloatArray, names: Sequence[str], ranges: FloatArray, monitor: Monitor) -> None:
    """Name the covariates that leave the ``ranges`` (p, 2) that they had at the points by more than their width."""
    for name, column, (low, high) in zip(names, table.T, ranges):
        beyond = column[np.isfinite(column) & ((column < low) | (column > high))]
        beyond = beyond[
            ~np.isin(beyond, warn_of_raster_codes(f"Covariate '{name}'", beyond, monitor, np.r_[low, high]))
        ]
        if (np.maximum(low - beyond, beyond - high) > high - low).any():
            monitor.warn(
                f"Covariate '{name}' goes far outside the range that it has at the points, {low:.6g} to {high:.6g}; "
                "results there are extrapolated, so check its units and its no-data value."
            )


def warn_of_strays(xy: Points, crs: Crs, monitor: Monitor) -> None:
    """Name a few points that lie very far from the rest. They are usually mistakes, and they set the map's extent."""
    if len(xy) < 5:
        return
    places = crs.in_space(xy)
    middle = np.median(places, axis=0)
    distances = np.linalg.norm(places - middle, axis=1)
    inner = len(xy) - max(len(xy) // 10, 1) - 1
    reach = np.partition(distances, inner)[inner]
    far = np.flatnonzero(distances > _STRAY_IF_EXPLAINED * reach)
    slips = np.full(len(far), "", dtype=object)
    for slip, matrix in _SLIPS.items():
        slips[np.linalg.norm(crs.in_space(xy[far] @ matrix) - middle, axis=1) < 1.5 * reach] = slip
    strays = np.flatnonzero((slips != "") | (distances[far] > _STRAY * reach))
    if 0 < len(strays) <= max(0.02 * len(xy), _NAMED_STRAYS):
        named = [
            "({:.8g}, {:.8g})".format(*xy[far[index]]) + (f", which would fit {slips[index]}" if slips[index] else "")
            for index in strays[np.argsort(-distances[far[strays]])][:_NAMED_STRAYS]
        ]
        monitor.warn(
            f"Found {counted(len(strays), 'point')} very far from the rest, as at {' and '.join(named)}; "
            "check the coordinates."
        )


def warn_of_a_third_axis(xy: Points, values: FloatArray, monitor: Monitor) -> None:
    """Say so if the places have many measurements each, or some that differ too much to be replicates."""
    places = places_of(xy)
    counts = np.bincount(places)
    if np.median(counts) < 2:
        return
    within = values - (np.bincount(places, values) / counts)[places]
    share = (within @ within) / (len(values) - len(counts)) / np.var(values)
    if share > _REPLICATE_VARIANCE or (np.median(counts) > _MOST_REPLICATES and share > 1e-12):
        monitor.warn(
            f"The {len(values):,} values lie at only {counted(len(counts), 'place')}, and are averaged there as "
            "replicates; if they are of different dates or depths, use Krige in time or Krige with depth."
        )
