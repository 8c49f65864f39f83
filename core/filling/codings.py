"""How a raster's cells become the fields that are kriged, and how those become a model of its kind."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..composite import Composite
from ..data.not_amounts import are_class_cells, are_directions
from ..errors import InputError
from ..field_set import Amounts, Fields
from ..fit.settings import Settings
from ..links import ClassKriging, DirectionKriging
from ..links.classes import INDICATOR_SMOOTHNESS
from ..model import DeformedKriging
from ..monitor import Monitor
from ..runtime import limits
from .holes import Raster, Survey

#: Codes are looked for this many cells around a known one.
_LOOKED_AT = 256


class Coding:
    """How a raster's cells become fields to krige. This base class is for amounts, whose cells stay as they are."""

    kind = "amounts"

    def __init__(self, name: str) -> None:
        self.name = name

    def settings(self, given: Settings) -> Settings:
        """The settings with which the fields are fitted."""
        return replace(given, is_hidden=True)

    def columns(self, values: FloatArray) -> dict[str, FloatArray]:
        """Each field's values at some cells."""
        return {self.name: values}

    def model(self, parts: dict[str, DeformedKriging], constant: dict[str, float], order: Sequence[str]) -> Composite:
        """From the fields that are kriged, and those that are the same in all the cells."""
        return Amounts.of(parts[self.name])


class ClassCoding(Coding):
    """An indicator for each class. Among a raster's many cells, a hidden field would gain nothing for its time."""

    kind = "classes"

    def __init__(self, name: str, codes: Sequence[int]) -> None:
        super().__init__(name)
        self._codes = codes

    def settings(self, given: Settings) -> Settings:
        if given.variogram is None:
            given = replace(given, covariance=replace(given.covariance, smoothness=INDICATOR_SMOOTHNESS))
        return replace(given, is_hidden=True, transform="none", method="stationary", anisotropy=None)

    def columns(self, values: FloatArray) -> dict[str, FloatArray]:
        return {str(code): np.where(values == code, 1.0, -1.0) for code in self._codes}

    def model(self, parts: dict[str, DeformedKriging], constant: dict[str, float], order: Sequence[str]) -> Composite:
        return ClassKriging.of_indicators(
            self._codes, Fields({**parts}, {**constant}, {}, None, self.name, tuple(order))
        )


class DirectionCoding(Coding):
    """The two components of a unit vector."""

    kind = "directions"

    def __init__(self, name: str, period: float, sample: FloatArray) -> None:
        super().__init__(name)
        self._sample = sample
        self._link = DirectionKriging(period)
        self._link.centre_on(sample)

    def settings(self, given: Settings) -> Settings:
        return replace(given, is_hidden=True, transform="none")

    def columns(self, values: FloatArray) -> dict[str, FloatArray]:
        return self._link.components_of(values)

    def model(self, parts: dict[str, DeformedKriging], constant: dict[str, float], order: Sequence[str]) -> Composite:
        model = DirectionKriging(self._link.period)
        model.centre_on(self._sample)
        model.fields_ = Fields({**parts}, {**constant}, {}, None, self.name, tuple(order))
        return model


def _likely_kind(raster: Raster, survey: Survey, has_legend: bool) -> str:
    if survey.codes is not None:
        row, column = survey.sample[len(survey.sample) // 2, :2].astype(int).tolist()
        block = raster.around((slice(row, row + 1), slice(column, column + 1)), _LOOKED_AT)
        if has_legend or are_class_cells(raster.read(*block)):
            return "classes"
    return "directions" if are_directions(survey.sample[:, :2], survey.sample[:, 2]) else "amounts"


def coding_for(
    raster: Raster, survey: Survey, kind: str, has_legend: bool, period: float, name: str, monitor: Monitor
) -> Coding:
    """For a ``kind`` that is named, or "auto". A raster that ``has_legend`` holds classes."""
    if kind == "auto":
        kind = _likely_kind(raster, survey, has_legend)
        if kind != "amounts":
            monitor.info(f"Raster '{name}' is filled as {kind}; if it holds amounts, set the kind of values.")
    if kind == "classes":
        if survey.codes is None:
            raise InputError(
                f"Raster '{name}' has fractions, or over {limits.CLASSES.most} different values, so it holds no "
                "classes; fill it as amounts, or join the rare classes."
            )
        return ClassCoding(name, sorted(survey.codes))
    return DirectionCoding(name, period, survey.sample[:, 2]) if kind == "directions" else Coding(name)
