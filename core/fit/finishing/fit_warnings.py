"""Warnings for data that the fitted model describes badly."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...data.moments import moments
from ...estimation.held_out import NODE_WEIGHTS, NODES, HeldOut
from ...fitted import Fitted, Space
from ...monitor import Monitor
from ...prediction.left_out import LeftOut
from ...prediction.predictor import Predictor
from ...runtime.stages import SOLVING, Stages
from ..preparation.study_area import StudyArea

#: Enough to show a gross misfit.
_NEIGHBOURS = 15
#: A normal variable exceeds this many sds about once in 500 million draws.
_OUTLYING = 6.0
#: Errors below this share of the values' sd are not worth a warning, however unexpected.
_SLIGHT = 0.05
#: Squared errors that are this many times larger or smaller than expected, over this many points, mean a bad fit.
_MISFIT, _LEAST_CHECKED = 2.5, 30
#: Predictions that average this many times the values are inflated.
_INFLATED = 1.5
#: A mean of this many times the median, on the second share of the map, is worth a warning.
_SEVERAL, _MUCH = 3.0, 1 / 3
#: A normal variable's sd over its median absolute deviation.
SD_PER_MAD = 1.4826


def _warn_of_inflation(left_out: LeftOut, monitor: Monitor) -> None:
    """A logarithm turns a large variance, as from tiny stand-ins for non-detects, into a large mean."""
    space = left_out.fitted.space
    if not space.transform.is_power:
        return
    expected = moments(space.transform, *left_out.normal)[0]
    if (ratio := float(expected.mean() / space.recorded(left_out.sites).mean())) > _INFLATED:
        monitor.warn(
            f"The {space.transform.name} transform inflates the map: predictions at the points average {ratio:.2g} "
            "times their values. Use the automatic transform, and give non-detects by their limit, as in <0.5."
        )


def warn_of_a_high_mean(space: Space, held: HeldOut, monitor: Monitor) -> None:
    """Say if the mean is several times the median at many of the hold-out's places, which stand for the map."""
    if space.transform.exponent >= 1 or space.transform.limits[0] < 0 or held.sites.layers is not None:
        return
    quantiles = space.data_values(held.normal())
    medians = quantiles[:, len(NODES) // 2]
    is_high = (medians > 0) & (quantiles @ NODE_WEIGHTS > _SEVERAL * medians)
    if held.weights @ is_high > _MUCH:
        monitor.warn(
            f"Over much of the map the prediction is more than {_SEVERAL:g} times the median. It is a mean, and "
            "between the points it allows for a small chance of a very high value. Use it for totals, and the median "
            "to show the likely value."
        )


def checked_predictor(fitted: Fitted, area: StudyArea, warnings: list[str], stages: Stages) -> Predictor:
    """The model made ready to predict. It keeps the ``warnings`` that its monitor has recorded, these last ones too."""
    monitor = stages.start(SOLVING)
    predictor = Predictor(fitted, monitor, area.secondary)
    left_out = LeftOut.of(predictor, monitor, _NEIGHBOURS)
    _warn_of_inflation(left_out, monitor)
    _warn_of_misfit(left_out, monitor)
    predictor.fitted = replace(fitted, warnings=tuple(warnings))
    stages.finish()
    return predictor


def _warn_of_misfit(left_out: LeftOut, monitor: Monitor) -> None:
    """Name the worst outlier, and say if the uncertainty is off."""
    fitted = left_out.fitted
    space = fitted.space
    measured = left_out.sites.sides == 0
    rows = left_out.rows[measured]
    errors = left_out.errors[measured]
    sd = np.hypot(left_out.sd, np.sqrt(left_out.sites.extra) * (left_out.sites.bent_errors > 0))[measured]
    if not len(rows):
        return
    standard = errors / sd
    # A gross outlier inflates the fitted variance around itself, so it is also judged against the other errors.
    typical = SD_PER_MAD * float(np.median(np.abs(errors - np.median(errors))))
    surprise = np.maximum(np.abs(standard), np.abs(errors) / max(4 * typical, 1e-3))
    surprise[np.abs(errors) <= _SLIGHT] = 0
    if surprise.max() > _OUTLYING:
        worst = rows[np.argmax(np.where(surprise > _OUTLYING, np.abs(errors), 0))]
        value = space.recorded(fitted.sites.take(slice(worst, worst + 1)))[0]
        x, y = space.outward(fitted.sites.points[worst : worst + 1])[0]
        monitor.warn(
            f"The value {value:.6g} at ({x:.8g}, {y:.8g}) is an outlier that the model fits badly; "
            "check it, or try a transform."
        )
    if len(errors) < _LEAST_CHECKED or not measured.all() or max(np.abs(errors).mean(), sd.mean()) < _SLIGHT:
        return
    ratio = float(np.sqrt(np.mean(standard**2)))
    # Intervals that were widened to hold in the gaps are meant to be wide at the points.
    if 1 / _MISFIT / max(fitted.widening, 1) ** 2 < ratio**2 < _MISFIT:
        return
    finding = f"Leave-one-out errors are {ratio:.2g} times as large as the model expects"
    if ratio < 1 and space.bends:
        monitor.warn(f"{finding}, so its intervals are too wide. They often are where the direction bends tightly.")
    else:
        monitor.warn(f"{finding}, so it fits badly; free any fixed parameters, or try a transform.")
