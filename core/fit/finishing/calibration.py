"""The one calibration: a factor on every sd, from the errors of the hold-out.

Kriging takes the covariance as known. So the sds are raised to the size of those errors, if they fall short of it, and
then averaged over the uncertainty of that size, which gives Student's t (Handcock and Stein, 1993).
"""

from __future__ import annotations

from ...estimation.held_out import HeldOut
from ...monitor import Monitor
from ..stationary.estimate import StationaryFit

#: Where the user has fixed the variance, errors of this many times their sds get a warning.
_WORTH_A_WARNING = 1.3
#: A hidden contour is always a whole interval from the others, which no place between them is. On simulated and real
#: terrain, errors between contours are about this share of what that suggests.
_BETWEEN_CONTOURS = 0.65


def calibrated(stationary: StationaryFit, held: HeldOut, monitor: Monitor) -> tuple[float, float]:
    """The factor on every sd, and the sd of its logarithm. Numbers that the user fixed, or the paper's, are obeyed."""
    fixed = stationary.settings.fixed
    is_estimated = stationary.settings.restricted and fixed.variance is None
    if is_estimated and stationary.sample.spacing.are_contours:
        return _BETWEEN_CONTOURS, held.widening_sd
    finding = f"At the distances of the map, the model's 95% intervals hold {held.cover:.0%} of the values"
    if is_estimated and not fixed.nugget:
        monitor.info(f"{finding}. Every sd is widened {held.widening:.2f} times, for the uncertainty of the model.")
        return held.widening, held.widening_sd
    if held.error_ratio > _WORTH_A_WARNING * held.student:
        monitor.warn(f"{finding}; use the refined method, with no fixed variance or nugget.")
    return (held.student, held.widening_sd) if is_estimated else (1.0, 0.0)
