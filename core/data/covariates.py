"""The caller's covariates as one table. Columns that have names, as a DataFrame's do, are matched by them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import FloatArray, Points
from ..errors import InputError
from ..monitor import Monitor, listed
from .numbers import as_numbers


def _column_names(given: Any) -> list[str]:
    """None, where a table only numbers its columns."""
    columns = [*getattr(given, "columns", ())]
    return [] if columns == [*range(len(columns))] else [*map(str, columns)]


def order_by_name(given: Sequence[str], names: Sequence[str]) -> tuple[list[int], bool]:
    """For each name, the place of its column among those given, and whether all were found by name.

    Those that are not take the other columns in order.
    """
    found = {name: given.index(name) for name in names if given.count(name) == 1 and names.count(name) == 1}
    others = [place for place in range(len(given)) if place not in found.values()]
    order = [found[name] if name in found else others.pop(0) for name in names]
    return order, len(found) == len(names) or list(given) == list(names)


def _in_order(table: Any, columns: list[str], names: Sequence[str], monitor: Monitor) -> Any:
    if len(columns) != len(names) and not (names and all(columns.count(name) == 1 for name in names)):
        return table
    order, by_name = order_by_name(columns, names)
    if not by_name:
        taken = listed([columns[place] for place in order])
        monitor.warn(f"The columns {taken} are taken for the covariates {listed(names)}.")
    return np.asarray(table)[:, order]


def covariate_table(
    covariates: Any, points: Points, names: Sequence[str] | None, monitor: Monitor
) -> tuple[FloatArray, tuple[str, ...]]:
    """An (n, p) array from ``None``, a table, or a function of the points, and the covariates' names.

    Without ``names``, they are those of the table's columns, or else 1, 2, …
    """
    given = covariates(points) if callable(covariates) else covariates
    columns = _column_names(given)
    if names is not None:
        names = [*map(str, names)]
        given = _in_order(given, columns, names, monitor) if columns else given
    table = np.empty((len(points), 0)) if covariates is None else as_numbers(given, "covariates")
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or len(table) != len(points):
        raise InputError(
            f"The covariates need one row for each of the {len(points):,} locations, not shape {table.shape}."
        )
    if names is None:
        names = columns or [str(number + 1) for number in range(table.shape[1])]
    return table, tuple(names)
