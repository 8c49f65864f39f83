"""A variogram as a user gives it, in gstat's terms: a nugget, and nested structures. ``None`` is to be estimated."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray
from ..families import FAMILIES, MATERN, POWER, Family
from ..frame import Anisotropy
from ..matern import Matern

#: A power model is a valid covariance among the data if its range is so many of their diameters.
_FAR = 10.0


@dataclass(frozen=True)
class Scale:
    """A transform by its ``name``. Box-Cox has a ``power``, and an automatic curve may have added a ``shift``."""

    name: str
    power: float | None = None
    shift: float = 0.0


@dataclass(frozen=True)
class Structure:
    """One of a family, by its ``notation``. The ``range`` is along the ``azimuth``, and ``ratio`` times that across.

    So the ratio is at most one, as in gstat. A Matérn has a ``kappa``, and for a power model that is its exponent: it
    rises by its ``sill`` over its ``range``, and goes on. A range that was written with a unit ``is_in_metres``.
    """

    notation: str
    sill: float | None = None
    range: float | None = None
    azimuth: float | None = 0.0
    ratio: float | None = 1.0
    kappa: float | None = None
    is_in_metres: bool = False

    @property
    def family(self) -> Family:
        """Its correlation function."""
        return FAMILIES[self.notation]

    @property
    def seeks_kappa(self) -> bool:
        """Whether it is a Matérn whose smoothness is to be estimated."""
        return self.family is MATERN and self.kappa is None

    @property
    def seeks_anisotropy(self) -> bool:
        """Whether its azimuth or its ratio is to be estimated."""
        return self.ratio is None or (self.azimuth is None and self.ratio < 1)

    @property
    def anisotropy(self) -> Anisotropy | None:
        """The structure's anisotropy, as far as it is known."""
        if self.azimuth is None or self.ratio is None or self.ratio == 1:
            return None
        return Anisotropy(self.azimuth % 180, 1 / self.ratio)

    def with_anisotropy(self, anisotropy: Anisotropy | None) -> Structure:
        """The structure with this anisotropy, or with none."""
        if anisotropy is None:
            return replace(self, azimuth=0.0, ratio=1.0)
        return replace(self, azimuth=anisotropy.azimuth, ratio=1 / anisotropy.ratio)


@dataclass(frozen=True)
class GivenVariogram:
    """One of the ``structures`` is the main one, which becomes the model's spatial field. The others are added to it.

    The variance of the measurements' ``error`` is like a nugget, but is no part of a prediction. The sills are those of
    the values under a ``scale``, if the text names one.
    """

    nugget: float | None
    structures: tuple[Structure, ...]
    error: float = 0.0
    scale: Scale | None = None

    def on_the_map(self, metres: float, diameter: float) -> GivenVariogram:
        """The variogram for data of this ``diameter``, in a unit of so many ``metres``. A power model gets a far
        range."""
        structures = []
        for each in self.structures:
            if each.is_in_metres and each.range:
                structures.append(replace(each, range=each.range / metres, is_in_metres=False))
            elif each.family is POWER and each.range and each.kappa:
                far = _FAR * diameter / (each.ratio or 1.0)
                sill = each.sill and each.sill * (far / each.range) ** each.kappa
                structures.append(replace(each, sill=sill, range=far))
            else:
                structures.append(each)
        return replace(self, structures=tuple(structures))

    @property
    def main_number(self) -> int:
        """The first structure that has a sill, or else the first. So the main variance is fixed if any is."""
        return next((number for number, each in enumerate(self.structures) if each.sill is not None), 0)

    @property
    def main(self) -> Structure:
        """The main structure."""
        return self.structures[self.main_number]

    @property
    def fixed(self) -> Matern:
        """What it fixes of the spatial field. All the Matérns without a kappa share the model's smoothness."""
        main = self.main
        if any(each.seeks_kappa for each in self.structures):
            return Matern(main.sill, main.range, None, self.nugget)
        return Matern(main.sill, main.range, main.kappa or main.family.like_smoothness, self.nugget)

    @property
    def is_whole(self) -> bool:
        """Whether nothing is left to estimate."""
        is_open = [None in (each.sill, each.range) or each.seeks_anisotropy for each in self.structures]
        return self.fixed.is_complete and not any(is_open)

    @property
    def has_anisotropy(self) -> bool:
        """Whether any structure has one, or may get one."""
        return any(each.anisotropy or each.seeks_anisotropy for each in self.structures)

    def semivariance(self, distances: FloatArray, azimuths: FloatArray) -> FloatArray:
        """The semivariance of a whole variogram, at these distances along these azimuths."""
        total = np.full(np.broadcast(distances, azimuths).shape, (self.nugget or 0.0) + self.error)
        for each in self.structures:
            turns = np.radians(azimuths - (each.azimuth or 0.0))
            stretches = np.hypot(np.cos(turns), np.sin(turns) / each.ratio)
            h = distances * stretches / each.range
            total += each.sill * (h**each.kappa if each.family is POWER else 1 - each.family(h, each.kappa or 0.0))
        return total

    def with_main(self, main: Structure) -> GivenVariogram:
        """The variogram with another structure in the main one's place."""
        structures = list(self.structures)
        structures[self.main_number] = main
        return replace(self, structures=tuple(structures))

    def outline(self) -> GivenVariogram:
        """What holds of it for several fields together: the main structure's family and anisotropy."""
        length = self.main.range if self.main.family is POWER else None
        return GivenVariogram(None, (replace(self.main, sill=None, range=length, is_in_metres=False),))
