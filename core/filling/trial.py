"""How well a raster is filled: its own holes are cut again elsewhere, where the cells are known."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..composite import Composite
from ..field_set import Amounts
from ..fitted import Fitted, Skill
from ..links import Linked
from ..model import DeformedKriging
from ..monitor import Monitor, counted
from ..prediction import Conditions
from ..prediction.simple import FOR_VECTORS, simple_predictions
from .holes import Box, cells_of
from .source import Source

_SHIFTS, _MOST_SCORED = 12, 5000
#: At least this share of the known cells stays.
_LEFT = 0.3
_THINNED = (
    "The model holds only the cells around the holes, and an even sample. So away from the holes, its maps show an "
    "uncertainty that the filled raster does not have."
)


def _trial_holes(values: FloatArray, holes: BoolArray) -> BoolArray:
    """The holes, shifted so that most of them lie on known cells."""
    is_known = np.isfinite(values)
    shifts = (np.random.RandomState(0).uniform(size=(_SHIFTS, 2)) * values.shape).astype(int)
    trials = [np.roll(holes, tuple(shift), (0, 1)) & is_known for shift in shifts]
    fair = [trial for trial in trials if trial.sum() <= (1 - _LEFT) * is_known.sum()]
    return max(fair, key=np.count_nonzero, default=holes & is_known)


def with_score(
    model: Composite, source: Source, fits: dict[str, Fitted], box: Box, holes: BoolArray, monitor: Monitor
) -> Composite:
    """The model with its error in trial holes, which are shaped like these ``holes`` of a box."""
    values = source.raster.read(*box)
    trial = _trial_holes(values, holes)
    if not trial.any():
        return model
    hidden = cells_of(values, trial, box)
    hidden = hidden[:: len(hidden) // _MOST_SCORED + 1]
    known = source.around_holes(box, np.where(trial, np.nan, values), trial)
    without = source.model_of(fits, known, monitor)
    xy = source.places(hidden)
    conditions = Conditions(source.covariates)
    if isinstance(without, Linked):
        own = without.expected_vectors(xy, conditions, monitor.quiet())
        truth, vectors = (without.vectors_of(cells[:, 2].tolist()) for cells in (hidden, known))
    else:
        own = without.maps(xy, conditions, ["prediction"], True, monitor.quiet())["prediction"].T
        truth, vectors = hidden[:, 2:], known[:, 2:]
    is_scored = np.isfinite(own[:, 0])
    if not is_scored.any():
        return model
    found = {"own": own, **simple_predictions(FOR_VECTORS, known[:, :2], vectors, hidden[:, :2])}
    found = {method: each[is_scored] for method, each in found.items()}
    truth = truth[is_scored]
    how = f"Holes like the raster's own were cut where its cells are known, and {counted(len(truth), 'cell')} scored."
    notes = () if source.is_fitted_whole else (_THINNED,)
    if isinstance(model, Linked):
        model.keep_score(model.score_of(truth, found, np.ones(len(truth))), how, monitor, notes)
        return model
    errors = {method: math.sqrt(float(np.mean((each - truth) ** 2))) for method, each in found.items()}
    skill = Skill(errors["own"], errors["idw"], errors["mean"], where="holes like the raster's own")
    monitor.info(f"{how} {skill.told_as('There, the typical error')}")
    return Amounts.of(
        DeformedKriging.around(replace(model.reference.fitted, skill=skill, warnings=notes), model.reference.settings)
    )
