"""Directions, such as the wind's, and axes, such as strike. The hidden fields are a unit vector's two components.

They are taken along and across the mean direction, so turning all the data turns the map and changes nothing else.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import i0e, i1e, ndtr

from .. import storage
from ..arrays import BoolArray, FloatArray, Points
from ..composite import Surface, polygon_list
from ..data.intervals import as_depths
from ..data.numbers import as_numbers, as_points
from ..data.suspects import is_no_data
from ..errors import InputError
from ..fields import Fields
from ..fitted import Fitted
from ..geometry.polygons import Geometry
from ..model import DeformedKriging
from ..monitor import Monitor, counted
from ..partition import Partition
from ..prediction import Conditions
from ..prediction.conditions import NO_CONDITIONS, takes_conditions
from ..scripting import fits
from ..text.compass import compass_degrees
from .hidden import Linked, fit_hidden, one_each, settings_for
from .scoring import HiddenPoints, Rows

if TYPE_CHECKING:
    from ..report.composite_report import Findings

_ALONG, _ACROSS = "along the mean direction", "across the mean direction"
#: Zeros may be calms if they are this many times as common as any direction within so many degrees of north.
_STANDING_OUT, _AROUND_NORTH = 3, 45
_REALISATIONS = 100
#: The sd of an even distribution on the circle, in radians.
_EVEN = math.pi / math.sqrt(3)


@dataclass(frozen=True)
class DirectionScore:
    """The mean absolute ``error`` in degrees at hidden points, and those of the mean direction and simple methods."""

    error: float
    by_mean: float
    by_idw: float = math.nan
    by_nearest: float = math.nan

    @property
    def sentence(self) -> str:
        """The scores in plain words."""
        return (
            f"The direction is off by an estimated {self.error:.1f}° on average. Inverse distance weighting is "
            f"off by {self.by_idw:.1f}°, the nearest neighbour by {self.by_nearest:.1f}°, and the mean direction by "
            f"{self.by_mean:.1f}°."
        )


def _spread(length: FloatArray, sd: FloatArray, in_line: FloatArray) -> FloatArray:
    """The circular sd √(−2·log R), in radians, of the direction of a normal vector with this mean length and sd.

    With q = (length / sd)² / 4, R = √(π·q / 2)·exp(−q)·(I₀(q) + I₁(q)). With the sd s ``in_line`` with the
    vector, R is at most 2·Φ(length / s) − 1. No spread exceeds that of an even distribution.
    """
    q = np.minimum((length / np.maximum(sd, 1e-100)) ** 2 / 4, 1e12)
    resultant = np.sqrt(np.pi * q / 2) * (i0e(q) + i1e(q))
    resultant = np.minimum(resultant, 2 * ndtr(length / np.maximum(in_line, 1e-100)) - 1)
    return np.minimum(np.sqrt(-2 * np.log(resultant.clip(1e-9, 1))), _EVEN)


def without_calms(degrees: FloatArray, speeds: FloatArray, monitor: Monitor) -> FloatArray:
    """With NaN where the speed is zero."""
    if (speeds < 0).any():
        raise InputError(
            f"The speed {np.nanmin(speeds):g} is negative; if it is a no-data code, give it as the no-data value."
        )
    if calms := int(((speeds == 0) & np.isfinite(degrees)).sum()):
        monitor.warn(
            f"Skipped {counted(calms, 'calm')}. A speed of 0 has no direction, so it is among the missing values."
        )
    return np.where(speeds == 0, np.nan, degrees)


def _warn_of_calms(degrees: FloatArray, monitor: Monitor) -> None:
    """Weather services write 0 for a calm, and 360 for north. Zeros then stand out from the directions around."""
    degrees = degrees[np.isfinite(degrees)]
    zeros = int((degrees == 0).sum())
    around = degrees[(degrees != 0) & (np.abs((degrees + 180) % 360 - 180) <= _AROUND_NORTH)]
    commonest = np.unique(around, return_counts=True)[1].max(initial=0)
    if zeros > _STANDING_OUT * commonest + 1 or (zeros and (degrees == 360).any()):
        monitor.warn(
            f"The direction is exactly 0 at {counted(zeros, 'point')}, and is taken as north; if these are calms, give "
            "the speeds (SPEED_FIELD), or 0 as the no-data value."
        )


def _of_components(monitor: Monitor) -> Monitor:
    """A component may go below zero where no measured one does. That count is of no interest."""
    return replace(monitor, tally=lambda message, count: None)


class DirectionKriging(Linked):
    """Kriging of degrees that repeat after a ``period``: 360 for directions, or 180 for axes.

    ``model`` supplies the settings.

    Examples
    --------
    >>> xy = np.random.default_rng(0).uniform(0, 10, (60, 2))
    >>> direction, spread = DirectionKriging().fit(xy, (4 * xy[:, 0] - 20) % 360).predict([[2.5, 5], [7.5, 5]])
    >>> direction.round().tolist()
    [350.0, 10.0]
    """

    def __init__(self, period: float = 360, model: DeformedKriging | None = None) -> None:
        if not 0 < period < math.inf:
            raise InputError(f"The period must be a positive number, such as 360 or 180, not {period}.")
        self.period = float(period)
        super().__init__(settings_for(model, "none", "directions"))
        self._mean = math.nan

    @fits
    def fit(
        self,
        xy: Any,
        degrees: Any,
        partition: Partition | None = None,
        *,
        covariates: Any = None,
        speeds: Any = None,
        **options: Any,
    ) -> DirectionKriging:
        """Fit to ``degrees`` (n,), or compass words such as NNE. The ``options`` are those of :class:`ClassKriging`.

        A point whose entry in ``speeds`` (n,) is zero is a calm, and is skipped.
        """
        monitor, warnings = options.pop("monitor").recording()
        points, given = one_each(degrees, xy, "directions")
        values = as_numbers([*map(compass_degrees, given)], "directions")
        values[self._are_codes(values, monitor)] = np.nan
        if speeds is not None:
            values = without_calms(values, as_numbers(one_each(speeds, xy, "speeds")[1], "speeds"), monitor)
        elif self.period == 360:
            _warn_of_calms(values, monitor)
        self._check_values(values[np.isfinite(values)], monitor)
        self.centre_on(values)
        options["depths"] = as_depths(options.get("depths"), points, monitor)
        arguments = {**options, "covariates": covariates, "monitor": monitor}
        fields = fit_hidden(self.components_of(values), points, partition, self._model, arguments, "directions", True)
        if fields.refused or not fields.models:
            reason = next(iter(fields.refused.values()), "They are all the same.")
            raise InputError(f"The directions cannot be kriged. {reason}")
        self.fields_ = fields
        axis = options.get("times") if options["depths"] is None else options["depths"]
        known = Rows(points, axis, self.vectors_of(values))
        scoring = HiddenPoints(self.reference.fitted, known, options.get("mask"), monitor.still())
        own, spread = self._direction_and_spread(scoring.predicted(fields))
        score = self.score_of(
            scoring.truth, {"own": self.vectors_of(scoring.at_sites(own)), **scoring.simple}, scoring.weights
        )
        factor = scoring.scale(spread)
        scaled = {name: factor * getattr(score, name) for name in ("error", "by_idw", "by_nearest")}
        self.keep_score(replace(score, **scaled), scoring.told(f"the error was {score.error:.1f}°"), monitor)
        self._warnings = tuple(warnings)
        return self

    @property
    def _per_radian(self) -> float:
        return self.period / (2 * np.pi)

    def centre_on(self, degrees: FloatArray) -> None:
        """Take the mean of these for the mean direction. Not a stable interface."""
        self._mean = float(np.angle(np.exp(1j * degrees[np.isfinite(degrees)] / self._per_radian).sum()))

    def components_of(self, degrees: FloatArray) -> dict[str, FloatArray]:
        """The values of the two hidden fields. Not a stable interface."""
        angles = np.where(np.isfinite(degrees), degrees, np.nan) / self._per_radian - self._mean
        # Rounding keeps the last bits of the turn out of the fit.
        return {_ALONG: np.cos(angles).round(10), _ACROSS: np.sin(angles).round(10)}

    def _degrees(self, along: FloatArray, across: FloatArray) -> FloatArray:
        return (np.arctan2(across, along) + self._mean) * self._per_radian % self.period

    def _are_codes(self, values: FloatArray, monitor: Monitor) -> BoolArray:
        """Whether each is a no-data code beyond two whole turns."""
        beyond = np.where(np.abs(values) > 2 * max(self.period, 360), values, np.nan)
        return is_no_data("The field", beyond, monitor, np.array([0.0, 360.0]))

    def _check_values(self, values: FloatArray, monitor: Monitor) -> None:
        if not len(values):
            raise InputError("There are no directions; check the field.")
        if self.period in (180, 360) and np.abs(values).max() <= 2 * np.pi and (values % 1).any():
            monitor.warn(
                "The directions are all under 6.3, and are taken as degrees; if they are radians, convert them."
            )

    @takes_conditions
    def predict(
        self, xy: Any, conditions: Conditions = NO_CONDITIONS, *, noise: bool = True, monitor: Monitor
    ) -> tuple[FloatArray, FloatArray]:
        """The direction, from 0 to the period, and its spread, which is a circular sd in the same degrees."""
        options = self._checked(conditions).keywords
        return self._direction_and_spread(
            self.fields_.predict(xy, noise=noise, monitor=_of_components(monitor), **options)
        )

    def _direction_and_spread(self, found: Mapping[str, Any]) -> tuple[FloatArray, FloatArray]:
        along, along_sd = found[_ALONG]
        across, across_sd = found[_ACROSS]
        angles = np.arctan2(across, along)
        # An error at right angles to the vector turns it. One in line with it counts only where it could reverse it.
        sd = np.hypot(along_sd * np.sin(angles), across_sd * np.cos(angles))
        in_line = np.hypot(along_sd * np.cos(angles), across_sd * np.sin(angles))
        return self._degrees(along, across), _spread(np.hypot(along, across), sd, in_line) * self._per_radian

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
    ) -> FloatArray:
        """Realisations (n_realizations, m) of the direction."""
        conditions = self._checked(conditions)
        drawn = self.fields_.realisations(
            as_points(xy), conditions, n_realizations, seed, noise, _of_components(monitor)
        )
        return self._degrees(*drawn)

    @takes_conditions
    def block_mean(
        self,
        polygons: Iterable[Geometry],
        conditions: Conditions = NO_CONDITIONS,
        *,
        mask: Geometry | None = None,
        monitor: Monitor,
    ) -> tuple[FloatArray, FloatArray]:
        """The direction of the mean unit vector over each shapely polygon, and the circular sd of its error."""
        polygons = polygon_list(polygons)
        mean, spread = np.full((2, len(polygons)), np.nan)
        for nodes, step in self._nodes(polygons, conditions, mask, monitor):
            group = nodes.few
            degrees = self.simulate(group.xy, _REALISATIONS, 0, noise=False, monitor=step, **group.conditions.keywords)
            angles = degrees / self._per_radian
            drawn = np.arctan2(group.summed(np.sin(angles)), group.summed(np.cos(angles)))
            resultant = np.exp(1j * drawn).mean(axis=0)
            mean[group.rows] = np.angle(resultant) * self._per_radian % self.period
            spread[group.rows] = np.minimum(np.sqrt(-2 * np.log(np.abs(resultant).clip(1e-9, 1))), _EVEN)
        return mean, spread * self._per_radian

    def __repr__(self) -> str:
        if not self.parts_:
            return f"DirectionKriging(period={self.period:g}), not fitted"
        error = f", off by {self.score_.error:.1f}° where hidden" if self.score_ else ""
        places = counted(len(self.locations_), "place")
        return f"DirectionKriging of {self.name_!r}: {places}, period {self.period:g}{error}"

    @property
    def kind_(self) -> str:
        return "directions"

    @property
    def has_one_space(self) -> bool:
        return self.fields_.has_one_space

    @property
    def quantities_(self) -> dict[str, list[Any]]:
        return {"prediction": [""], "sd": [""]}

    def with_method(self, method: str) -> DirectionKriging:
        return DirectionKriging(self.period, self._settings_with(method))

    def vectors_of(self, values: Iterable[Any]) -> FloatArray:
        angles = as_numbers([*map(compass_degrees, values)], "directions") / self._per_radian
        angles = np.where(np.isfinite(angles), angles, np.nan)
        return np.column_stack([np.cos(angles), np.sin(angles)])

    def degrees_of(self, vectors: FloatArray) -> FloatArray:
        """The inverse of :meth:`vectors_of`. Not a stable interface."""
        return np.arctan2(vectors[:, 1], vectors[:, 0]) * self._per_radian % self.period

    def expected_vectors(self, xy: Any, conditions: Conditions, monitor: Monitor) -> FloatArray:
        return self.vectors_of(self.predict(xy, monitor=monitor, **conditions.keywords)[0])

    def turn(self, truth: FloatArray, predicted: FloatArray) -> FloatArray:
        """The degrees from each predicted vector to the true one, the shorter way round. Not a stable interface."""
        half = self.period / 2
        return (self.degrees_of(truth) - self.degrees_of(predicted) + half) % self.period - half

    def losses(self, truth: FloatArray, predicted: FloatArray) -> dict[str, FloatArray]:
        return {"mean_error": np.abs(self.turn(truth, predicted))}

    def score_of(self, truth: FloatArray, predicted: Mapping[str, FloatArray], weights: FloatArray) -> DirectionScore:
        found = self._mean_losses(truth, predicted, weights)
        return DirectionScore(*(found[method]["mean_error"] for method in ("own", "mean", "idw", "nearest")))

    def surfaces(
        self, xy: Any, conditions: Conditions, wanted: Collection[str], noise: bool, monitor: Monitor
    ) -> Iterator[Surface]:
        direction, spread = self.predict(xy, noise=noise, monitor=monitor, **conditions.keywords)
        yield "prediction", 0, direction
        yield "sd", 0, spread

    def realisations(
        self, xy: Points, conditions: Conditions, count: int, seed: int | None, noise: bool, monitor: Monitor
    ) -> Iterator[FloatArray]:
        yield self.simulate(xy, count, seed, noise=noise, monitor=monitor, **conditions.keywords)

    def over_polygons(
        self, polygons: list[Geometry], conditions: Conditions, mask: Geometry | None, monitor: Monitor
    ) -> dict[str, FloatArray]:
        mean, sd = self.block_mean(polygons, mask=mask, monitor=monitor, **conditions.keywords)
        return {"mean": mean[None], "sd": sd[None]}

    def link(self) -> dict[str, Any]:
        hidden = {"name": self.name_, **self.fields_.link()}
        return {**super().link(), "period": self.period, "mean": self._mean, "hidden": hidden}

    @classmethod
    def restored(cls, link: storage.Document, parts: list[Fitted]) -> DirectionKriging:
        """The inverse of :meth:`link`. Not a stable interface."""
        model = cls(link.number("period"))
        model._restore(link, DirectionScore)
        model._mean = link.number("mean")
        model.fields_ = Fields.restored(link.part("hidden"), parts)
        if model.fields_.names_ != [_ALONG, _ACROSS] or model.fields_.refused:
            raise ValueError("the fields are not those of a direction")
        return model

    def findings(self) -> Findings:
        from ..report.composite_report import Findings
        from ..report.maps import MapPicture

        def pictures(xy: Points, conditions: Conditions, monitor: Monitor) -> list[MapPicture]:
            direction, spread = self.predict(xy, monitor=monitor, **conditions.keywords)
            return [
                MapPicture("Direction", direction, "twilight", "Any dots are the observations.", period=self.period),
                MapPicture("Spread", spread, "magma_r", "The circular standard deviation of a new observation."),
            ]

        method = (
            f"The data are directions that repeat after {self.period:g}. Each was taken as a unit vector, whose parts "
            f"along and across the mean direction, {self._mean * self._per_radian % self.period:.0f}, were kriged as "
            "two fields. The map gives the direction of the kriged vector."
        )
        lead = self.score_.sentence if self.score_ else "The model has not been checked."
        rows = dict.fromkeys((_ALONG, _ACROSS), "constant")
        return Findings(lead, self._warnings, method, pictures, rows, check=f"{self._check} {lead}")
