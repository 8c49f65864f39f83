"""Directions, such as the wind's, and axes, such as strike. The hidden fields are a unit vector's two components.

They are taken along and across the mean direction, so turning all the data turns the map and changes nothing else.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import i0e, i1e, ndtr

from ..arrays import FloatArray
from ..data.numbers import as_numbers
from ..data.suspects import no_data_codes
from ..errors import InputError
from ..fields import Fields
from ..model import DeformedKriging
from ..monitor import Monitor, counted
from ..partition import Partition
from ..text.compass import compass_degrees
from .hidden import fit_hidden, left_out, one_each, settings_for

_ALONG, _ACROSS = "along the mean direction", "across the mean direction"
#: Zeros may be calms if they are this many times as common as any direction within so many degrees of north.
_STANDING_OUT, _AROUND_NORTH = 3, 45


@dataclass(frozen=True)
class DirectionScore:
    """The mean absolute ``error`` in degrees with each point left out in turn, and that of the mean direction."""

    error: float
    by_mean: float

    @property
    def sentence(self) -> str:
        """The two, in plain words."""
        return (
            f"With each point left out in turn, the direction is off by {self.error:.1f}° on average. The mean "
            f"direction is off by {self.by_mean:.1f}°."
        )


def _spread(length: FloatArray, sd: FloatArray, in_line: FloatArray) -> FloatArray:
    """The circular sd √(−2·log R), in radians, of the direction of a normal vector with this mean length and sd.

    With q = (length / sd)² / 4, R = √(π·q / 2)·exp(−q)·(I₀(q) + I₁(q)). With the sd s ``in_line`` with the
    vector, R is at most 2·Φ(length / s) − 1. No spread exceeds that of an even distribution.
    """
    q = np.minimum((length / np.maximum(sd, 1e-100)) ** 2 / 4, 1e12)
    resultant = np.sqrt(np.pi * q / 2) * (i0e(q) + i1e(q))
    resultant = np.minimum(resultant, 2 * ndtr(length / np.maximum(in_line, 1e-100)) - 1)
    return np.minimum(np.sqrt(-2 * np.log(resultant.clip(1e-9, 1))), np.pi / math.sqrt(3))


def _without_calms(degrees: FloatArray, speeds: FloatArray, monitor: Monitor) -> FloatArray:
    if (speeds < 0).any():
        raise InputError(
            f"The speed {np.nanmin(speeds):g} is negative; if it is a no-data code, give it as the no-data value."
        )
    if calms := int(((speeds == 0) & np.isfinite(degrees)).sum()):
        monitor.warn(f"Skipped {counted(calms, 'calm')}, whose speed is 0 and which have no direction.")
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


class DirectionKriging:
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
        self._model = settings_for(model, "none", "directions")
        self._mean = math.nan
        self.score_: DirectionScore | None = None
        self.fields_ = Fields({}, {}, {})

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
        monitor = options.get("monitor") or Monitor()
        points, given = one_each(degrees, xy, "directions")
        values = as_numbers([*map(compass_degrees, given)], "directions")
        if speeds is not None:
            values = _without_calms(values, as_numbers(one_each(speeds, xy, "speeds")[1], "speeds"), monitor)
        elif self.period == 360:
            _warn_of_calms(values, monitor)
        self._check(values[np.isfinite(values)], monitor)
        angles = np.where(np.isfinite(values), values, np.nan) * (2 * np.pi / self.period)
        self._mean = float(np.angle(np.nansum(np.exp(1j * angles))))
        angles -= self._mean
        # Rounding keeps the last bits of the turn out of the fit.
        columns = {_ALONG: np.cos(angles).round(10), _ACROSS: np.sin(angles).round(10)}
        fields = fit_hidden(columns, points, partition, covariates, self._model, options, "directions", shared=True)
        if fields.refused or not fields.models:
            reason = next(iter(fields.refused.values()), "They are all the same.")
            raise InputError(f"The directions cannot be kriged. {reason}")
        self.fields_ = fields
        rows, means = left_out(fields, np.where(np.isnan(angles)[:, None], np.nan, points), monitor.still())
        guesses = np.arctan2(means[_ACROSS], means[_ALONG]), 0.0
        misses = [np.abs(np.angle(np.exp(1j * (angles[rows] - guess)))).mean() for guess in guesses]
        self.score_ = DirectionScore(*(float(miss) * self.period / (2 * np.pi) for miss in misses))
        monitor.info(self.score_.sentence)
        return self

    def _check(self, values: FloatArray, monitor: Monitor) -> None:
        if not len(values):
            raise InputError("There are no directions; check the field.")
        codes = no_data_codes(values[np.abs(values) > 2 * max(self.period, 360)], np.array([0.0, 360.0]))
        if len(codes):
            raise InputError(f"The direction {codes[0]:g} looks like a no-data code; give it as the no-data value.")
        if self.period in (180, 360) and np.abs(values).max() <= 2 * np.pi and (values % 1).any():
            monitor.warn(
                "The directions are all under 6.3, and are taken as degrees; if they are radians, convert them."
            )

    def predict(
        self, xy: Any, covariates: Any = None, *, noise: bool = True, monitor: Monitor | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The direction, from 0 to the period, and its spread, which is a circular sd in the same degrees."""
        if not self.fields_.models:
            raise InputError("The model has not been fitted; call fit first.")
        found = self.fields_.predict(xy, covariates, noise=noise, monitor=monitor)
        along, along_sd = found[_ALONG]
        across, across_sd = found[_ACROSS]
        angles = np.arctan2(across, along)
        length = np.hypot(along, across)
        # An error at right angles to the vector turns it. One in line with it counts only where it could reverse it.
        sd = np.hypot(along_sd * np.sin(angles), across_sd * np.cos(angles))
        in_line = np.hypot(along_sd * np.cos(angles), across_sd * np.sin(angles))
        per_radian = self.period / (2 * np.pi)
        return (angles + self._mean) * per_radian % self.period, _spread(length, sd, in_line) * per_radian
