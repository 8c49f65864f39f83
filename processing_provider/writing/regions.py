"""The regions of a fit as a layer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ...core.host import FittedAttributes
from .. import compat
from .outputs import Outputs
from .styles import Style
from .vectors import table_of

_NUMBERS = ("variance", "range", "smoothness", "nugget", "prac_range")


def _rows(model: FittedAttributes) -> Iterator[list[Any]]:
    for region, polygon in zip(model.regions_, model.partition_.polygons):
        own = region.covariance
        smoothness = float(own.smoothness) if own.family in ("Mat", "Exp") else None
        numbers = [float(own.variance), float(own.range), smoothness, float(own.nugget), float(own.practical_range)]
        anisotropy = region.anisotropy or model.anisotropy_
        direction = [float(anisotropy.ratio), float(anisotropy.azimuth)] if anisotropy else [1.0, None]
        yield [polygon, region.name, region.points, *numbers, int(region.pooled), *direction]


def write_regions(outputs: Outputs, name: str, models: Sequence[FittedAttributes], crs: Any, title: str = "") -> None:
    """With their parameters. Where the layer has a ``title`` of its own, the field ``field`` tells the models apart."""
    kinds: dict[str, type] = {"region": str, "points": int, **dict.fromkeys(_NUMBERS, float)}
    kinds.update(pooled=int, ratio=float, azimuth=float)
    rows = ([*row, model.name_] if title else row for model in models for row in _rows(model))
    style = Style(f"{title or models[0].name_} regions", "categories", "region")
    outputs.layer(name, table_of({**kinds, "field": str} if title else kinds, compat.MULTI_POLYGON, crs, rows), style)
