"""The choice between one exact kriging system and many local ones."""

from __future__ import annotations

from functools import cache, partial

import numpy as np

from ...conditioning.local import patch_size
from ...monitor import Monitor
from ...neighbours.patches import shared_patches, system_cost
from ...runtime.threads import ahead
from ...sites import Sites

_NEIGHBOURS = 30
#: Exactness is worth this many times the patches' time.
_WORTH = 1.2
#: Beyond this many times a patch's sites, patches are quicker however the sites lie.
_SURELY = 5
#: With a third axis, patches overlap more, so one system is as quick up to this many times their sites.
_WITH_AXIS = 2.5
#: A whole variogram is given to repeat a map. So it is worth the exact solver's time up to this many places.
_MOST_TO_REPEAT = 2000
_SITES_IN_A_PART = 4000


def start_on_patches(sites: Sites, solver: str, neighbours: int | None, monitor: Monitor) -> None:
    """Have them made ready while the fit goes on, if they will be needed and depend on the places alone."""
    size = patch_size(neighbours or _NEIGHBOURS, has_axis=False)
    is_plain = all(each is None for each in (sites.along, sites.kernels, sites.layers, sites.in_channel))
    if not is_plain or solver == "exact" or len(sites) <= size:
        return
    patches = cache(lambda: shared_patches(sites.points, size, monitor.still()))

    def choose_sites(part: int) -> None:
        patches().members(np.array_split(np.arange(len(patches().halves)), parts)[part])

    # The fit ends only when the part in hand does, so each is small.
    parts = len(sites) // _SITES_IN_A_PART + 1
    for part in range(parts):
        ahead(partial(choose_sites, part), len(sites))


def choose_neighbours(
    sites: Sites, solver: str, neighbours: int | None, monitor: Monitor, is_repeated: bool = False
) -> int:
    """How many neighbours each location is kriged from, or 0 for one exact system."""
    count = neighbours or _NEIGHBOURS
    places = len(sites)
    size = patch_size(count, sites.along is not None)
    exact = solver == "exact" or places <= size
    if solver == "auto" and is_repeated and neighbours is None:
        exact = places <= _MOST_TO_REPEAT
    elif solver == "auto" and sites.along is not None:
        exact = places <= _WITH_AXIS * size
    elif solver == "auto" and size < places < _SURELY * size:
        exact = bool(system_cost(places) < _WORTH * shared_patches(sites.points, size, monitor).cost())
    what = "places" if sites.along is None else "values"
    if exact:
        monitor.info(f"Kriging is exact, from all {places:,} {what}.")
        return 0
    monitor.info(f"Kriging is approximate, by patches of at least {size} of the {places:,} {what}.")
    return count
