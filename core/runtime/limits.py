"""The largest inputs that are accepted. Each is checked before memory is allocated for it."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import InputError


@dataclass(frozen=True)
class Limit:
    """A ceiling, with the advice to give past it."""

    most: int
    what: str
    advice: str

    def check(self, count: float, source: str = "The input") -> None:
        """Refuse a count above the ceiling."""
        if count > self.most:
            raise InputError(f"{source} has {count:,.0f} {self.what}, and the limit is {self.most:,}; {self.advice}.")


POINTS = Limit(10_000_000, "points", "thin the points or work on part of the area")
EXACT_POINTS = Limit(10_000, "points for the exact solver", "choose the automatic solver")
CELLS = Limit(500_000_000, "cells", "use larger cells or a smaller extent")
MAPPED_VALUES = Limit(2_000_000_000, "cells in all its bands", "use larger cells, or fewer dates or fields")
HELD_VALUES = Limit(250_000_000, "cells in all its maps", "use larger cells, or fewer dates at a time")
ROWS = Limit(50_000_000, "rows for all the dates or fields", "use fewer features or dates")
POLYGON_RESULTS = Limit(1_000_000, "polygons for all the dates or fields", "use fewer polygons or dates")
POLYGONS = Limit(20_000, "polygons", "dissolve them first")
SUPPORTS = Limit(100_000, "polygons and points as data", "join the smallest polygons, or use their centroids")
REGIONS = Limit(500, "regions", "group the polygons by a region field, or let Variowarp merge them")
VERTICES = Limit(5_000_000, "vertices", "simplify the polygons first")
SHORE_VERTICES = Limit(1_000_000, "vertices", "simplify it, or clip it to the area of the data")
SHORE_RINGS = Limit(2000, "separate shores and barriers", "drop the smallest islands, or clip the layers to the area")
WALL_VERTICES = Limit(40_000, "vertices even when simplified", "simplify the shores, or work on part of the area")
SECONDARY = Limit(20, "secondary variables", "choose those that follow the primary most closely")
COVARIATES = Limit(1000, "covariates", "leave out those that are most alike")
COVARIATE_VALUES = Limit(100_000_000, "values of covariates", "thin the points, or use fewer covariates")
BREAKLINES = Limit(100_000, "breaklines", "drop the shortest, or work on part of the area")
DIRECTION_LINES = Limit(100_000, "direction lines", "drop the shortest, or work on part of the area")
WITH_AXIS = Limit(3_000_000, "values with a time or a depth", "average them over longer steps, or work on a part")
LEVELS = Limit(10_000, "dates or levels to map", "choose a longer step")
CLASSES = Limit(50, "different values", "it probably holds no classes, so use Krige for amounts, or join the rare ones")
RASTER_CELLS = Limit(2_000_000_000, "cells", "clip it first")
BATCHES = Limit(10_000, "batches", "check the batch field, or work on part of the area")
FIELDS = Limit(10_000, "fields or groups", "check the group field, or work on part of the dates")
THRESHOLDS = Limit(200, "thresholds or levels", "choose a longer step")
CONTOURED_CELLS = Limit(16_000_000, "cells", "use larger cells or a smaller extent")
ZONED_VALUES = Limit(100_000_000, "values in all", "use larger cells, or fewer layers")
RANKED = Limit(3000, "places to rank", "work on part of the network")
CANDIDATES = Limit(50_000, "candidates", "thin them")
SUGGESTIONS = Limit(1000, "samples to suggest", "ask for fewer")
REALIZATIONS = Limit(10_000, "realisations", "ask for fewer, in several runs with different seeds")
SIMULATED_CELLS = Limit(5_000_000, "locations to simulate", "use larger cells or a smaller extent")
SIMULATED_VALUES = Limit(250_000_000, "simulated values", "use fewer realisations or larger cells")
MODEL_BYTES = Limit(2_000_000_000, "bytes", "choose a file that Variowarp wrote")


def check_simulation(realizations: int, locations: int, seed: int | None) -> None:
    """Refuse a simulation that is malformed or too large."""
    if not hasattr(realizations, "__index__") or realizations < 1:
        raise InputError(f"The number of realisations must be a whole number from 1, not {realizations}.")
    if seed is not None and (not hasattr(seed, "__index__") or seed < 0):
        raise InputError(f"The seed must be a whole number from 0, not {seed}.")
    REALIZATIONS.check(realizations, "The simulation")
    SIMULATED_CELLS.check(locations, "The simulation")
    SIMULATED_VALUES.check(int(realizations) * locations, "The simulation")
