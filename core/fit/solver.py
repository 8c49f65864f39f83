"""The choice between one exact kriging system and many local ones."""

from __future__ import annotations

from ..kriging.local import SITES_PER_NEIGHBOUR
from ..monitor import Monitor

_NEIGHBOURS = 30
#: One system of this many times a patch's sites costs a location about what its patches do, with their overlap.
_BREAK_EVEN = 2.5


def choose_neighbours(places: int, solver: str, neighbours: int | None, monitor: Monitor) -> int:
    """How many neighbours each location is kriged from, or 0 for one exact system."""
    count = neighbours or _NEIGHBOURS
    size = SITES_PER_NEIGHBOUR * count
    if solver == "exact" or places <= size * (_BREAK_EVEN if solver == "auto" else 1):
        monitor.info(f"Kriging is exact, from all {places:,} places.")
        return 0
    monitor.info(f"Kriging is approximate, by patches of {size} of the {places:,} places.")
    return count
