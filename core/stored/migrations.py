"""Bringing the document of an earlier format up to the current one."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

Document = dict[str, Any]


def _from_format_1(model: Document) -> Document:
    """Format 2 only adds fields. These values make them do nothing."""
    model.update(second_scale=None, decisions=[], widening=1.0, secondary=[])
    trend = model["space"]["trend"]
    columns = np.arange(len(trend["covariate_names"]), dtype=np.int64)
    trend.update(
        classes=columns[:0], interpolated=False, columns=columns, codes=0.0 * columns, references=0.0 * columns
    )
    model["space"]["transform"].update(lower=None, upper=None, bend=None)
    model["space"].update(waters=None)
    model["space"]["projection"].update(globe=False)
    sites = model["sites"]
    zeros = np.zeros(len(sites["values"]))
    sites.update(extra=zeros, sides=zeros.astype(np.int64), limits=zeros)
    model["outliers"] = {name: sites[name][:0] for name in ("points", "values", "design")}
    model["outliers"].update(rows=sites["sides"][:0], reaches=zeros[:0])
    for region in model["regions"]:
        region.update(anisotropy=None)
    if model["deformation"]:
        model["deformation"].update(field=None, kernels=None, strength=1.0)
    return model


def _from_format_2(model: Document) -> Document:
    """Format 3 only adds fields. These values make them do nothing."""
    model.update(skill=None, secondary=[*map(_from_format_2, model["secondary"])], added=[], along=0.0)
    model["space"].update(axis=None, breaklines=None, floor=False, ceiling=False)
    model["sites"].update(along=None)
    model["outliers"].update(along=None)
    trend = model["space"]["trend"]
    trend.update(precisions=np.zeros(len(trend["columns"])), effects=None, batches=None)
    if bend := model["space"]["transform"]["bend"]:
        bend.update(tail=1.0)
    for decision in model["decisions"]:
        decision.update(crps=None, share=1.0)
    return model


def _from_format_3(model: Document) -> Document:
    """Nothing is known of a third axis beyond its numbers."""
    model.update(secondary=[*map(_from_format_3, model["secondary"])])
    if axis := model["space"]["axis"]:
        axis.update(notes={"zone": None, "downward": None, "unit": ""})
    return model


#: The first turns a document of format 1 into one of format 2, and so on. A released one never changes.
_MIGRATIONS: list[Callable[[Document], Document]] = [_from_format_1, _from_format_2, _from_format_3]
VERSION = len(_MIGRATIONS) + 1


def migrated(model: Document, version: int) -> Document:
    """The ``model`` of a file of this format, as the current format would hold it."""
    if version < 1:
        raise ValueError("there is no such format")
    for migration in _MIGRATIONS[version - 1 :]:
        model = migration(model)
    return model
