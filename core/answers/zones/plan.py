"""Zones in a farmer's terms: hectares, a rate for each, the total product, and how sure they are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ...geometry.polygons import Geometry
from ...geometry.projection import Crs
from ...grid import Grid
from ...monitor import Monitor, counted, figure
from ..wording import amount
from .certainty import Certainty, Kriged, sureness
from .zoning import Zones, zones


@dataclass(frozen=True)
class Layers:
    """The ``values`` (k, cells) on a grid, with their ``names``. Some may be ``kriged``."""

    grid: Grid
    crs: Crs
    values: FloatArray
    names: Sequence[str]
    kriged: Sequence[Kriged]
    #: One hectare, in the units of the zones' areas.
    hectare: float


def count_for(count: int | None, rates: FloatArray | None) -> int | None:
    """The number of zones, which any rates settle too."""
    if rates is None:
        return count
    if (rates < 0).any():
        raise InputError(f"A rate cannot be negative, as {rates.min():g} is.")
    if len(rates) != (count or max(len(rates), 2)):
        raise InputError(
            f"There {'is' if len(rates) == 1 else 'are'} {counted(len(rates), 'rate')} for {count or 'at least 2'} "
            "zones; give one for each, from the lowest zone to the highest."
        )
    return len(rates)


@dataclass(frozen=True)
class Plan:
    """The ``rates`` are for each hectare. Only kriged layers give a ``certainty``, and each cell's ``sureness``."""

    layers: Layers
    zones: Zones
    rates: FloatArray | None
    certainty: Certainty | None
    sureness: FloatArray | None

    @classmethod
    def of(
        cls,
        layers: Layers,
        count: int | None,
        least_hectares: float | None,
        rates: FloatArray | None,
        mask: Geometry | None,
        monitor: Monitor,
    ) -> Plan:
        """The ``count`` is what :func:`count_for` gives. No patch is under the ``least_hectares``."""
        if least_hectares is not None and not 0 <= least_hectares < np.inf:
            raise InputError(f"The least area of a patch must be a number of hectares from 0, not {least_hectares:g}.")
        least = least_hectares and least_hectares * layers.hectare
        zoning, drawing, judging = monitor.shares((2, *[len(layers.kriged)] * 2))
        options: dict[str, Any] = {"mask": mask, "crs": layers.crs, "names": layers.names}
        found = zones(layers.values, layers.grid, count, least, monitor=zoning, **options)
        if not layers.kriged:
            return cls(layers, found, rates, None, None)
        certainty = Certainty.of(found, layers.grid, layers.kriged, drawing)
        return cls(layers, found, rates, certainty, sureness(found, layers.values, layers.kriged, judging))

    @property
    def hectares(self) -> FloatArray:
        """Those of each zone."""
        return self.zones.areas / self.layers.hectare

    @property
    def products(self) -> FloatArray | None:
        """What each zone gets in all."""
        return None if self.rates is None else self.rates * self.hectares

    @property
    def sentence(self) -> str:
        """Why there are so many zones, what they explain, and the total product."""
        text = (
            f"{self.zones.reason} Together they explain {self.zones.explained.mean():.0%} of the variance of the "
            f"layers, in patches of at least {figure(self.zones.min_area / self.layers.hectare, 2)} ha."
        )
        if self.products is None:
            return text
        return f"{text} The total product is {amount(self.products.sum())} for {figure(self.hectares.sum())} ha."
