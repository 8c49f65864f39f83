"""Classes, such as soil types.

Each has a hidden Gaussian field, and is present where that is above zero. That suits classes with sharp borders. Its
indicator is also kriged as it is (Journel, 1983), which suits classes that are mixed. The hold-out blends the two.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import storage
from ..arrays import FloatArray, IntArray, Points
from ..composite import Surface, polygon_list
from ..data.axis import Noted
from ..data.intervals import as_depths
from ..data.numbers import as_points
from ..errors import InputError
from ..fields import Fields
from ..fitted import Fitted
from ..geometry.polygons import Geometry
from ..model import DeformedKriging
from ..monitor import Monitor, counted, listed
from ..partition import Partition
from ..prediction import Conditions, queries
from ..prediction.conditions import NO_CONDITIONS, takes_conditions
from ..prediction.node_groups import with_intervals
from ..runtime import limits
from ..scripting import fits
from .class_draws import drawn_classes
from .hidden import Linked, fit_hidden, one_each, settings_for
from .labels import RARE, codes_of, key_of, numbered, plain, refuse_a_third_axis
from .logs import points_to_fit, points_to_score
from .scoring import HiddenPoints, Rows

if TYPE_CHECKING:
    from ..report.composite_report import Findings

#: No kriged indicator makes a class impossible.
_LEAST_CHANCE = 1e-3
#: The variogram of an indicator rises in a straight line at most, as the exponential one does.
INDICATOR_SMOOTHNESS = 0.5
#: The blend starts at a half, as if so many checked sites had said so.
_PRIOR_SITES = 300
_REALISATIONS = 200


@dataclass(frozen=True)
class ClassScore:
    """At hidden points: the share that is classed ``right``, and the ``brier`` score, Σₖ (pₖ − yₖ)².

    ``right_by_commonest`` and ``brier_by_shares`` are those of a guess that ignores the place. The others are those of
    a vote by inverse distance, and of the nearest point.
    """

    right: float
    brier: float
    right_by_commonest: float
    brier_by_shares: float
    right_by_idw: float = math.nan
    brier_by_idw: float = math.nan
    right_by_nearest: float = math.nan

    def scaled(self, wrong: float, brier: float) -> ClassScore:
        """With these factors on the errors of the methods that use the place. Not a stable interface."""
        changes = {
            name: 1 - wrong * (1 - getattr(self, name)) for name in ("right", "right_by_idw", "right_by_nearest")
        }
        return replace(self, brier=brier * self.brier, brier_by_idw=brier * self.brier_by_idw, **changes)

    @property
    def sentence(self) -> str:
        """The scores in plain words."""
        return (
            f"An estimated {self.right:.0%} of the map has the right class, and the Brier score is {self.brier:.3f}. "
            f"A vote by inverse distance gives {self.right_by_idw:.0%} and {self.brier_by_idw:.3f}, the nearest "
            f"neighbour {self.right_by_nearest:.0%}, and ignoring the place {self.right_by_commonest:.0%} and "
            f"{self.brier_by_shares:.3f}."
        )


@dataclass(frozen=True, eq=False)
class ClassAreas:
    """Each polygon's ``area``, and ``by_class`` (polygons, classes, 3) the mean area and the ends of its 95% interval.

    Areas are in the squared units of the coordinates, or in square metres for longitude and latitude and Web Mercator.
    """

    area: FloatArray
    by_class: FloatArray
    #: (polygons, classes)
    sd: FloatArray


class ClassKriging(Linked):
    """Kriging of codes or names. ``model`` supplies the settings.

    Examples
    --------
    >>> xy = np.random.default_rng(0).uniform(0, 10, (60, 2))
    >>> model = ClassKriging().fit(xy, np.where(xy[:, 0] < 5, "clay", "sand"))
    >>> model.predict([[1, 5], [9, 5]])[0].tolist()
    ['clay', 'sand']
    """

    part_word = "class"

    def __init__(self, model: DeformedKriging | None = None) -> None:
        super().__init__(settings_for(model, "auto", "classes"))
        #: The classes, in the order of the columns of chances.
        self.labels_: list[Any] = []
        #: What stands for each in a raster.
        self.codes_: list[int] = []
        #: Fields of 1 and -1, and their share in the chances.
        self._indicators = Fields({}, {}, {})
        self._blend = 0.0

    @classmethod
    def of_indicators(cls, codes: Sequence[int], indicators: Fields) -> ClassKriging:
        """A model of fields of 1 and -1 that are fitted already, named by their codes. Not a stable interface."""
        model = cls()
        model.labels_ = model.codes_ = list(codes)
        model.fields_ = Fields({}, {}, {}, title=indicators.title)
        model._indicators = indicators
        model._blend = 1.0
        return model

    @fits
    def fit(
        self, xy: Any, labels: Any, partition: Partition | None = None, *, covariates: Any = None, **options: Any
    ) -> ClassKriging:
        """Fit to ``labels`` (n,) at ``xy`` (n, 2).

        Labels that differ only in case are one class, unless each has its own ground.
        The ``options`` are ``depths``, ``times``, ``crs``, ``name``, ``covariate_names``, ``classes``, ``barriers``,
        ``boundary``, ``secondary``, ``direction_lines``, ``direction_surface``, ``mask`` and ``monitor``, as for
        :meth:`DeformedKriging.fit`.
        """
        monitor, warnings = options.pop("monitor").without_repeats().recording()
        points, given = one_each(labels, xy, "labels")
        names, numbers = numbered(given, points, monitor)
        if len(names) < 2:
            raise InputError(f"The labels hold {len(names)} class, and at least two are needed; check the field.")
        if options.get("depths") is None and options.get("times") is None:
            refuse_a_third_axis(points, numbers)
        counts = np.bincount(numbers[numbers >= 0])
        if rare := [str(name) for name, count in zip(names, counts) if count < RARE]:
            monitor.warn(
                f"Kept {counted(len(rare), 'rare label')} with under {RARE} points, {listed(rare)}; the chances of "
                "these are rough, so check for a misspelling."
            )
        vectors = np.where(numbers[:, None] < 0, np.nan, numbers[:, None] == np.arange(len(names)))
        depths = as_depths(options.get("depths"), points, monitor)
        known = Rows(points, options.get("times") if depths is None else depths, vectors)
        scored = None
        if isinstance(depths, Noted) and depths.lengths is not None:
            scored = known.shifted(*points_to_score(depths.lengths))
            rows, offsets = points_to_fit(depths.lengths)
            known = known.shifted(rows, offsets)
            depths = known.axis
            if covariates is not None and not callable(covariates):
                covariates = covariates.iloc[rows] if hasattr(covariates, "iloc") else np.asanyarray(covariates)[rows]
        options.update(covariates=covariates, depths=depths)
        self._fit_fields(names, known.xy, known.vectors, partition, options, monitor)
        self._blend_and_score(
            HiddenPoints(self.reference.fitted, known, options.get("mask"), monitor.still(), scored), monitor
        )
        self._warnings = tuple(dict.fromkeys(warnings))
        return self

    def _fit_fields(
        self,
        names: list[Any],
        xy: Points,
        vectors: FloatArray,
        partition: Any,
        options: dict[str, Any],
        monitor: Monitor,
    ) -> None:
        first, second = monitor.shares((3, 1))
        columns = dict(zip(map(str, names), vectors.T))
        # Ones and zeros show little of the fields behind them, so a fit that shared them would mislead.
        fields = fit_hidden(columns, xy, partition, self._model, {**options, "monitor": first}, "classes", shared=False)
        if fields.refused or not fields.models:
            reason = next(iter(fields.refused.values()), "The points that can be used are all of one class.")
            raise InputError(f"The classes cannot be kriged. {reason}")
        has_structure = partition is not None or any(
            options.get(hint) is not None for hint in ("direction_lines", "direction_surface")
        )
        signs = {name: 2 * column - 1 for name, column in columns.items()}
        quiet = {**options, "monitor": replace(second.quiet(), stage=lambda title: None)}
        self._indicators = fit_hidden(signs, xy, partition, self._plain(has_structure), quiet, "classes", shared=False)
        self.labels_ = names
        self.codes_ = codes_of(names)
        self.fields_ = fields

    def _plain(self, has_structure: bool) -> DeformedKriging:
        """The settings of the indicators. They get only the regions and directions that the user gives."""
        settings = replace(self._model.settings, transform="none")
        if not has_structure:
            settings = replace(settings, method="stationary")
        if settings.variogram is None and settings.covariance.smoothness is None:
            settings = replace(settings, covariance=replace(settings.covariance, smoothness=INDICATOR_SMOOTHNESS))
        model = DeformedKriging()
        model.settings = settings
        return model

    def _blend_and_score(self, scoring: HiddenPoints, monitor: Monitor) -> None:
        """The blend of least Brier score, drawn towards a half where the hold-out has few sites."""
        hidden = self._normalised(scoring.predicted(self.fields_), 0.0, 1e-9)
        plain = hidden
        self._blend = 0.0
        if not self._indicators.refused:
            plain = self._normalised(scoring.predicted(self._indicators), -1.0, _LEAST_CHANCE)
            step = scoring.at_sites(plain - hidden)
            best = scoring.weights @ (step * (scoring.truth - scoring.at_sites(hidden))).sum(axis=1)
            best /= scoring.weights @ (step**2).sum(axis=1) + 1e-300
            sites = scoring.weights.sum() ** 2 / (scoring.weights @ scoring.weights)
            self._blend = float((sites * np.clip(best, 0, 1) + _PRIOR_SITES / 2) / (sites + _PRIOR_SITES))
        own = hidden + self._blend * (plain - hidden)
        score = self.score_of(scoring.truth, {"own": scoring.at_sites(own), **scoring.simple}, scoring.weights)
        how = scoring.told(f"{score.right:.0%} got the right class")
        score = score.scaled(scoring.scale(1 - own.max(axis=1)), scoring.scale(1 - (own**2).sum(axis=1)))
        self.keep_score(score, how, monitor)

    def _normalised(self, found: Mapping[Any, Any], absent: float, least: float) -> FloatArray:
        """Chances that sum to one, from the means of fields that are 1 where their class is, and else ``absent``."""
        chances = np.column_stack([found[str(name)][0] - absent for name in self.labels_]) / (1 - absent)
        chances = np.clip(chances, least, 1)
        return chances / chances.sum(axis=1, keepdims=True)

    def expected_vectors(self, xy: Any, conditions: Conditions, monitor: Monitor) -> FloatArray:
        options = self._checked(conditions).sampled(queries.points_of(xy)).keywords
        blend = [(1 - self._blend, self.fields_, 0.0, 1e-9), (self._blend, self._indicators, -1.0, _LEAST_CHANCE)]
        chances = []
        for (share, fields, absent, least), step in monitor.without_repeats().each([each for each in blend if each[0]]):
            found = fields.predict(xy, monitor=step, **options)
            chances.append(share * self._normalised(found, absent, least))
        return np.sum(chances, axis=0)

    def _named(self, numbers: IntArray) -> Any:
        return np.array([*self.labels_, None], dtype=object)[numbers]

    @takes_conditions
    def predict(self, xy: Any, conditions: Conditions = NO_CONDITIONS, *, monitor: Monitor) -> tuple[Any, FloatArray]:
        """The likeliest class (m,), and the chances (m, k), which sum to one. ``None`` and NaN where there is none."""
        chances = self.expected_vectors(xy, conditions, monitor)
        return self._named(np.where(np.isnan(chances[:, 0]), -1, chances.argmax(axis=1))), chances

    def _drawn(
        self, xy: Points, conditions: Conditions, count: int, seed: int | None, noise: bool, monitor: Monitor
    ) -> tuple[FloatArray, IntArray]:
        limits.check_simulation(count, len(xy), seed)
        chances = self.expected_vectors(xy, conditions, monitor.part(0, 0.2))
        models = {
            number: self.parts_[str(name)] for number, name in enumerate(self.labels_) if str(name) in self.parts_
        }
        step = monitor.part(0.2, 1).quiet()
        return chances, drawn_classes(models, self.ready, chances, xy, conditions.sampled(xy), count, seed, noise, step)

    @takes_conditions
    def simulate(
        self,
        xy: Any,
        n_realizations: int = 1,
        seed: int | None = None,
        conditions: Conditions = NO_CONDITIONS,
        *,
        noise: bool = True,
        monitor: Monitor,
    ) -> Any:
        """Realisations (n_realizations, m) of the classes. Each is drawn as often as :meth:`predict` says."""
        return self._named(self._drawn(as_points(xy), conditions, n_realizations, seed, noise, monitor)[1])

    @takes_conditions
    def areas(
        self,
        polygons: Iterable[Geometry],
        conditions: Conditions = NO_CONDITIONS,
        *,
        mask: Geometry | None = None,
        n_realizations: int = _REALISATIONS,
        seed: int | None = 0,
        monitor: Monitor,
    ) -> ClassAreas:
        """Each class's area in each shapely polygon, with its interval."""
        queries.check_realisations_for_intervals(n_realizations, seed)
        polygons = polygon_list(polygons)
        area = np.full(len(polygons), np.nan)
        by_class = np.full((len(polygons), len(self.labels_), 3), np.nan)
        sd = by_class[:, :, 0].copy()
        for group, step in self._nodes(polygons, conditions, mask, monitor):
            chances = self.expected_vectors(group.xy, group.conditions, step.part(0, 0.2)).T
            few = group.few
            numbers = self._drawn(few.xy, few.conditions, n_realizations, seed, True, step.part(0.2, 1))[1]
            drawn = np.array([few.summed(numbers == number) for number in range(len(self.labels_))])
            drawn = group.around(chances, drawn - few.summed(chances[:, group.simulated])[:, None]).clip(0, group.area)
            area[group.rows] = group.area
            by_class[group.rows] = with_intervals(group.summed(chances), drawn).swapaxes(0, 1)
            sd[group.rows] = drawn.std(axis=1, ddof=1).T
        return ClassAreas(area, by_class, sd)

    def block_mean(
        self, polygons: Iterable[Geometry], *arguments: Any, **options: Any
    ) -> tuple[FloatArray, FloatArray]:
        """Each class's share of each polygon: the mean and its standard error, each (polygons, classes)."""
        found = self.areas(polygons, *arguments, **options)
        return found.by_class[:, :, 0] / found.area[:, None], found.sd / found.area[:, None]

    def __repr__(self) -> str:
        if not self.labels_:
            return "ClassKriging(), not fitted"
        right = f", {self.score_.right:.0%} right where hidden" if self.score_ else ""
        names = listed([*map(str, self.labels_)], 5)
        return f"ClassKriging of {self.name_!r}: {counted(len(self.locations_), 'place')}, classes {names}{right}"

    @property
    def kind_(self) -> str:
        return "classes"

    @property
    def needs_double(self) -> bool:
        return max(map(abs, self.codes_)) > 2**24

    @property
    def parts_(self) -> dict[Any, DeformedKriging]:
        return self.fields_.models or self._indicators.models

    @property
    def has_one_space(self) -> bool:
        return False

    @property
    def quantities_(self) -> dict[str, list[Any]]:
        return {"prediction": [""], "sd": [""], "confidence": [""], "probability": self.labels_}

    def _threshold_of_doubt(self, threshold: float | None) -> float:
        super()._threshold_of_doubt(threshold)
        return 0.5 if self.fields_.models else 0.0

    def with_method(self, method: str) -> ClassKriging:
        return ClassKriging(self._settings_with(method))

    def vectors_of(self, values: Iterable[Any]) -> FloatArray:
        """A class that the model does not know has only zeros."""
        labels = list(values)
        numbers = {key_of(label): number for number, label in enumerate(self.labels_)} | {None: -1}
        exact = {label: number for number, label in enumerate(self.labels_)}
        of_labels = {label: exact.get(plain(label), numbers.get(key_of(label), -2)) for label in dict.fromkeys(labels)}
        rows = np.eye(len(self.labels_) + 2, len(self.labels_))
        rows[-1] = np.nan
        return rows[[of_labels[label] for label in labels]]

    def losses(self, truth: FloatArray, predicted: FloatArray) -> dict[str, FloatArray]:
        right = np.take_along_axis(truth, predicted.argmax(axis=1)[:, None], axis=1)[:, 0]
        return {"brier": ((predicted - truth) ** 2).sum(axis=1) + 1 - truth.sum(axis=1), "right": right}

    def score_of(self, truth: FloatArray, predicted: Mapping[str, FloatArray], weights: FloatArray) -> ClassScore:
        found = self._mean_losses(truth, predicted, weights)
        pairs = [found[method][score] for method in ("own", "mean", "idw") for score in ("right", "brier")]
        return ClassScore(*[*pairs, found["nearest"]["right"]])

    def surfaces(
        self, xy: Any, conditions: Conditions, wanted: Collection[str], noise: bool, monitor: Monitor
    ) -> Iterator[Surface]:
        chances = self.expected_vectors(xy, conditions, monitor)
        confidence = chances.max(axis=1)
        yield "prediction", 0, np.array(self.codes_)[chances.argmax(axis=1)] + 0 * confidence
        yield "sd", 0, 1 - confidence
        yield "confidence", 0, confidence
        for band, own in enumerate(chances.T):
            yield "probability", band, own

    def realisations(
        self, xy: Points, conditions: Conditions, count: int, seed: int | None, noise: bool, monitor: Monitor
    ) -> Iterator[FloatArray]:
        yield np.array([*self.codes_, np.nan])[self._drawn(xy, conditions, count, seed, noise, monitor)[1]]

    def over_polygons(
        self, polygons: list[Geometry], conditions: Conditions, mask: Geometry | None, monitor: Monitor
    ) -> dict[str, FloatArray]:
        found = self.areas(polygons, mask=mask, monitor=monitor, **conditions.keywords)
        area, low, high = found.by_class.T
        return {"mean": area / found.area, "sd": found.sd.T / found.area, "area": area, "low": low, "high": high}

    def stored_parts(self) -> list[Fitted]:
        return [model.fitted for fields in (self.fields_, self._indicators) for model in fields.models.values()]

    def link(self) -> dict[str, Any]:
        return {
            **super().link(),
            "labels": self.labels_,
            "codes": self.codes_,
            "blend": self._blend,
            "hidden": {"name": self.name_, **self.fields_.link()},
            "indicators": {"name": self.name_, **self._indicators.link()},
        }

    @classmethod
    def restored(cls, link: storage.Document, parts: list[Fitted]) -> ClassKriging:
        """The inverse of :meth:`link`. Not a stable interface."""
        model = cls()
        model._restore(link, ClassScore)
        model.labels_ = link.labels("labels")
        model.codes_ = [*map(int, link.labels("codes"))]
        model._blend = link.number("blend")
        count = Fields.kriged_in(link.part("hidden"))
        model.fields_ = Fields.restored(link.part("hidden"), parts[:count])
        model._indicators = Fields.restored(link.part("indicators"), parts[count:])
        names = [*map(str, model.labels_)]
        used = [
            fields for fields, share in ((model.fields_, 1 - model._blend), (model._indicators, model._blend)) if share
        ]
        is_whole = all(fields.names_ == names and fields.models and not fields.refused for fields in used)
        if not is_whole or len(model.codes_) != len(names) or not 0 <= model._blend <= 1:
            raise ValueError("the fields are not those of the classes")
        return model

    def findings(self) -> Findings:
        from ..report.composite_report import Findings
        from ..report.maps import MapPicture

        def pictures(xy: Points, conditions: Conditions, monitor: Monitor) -> list[MapPicture]:
            chances = self.expected_vectors(xy, conditions, monitor)
            confidence = chances.max(axis=1)
            likeliest = chances.argmax(axis=1) + 0 * confidence
            return [
                MapPicture(
                    "Likeliest class", likeliest, "", "Any dots are the observations.", [*map(str, self.labels_)]
                ),
                MapPicture("Chance of another class", 1 - confidence, "magma_r", "How often the map should be wrong."),
            ]

        method = f"The data have {len(self.labels_)} classes. The indicator of each was kriged (Journel, 1983)."
        if self.fields_.models:
            method += (
                " Each was also taken to be present where a hidden Gaussian field is above zero. Either way the "
                f"chances were scaled to sum to one, and the indicators have a share of {self._blend:.0%} in the blend."
            )
        else:
            method += " The chances were scaled to sum to one."
        lead = self.score_.sentence if self.score_ else "The model has not been checked."
        rows = {str(name): "absent" for name in self.labels_}
        return Findings(lead, self._warnings, method, pictures, rows, check=f"{self._check} {lead}")
