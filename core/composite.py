"""What every kind of data offers: some kriged fields, and a link that makes one result of them.

The link of many fields keeps them apart, that of shares makes them sum to a total, and those of classes and of
directions hide the fields altogether. A host takes amounts as one such field, so it needs only this interface.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import storage
from .arrays import BoolArray, FloatArray, IntArray, Points, Sampler
from .data.axis import AxisNotes
from .data.numbers import as_points
from .errors import InputError
from .fitted import Fitted
from .geometry.ground import Ground
from .geometry.mask import Mask
from .geometry.polygons import Geometry
from .geometry.projection import Crs
from .model import DeformedKriging
from .monitor import Monitor
from .prediction import Conditions, queries, suggest
from .prediction.conditions import NO_CONDITIONS, takes_conditions
from .scripting import cells_of, dataset_of, predicts

if TYPE_CHECKING:
    from .report.composite_report import Findings

#: A quantity, the number of its band, and its value at each location.
Surface = tuple[str, int, FloatArray]
#: Of more fields than this, none keeps its solver after use, and only so many choose where to sample.
_FEW = 12


class Composite:
    """A kind of data implements the members that raise ``NotImplementedError``. Those are not a stable interface."""

    #: What the bands of a quantity run along, if it has several: field or class.
    part_word = ""

    @property
    def kind_(self) -> str:
        """What a message calls the data: amounts, fields, shares, classes or directions."""
        raise NotImplementedError

    @property
    def name_(self) -> str:
        """The name of the values."""
        raise NotImplementedError

    @property
    def parts_(self) -> dict[Any, DeformedKriging]:
        """The model of each kriged field, by its name."""
        raise NotImplementedError

    @property
    def quantities_(self) -> dict[str, list[Any]]:
        """What can be mapped, each with the names of its bands. A single band has an empty name."""
        raise NotImplementedError

    @property
    def has_one_space(self) -> bool:
        """Whether all the fields have the same deformed space."""
        raise NotImplementedError

    def surfaces(
        self, xy: Any, conditions: Conditions, wanted: Collection[str], noise: bool, monitor: Monitor
    ) -> Iterator[Surface]:
        """At least the ``wanted`` quantities, at locations or at the cells of a window."""
        raise NotImplementedError

    def realisations(
        self, xy: Points, conditions: Conditions, count: int, seed: int | None, noise: bool, monitor: Monitor
    ) -> Iterator[FloatArray]:
        """The realisations (count, m) of each band of the prediction."""
        raise NotImplementedError

    def over_polygons(
        self, polygons: list[Geometry], conditions: Conditions, mask: Geometry | None, monitor: Monitor
    ) -> dict[str, FloatArray]:
        """At least the ``mean`` over each polygon and its ``sd``, each (bands, polygons)."""
        raise NotImplementedError

    def link(self) -> dict[str, Any]:
        """What the file holds beside the fields."""
        raise NotImplementedError

    def findings(self) -> Findings:
        """What the report says of the kind."""
        raise NotImplementedError

    def _threshold_of_doubt(self, threshold: float | None) -> float | None:
        """The threshold that further samples should settle in the kriged fields."""
        return threshold

    @property
    def reference(self) -> DeformedKriging:
        """The first field. All have its CRS, covariates, boundary and third axis. Not a stable interface."""
        if not self.parts_:
            raise InputError("No field has been kriged: the model is not fitted, or all its fields are constant.")
        return next(iter(self.parts_.values()))

    @property
    def outliers_(self) -> IntArray | None:
        """Where the outliers stand in the arrays that were fitted, if all the fields have the same."""
        return None

    @property
    def needs_double(self) -> bool:
        """Whether single precision would blur the values: they are huge, tiny, or vary little for their size."""
        for low, high in (part.typical_values_ for part in self.parts_.values()):
            size = max(abs(low), abs(high))
            if size > 1e4 * (high - low) or not 1e-30 < size < 1e30:
                return True
        return False

    @property
    def crs_(self) -> Crs:
        """The coordinate system of the data."""
        return self.reference.crs_

    @property
    def map_extent_(self) -> FloatArray:
        """What a map covers by default: west, south, east and north."""
        extents = np.array([self.reference.map_extent_, *(part.map_extent_ for part in self.parts_.values())])
        return np.append(extents[:, :2].min(axis=0), extents[:, 2:].max(axis=0))

    @property
    def locations_(self) -> Points:
        """The distinct places (n, 2) of the measurements."""
        return self.reference.locations_

    def locations_of(self, band: int) -> Points:
        """The places of the measurements on which a band rests. Not a stable interface."""
        return self.locations_

    @property
    def axis_(self) -> str | None:
        """What a third axis holds: "dates", "times" or "depths"."""
        return self.reference.axis_ if self.parts_ else None

    @property
    def levels_(self) -> Any:
        """The dates or depths to map by default."""
        return self.reference.levels_

    @property
    def axis_notes(self) -> AxisNotes:
        """A third axis's time zone, or its direction and unit. Not a stable interface."""
        return self.reference.axis_notes

    @property
    def ground(self) -> Ground:
        """What the map covers. It is saved with the model. Not a stable interface."""
        return self.reference.ground if self.parts_ else Ground()

    def keep_ground(self, ground: Ground) -> None:
        """Record what the map covers. Not a stable interface."""
        for part in self.parts_.values():
            part.keep_ground(ground)

    def ready(self, model: DeformedKriging, monitor: Monitor) -> DeformedKriging:
        """One of the parts with its solver. Not a stable interface."""
        return (model if len(self.parts_) <= _FEW else copy(model)).prepared(monitor)

    @predicts
    def covers(self, xy: ArrayLike) -> BoolArray:
        """Whether each location can be predicted: it exists, inside any boundary and outside any barrier."""
        return self.reference.covers(xy) if self.parts_ else np.isfinite(as_points(xy)).all(axis=1)

    @property
    def deforming(self) -> DeformedKriging:
        """The field whose deformed space is that of all. Not a stable interface."""
        if not self.has_one_space:
            raise InputError(
                f"These {self.kind_} have no one deformed space, since each of their fields was fitted alone; "
                "deform with a model of one field, or of fields that share their regions."
            )
        return self.reference

    @predicts
    def deform(self, xy: ArrayLike, *, monitor: Monitor | None = None) -> Points:
        """Deformed coordinates (m, d), if the fields share them."""
        return self.deforming.deform(xy, monitor=monitor)

    @takes_conditions
    def suggest_samples(
        self,
        candidates: ArrayLike,
        count: int,
        conditions: Conditions = NO_CONDITIONS,
        *,
        threshold: float | None = None,
        area: ArrayLike | None = None,
        return_gains: bool = False,
        monitor: Monitor,
    ) -> Any:
        """As :meth:`DeformedKriging.suggest_samples`. Each field counts alike; of over 12, an even choice of 12."""
        if threshold is not None:
            queries.check_threshold(threshold)
        threshold = self._threshold_of_doubt(threshold)
        models = spread_evenly([*self.parts_.values()] or [self.reference], _FEW)
        predictors = [self.ready(model, monitor).predictor for model in models]
        places = None if area is None else as_points(area)
        found = suggest(
            predictors, as_points(candidates), conditions, count, threshold, places, monitor.without_repeats()
        )
        return found if return_gains else found[0]

    def maps(
        self, xy: Any, conditions: Conditions, wanted: Collection[str], noise: bool, monitor: Monitor
    ) -> dict[str, FloatArray]:
        """Each of the ``wanted`` quantities as one array (bands, m). Not a stable interface."""
        count = len(queries.points_of(xy))
        found = {name: np.full((len(self.quantities_[name]), count), np.nan) for name in wanted}
        for quantity, band, values in self.surfaces(xy, conditions, wanted, noise, monitor):
            if quantity in found:
                found[quantity][band] = values
        return found

    @takes_conditions
    def to_xarray(
        self, grid: Any, conditions: Conditions = NO_CONDITIONS, *, noise: bool = True, monitor: Monitor
    ) -> Any:
        """A Dataset of the ``prediction`` and its ``sd``, with their CRS, along any fields, dates or depths.

        For classes those are the likeliest one's code and the chance that it is wrong, and each has a ``probability``.
        """
        grid = cells_of(grid, self.crs_)
        window = queries.window_of(grid, self.crs_, self.map_extent_)
        bands = {name: own for name, own in self.quantities_.items() if name in ("prediction", "sd", "probability")}

        def maps(at: Any, step: Monitor) -> dict[str, FloatArray]:
            found = self.maps(window, replace(conditions, at=at), bands, noise, step)
            return {name: cells[0] if bands[name] == [""] else cells for name, cells in found.items()}

        parts = (self.part_word, max(bands.values(), key=lambda own: own != [""])) if self.part_word else None
        levels = queries.levels_of(self.reference.fitted, conditions)
        return dataset_of(maps, grid, self.crs_, levels, parts, self.name_, monitor)

    def stored_parts(self) -> list[Fitted]:
        """The fields that the file holds. Not a stable interface."""
        return [part.fitted for part in self.parts_.values()]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, which :func:`load` reads."""
        link = {"kind": self.kind_, "name": self.name_, **self.link()}
        storage.save_parts(link, self.stored_parts() or [self.reference.fitted], path)

    @predicts
    def report(
        self,
        path: str | os.PathLike[str],
        *,
        monitor: Monitor | None = None,
        covariates: Sampler | None = None,
        floor: Sampler | None = None,
        ceiling: Sampler | None = None,
        mask: Geometry | None = None,
        title: str | None = None,
    ) -> None:
        """Write one HTML file, as :meth:`DeformedKriging.report` does."""
        from .report.composite_report import write_composite_report

        crs = self.crs_
        shown = None if mask is None else Mask([mask], crs)
        write_composite_report(
            self.findings(),
            {str(name): part.fitted for name, part in self.parts_.items()},
            Conditions(covariates, None, floor, ceiling),
            shown,
            path,
            title or f"Variowarp fit: {self.name_}",
            monitor or Monitor(),
        )


def spread_evenly(items: Sequence[Any], most: int) -> list[Any]:
    """All, or so many from the first to the last."""
    return [items[index] for index in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def seeds_from(seed: int | None, count: int) -> list[int]:
    """One for each of several fields, whose realisations are then independent."""
    return [int(each) for each in np.random.SeedSequence(seed).generate_state(count)]


def polygon_list(polygons: Iterable[Geometry]) -> list[Geometry]:
    """One polygon stands for a list of itself."""
    return [polygons] if hasattr(polygons, "geom_type") else list(polygons)
