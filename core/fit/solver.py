"""The choice between one exact kriging system and many local ones."""

from __future__ import annotations

from ..monitor import Monitor

#: Most sites that are kriged by one exact system unless the user says otherwise.
EXACT_KRIGING_SITES = 2000
#: At a border the shrunken side fills a small neighbourhood, and the sd comes out too high. In large data little of
#: the map is that near a border, and fewer neighbours take two thirds of the time.
_NEIGHBOURS, _NEIGHBOURS_IF_LARGE, _LARGE = 40, 30, 10_000


def choose_neighbours(places: int, solver: str, neighbours: int | None, monitor: Monitor) -> int:
    """How many neighbours each location is kriged from, or 0 for one exact system."""
    count = neighbours or (_NEIGHBOURS if places <= _LARGE else _NEIGHBOURS_IF_LARGE)
    if solver == "exact" or (solver == "auto" and places <= EXACT_KRIGING_SITES) or places <= count + 1:
        monitor.info(f"Kriging is exact, from all {places:,} places.")
        return 0
    monitor.info(f"Kriging is approximate, from the {count} nearest of {places:,} places in the deformed space.")
    return count
