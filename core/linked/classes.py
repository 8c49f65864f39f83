"""Classes, such as soil types. Each has a hidden Gaussian field, and is present where that is above zero."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..errors import InputError
from ..fields import Fields
from ..geometry.places import places_of
from ..model import DeformedKriging
from ..monitor import Monitor, counted, listed
from ..partition import Partition
from ..runtime import limits
from .hidden import fit_hidden, left_out, one_each, settings_for

_RARE = 5
#: "None" and "no" may well be classes.
_NO_LABEL = ("", "na", "n/a", "#n/a", "nan", "null", "-")


@dataclass(frozen=True)
class ClassScore:
    """With each point left out in turn: the share that is classed ``right``, and the ``brier`` score, Σₖ (pₖ − yₖ)².

    ``right_by_commonest`` and ``brier_by_shares`` are those of a guess that ignores the place.
    """

    right: float
    brier: float
    right_by_commonest: float
    brier_by_shares: float

    @property
    def sentence(self) -> str:
        """The four, in plain words."""
        return (
            f"With each point left out in turn, {self.right:.0%} get the right class, and the Brier score is "
            f"{self.brier:.3f}. Ignoring the place gives {self.right_by_commonest:.0%} and {self.brier_by_shares:.3f}."
        )


def _plain(label: Any) -> Any:
    """A number, whole if it can be; or text with single spaces; or ``None``."""
    text = " ".join(str(label).split())
    if label is None or text.casefold() in _NO_LABEL:
        return None
    # Codes such as 1.1 and 1.10, or 01 and 1, differ as text.
    if isinstance(label, bool) or (isinstance(label, str) and not (text.isdecimal() and text == str(int(text)))):
        return text
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() else number if math.isfinite(number) else None


def _numbered(labels: list[Any]) -> tuple[list[Any], IntArray]:
    """The classes in order, each in its first spelling, and the number of each label's class, or -1."""
    plain = {label: _plain(label) for label in dict.fromkeys(labels)}
    keys = {label: own.casefold() if isinstance(own, str) else own for label, own in plain.items() if own is not None}
    first: dict[Any, Any] = {}
    for label, key in keys.items():
        first.setdefault(key, plain[label])
    limits.CLASSES.check(len(first), "The field")
    ordered = sorted(first, key=lambda key: (isinstance(key, str), key))
    numbers = {label: ordered.index(key) for label, key in keys.items()}
    return [first[key] for key in ordered], np.array([numbers.get(label, -1) for label in labels], dtype=np.int64)


def _refuse_a_third_axis(points: Points, numbers: IntArray) -> None:
    """Logs of boreholes have several classes at most places. Pooled, they would give a map of no depth."""
    usable = (numbers >= 0) & np.isfinite(points).all(axis=1)
    if not usable.any():
        return
    places = places_of(points[usable])
    classes_at = np.bincount(np.unique(np.column_stack([places, numbers[usable]]), axis=0)[:, 0])
    if np.mean(classes_at > 1) > 0.5:
        raise InputError(
            f"Most of the {counted(len(classes_at), 'place')} hold several classes, as boreholes do, and classes "
            "cannot be kriged with depth or in time; filter the rows to one depth or date."
        )


class ClassKriging:
    """Kriging of codes or names. ``model`` supplies the settings.

    Examples
    --------
    >>> xy = np.random.default_rng(0).uniform(0, 10, (60, 2))
    >>> model = ClassKriging().fit(xy, np.where(xy[:, 0] < 5, "clay", "sand"))
    >>> model.predict([[1, 5], [9, 5]])[0].tolist()
    ['clay', 'sand']
    """

    def __init__(self, model: DeformedKriging | None = None) -> None:
        self._model = settings_for(model, "auto", "classes")
        #: The classes, in the order of the columns of chances.
        self.labels_: list[Any] = []
        self.score_: ClassScore | None = None
        self.fields_ = Fields({}, {}, {})

    def fit(
        self, xy: Any, labels: Any, partition: Partition | None = None, *, covariates: Any = None, **options: Any
    ) -> ClassKriging:
        """Fit to ``labels`` (n,) at ``xy`` (n, 2). Case and stray spaces make no difference to a label.

        The ``options`` are ``crs``, ``covariate_names``, ``classes``, ``barriers``, ``boundary``, ``secondary`` and
        ``monitor``, as for :meth:`DeformedKriging.fit`.
        """
        monitor = options.get("monitor") or Monitor()
        points, given = one_each(labels, xy, "labels")
        names, numbers = _numbered(given)
        if len(names) < 2:
            raise InputError(f"The labels hold {len(names)} class, and at least two are needed; check the field.")
        _refuse_a_third_axis(points, numbers)
        counts = np.bincount(numbers[numbers >= 0])
        if rare := [str(name) for name, count in zip(names, counts) if count < _RARE]:
            monitor.warn(
                f"Kept {counted(len(rare), 'rare label')} with under {_RARE} points, {listed(rare)}; the chances of "
                "these are rough, so check for a misspelling."
            )
        columns = {str(name): np.where(numbers < 0, np.nan, numbers == index) for index, name in enumerate(names)}
        # Ones and zeros show little of the fields behind them, so a fit that shared them would mislead.
        fields = fit_hidden(columns, points, partition, covariates, self._model, options, "classes", shared=False)
        if fields.refused or not fields.models:
            reason = next(iter(fields.refused.values()), "The points that can be used are all of one class.")
            raise InputError(f"The classes cannot be kriged. {reason}")
        self.labels_ = names
        self.fields_ = fields
        self.score_ = self._score(np.where(numbers[:, None] < 0, np.nan, points), numbers, monitor.still())
        monitor.info(self.score_.sentence)
        return self

    def _chances(self, means: dict[Any, FloatArray]) -> FloatArray:
        chances = np.column_stack([means[str(name)] for name in self.labels_]) + 1e-9
        return chances / chances.sum(axis=1, keepdims=True)

    def _score(self, xy: Points, numbers: IntArray, monitor: Monitor) -> ClassScore:
        rows, means = left_out(self.fields_, xy, monitor)
        chances = self._chances(means)
        truth = np.eye(len(self.labels_))[numbers[rows]]
        shares = truth.mean(axis=0)
        right = float(np.mean(chances.argmax(axis=1) == numbers[rows]))
        brier = float(((chances - truth) ** 2).sum(axis=1).mean())
        return ClassScore(right, brier, float(shares.max()), float(1 - shares @ shares))

    def predict(self, xy: Any, covariates: Any = None, *, monitor: Monitor | None = None) -> tuple[Any, FloatArray]:
        """The likeliest class (m,), and the chances (m, k), which sum to one. ``None`` and NaN where there is none."""
        if not self.labels_:
            raise InputError("The model has not been fitted; call fit first.")
        found = self.fields_.predict(xy, covariates, monitor=monitor)
        chances = self._chances({name: own[0] for name, own in found.items()})
        likeliest = np.where(np.isnan(chances[:, 0]), -1, chances.argmax(axis=1))
        return np.array([*self.labels_, None], dtype=object)[likeliest], chances
