"""The local anisotropy as a layer of ellipses."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from shapely.geometry import Polygon

from ...core import DeformedKriging
from .. import compat
from .outputs import Outputs
from .styles import Style
from .vectors import table_of


def write_anisotropy(outputs: Outputs, models: Iterable[DeformedKriging], crs: Any) -> None:
    """The ellipses of each model. Of models that have the same, only the first is written."""
    if not outputs.wanted("OUTPUT_ANISOTROPY"):
        return
    distinct: dict[bytes, tuple[str, Any]] = {}
    for model in models:
        ellipses = model.ellipses()
        distinct.setdefault(ellipses.rings.tobytes(), (model.name_, ellipses))
    rows = (
        [Polygon(ring), name, *numbers]
        for name, own in distinct.values()
        for ring, *numbers in zip(own.rings, own.azimuths.tolist(), own.ratios.tolist(), own.practical_ranges.tolist())
    )
    kinds = {"field": str, "azimuth": float, "ratio": float, "prac_range": float}
    style = Style("Local anisotropy", "probability", "ratio")
    outputs.layer("OUTPUT_ANISOTROPY", table_of(kinds, compat.MULTI_POLYGON, crs, rows), style)
