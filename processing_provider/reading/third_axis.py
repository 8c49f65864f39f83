"""The times or depths of a layer's points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import InputError, Monitor
from ...core.host import FloatArray, read_times
from .columns import read_exact, title_of
from .layers import Layer, label
from .measurements import FieldChoice, Measurements


@dataclass(frozen=True)
class AxisChoice:
    """The fields that hold the third axis. With ``from_z``, the points' Z stands in for a depth field."""

    time: str
    depth: str
    bottom: str
    from_z: bool
    date_order: str
    no_data: float | None

    def __post_init__(self) -> None:
        if self.time and (self.depth or self.from_z):
            raise InputError("Time and depth cannot be kriged together; choose one, and filter the layer by the other.")
        if self.bottom and not self.depth:
            raise InputError("The bottom field needs the depth field, which then holds each sample's top.")

    def added_to(self, fields: FieldChoice, layer: Layer) -> FieldChoice:
        """The fields to read."""
        if not (self.time or self.depth or self.from_z):
            return fields
        if not fields.values or not layer.require(None).has_points:
            raise InputError("Times and depths need a layer of points, and a field to interpolate.")
        if self.from_z and not layer.has_z:
            raise InputError(f"{layer.title} has no Z values; choose the depth field.")
        others = (*fields.others, self.bottom)
        return replace(fields, group=self.time or self.depth, others=others, with_z=self.from_z)

    def read(self, data: Measurements, monitor: Monitor) -> dict[str, Any]:
        """The argument of a fit, if there is one."""
        if self.time:
            labels = [*map(label, data.others[self.time])]
            return {"times": read_times(labels, title_of(data.layer, self.time), self.date_order, monitor)}
        if not self.depth and not self.from_z:
            return {}
        depths = self._numbers(data, self.depth, monitor)
        if self.bottom:
            monitor.info("Each sample is placed at its middle. Its length is not used.")
            bottoms = self._numbers(data, self.bottom, monitor)
            steps = np.nan_to_num(bottoms - depths)
            if steps.min() < 0 < steps.max():
                raise InputError(
                    f"Field '{self.bottom}' is above '{self.depth}' in some rows and below it in others; it must hold "
                    "each sample's other end, and not its length."
                )
            depths = depths + steps / 2
        return {"depths": depths}

    def _numbers(self, data: Measurements, field: str, monitor: Monitor) -> FloatArray:
        return read_exact(data.others[field], title_of(data.layer, field), "depth", self.no_data, monitor)
