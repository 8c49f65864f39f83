"""The weights of the sources' shapes. They maximise the likelihood of the hold-out's own predictions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import FloatArray
from ...monitor import Monitor
from ...neighbours.hold_out import HoldOut
from ..stationary.estimate import StationaryFit, directed_field
from .sources import Use

_MOST_STEPS, _CONVERGED, _STEP = 4, 0.3, 0.05
#: The sd of the prior on the logarithm of a factor on the range, and that logarithm's bound.
_RANGE_SD, _MOST_LOG_RANGE = 2.0, 4.0
#: The same for the smoothness, and the bounds of the smoothness itself.
_SMOOTHNESS_SD, _SMOOTHNESS = 0.5, (0.25, 2.5)


@dataclass(frozen=True)
class Strengths:
    """The ``weights``, with the logarithms of the factors on the range and the smoothness that suit them."""

    weights: FloatArray
    log_range: float
    log_smoothness: float
    log_posterior: float


class Trial:
    """The likelihood of some of the hold-out's predictions, under other kernels and variances."""

    def __init__(self, stationary: StationaryFit, hold_out: HoldOut, monitor: Monitor) -> None:
        self._stationary = stationary
        self._monitor = monitor.still()
        self.hold_out = hold_out
        # Sites that are hidden together count as one.
        self._weights = 1 / np.bincount(hold_out.blocks)[hold_out.blocks]
        self.places = float(self._weights.sum())

    def _predicted(self, change: FloatArray, log_smoothness: float) -> tuple[FloatArray, FloatArray]:
        """Each site's standardised error and its variance, at the overall variance that suits them best."""
        stationary = self._stationary
        model = stationary.estimate.model.with_field(directed_field(stationary.space, change[:, -1, :3]))
        model = replace(model, smoothness=model.smoothness * math.exp(log_smoothness))
        copies, estimate, neighbourhoods = stationary.estimate.on_copies(
            stationary.sites, self.hold_out.neighbourhoods, change, model
        )
        errors, variances = estimate.innovations(copies, neighbourhoods, self._monitor)
        scale = np.average(errors**2, weights=self._weights) + 1e-300
        return errors / math.sqrt(scale), variances * scale

    def scores(self, change: FloatArray, log_smoothness: float = 0.0) -> FloatArray:
        """Each site's log density. The ``change`` (sites, members, 4) is to the log kernels and log variances."""
        errors, variances = self._predicted(change, log_smoothness)
        return -0.5 * self._weights * (np.log(variances) + errors**2)

    def robust_score(self, change: FloatArray) -> float:
        """The log-likelihood if the errors are Laplace's, so that the few places that vary most do not decide."""
        errors, variances = self._predicted(change, 0.0)
        scale = np.average(np.abs(errors), weights=self._weights) + 1e-300
        return -float(self._weights @ np.log(scale * np.sqrt(variances)))

    def best(self, shapes: Sequence[FloatArray], uses: Sequence[Use], seeks_smoothness: bool) -> Strengths:
        """For shapes (sites, members, 3), each with its use.

        Each step takes its curvature from the sites' own slopes (Berndt and others, 1974).
        """
        longer = np.broadcast_to([1.0, 0, 0, 0], (*self.hold_out.neighbourhoods.members.shape, 4))
        changes = np.array([*(shape @ use.matrix for shape, use in zip(shapes, uses)), longer])
        rows = [(use.start, use.sd, 0.0, use.highest) for use in uses]
        rows.append((0.0, _RANGE_SD, -_MOST_LOG_RANGE, _MOST_LOG_RANGE))
        if seeks_smoothness:
            least, most = np.log(np.array(_SMOOTHNESS) / self._stationary.estimate.covariance.smoothness)
            rows.append((min(most, 0.0), _SMOOTHNESS_SD, min(least, 0.0), most))
        point, sds, lowest, highest = np.array(rows).T

        def at(own: FloatArray) -> tuple[FloatArray, float]:
            scores = self.scores(np.tensordot(own[: len(changes)], changes, 1), *own[len(changes) :])
            return scores, float(scores.sum() - 0.5 * ((own / sds) ** 2).sum())

        scores, value = at(point)
        for _ in range(_MOST_STEPS):
            slopes = np.array([at(point + step)[0] - scores for step in _STEP * np.eye(len(point))]) / _STEP
            gradient = slopes.sum(axis=1) - point / sds**2
            slopes -= slopes.sum(axis=1, keepdims=True) * self._weights / self.places
            curvature = (slopes / self._weights) @ slopes.T + np.diag(sds**-2)
            is_free = np.where(gradient > 0, point < highest, point > lowest)
            step = np.zeros(len(point))
            step[is_free] = np.linalg.solve(curvature[np.ix_(is_free, is_free)], gradient[is_free])
            if gradient @ step / 2 < _CONVERGED:
                break
            for share in (1.0, 0.3):
                moved = np.clip(point + share * step, lowest, highest)
                moved_scores, moved_value = at(moved)
                if moved_value > value:
                    break
            if moved_value <= value:
                break
            point, scores, value = moved, moved_scores, moved_value
        log_smoothness = float(point[-1]) if seeks_smoothness else 0.0
        return Strengths(point[: len(uses)], float(point[len(uses)]), log_smoothness, value)
