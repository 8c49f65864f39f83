"""Input that is surely or probably a mistake: no-data codes, extrapolation, stray points and far places."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray, Points
from ..errors import InputError
from ..geometry.places import places_of
from ..geometry.projection import Crs
from ..monitor import Monitor, counted

_NO_DATA_CODES = np.array(
    [99, 99.9, 99.99, 999, 999.9, 999.99, 8888, 9998, 9999, 9999.9, 32767, 32768, 65535, 99999, 999999]
)
#: A code cannot be a measurement if it lies further from the rest than they span. Codes near 99 are ordinary numbers
#: too, and must lie so many times as far.
_FURTHER_IF_ORDINARY = 5.0
#: Places are far from the data beyond so many diagonals of their extent.
_FAR = 3.0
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


def no_data_codes(values: FloatArray, usual: FloatArray | None = None, sure: bool = False) -> FloatArray:
    """The distinct values that are common no-data codes and lie well off the ``usual`` ones, by default the rest.

    If they must be ``sure``, only those that cannot be measurements.
    """
    values = values[np.isfinite(values)]
    size = np.minimum(np.abs(values), 1e31)
    coded = np.isin(size.round(2), _NO_DATA_CODES) | (size > 1e30)
    usual = values[~coded] if usual is None else usual
    if not len(usual):
        return usual
    codes = np.unique(values[coded])
    low = usual.min()
    high = usual.max()
    spans = np.where((codes > 0) & (codes < 100), _FURTHER_IF_ORDINARY, 1.0) if sure else 0.5
    is_far = np.maximum(low - codes, codes - high) > spans * (high - low)
    if sure:
        # Around 99, as heights or percentages may lie, the span of the rest says nothing.
        is_far &= (codes < 0) | (codes > 2 * high)
    return codes[((codes < 0) & (low >= 0)) | is_far]


def is_no_data(subject: str, values: FloatArray, monitor: Monitor, usual: FloatArray | None = None) -> BoolArray:
    """Whether each value is a code that cannot be a measurement. Those are counted, and doubtful ones named."""
    likely = no_data_codes(values, usual)
    sure = no_data_codes(values, usual, sure=True) if len(likely) else likely
    for code in likely:
        if code in sure:
            literal = subject.replace("{", "{{").replace("}", "}}")
            message = f"{literal} holds the no-data code {code:g} in place of {{}}, which is taken as missing."
            monitor.warn_of(int((values == code).sum()), message)
        else:
            monitor.warn(f"{subject} holds {code:g}, which is used as a value; if it is a no-data code, set it as one.")
    return np.isin(values, sure)


def warn_of_class_codes(name: str, values: FloatArray, monitor: Monitor) -> None:
    """Name a numeric covariate that takes a few whole values. With only two, it makes no difference."""
    values = values[np.isfinite(values)]
    if not (values % 1).any() and 2 < len(np.unique(values)) <= min(_MOST_CODES, len(values) / 3):
        monitor.warn(
            f"Covariate '{name}' holds a few whole numbers, and is used as a quantity; "
            "if they are class codes, give it as a class covariate."
        )


def screen_covariates(table: FloatArray, names: Sequence[str], ranges: FloatArray, monitor: Monitor) -> FloatArray:
    """The table with NaN for no-data codes. A warning names each covariate that leaves the range that it had at the
    points, which is its row of the ``ranges`` (p, 2), by more than that one's width."""
    for index, (name, (low, high)) in enumerate(zip(names, ranges)):
        column = table[:, index]
        rows = np.flatnonzero(np.isfinite(column) & ((column < low) | (column > high)))
        is_code = is_no_data(f"Covariate '{name}'", column[rows], monitor, np.r_[low, high])
        beyond = column[rows[~is_code]]
        if is_code.any():
            table = table.copy()
            table[rows[is_code], index] = np.nan
        if (np.maximum(low - beyond, beyond - high) > high - low).any():
            monitor.warn(
                f"Covariate '{name}' goes far outside the range that it has at the points, {low:.6g} to {high:.6g}; "
                "results there are extrapolated, so check its units and its no-data value."
            )
    return table


def _are_far(places: Points, extent: FloatArray, crs: Crs) -> bool:
    """Whether the box around some places is far from that of the data, whichever way longitudes are counted."""
    low, high = np.reshape(extent, (2, 2))
    turns = np.outer([0] if crs.kind == "planar" else [-1, 0, 1], [crs.turn, 0])
    gaps = np.maximum(places.min(axis=0) + turns - high, low - turns - places.max(axis=0)).clip(0)
    return bool(np.linalg.norm(gaps, axis=1).min() > _FAR * np.linalg.norm(high - low))


def refuse_if_far(subject: str, places: Points, extent: FloatArray, crs: Crs) -> None:
    """Refuse a grid of which no place is anywhere near the data. Its map would be a constant."""
    if _are_far(places, extent, crs):
        own, data = ("({:.8g}, {:.8g})".format(*np.mean(each, axis=0)) for each in (places, np.reshape(extent, (2, 2))))
        raise InputError(
            f"{subject} lies around {own}, far from the data around {data}; check that both are in the same CRS."
        )


def could_be_degrees(places: Points) -> bool:
    """Whether several places all lie within the limits of longitude and latitude."""
    return bool(len(places) and np.ptp(places, axis=0).any() and (np.abs(places) <= (360, 90)).all())


def refuse_degrees(xy: Points, extent: FloatArray, crs: Crs) -> None:
    """Refuse locations that are in degrees, for data that are not. Others may well be meant to lie far away."""
    if not could_be_degrees(np.reshape(extent, (2, 2))) and not (np.abs(xy[:1]) > 360).any():
        xy = xy[np.isfinite(xy).all(axis=1)]
        if could_be_degrees(xy):
            refuse_if_far("Each location looks like longitude and latitude, and", xy, extent, crs)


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
