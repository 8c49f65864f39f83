"""The rasters of classes and of directions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core import ClassKriging, DirectionKriging, Monitor
from ...core.host import Points, Window
from ..reading.cells import Cells
from ..reading.inputs import Inputs
from .band_axis import BandAxis
from .maps import open_rasters, write_hidden
from .outputs import Outputs
from .styles import Style

#: Single precision holds whole numbers up to this.
_LARGEST_CODE = 2**24


def _codes(labels: list[Any]) -> list[int]:
    """The user's own codes, if they are whole numbers, and else the classes' numbers from 1."""
    if all(type(label) is int and abs(label) <= _LARGEST_CODE for label in labels):
        return labels
    return [*range(1, len(labels) + 1)]


def write_classes(
    outputs: Outputs, model: ClassKriging, measured: Points, cells: Cells, inputs: Inputs, monitor: Monitor
) -> None:
    """The likeliest class, each one's probability, and the greatest of those."""
    field = inputs.text("FIELD")
    names = [*map(str, model.labels_)]
    legend = dict(zip(_codes(model.labels_), names))
    wanted = {
        "OUTPUT_CLASS": (["Class"], Style(f"{field} class", "classes", classes=tuple(legend.items()))),
        "OUTPUT_CONFIDENCE": (["Confidence"], Style(f"{field} confidence", "probability")),
        "OUTPUT_PROBABILITIES": (names, Style(f"{field} probabilities", "probability")),
    }
    files = [
        outputs.raster(output, cells, BandAxis(own), False, style) if outputs.wanted(output) else None
        for output, (own, style) in wanted.items()
    ]
    if files[0]:
        files[0].name_classes(legend)

    def bands(window: Window, covariates: Any, monitor: Monitor) -> Iterator[tuple[int, Any]]:
        chances = model.predict(window, covariates, monitor=monitor)[1]
        likeliest = np.where(np.isnan(chances[:, 0]), np.nan, np.array([*legend])[chances.argmax(axis=1)])
        yield 0, (likeliest, chances.max(axis=1), None)
        for number, own in enumerate(chances.T):
            yield number, (None, None, own)

    write_hidden(files, bands, model.fields_, measured, cells, inputs, monitor)


def write_directions(
    outputs: Outputs, model: DirectionKriging, measured: Points, cells: Cells, inputs: Inputs, monitor: Monitor
) -> None:
    """The direction and its spread."""
    field = inputs.text("FIELD")
    styles = {
        "OUTPUT_PREDICTION": Style(f"{field} direction", "directions", period=model.period),
        "OUTPUT_SD": Style(f"{field} spread (degrees)", "uncertainty"),
    }
    files = open_rasters(outputs, styles, cells, None, double=False)

    def bands(window: Window, covariates: Any, monitor: Monitor) -> Iterator[tuple[int, Any]]:
        yield 0, model.predict(window, covariates, noise=inputs.switch("NOISE"), monitor=monitor)

    write_hidden(files, bands, model.fields_, measured, cells, inputs, monitor)
