"""What a prediction needs at each location beside its coordinates. All of it travels as the columns of one table."""

from __future__ import annotations

import inspect
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any, Callable, TypeVar

import numpy as np

from ..arrays import FloatArray, Points
from ..data.covariates import covariate_table
from ..data.local_bounds import bounds_at
from ..data.transform import Transform
from ..errors import InputError
from ..fitted import Space
from ..monitor import Monitor, counted, listed
from ..scripting import predicts

#: Stands for no bound, since a location is usable only if its whole row is finite.
_NO_BOUND = 1e300
T = TypeVar("T")


@dataclass(frozen=True)
class Conditions:
    """The caller's covariates, the time or depth to predict ``at``, and the floor and the ceiling."""

    covariates: Any = None
    at: Any = None
    floor: Any = None
    ceiling: Any = None

    @classmethod
    def of(cls, given: Any) -> Conditions:
        """From covariates alone, or as they are."""
        return given if isinstance(given, cls) else cls(given)

    @property
    def keywords(self) -> dict[str, Any]:
        """As a method that :func:`takes_conditions` offers them."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def sampled(self, xy: Points) -> Conditions:
        """With the functions evaluated at these locations, once for several models."""
        return Conditions(*(given(xy) if callable(given) else given for given in self.keywords.values()))

    @property
    def has_bounds(self) -> bool:
        """Whether there is a floor or a ceiling."""
        return self.floor is not None or self.ceiling is not None

    def table(self, space: Space, xy: Points, monitor: Monitor) -> FloatArray:
        """Refused unless they are what the model was fitted with. Bounds may also be new."""
        names = space.trend.covariate_names
        columns = [covariate_table(self.covariates, xy, names, monitor)[0]]
        if columns[0].shape[1] != len(names):
            wanted = f"{counted(len(names), 'covariate')} ({listed(names)})" if names else "no covariates"
            raise InputError(
                f"The model was fitted with {wanted}, but was given {columns[0].shape[1]}; give the same ones."
            )
        if space.axis:
            columns.append(space.axis.inward(space.axis.checked(self.at, len(xy)))[:, None])
        elif self.at is not None:
            raise InputError("The model was fitted without times or depths, so there is none to predict at.")
        for name, is_needed, given in zip(("floor", "ceiling"), space.bounded, (self.floor, self.ceiling)):
            if is_needed and given is None:
                raise InputError(f"The model was fitted with a {name}; give it again to predict.")
        if self.has_bounds:
            columns.append(bounds_at(self.floor, self.ceiling, xy, monitor).clip(-_NO_BOUND, _NO_BOUND))
        return columns[0] if len(columns) == 1 else np.hstack(columns)


#: The default of a prediction that needs none.
NO_CONDITIONS = Conditions()


def takes_conditions(method: Callable[..., T]) -> Callable[..., T]:
    """Have a method that takes ``conditions`` offer their parts: ``covariates`` in that place, and the rest by keyword.

    It also does what :func:`predicts` says, so the method always gets a ``monitor``.
    """
    own = inspect.signature(method)
    first, *others = names = [each.name for each in fields(Conditions)]
    parameters = [
        each.replace(name=first, default=None, annotation="ArrayLike | Sampler | None")
        if name == "conditions"
        else each
        for name, each in own.parameters.items()
    ]
    parameters += [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in others]
    offered = own.replace(
        parameters=[each.replace(default=None) if each.name == "monitor" else each for each in parameters]
    )

    @wraps(method)
    def call(*arguments: Any, **keywords: Any) -> T:
        given = dict(offered.bind(*arguments, **keywords).arguments)
        conditions = Conditions(*(given.pop(name, None) for name in names))
        return method(**{**given, "conditions": conditions})

    call.__signature__ = offered  # type: ignore[attr-defined]
    return predicts(call)


def covariates_in(table: FloatArray, space: Space) -> FloatArray:
    """The first columns of such a table."""
    return table[:, : len(space.trend.covariate_names)]


def along_in(table: FloatArray, space: Space) -> FloatArray | None:
    """Its next, if there is a third axis."""
    return table[:, len(space.trend.covariate_names)] if space.axis else None


def transform_in(table: FloatArray, space: Space) -> Transform:
    """The model's transform, between the table's floor and ceiling if it ends with those."""
    bounds = table[:, len(space.trend.covariate_names) + (1 if space.axis else 0) :]
    if not bounds.shape[1]:
        return space.transform
    return space.transform.between(np.where(np.abs(bounds) < _NO_BOUND, bounds, np.copysign(np.inf, bounds)))
