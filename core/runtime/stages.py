"""The stages of each long task, with their shares of its progress. A step only reports how far it is itself."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..monitor import Monitor


@dataclass(frozen=True, eq=False)
class Stage:
    """What the user is told is running, and its ``weight`` among the stages of its task.

    A stage that is one loop follows that loop. In any other, each step reports from 0 to 1 in its turn, and ``steps``
    says about how many there will be.
    """

    title: str
    weight: float
    steps: int = 1


SECONDARY = Stage("Fitting the secondary variables", 5)
SLICES = Stage("Fitting what the dates or levels share", 1)
PREPARING = Stage("Preparing the data", 3, steps=3)
STATIONARY = Stage("Fitting one variogram to all the data", 17, steps=4)
OUTLIERS = Stage("Looking for outliers", 3, steps=3)
ANISOTROPY = Stage("Estimating the anisotropy", 8, steps=3)
CHANNEL = Stage("Looking for a channel", 3, steps=6)
DIRECTIONS = Stage("Looking for directions that bend", 5, steps=4)
TRANSFORM = Stage("Estimating any automatic transform", 14, steps=5)
REGIONS = Stage("Finding the regions", 10, steps=3)
VARIOGRAMS = Stage("Fitting each region's variogram", 12, steps=2)
DEFORMING = Stage("Deforming the map", 18, steps=6)
RECORDS = Stage("Fitting each station's own behaviour", 6)
CHECKING = Stage("Checking the predictions", 5, steps=3)
SOLVING = Stage("Preparing to krige", 5, steps=3)
FIT = (
    SECONDARY,
    SLICES,
    PREPARING,
    STATIONARY,
    OUTLIERS,
    ANISOTROPY,
    CHANNEL,
    DIRECTIONS,
    TRANSFORM,
    REGIONS,
    VARIOGRAMS,
    DEFORMING,
    RECORDS,
    CHECKING,
    SOLVING,
)

SHARING = Stage("Fitting what the fields share", 20)
EACH_FIELD = Stage("Fitting each field", 75)
FIT_FIELDS = (SECONDARY, SHARING, EACH_FIELD)

ALL_POINTS = Stage("Fitting all the points", 8)
FOLDS = Stage("Fitting and predicting each fold", 87)
CROSS_VALIDATE = (SECONDARY, ALL_POINTS, FOLDS)

SURVEYING = Stage("Looking for the holes", 10)
FITTING = Stage("Fitting a sample of the cells", 20)
FILLING = Stage("Filling the holes", 65)
TRYING = Stage("Filling trial holes", 5)
FILL = (SURVEYING, FITTING, FILLING, TRYING)

PATH = Stage("Preparing the simulation", 40, steps=2)
DRAWING = Stage("Drawing the realisations", 60)
SIMULATE = (PATH, DRAWING)

ERRORS = Stage("Finding how the map's errors are related", 60, steps=2)
CHOOSING = Stage("Choosing the places", 40)
SUGGEST = (ERRORS, CHOOSING)


class _Steps:
    """Turns the fractions of steps that follow each other into one that only rises, and never quite reaches one."""

    def __init__(self, monitor: Monitor, expected: int) -> None:
        self._monitor = monitor
        self._expected = expected
        self._done = 0.0
        self._last = 0.0

    def __call__(self, fraction: float) -> None:
        self._done += max(fraction - self._last, 0)
        self._last = fraction
        if self._expected == 1:
            self._monitor.progress(min(self._done, 1.0))
        else:
            self._monitor.progress(math.tanh(self._done / self._expected))


class Stages:
    """Hands out a monitor for each stage of a task, in their order. A stage may be passed over."""

    def __init__(self, task: Sequence[Stage], monitor: Monitor) -> None:
        self._monitor = monitor
        #: For what belongs to no stage.
        self.messages = monitor.still()
        self._waiting = list(zip(task, monitor.shares([stage.weight for stage in task])))

    def start(self, stage: Stage, takes_place: bool = True) -> Monitor:
        """Give a stage's monitor. The stage is announced only if what its title says ``takes_place``."""
        while True:
            current, own = self._waiting.pop(0)
            own.advance(0.0)
            if current is stage:
                if takes_place:
                    self._monitor.stage(stage.title)
                return replace(own, progress=_Steps(own, stage.steps), stage=lambda title: None)

    def finish(self) -> None:
        """Report that the task is done."""
        self._monitor.advance(1.0)
