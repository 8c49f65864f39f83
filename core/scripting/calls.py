"""Decorators of the public functions.

They convert geopandas's objects, supply a monitor where none is given, and hold BLAS to one thread.
"""

from __future__ import annotations

import inspect
from functools import wraps
from typing import Any, Callable, TypeVar, cast

from ..runtime.threads import serial_blas
from .frames import column_of, converted, crs_of_the_data, frames_in, is_frame
from .progress import default_monitor

F = TypeVar("F", bound=Callable[..., Any])
Arguments = dict[str, Any]


def _decorated(function: F, crs_for: Callable[[Arguments, inspect.Signature], Any]) -> F:
    signature = inspect.signature(function)
    takes_monitor = not {"monitor", "options"}.isdisjoint(signature.parameters)

    @wraps(function)
    @serial_blas()
    def call(*arguments: Any, **keywords: Any) -> Any:
        if any(True for each in (*arguments, *keywords.values()) for _ in frames_in(each)):
            given = dict(signature.bind(*arguments, **keywords).arguments)
            given.update(given.pop("options", {}))
            crs = crs_for(given, signature)
            arguments = ()
            keywords = {name: converted(value, name, crs) for name, value in given.items()}
        if not takes_monitor or keywords.get("monitor") is not None:
            return function(*arguments, **keywords)
        with default_monitor() as monitor:
            return function(*arguments, **{**keywords, "monitor": monitor})

    return cast(F, call)


def _take_crs_and_column(given: Arguments, signature: inspect.Signature) -> Any:
    """The arguments get the CRS of the points. A text in place of the values names a column of theirs."""
    for name in ("values", "labels", "degrees"):
        if isinstance(given.get(name), str) and is_frame(given["xy"]):
            if "name" in signature.parameters:
                given.setdefault("name", given[name])
            given[name] = column_of(given["xy"], given[name])
    for name in ("exposure", "trials"):
        if isinstance(given.get(name), str) and is_frame(given.get("xy")):
            given[name] = column_of(given["xy"], given[name])
    given["crs"] = crs_of_the_data(given.get("xy", given.get("fields")), given.get("crs"))
    return given["crs"]


def fits(function: F) -> F:
    """For a function that takes data. Their CRS is that of the points, and all else is reprojected to it."""
    return _decorated(function, _take_crs_and_column)


def predicts(method: F) -> F:
    """For a method of a fitted model. All is reprojected to the model's CRS."""
    return _decorated(method, lambda given, _: given["self"].crs_.wkt)
