"""A look at the variogram before any map: the data's, overall and by direction, beside a fitted model."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .arrays import FloatArray
from .covariance.given import GivenVariogram
from .data.observations import Observations
from .data.transform import Transform
from .estimation.empirical import Lags, misfit, misfit_warning
from .fitted.dots import ALL_DIRECTIONS, fitted_to_lags
from .fitted.notation import fitted_variogram
from .lags import Classes
from .model import DeformedKriging
from .monitor import Monitor, counted
from .sites import shuffled
from .text.variograms import variogram_in_words, variogram_text

#: Of more points, a random sample of this many is explored.
MOST_EXPLORED = 20_000
AZIMUTHS = (0.0, 45.0, 90.0, 135.0)
_MOST_PAIRS = 3_000_000
#: Values with less skewness than this need no transform.
_SKEWED = 0.5
_DIGITS = 4


def _skewness(values: FloatArray) -> float:
    return abs(float(np.mean(((values - values.mean()) / values.std()) ** 3)))


def _plain_transform(values: FloatArray) -> str:
    """The least skewed of those that Krige can repeat. Its automatic curve would not obey a given sill."""
    if _skewness(values) < _SKEWED or values.min() < 0:
        return "none"
    names = ("none", "sqrt", "log") if values.min() > 0 else ("none", "sqrt")
    return min(names, key=lambda name: _skewness(Transform(name).forward(values)))


@dataclass(frozen=True)
class Exploration:
    """The ``values`` are transformed. The ``lags`` are by azimuth, with ``None`` for all directions together."""

    name: str
    transform: Transform
    values: FloatArray
    classes: Classes
    lags: dict[float | None, Lags]
    #: The model that is fitted to the dots, and the one that is fitted to the values by likelihood.
    variogram: GivenVariogram
    likeliest: GivenVariogram
    #: Says which points were used.
    sample: str
    warnings: tuple[str, ...]

    @property
    def text(self) -> str:
        """The model that is fitted to the dots, with its transform, as Krige takes it."""
        return variogram_text(self.variogram, _DIGITS)

    def expected(self, azimuth: float | None) -> FloatArray:
        """The model's mean semivariance over the directions of these lags, at their distances."""
        azimuths = ALL_DIRECTIONS if azimuth is None else azimuth + np.arange(-20, 21, 5)
        return self.variogram.semivariance(self.lags[azimuth].distance[:, None], azimuths).mean(axis=1)

    def report(self, path: str | os.PathLike[str], *, monitor: Monitor | None = None, title: str | None = None) -> None:
        """Write one page, on which the model can be changed by hand."""
        from .report.explorer import Findings, write_explorer

        findings = Findings(
            title=title or f"Variogram of {self.name}",
            sample=self.sample,
            warnings=self.warnings,
            formula=self.transform.formula,
            unit="map units" if self.classes.projection.is_planar else "m",
            values=self.values,
            pairs=self.classes.pairs,
            width=self.classes.width,
            azimuths=[*self.lags],
            fits={"dots": self.variogram, "likelihood": self.likeliest},
            digits=_DIGITS,
        )
        write_explorer(findings, path)


def _sample_sentence(total: int, explored: int, paired: int) -> str:
    text = f"All {counted(explored, 'point')} are used."
    if explored < total:
        text = f"A random sample of {explored:,} of the {total:,} points is used."
    return text if paired == explored else f"{text} The dots come from the pairs among {paired:,} of those."


def explore(
    xy: Any,
    values: Any,
    *,
    transform: str = "auto",
    variogram: str | None = None,
    cutoff: float | None = None,
    width: float | None = None,
    censored: Any = None,
    crs: Any = None,
    name: str = "value",
    left_out: int = 0,
    monitor: Monitor | None = None,
) -> Exploration:
    """The model is the given ``variogram``, filled in, or else a Matérn.

    The caller may have ``left_out`` so many points already, by taking a random sample.
    """
    monitor, warnings = (monitor or Monitor()).recording()
    settings = DeformedKriging(variogram=variogram, transform=transform).settings
    data = Observations.checked(xy, values, None, None, monitor, censored)
    total = len(data) + left_out
    if len(data) > MOST_EXPLORED:
        data = data.take(np.sort(shuffled(len(data))[:MOST_EXPLORED]))
    data.require_variation(2)
    if settings.transform == "auto":
        transform = "none" if settings.fixed.variance is not None else _plain_transform(data.values)
    model = DeformedKriging("stationary", transform=transform, variogram=variogram)
    fitting = replace(monitor.part(0, 0.7), info=lambda message: None)
    model.fit(data.points, data.values, censored=data.censored, crs=crs, name=name, monitor=fitting)
    space = model.fitted.space
    fitted: Any = fitted_variogram(model.fitted)
    if limits := int(np.count_nonzero(data.censored)):
        monitor.warn(
            f"The dots take {counted(limits, 'value')} at their limit, which makes them too low. The fit by "
            "likelihood takes those as limits."
        )

    transformed = space.transform.forward(data.values)
    classes = Classes.of(data.points, transformed, space.projection, cutoff, width, _MOST_PAIRS)
    azimuths = [None] if space.projection.globe else [None, *AZIMUTHS]
    lags = {azimuth: classes.lags(azimuth) for azimuth, _ in monitor.part(0.7, 1).each(azimuths)}
    sample = _sample_sentence(total, len(data), classes.pairs.points)
    on_the_dots = fitted_to_lags(fitted, settings.variogram, lags[None])
    found = Exploration(str(name), space.transform, transformed, classes, lags, on_the_dots, fitted, sample, ())
    factor = misfit(lags[None].semivariance, found.expected(None), lags[None].pairs)
    if warning := misfit_warning(factor, "The model"):
        monitor.warn(warning)
    if settings.variogram and model.fitted.given:
        monitor.info(variogram_in_words(model.fitted.given, "map units" if space.projection.is_planar else "m"))
    monitor.info(sample)
    monitor.info(f"The fit to the dots is {found.text}.")
    monitor.info(f"The fit to the values, by likelihood, is {variogram_text(fitted, _DIGITS)}.")
    return replace(found, warnings=tuple(warnings))
