"""What a user may ask of the search for regions."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Sampler
from ..errors import InputError
from ..estimation.regional import LEAST_SITES
from ..runtime import limits


@dataclass(frozen=True)
class RegionSearch:
    """Settings of the search.

    Parameters
    ----------
    n_regions
        The number of regions, or ``None`` to choose it from the data.
    min_points
        The fewest distinct places in a region.
    guide
        A function that gives a raster's values, such as terrain roughness, at (m, 2) locations. Borders then
        follow the contours of its smoothed values.
    merge
        Merge those neighbours in a given partition that the data cannot tell apart.
    """

    n_regions: int | None = None
    min_points: int = 30
    guide: Sampler | None = None
    merge: bool = False

    def __post_init__(self) -> None:
        if self.n_regions is not None:
            if self.n_regions < 1 or self.n_regions != int(self.n_regions):
                raise InputError(f"The number of regions must be a whole number from 1, not {self.n_regions}.")
            limits.REGIONS.check(self.n_regions, "The search")
        if not self.min_points >= LEAST_SITES:
            raise InputError(f"A region needs at least {LEAST_SITES} points for a fit, not {self.min_points}.")
