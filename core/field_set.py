"""Many fields or dates, or the parts of a whole, as one fitted model."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from . import storage
from .answers.comparable import significance
from .arrays import FloatArray, IntArray, Points, Sampler
from .composite import Composite, Surface, polygon_list, seeds_from, spread_evenly
from .constant import ConstantField
from .data.numbers import as_points
from .data.shares import closed_realisations, closed_results, closing_factors
from .fitted import Fitted
from .geometry.polygons import Geometry
from .model import DeformedKriging
from .monitor import Monitor, counted, listed
from .prediction import Conditions, Polygons, Question, Totals, queries
from .prediction.conditions import NO_CONDITIONS, takes_conditions
from .runtime import limits
from .scripting import predicts

if TYPE_CHECKING:
    from .report.composite_report import Findings

#: In the order of ``predict_interval``.
QUANTITIES = ("prediction", "sd", "lower", "upper", "median")
_REPORTED = 3


@dataclass(frozen=True, repr=False)
class Fields(Composite):
    """By name: the ``models``, the value of each field that is ``constant``, and why the rest were ``refused``.

    Each method takes what that of :class:`DeformedKriging` does, and gives each field's result by its name.
    """

    models: dict[Any, DeformedKriging]
    constant: dict[Any, float]
    refused: dict[Any, str]
    #: What the fields sum to, if they are the parts of a whole.
    total: float | None = None
    title: str = "Fields"
    #: All the names, as they were given.
    order: tuple[Any, ...] = ()
    constant_places: dict[Any, Points] = field(default_factory=dict)
    are_shared: bool = False
    warnings: tuple[str, ...] = ()

    part_word = "field"

    @property
    def kind_(self) -> str:
        return "fields" if self.total is None else "shares"

    @property
    def name_(self) -> str:
        return self.title

    @property
    def names_(self) -> list[Any]:
        """The names of all the fields, in order."""
        return list(self.order) or [*self.models, *self.constant, *self.refused]

    @property
    def parts_(self) -> dict[Any, DeformedKriging]:
        return self.models

    @property
    def quantities_(self) -> dict[str, list[Any]]:
        return dict.fromkeys(QUANTITIES, self.names_)

    @property
    def has_one_space(self) -> bool:
        return self.are_shared or len(self.models) == 1

    @property
    def locations_(self) -> Points:
        places = [*(model.locations_ for model in self.models.values()), *self.constant_places.values()]
        return places[0] if len(places) == 1 else np.unique(np.vstack(places), axis=0)

    def locations_of(self, band: int) -> Points:
        name = self.names_[band]
        return self.models[name].locations_ if name in self.models else self.constant_places[name]

    def __repr__(self) -> str:
        counts = [
            f"{len(own):,} {word}" for word, own in (("constant", self.constant), ("refused", self.refused)) if own
        ]
        whole = "" if self.total is None else f" that sum to {self.total:g}"
        names = listed([*map(str, self.names_)], 4)
        return f"Fields{whole}: {', '.join([f'{len(self.models):,} kriged', *counts])} ({names})"

    def _each(self, monitor: Monitor) -> Iterator[tuple[int, Any, Monitor]]:
        """The number, the model and a monitor of each field that has a map."""
        beside = self.reference if self.models else None
        mapped = [(band, name) for band, name in enumerate(self.names_) if name not in self.refused]
        for (band, name), step in monitor.without_repeats().each(mapped):
            if name in self.constant:
                yield band, ConstantField(self.constant[name], self.constant_places[name], beside), step
            else:
                yield band, self.ready(self.models[name], step), step

    def each(self, method: str, first: Any, monitor: Monitor | None, **options: Any) -> Iterator[tuple[int, Any]]:
        """The number of each field that has a map, and what this method of its model gives. Not a stable interface."""
        for band, model, step in self._each(monitor or Monitor()):
            yield band, getattr(model, method)(first, monitor=step, **options)

    def _closed(self, results: Iterator[tuple[int, Any]]) -> Iterator[tuple[int, Any]]:
        """Means, sds and any quantiles, scaled to any total."""
        if self.total is None:
            return results
        bands, found = zip(*results)
        return zip(bands, map(tuple, closed_results(np.array(found), self.total)))

    def _by_name(self, results: Iterable[tuple[int, Any]]) -> dict[Any, Any]:
        names = self.names_
        return {names[band]: result for band, result in results}

    def _at(self, method: str, xy: Any, covariates: Any, options: dict[str, Any]) -> Iterator[tuple[int, Any]]:
        table = covariates(queries.points_of(xy)) if callable(covariates) else covariates
        return self.each(method, xy, options.pop("monitor", None), covariates=table, **options)

    @predicts
    def predict(self, xy: Any, covariates: Any = None, **options: Any) -> dict[Any, tuple[FloatArray, ...]]:
        """Each field's mean and sd. The means of shares sum to their total."""
        return self._by_name(self._closed(self._at("predict", xy, covariates, options)))

    @predicts
    def predict_interval(self, xy: Any, covariates: Any = None, **options: Any) -> dict[Any, tuple[FloatArray, ...]]:
        """Each field's mean and sd, the lower and upper end of its interval, and its ``median`` if that is asked
        for."""
        return self._by_name(self._closed(self._at("predict_interval", xy, covariates, options)))

    @predicts
    def probability(self, xy: Any, threshold: float, covariates: Any = None, **options: Any) -> dict[Any, FloatArray]:
        """Each field's probability of exceeding the ``threshold``. That of a share is from its own field alone."""
        return self._by_name(self._at("probability", xy, covariates, {**options, "threshold": threshold}))

    @predicts
    def quantile(self, xy: Any, probability: float, covariates: Any = None, **options: Any) -> dict[Any, FloatArray]:
        """Each field's value that is not exceeded with this ``probability``, likewise."""
        return self._by_name(self._at("quantile", xy, covariates, {**options, "probability": probability}))

    @predicts
    def simulate(
        self, xy: Any, n_realizations: int = 1, seed: int | None = None, covariates: Any = None, **options: Any
    ) -> dict[Any, FloatArray]:
        """Each field's realisations. The fields are drawn independently; shares are then scaled to their total."""
        monitor = options.pop("monitor", None) or Monitor()
        noise = options.pop("noise", True)
        drawn = self.realisations(
            as_points(xy), Conditions(covariates, **options), n_realizations, seed, noise, monitor
        )
        return {name: own for name, own in zip(self.names_, drawn) if name not in self.refused}

    def _closing(self, xy: Points, conditions: Conditions, monitor: Monitor) -> FloatArray:
        """The factor that makes the means of shares sum to their total at each place."""
        found = self.each("predict", xy, monitor.quiet(), **conditions.sampled(xy).keywords)
        return closing_factors(np.array([mean for _, (mean, _) in found]), cast(float, self.total))

    def _each_over(
        self, polygons: Iterable[Geometry], conditions: Conditions, mask: Geometry | None, monitor: Monitor
    ) -> Iterator[tuple[int, Any, Polygons, Monitor]]:
        """What :meth:`_each` gives, with the polygons as each field takes them. Shares are scaled as on their maps."""
        shapes = polygon_list(polygons)
        scaling = None if self.total is None else self._closing
        for band, model, step in self._each(monitor):
            yield band, model, replace(model.polygons(shapes, conditions, mask), scaling=scaling), step

    @takes_conditions
    def block_mean(
        self,
        polygons: Iterable[Geometry],
        conditions: Conditions = NO_CONDITIONS,
        *,
        mask: Geometry | None = None,
        monitor: Monitor,
    ) -> dict[Any, tuple[FloatArray, ...]]:
        """Each field's mean over each polygon, and its standard error."""
        each = self._each_over(polygons, conditions, mask, monitor)
        return self._by_name(self._closed((band, model.means_over(own, step)) for band, model, own, step in each))

    @takes_conditions
    def totals(
        self,
        polygons: Iterable[Geometry],
        conditions: Conditions = NO_CONDITIONS,
        *,
        threshold: float | ArrayLike | None = None,
        mask: Geometry | None = None,
        n_realizations: int = 500,
        seed: int | None = 0,
        factor: float | Sampler | None = None,
        since: Any = None,
        monitor: Monitor,
    ) -> dict[Any, Totals]:
        """Each field's totals, areas and volumes."""
        question = Question.of(threshold, n_realizations, seed)
        return self._by_name(
            (band, model.totals_over(own.asked(factor, since), question, step))
            for band, model, own, step in self._each_over(polygons, conditions, mask, monitor)
        )

    def surfaces(
        self, xy: Any, conditions: Conditions, wanted: Collection[str], noise: bool, monitor: Monitor
    ) -> Iterator[Surface]:
        options = {**conditions.sampled(queries.points_of(xy)).keywords, "noise": noise}
        if set(wanted) <= set(QUANTITIES[:2]):
            results = self.each("predict", xy, monitor, **options)
        else:
            results = self.each("predict_interval", xy, monitor, median="median" in wanted, **options)
        for band, found in self._closed(results):
            for quantity, values in zip(QUANTITIES, found):
                yield quantity, band, values

    def realisations(
        self, xy: Points, conditions: Conditions, count: int, seed: int | None, noise: bool, monitor: Monitor
    ) -> Iterator[FloatArray]:
        limits.check_simulation(count, len(xy), seed)
        if self.total is None:
            return self._drawn(xy, conditions, count, seed, noise, monitor)
        limits.SIMULATED_VALUES.check(count * len(xy) * len(self.names_), "The simulation")
        drawing, weighing = monitor.shares((3, 1))
        conditions = conditions.sampled(xy)
        parts = np.array([*self._drawn(xy, conditions, count, seed, noise, drawing)])
        laws = [model.distribution(xy, conditions, noise, step) for _, model, step in self._each(weighing.quiet())]
        return iter(closed_realisations(parts, laws, self.total, monitor.still()))

    def _drawn(
        self, xy: Points, conditions: Conditions, count: int, seed: int | None, noise: bool, monitor: Monitor
    ) -> Iterator[FloatArray]:
        names = self.names_
        seeds = [seed] if len(names) == 1 else seeds_from(seed, len(names))
        options = conditions.sampled(xy).keywords
        mapped = self._each(monitor)
        for name, own_seed in zip(names, seeds):
            if name in self.refused:
                yield np.full((count, len(xy)), np.nan)
            else:
                _, model, step = next(mapped)
                yield model.simulate(xy, count, own_seed, noise=noise, monitor=step, **options)

    def over_polygons(
        self, polygons: list[Geometry], conditions: Conditions, mask: Geometry | None, monitor: Monitor
    ) -> dict[str, FloatArray]:
        found = self.block_mean(polygons, mask=mask, monitor=monitor, **conditions.keywords)
        nothing = np.full((2, len(polygons)), np.nan)
        mean, sd = np.array([found.get(name, nothing) for name in self.names_]).swapaxes(0, 1)
        return {"mean": mean, "sd": sd}

    def link(self) -> dict[str, Any]:
        names = self.names_
        constant = [
            {"band": names.index(name), "value": value, "places": self.constant_places.get(name, np.empty((0, 2)))}
            for name, value in self.constant.items()
        ]
        return {
            "fields": [*map(_as_stored, names)],
            "constant": constant,
            "refused": [{"band": names.index(name), "reason": reason} for name, reason in self.refused.items()],
            "total": self.total,
            "shared": self.are_shared,
            "warnings": self.warnings,
        }

    @staticmethod
    def kriged_in(link: storage.Document) -> int:
        """How many models belong to a :meth:`link`. Not a stable interface."""
        return len(link.labels("fields")) - sum(len(link.each(name, id)) for name in ("constant", "refused"))

    @classmethod
    def restored(cls, link: storage.Document, parts: list[Fitted]) -> Fields:
        """The inverse of :meth:`link`. Not a stable interface."""
        names = link.labels("fields")
        constant = link.each(
            "constant", lambda own: (names[own.whole("band")], own.number("value"), own.numbers("places"))
        )
        refused = dict(link.each("refused", lambda own: (names[own.whole("band")], own.text("reason"))))
        values = {name: value for name, value, _ in constant}
        kriged = [name for name in names if name not in values and name not in refused]
        if len(kriged) != len(parts) or len(set(names)) != len(names):
            raise ValueError("the fields are not those of the link")
        return cls(
            dict(zip(kriged, map(DeformedKriging.restored, parts))),
            values,
            refused,
            link.number_or_none("total"),
            link.text("name"),
            tuple(names),
            {name: places.reshape(-1, 2) for name, _, places in constant},
            link.flag("shared"),
            link.texts("warnings"),
        )

    def findings(self) -> Findings:
        from .report.composite_report import Findings, errors_of_fields
        from .report.maps import MapPicture

        shown = spread_evenly([*self.models], _REPORTED)

        def pictures(xy: Points, conditions: Conditions, monitor: Monitor) -> list[MapPicture]:
            own = self if self.total else Fields({name: self.models[name] for name in shown}, {}, {})
            found = own.predict(xy, monitor=monitor, **conditions.keywords)
            return [picture for name in shown for picture in MapPicture.of_amounts(found[name], f" of {name}")]

        method = f"The data have {counted(len(self.names_), 'field')}, and each was kriged from its own values."
        if self.are_shared:
            method += " Any regions, anisotropy and deformation were estimated once, from the fields together."
        if self.total is not None:
            method += f" They are shares: at each place, their predictions were scaled to sum to {self.total:g}."
        others = {name: f"constant, {value:g}" for name, value in self.constant.items()}
        others.update(dict.fromkeys(self.refused, "left empty"))
        rows = {str(name): others.get(name, "") for name in self.names_}
        lead = errors_of_fields([model.fitted for model in self.models.values()])
        return Findings(lead, self.warnings, method, pictures, rows, are_amounts=True)


def _as_stored(name: Any) -> Any:
    """Texts and numbers stay as they are, and any other name, such as a date, becomes text."""
    if isinstance(name, (np.integer, np.floating)):
        return name.item()
    return name if type(name) in (str, int, float) else str(name)


class Amounts(Fields):
    """The kind with the plain link: its one kriged field is the result. Not a stable interface."""

    part_word = ""

    @classmethod
    def of(cls, model: DeformedKriging) -> Amounts:
        """Its one field has an empty name."""
        return cls({"": model}, {}, {}, title=model.name_)

    @property
    def kind_(self) -> str:
        return "amounts"

    @property
    def outliers_(self) -> IntArray:
        return self.reference.outliers_

    def save(self, path: str | os.PathLike[str]) -> None:
        self.reference.save(path)

    def report(self, path: str | os.PathLike[str], **options: Any) -> None:
        self.reference.report(path, **options)


class Change(Amounts):
    """Amounts that are a change, and so are significant or not. Not a stable interface."""

    @property
    def quantities_(self) -> dict[str, list[Any]]:
        return {**super().quantities_, "significant": self.names_}

    def surfaces(
        self, xy: Any, conditions: Conditions, wanted: Collection[str], noise: bool, monitor: Monitor
    ) -> Iterator[Surface]:
        found = {quantity: values for quantity, _, values in super().surfaces(xy, conditions, wanted, noise, monitor)}
        if "significant" in wanted:
            found["significant"] = significance(found["lower"], found["upper"])
        return ((quantity, 0, values) for quantity, values in found.items())

    def suggest_samples(self, *arguments: Any, **options: Any) -> Any:
        """Refused, as by the model itself."""
        return self.reference.suggest_samples(*arguments, **options)
