"""A layer's points with their values, detection limits and errors."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from ...core import InputError, Monitor
from ...core.host import (
    FloatArray,
    IntArray,
    NotANumberError,
    Noted,
    PointError,
    check_substances,
    check_units,
    is_no_data,
    may_tell,
    parse_flags,
    station_names,
    warn_of_flags,
    warn_of_negative_limits,
)
from .. import compat
from .columns import (
    Codes,
    kind_of,
    read_classes,
    read_column,
    read_directions,
    read_speeds,
    require_values,
    title_of,
    with_limits,
)
from .layers import Layer, PointTable, label
from .lines import as_points

#: The first this many features show which of the other fields are worth reading.
_SCREENED = 1000
_FOR_TEXT = "For names, use Krige classes, and for compass words Krige directions."
_WITH_AXIS = "For names with depth, use Krige classes. Fit model takes names and compass words in time too."
#: An array of texts.
Labels = Any


def labels_of(column: list[Any]) -> Labels:
    """Attributes as names."""
    return np.array([*map(label, column)], dtype=object)


@dataclass(frozen=True)
class FieldChoice:
    """The fields to read. No name for the values means the layer's Z; for the others, that there are none."""

    values: str
    flags: str = ""
    errors: str = ""
    #: The field by whose values the rows are kriged apart.
    group: str = ""
    others: tuple[str, ...] = ()
    batches: str = ""
    #: Whether the points' Z is wanted among the others, where it has no name.
    with_z: bool = False
    has_axis: bool = False
    #: What the values are; or "auto".
    kind: str = "amounts"
    speeds: str = ""
    #: That of the exposure or the trials.
    sizes: str = ""


@dataclass(frozen=True)
class Measurements:
    """A point layer with the values of one field, and the attributes of the ``others`` that were asked for.

    Where the ``kind`` is classes or fields, the ``values`` only tell by NaN which points have none.
    """

    layer: Layer
    table: PointTable
    field: str
    values: FloatArray
    censored: IntArray
    errors: FloatArray | None
    others: dict[str, list[Any]]
    #: The number of the line that each point is on, if the input was lines.
    lines: IntArray | None
    batches: Labels | None = None
    #: The ``times`` or the ``depths``, by that name.
    axis: dict[str, Noted] = dataclasses.field(default_factory=dict)
    kind: str = "amounts"
    #: The names of classes, the speeds of directions, or the ``Series`` of many fields.
    labels: list[str | None] | None = None
    speeds: FloatArray | None = None
    series: Any = None
    #: With a third axis, the places of the values and the name of each one's station, if a field gives that.
    stations: tuple[Any, Sequence[str]] | None = None
    #: The exposure or the trials of counts.
    sizes: FloatArray | None = None

    def values_by_name(self) -> dict[str, Any]:
        """The ``values`` of classes, directions or shares, and what goes with them, as a validation takes those."""
        if self.kind != "fields":
            speeds = {} if self.speeds is None else {"speeds": self.speeds}
            return {"values": self.values if self.labels is None else self.labels, **speeds}
        bands = self.series.on_all_points().bands
        values, censored = ({name: band[column] for name, band in bands.items()} for column in (1, 2))
        return {"values": values, "censored": censored, "batches": self.batches}

    @contextmanager
    def naming_features(self) -> Iterator[None]:
        """Have the core's refusal of a point say which feature that is."""
        try:
            yield
        except PointError as error:
            if error.row >= len(self.table.ids):
                raise InputError(f"The breaklines: {error}") from None
            feature = "" if self.lines is not None else f", feature {self.table.ids[error.row]}"
            raise InputError(f"{self.layer.title}{feature}: {error}") from None


def _telling_fields(layer: Layer, chosen: list[str], monitor: Monitor) -> list[str]:
    """The text fields, beside those chosen, that may hold the names of substances, units or flags."""
    fields = layer.source.fields()
    taken = [fields.lookupField(name) for name in chosen]
    indices = [index for index, field in enumerate(fields) if compat.holds_text(field) and index not in taken]
    first = [*islice(layer.features(monitor.still(), indices), _SCREENED)] if indices else []
    names = [fields.at(index).name() for index in indices]
    return [name for name in names if may_tell(name, [label(feature[name]) for feature in first])]


def _checked_against(
    data: Measurements, columns: dict[str, list[Any]], fields: FieldChoice, monitor: Monitor
) -> Measurements:
    """Refuse or warn of what the table's other ``columns`` say of the values. They may also name the stations."""
    rows = np.flatnonzero(np.isfinite(data.values) & np.isfinite(data.table.xy).all(axis=1)).tolist()
    if not rows:
        return data
    labels = {
        name: [column[row] if type(column[row]) is str else "" for row in rows] for name, column in columns.items()
    }
    groups = [label(data.others[fields.group][row]) for row in rows] if fields.group and labels else []
    if labels and data.lines is None:
        check_substances(data.table.xy[rows], data.values[rows], groups, labels, monitor)
    check_units(fields.values, groups, labels)
    if not fields.flags:
        warn_of_flags(data.censored[rows], labels, monitor)
    warn_of_negative_limits(data.values[rows], monitor)
    names = station_names(data.table.xy[rows], labels) if fields.has_axis and labels else None
    return replace(data, stations=(data.table.xy[rows], names)) if names else data


def read_measurements(layer: Layer, fields: FieldChoice, codes: Codes, context: Any, monitor: Monitor) -> Measurements:
    """Lines are sampled first."""
    if not fields.values and not layer.require(None).has_z:
        raise InputError(f"{layer.title} has no Z values; choose the field to interpolate.")
    lines = None
    if layer.has_lines:
        sampling, monitor = monitor.shares((1, 1))
        layer, lines = as_points(layer, not fields.values, context, sampling)
    others = [*filter(None, (fields.group, *fields.others))]
    if fields.with_z:
        others.append("")
    names = [
        fields.values,
        *filter(None, (fields.flags, fields.errors, fields.batches, fields.speeds, fields.sizes)),
        *others,
    ]
    telling = _telling_fields(layer.require(None), names, monitor)
    table = layer.places([*names, *telling], monitor)
    columns = dict(zip([*names, *telling], table.columns))
    title = title_of(layer, fields.values)
    own = {name: columns[name] for name in others}
    none = np.zeros(len(table.xy), dtype=np.int64)
    data = Measurements(layer, replace(table, columns=[]), fields.values or "Z", 0.0 * none, none, None, own, lines)
    if layer.has_polygons and fields.kind in ("classes", "directions"):
        raise InputError(f"Polygons as data must hold amounts; for {fields.kind}, give their centroids.")
    asked = "amounts" if fields.kind == "auto" and (fields.sizes or layer.has_polygons) else fields.kind
    kind = kind_of(columns[fields.values], table.xy, asked, title, codes.no_data, monitor)
    monitor.check()
    if fields.speeds and kind != "directions":
        raise InputError(
            f"The speed field belongs to directions, and not to {kind}; clear it, or set the kind of values."
        )
    if kind == "classes":
        labels = read_classes(columns[fields.values], codes.no_data)
        return replace(data, kind=kind, labels=labels, values=np.where([each is None for each in labels], np.nan, 0.0))
    if kind == "directions":
        data = replace(data, kind=kind, values=read_directions(columns[fields.values], title, codes.no_data, monitor))
        if not fields.speeds:
            return data
        speeds = read_speeds(columns[fields.speeds], title_of(layer, fields.speeds), codes.no_data, monitor)
        return replace(data, speeds=speeds)
    try:
        values, censored = read_column(columns[fields.values], title, codes.no_data, monitor)
    except NotANumberError as error:
        raise InputError(f"{error} {_WITH_AXIS if fields.has_axis else _FOR_TEXT}") from None
    monitor.check()
    if fields.flags:
        source = title_of(layer, fields.flags)
        flags = np.array(parse_flags([*map(label, columns[fields.flags])], source))
        if (clash := flags * censored < 0).any():
            raise InputError(f"{source} contradicts the sign in the value of feature {table.ids[np.argmax(clash)]}.")
        censored = np.where(censored, censored, flags)
    values, censored = with_limits(columns[fields.values], values, censored, title, codes)
    values[is_no_data(title, np.where(censored > 0, np.nan, values), replace(monitor, tally=None))] = np.nan
    require_values(values, title)
    errors = (
        _read_errors(columns[fields.errors], title_of(layer, fields.errors), codes, monitor) if fields.errors else None
    )
    data = replace(data, values=values, censored=censored, errors=errors)
    if fields.sizes:
        data = replace(data, sizes=read_sizes(columns[fields.sizes], title_of(layer, fields.sizes), codes, monitor))
    if fields.batches:
        data = replace(data, batches=labels_of(columns[fields.batches]))
    return _checked_against(data, {name: columns[name] for name in telling}, fields, monitor)


def _read_errors(column: list[Any], title: str, codes: Codes, monitor: Monitor) -> FloatArray:
    errors, sides = read_column(column, title, codes.no_data, monitor)
    if sides.any():
        raise InputError(f"{title} holds '{column[int(np.argmax(sides != 0))]}', which is not a number; give an sd.")
    if any(type(each) is str and "%" in each for each in column):
        raise InputError(f"{title} holds percentages; give each sd as a plain number in the units of the data.")
    require_values(errors, title)
    return errors


def read_sizes(column: list[Any], title: str, codes: Codes, monitor: Monitor) -> FloatArray:
    """An exposure, or trials."""
    sizes, sides = read_column(column, title, codes.no_data, monitor)
    if sides.any():
        raise InputError(f"{title} holds '{column[int(np.argmax(sides != 0))]}', which is not a number; correct it.")
    require_values(sizes, title)
    return sizes
