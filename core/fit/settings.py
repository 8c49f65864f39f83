"""Everything that a user can choose about a fit, checked in one place, and the part of it that each step takes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..covariance import Term
from ..covariance.given import GivenVariogram
from ..data.axis import MOST_CYCLES
from ..data.transform import POWER_LIMITS, TRANSFORMS, Transform
from ..data.trend import TRENDS
from ..deformation.embedding import MOST_DIMENSIONS
from ..deformation.registration import ENGINES
from ..errors import InputError
from ..families import MATERN, POWER, MaternFamily
from ..frame import Anisotropy
from ..matern import Covariance, Matern
from ..search import RegionSearch

METHODS = ("refined", "paper", "stationary")
SOLVERS = ("auto", "exact", "neighbours")
OUTLIERS = ("keep", "discount")
NEIGHBOUR_LIMITS = (5, 200)


@dataclass(frozen=True)
class ValueSettings:
    """What turns the values into a field around zero: the transform and the trend, or a known mean."""

    transform: Transform
    trend: str
    mean: float | None
    bounds: tuple[float | None, float | None]


@dataclass(frozen=True)
class DependenceSettings:
    """How a covariance is estimated. ``restricted`` likelihood comes with priors; ``exact`` means no approximation."""

    fixed: Matern
    anisotropy: Anisotropy | None
    seeks_anisotropy: bool
    restricted: bool
    exact: bool
    terms: tuple[Term, ...]
    #: The periods of the cycles, or ``None`` to find them.
    cycles: tuple[float, ...] | None
    #: The one that the user gave. Its main structure is in ``fixed`` and ``anisotropy`` too.
    variogram: GivenVariogram | None = None
    #: Whether later steps will seek outliers, and local directions or regions. The fit then prepares for them.
    seeks_outliers: bool = False
    seeks_structure: bool = False
    #: The highest that an estimated smoothness may be.
    most_smoothness: float = math.inf

    @property
    def is_whole(self) -> bool:
        """Whether the user left nothing of the covariance to estimate."""
        return self.variogram.is_whole if self.variogram else self.fixed.is_complete

    @property
    def refits_records(self) -> bool:
        """Whether stations and seasons may have their own variance. Not in the paper's method, or if any is fixed."""
        return self.restricted and (self.fixed.variance, self.fixed.range, self.fixed.nugget) == (None,) * 3

    @property
    def shrinks_effects(self) -> bool:
        """Whether covariates have shrunk effects. A wholly fixed covariance and the paper's method have plain drift."""
        return self.restricted and not self.is_whole


@dataclass(frozen=True)
class Warping:
    """How variograms are registered and embedded."""

    horizon: float | None
    engine: str
    dimension: int | None


@dataclass(frozen=True)
class Settings:
    """The arguments of :class:`DeformedKriging`, which describes them."""

    method: str = "refined"
    covariance: Matern = field(default_factory=Matern)
    trend: str = "constant"
    mean: float | None = None
    transform: str = "auto"
    power: float | None = None
    anisotropy: Anisotropy | str | None = "auto"
    dimension: int | None = None
    horizon: float | None = None
    engine: str = "exact"
    search: RegionSearch = field(default_factory=RegionSearch)
    solver: str = "auto"
    neighbours: int | None = None
    bounds: tuple[float | None, float | None] = (None, None)
    outliers: str = "keep"
    cycles: Any = "auto"
    variogram: GivenVariogram | None = None
    #: Whether the values are a field behind other data, such as classes. No other algorithm is then advised for them.
    is_hidden: bool = False
    #: Whether the regions are what is wanted. No direction from the data then takes their place.
    is_for_regions: bool = False
    #: Whether the fit is only to predict one fold. Nobody then reads its typical error.
    is_for_a_fold: bool = False
    #: Further terms of the covariance, to estimate with the others.
    terms: tuple[Term, ...] = ()

    def __post_init__(self) -> None:
        choices = {
            "method": METHODS,
            "trend": TRENDS,
            "transform": TRANSFORMS,
            "engine": ENGINES,
            "solver": SOLVERS,
            "outliers": OUTLIERS,
        }
        for name, allowed in choices.items():
            if getattr(self, name) not in allowed:
                raise InputError(
                    f"The {name} must be one of {', '.join(map(repr, allowed))}, not {getattr(self, name)!r}."
                )
        for name, kind in (("covariance", Matern), ("search", RegionSearch)):
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"The {name} must be a {kind.__name__}, not {getattr(self, name)!r}.")
        if not isinstance(self.anisotropy, Anisotropy) and self.anisotropy not in ("auto", None):
            raise InputError(f"The anisotropy must be 'auto', None or an Anisotropy, not {self.anisotropy!r}.")
        _within("dimension", self.dimension, 2, MOST_DIMENSIONS, whole=True)
        _within("number of neighbours", self.neighbours, *NEIGHBOUR_LIMITS, whole=True)
        _within("Box-Cox power", self.power, *POWER_LIMITS)
        if self.horizon is not None and not 0 < self.horizon < math.inf:
            raise InputError(f"The horizon (h_t) must be a positive distance, not {self.horizon}.")
        if self.mean is not None and not math.isfinite(self.mean):
            raise InputError(f"The known mean must be a finite number, not {self.mean}.")
        if self.power is not None and self.transform != "boxcox":
            raise InputError(
                "A power applies to the Box-Cox transform only; choose that transform or leave the power out."
            )
        if self.mean is not None and self.trend != "constant":
            raise InputError("A known mean leaves no trend to estimate; give one or the other.")
        _check_bounds(self.bounds)
        _periods_of(self.cycles)
        self._check_variogram()
        scaled = (self.fixed.variance, self.fixed.nugget or None)
        if self.transform == "boxcox" and self.power is None and scaled != (None, None):
            raise InputError("A fixed variance or nugget depends on the Box-Cox power; give the power too.")

    def _check_variogram(self) -> None:
        if isinstance(self.covariance, Covariance) and self.covariance.family != MATERN.notation:
            raise InputError("That covariance is no Matérn; give the fitted model's variogram_ as the variogram.")
        if self.variogram and self.covariance != Matern():
            raise InputError(
                "The variogram sets the variance, range, smoothness and nugget; give those in its text only."
            )
        if self.variogram and self.mean is not None and any(each.family is POWER for each in self.variogram.structures):
            raise InputError("A variogram without a sill has no mean to know; leave the mean out.")
        if self.variogram and (scale := self.variogram.scale):
            if scale.shift:
                raise InputError(
                    "The variogram's sills are on an automatic curve, which cannot be given again; use the saved "
                    "model, or take the text from Explore the variogram."
                )
            if self.transform not in ("auto", scale.name) or self.power not in (None, scale.power):
                raise InputError("The variogram names another transform than the one chosen; choose Automatic.")
            _within("Box-Cox power", scale.power, *POWER_LIMITS)
            object.__setattr__(self, "transform", scale.name)
            object.__setattr__(self, "power", scale.power)
        if self.variogram and isinstance(self.anisotropy, Anisotropy):
            raise InputError("The variogram sets the anisotropy; give that in its text only, as in Sph(900, 45, 0.5).")

    @property
    def fixed(self) -> Matern:
        """What the user has fixed of the spatial field and the nugget, in either way."""
        return self.variogram.fixed if self.variogram else self.covariance

    @property
    def is_whole(self) -> bool:
        """Whether the user left nothing of the covariance to estimate."""
        return self.variogram.is_whole if self.variogram else self.covariance.is_complete

    @property
    def has_given_lengths(self) -> bool:
        """Whether the user gave a variogram or a range."""
        return self.variogram is not None or self.covariance.range is not None

    @property
    def _given_anisotropy(self) -> Anisotropy | None:
        if self.variogram:
            return self.variogram.main.anisotropy
        return self.anisotropy if isinstance(self.anisotropy, Anisotropy) else None

    def for_an_axis(self) -> Settings:
        """The settings for data in time or with depth. A variogram then fixes only the spatial field on the map."""
        if self.variogram is None:
            return self
        main, *others = self.variogram.structures
        if others or self.variogram.error or main.seeks_anisotropy or not isinstance(main.family, MaternFamily):
            raise InputError(
                "With a time or a depth, the variogram can only be a nugget and one Exp or Mat, with any azimuth and "
                "ratio given, since the terms along the axis share its family; write it so, or leave it out."
            )
        return replace(self, variogram=None, covariance=self.fixed, anisotropy=self._given_anisotropy)

    def on_the_map(self, metres: float, diameter: float) -> Settings:
        """The settings for data of this ``diameter``, in a unit of so many ``metres``."""
        return replace(self, variogram=self.variogram and self.variogram.on_the_map(metres, diameter))

    @property
    def values(self) -> ValueSettings:
        """The settings that concern the values."""
        name = self.transform
        # A fixed variance is that of the values as they are. Any curve or found bound would change what it says.
        if name == "auto" and self.fixed.variance is not None:
            name = "none"
        return ValueSettings(Transform(name, self.power), self.trend, self.mean, self.bounds)

    @property
    def dependence(self) -> DependenceSettings:
        """The settings that concern the stationary covariance."""
        restricted = self.method != "paper"
        return DependenceSettings(
            fixed=self.fixed,
            anisotropy=self._given_anisotropy,
            seeks_anisotropy=self.anisotropy == "auto" and restricted and not (self.fixed.range or self.variogram),
            restricted=restricted,
            exact=self.solver == "exact",
            terms=self.terms,
            cycles=self._periods,
            variogram=self.variogram,
            seeks_outliers=self.seeks_outliers,
            seeks_structure=self.method == "refined" and not (self.variogram or self.is_whole),
        )

    @property
    def _periods(self) -> tuple[float, ...] | None:
        """The paper's method seeks no cycle, and nor does a wholly fixed covariance."""
        periods = _periods_of(self.cycles)
        if periods is None and (self.method == "paper" or self.is_whole):
            return ()
        return periods

    @property
    def warping(self) -> Warping:
        """The settings that concern the deformation."""
        return Warping(self.horizon, self.engine, self.dimension)

    @property
    def seeks_outliers(self) -> bool:
        """Whether outliers are set aside. The paper's method and a wholly fixed covariance take all as they are."""
        return self.outliers == "discount" or (self.method != "paper" and not self.is_whole)

    @property
    def needs_plane(self) -> str:
        """The setting that has no meaning on the globe, if there is one."""
        slanting = isinstance(self.anisotropy, Anisotropy) and self.anisotropy.azimuth % 90 != 0
        settings = {
            "a linear trend": self.trend == "linear",
            "a slanting anisotropy": slanting,
            "an anisotropy in the variogram": self.variogram and self.variogram.has_anisotropy,
            "a guide raster": self.search.guide,
        }
        return next((name for name, chosen in settings.items() if chosen), "")

    def seeks_regions(self, given: bool) -> bool:
        """Whether regions take part. A given variogram or a wholly fixed covariance is stationary, unless they are
        asked for."""
        is_asked_for = given or self.search.n_regions is not None
        if self.variogram:
            wanted = is_asked_for or self.is_for_regions or self.search.guide is not None
        else:
            wanted = is_asked_for or not self.is_whole
        return wanted and self.method != "stationary"


def _periods_of(cycles: Any) -> tuple[float, ...] | None:
    """The caller's periods, longest first, or ``None`` if they are to be found."""
    if isinstance(cycles, str) and cycles == "auto":
        return None
    given = np.atleast_1d([] if cycles is None else cycles)
    if given.ndim > 1 or given.dtype.kind not in "fiu" or not ((given > 0) & (given < math.inf)).all():
        raise InputError(f"The cycles must be 'auto', None, or periods that are positive numbers, not {cycles!r}.")
    periods = tuple(np.unique(given.astype(float))[::-1].tolist())
    if len(periods) > MOST_CYCLES:
        raise InputError(f"There may be at most {MOST_CYCLES} cycles, not {len(periods)}; each has harmonics already.")
    return periods


def _check_bounds(bounds: Any) -> None:
    try:
        low, high = bounds
        lower = float(-math.inf if low is None else low)
        upper = float(math.inf if high is None else high)
    except (TypeError, ValueError):
        raise InputError(
            f"The bounds must be a lower and an upper number, either of which may be None, not {bounds!r}."
        ) from None
    if not lower < upper:
        raise InputError(f"The lower of the bounds, {lower:g}, must be below the upper, {upper:g}.")


def _within(name: str, value: Any, low: float, high: float, whole: bool = False) -> None:
    if value is not None and not (low <= value <= high and (not whole or hasattr(value, "__index__"))):
        kind = "whole number" if whole else "number"
        raise InputError(f"The {name} must be a {kind} from {low:g} to {high:g}, not {value}.")
