"""What classes and directions have in common: hidden fields at the same points, and values that are vectors.

A class is a row of zeros with a one, and a direction a unit vector. Scores, simple methods and means over polygons are
all taken of those.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..arrays import FloatArray, Points
from ..composite import Composite
from ..data.numbers import as_points, with_none
from ..errors import InputError
from ..fields import Fields, fit_fields
from ..geometry.polygons import Geometry
from ..model import DeformedKriging
from ..monitor import Monitor
from ..partition import Partition
from ..prediction import Conditions
from ..prediction.node_groups import Nodes

_AREA = (
    "crs",
    "covariate_names",
    "classes",
    "barriers",
    "boundary",
    "secondary",
    "monitor",
    "direction_lines",
    "direction_surface",
    "mask",
    "name",
)
_PER_POINT = ("covariates", "times", "depths")


def settings_for(model: DeformedKriging | None, transform: str, kind: str) -> DeformedKriging:
    """A model with the user's settings, but the transform of the hidden fields. Those for amounts are refused."""
    settings = (model or DeformedKriging()).settings
    fixed = settings.fixed
    for_amounts = {
        "A transform": settings.transform not in ("none", "auto"),
        "A bound": settings.bounds != (None, None),
        "A known mean": settings.mean is not None,
        "A fixed variance or nugget": (fixed.variance, fixed.nugget) != (None, None),
    }
    if settings.variogram and for_amounts["A fixed variance or nugget"]:
        raise InputError(f"For {kind}, a variogram must leave its nugget and its sills out, as in Nug + Sph(900).")
    for name, is_set in for_amounts.items():
        if is_set:
            raise InputError(f"{name} has no meaning for {kind}; leave it out.")
    own = DeformedKriging()
    own.settings = replace(settings, transform=transform, is_hidden=True)
    return own


def fit_hidden(
    columns: Mapping[str, FloatArray],
    xy: Points,
    partition: Partition | None,
    model: DeformedKriging,
    options: Mapping[str, Any],
    kind: str,
    shared: bool,
) -> Fields:
    """A model for each column. ``options`` are the points' covariates and axis, and what concerns the area."""
    if refused := sorted(set(options) - {*_AREA, *_PER_POINT}):
        raise InputError(f"'{refused[0]}' cannot be used with {kind}; they take only {', '.join(_PER_POINT + _AREA)}.")
    each = {name: options.get(name) for name in _PER_POINT}
    if callable(each["covariates"]):
        each["covariates"] = each["covariates"](xy)
    area = {"name": kind, **{name: value for name, value in options.items() if name in _AREA}}
    fields = {name: {"xy": xy, "values": values, **each} for name, values in columns.items()}
    return fit_fields(fields, partition, model=model, shared=shared, **area)


def one_each(values: Any, xy: Any, kind: str) -> tuple[Points, list[Any]]:
    """The points, and a plain value for each, with ``None`` for a masked one."""
    points = as_points(xy)
    if np.shape(values) not in ((len(points),), (len(points), 1)):
        raise InputError(f"There are {len(points):,} locations, but the {kind} have shape {np.shape(values)}.")
    return points, np.ma.ravel(with_none(np.ma.asarray(values, dtype=object))).tolist()


class Linked(Composite):
    """The base of the two. Its members are not a stable interface, unless the kinds say so."""

    def __init__(self, model: DeformedKriging) -> None:
        self._model = model
        self.fields_ = Fields({}, {}, {})
        #: How well hidden points are predicted.
        self.score_: Any = None
        self._warnings: tuple[str, ...] = ()
        self._check = ""

    def vectors_of(self, values: Iterable[Any]) -> FloatArray:
        """Values as rows (n, k), with NaN for a missing one."""
        raise NotImplementedError

    def expected_vectors(self, xy: Any, conditions: Conditions, monitor: Monitor) -> FloatArray:
        """The predictions as such rows."""
        raise NotImplementedError

    def losses(self, truth: FloatArray, predicted: FloatArray) -> dict[str, FloatArray]:
        """Each score at each point. The first is the main one, for which lower is better."""
        raise NotImplementedError

    def score_of(self, truth: FloatArray, predicted: Mapping[str, FloatArray], weights: FloatArray) -> Any:
        """The score of the model's ``own`` predictions, beside those by ``nearest``, ``idw`` and ``mean``."""
        raise NotImplementedError

    def with_method(self, method: str) -> Any:
        """An unfitted model with the same settings, but this method."""
        raise NotImplementedError

    def _settings_with(self, method: str) -> DeformedKriging:
        model = DeformedKriging()
        model.settings = replace(self._model.settings, method=method)
        return model

    def _mean_losses(
        self, truth: FloatArray, predicted: Mapping[str, FloatArray], weights: FloatArray
    ) -> dict[str, dict[str, float]]:
        return {
            method: {name: float(np.average(loss, weights=weights)) for name, loss in self.losses(truth, own).items()}
            for method, own in predicted.items()
        }

    def keep_score(self, score: Any, how: str, monitor: Monitor, warnings: tuple[str, ...] = ()) -> None:
        """Keep a score with a sentence on ``how`` it was found, and any ``warnings`` for the report."""
        self._warnings += warnings
        self.score_ = score
        self._check = how
        monitor.info(f"{score.sentence} {how}")

    @property
    def name_(self) -> str:
        return self.fields_.title

    @property
    def parts_(self) -> dict[Any, DeformedKriging]:
        return self.fields_.models

    @property
    def needs_double(self) -> bool:
        return False

    def _require_fit(self) -> None:
        if not self.parts_:
            raise InputError("The model has not been fitted; call fit first.")

    def _checked(self, conditions: Conditions) -> Conditions:
        self._require_fit()
        if conditions.has_bounds:
            raise InputError(f"A floor or a ceiling has no meaning for {self.kind_}; leave it out.")
        return conditions

    def _threshold_of_doubt(self, threshold: float | None) -> float | None:
        if threshold is not None:
            raise InputError(f"A threshold has no meaning for {self.kind_}; leave it out.")
        return None

    def _nodes(
        self, polygons: Iterable[Geometry], conditions: Conditions, mask: Geometry | None, monitor: Monitor
    ) -> Iterator[tuple[Nodes, Monitor]]:
        model = self.ready(self.reference, monitor)
        return model.polygons(polygons, self._checked(conditions), mask).nodes(model.predictor, monitor)

    def link(self) -> dict[str, Any]:
        return {"score": self.score_ and asdict(self.score_), "check": self._check, "warnings": self._warnings}

    def _restore(self, link: Any, score: type) -> None:
        self.score_ = score(**link.numbers_by_name("score")) if link.has("score") else None
        self._check = link.text("check")
        self._warnings = link.texts("warnings")
