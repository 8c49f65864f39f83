"""Several fields of a point layer, or one field's groups, as the core takes many fields at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import InputError, Monitor
from ...core.host import FloatArray, IntArray, Points, counted, grouped, limits, warn_of_negative_limits
from .columns import Codes, plain_label, read_column, title_of, with_limits
from .layers import Layer, label
from .measurements import Labels, Measurements, labels_of


@dataclass(frozen=True)
class Series:
    """All the points, and for each band's name its rows among them, with their values, flags and errors."""

    xy: Points
    bands: Mapping[str, tuple[IntArray, FloatArray, IntArray, FloatArray | None]]
    batches: Labels | None = None

    def on_all_points(self) -> Series:
        """The same, where every band has every point, with NaN for no value."""
        bands = {}
        for name, (rows, values, censored, errors) in self.bands.items():
            filled = np.full(len(self.xy), np.nan)
            filled[rows] = values
            flags = np.zeros(len(self.xy), dtype=np.int64)
            flags[rows] = censored
            bands[name] = (np.arange(len(self.xy)), filled, flags, errors)
        return replace(self, bands=bands)

    def arguments(self, places: Any, covariates: Any, counts: Mapping[str, FloatArray]) -> dict[str, dict[str, Any]]:
        """For ``fit_fields``, from the places, covariates, and exposure or trials of all the points."""
        return {
            name: {
                "xy": places[rows],
                "values": values,
                "censored": censored,
                "errors": errors,
                "covariates": covariates[rows] if isinstance(covariates, np.ndarray) else covariates,
                "batches": None if self.batches is None else self.batches[rows],
                **{key: sizes[rows] for key, sizes in counts.items()},
            }
            for name, (rows, values, censored, errors) in self.bands.items()
        }

    def added_to(self, data: Measurements, name: str) -> Measurements:
        """The measurements of the layer that it was read from."""
        values = np.full(len(self.xy), np.nan)
        values[np.concatenate([band[0] for band in self.bands.values()])] = 0.0
        return replace(data, field=name, kind="fields", values=values, series=self)


def read_fields(
    layer: Layer,
    fields: Sequence[str],
    codes: Codes,
    monitor: Monitor,
    batch_field: str = "",
    others: Sequence[str] = (),
) -> Measurements:
    """A band for each field, which may have no value at some of the points, or at all."""
    limits.FIELDS.check(len(fields))
    more = [*filter(None, (batch_field, *others))]
    table = layer.places([*fields, *more], monitor)
    own = dict(zip(more, table.columns[len(fields) :]))
    bands = {}
    unreadable = 0
    for field, column in zip(fields, table.columns):
        title = title_of(layer, field)
        values, censored = read_column(column, title, codes.no_data, monitor.quiet())
        values, censored = with_limits(column, values, censored, title, codes)
        warn_of_negative_limits(values, monitor.about(title))
        unreadable += sum(bool(label(column[row])) for row in np.flatnonzero(np.isnan(values)))
        rows = np.flatnonzero(~np.isnan(values))
        bands[field] = (rows, values[rows], censored[rows], None)
    if unreadable:
        monitor.warn(f"Skipped {counted(unreadable, 'cell')} of layer '{layer.name}' with a mark for no value.")
    none = np.zeros(len(table.xy), dtype=np.int64)
    batches = labels_of(own[batch_field]) if batch_field else None
    data = Measurements(layer, replace(table, columns=[]), "", 0.0 * none, none, None, own, None, batches)
    return Series(table.xy, bands, batches).added_to(data, "Fields")


def in_groups(data: Measurements, field: str, date_order: str, monitor: Monitor) -> Measurements:
    """A band for each value of another field, in their order."""
    title = title_of(data.layer, field)
    groups = grouped([*map(plain_label, data.others[field])], data.table.xy, title, date_order, monitor)
    if not groups:
        raise InputError(f"{title} has no values; choose another group field.")
    limits.FIELDS.check(len(groups))
    bands = {}
    for name, members in groups.items():
        rows = members[~np.isnan(data.values[members])]
        bands[name] = (rows, data.values[rows], data.censored[rows], None if data.errors is None else data.errors[rows])
    if missing := sum(len(groups[name]) - len(band[0]) for name, band in bands.items()):
        monitor.warn(f"Skipped {counted(missing, 'point')} with no value.")
    return Series(data.table.xy, bands, data.batches).added_to(data, data.field)
