"""The report of a change."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..geometry.polygons import Geometry
from ..monitor import Monitor
from ..prediction.conditions import Conditions
from ..report import page
from .comparable import significance
from .pictures import coarse_cells, draw_cells
from .sums import Sums
from .wording import amount, in_brackets

_MOST_ROWS = 200


def _volumes(sums: Sums) -> list[str]:
    (found,) = sums.by_field.values()
    names = [" ".join(filter(None, (name, level))) for name in sums.names[:_MOST_ROWS] for level in sums.levels]
    rows = [
        [
            name,
            *(in_brackets(each[row].ravel()) for each in (found.volume_below, found.volume_above, found.total)),
            *(amount(each[row, 0]) for each in (found.sure_below, found.sure_above)),
        ]
        for row, name in enumerate(names)
        if np.isfinite(found.area[row])
    ]
    return [
        page.heading(f"Volumes ({sums.units.volume})" if sums.units.volume else "Volumes"),
        page.table(["Polygon", "Cut", "Fill", "Net", "Significant cut", "Significant fill"], rows[:_MOST_ROWS]),
        page.paragraph(
            "Brackets hold the 95% intervals. The cut and the fill are the expected ones, so they include change that "
            "may lie unseen between the points. Where the change is confined to a few spots, both lie in the lower "
            "part of their intervals. The significant volumes count only the change that the data show. "
            "All are the change times the area, in the units of the data and of the coordinates."
        ),
    ]


def write_change_report(
    change: Any,
    conditions: Conditions,
    mask: Geometry | None,
    volumes: Sums | None,
    path: str | os.PathLike[str],
    title: str,
    monitor: Monitor,
) -> None:
    """Maps of the change, at the last of any dates or depths, and the ``volumes`` at each."""
    grid, xy = coarse_cells(change, mask)
    given = replace(conditions, at=change.levels_[-1] if change.axis_ else None).keywords
    mean, sd, lower, upper = change.predict_interval(xy, noise=False, monitor=monitor.quiet(), **given)
    is_sure = np.abs(significance(lower, upper)) == 1
    most = float(np.nanquantile(np.abs(mean), 0.99)) or 1.0
    draw = partial(draw_cells, crs=change.crs_, grid=grid)
    signed = {"cmap": "RdBu", "vmin": -most, "vmax": most}
    plots = [
        page.plot("Change", partial(draw, cells=mean, **signed), "Red is cut, and blue is fill."),
        page.plot("Uncertainty", partial(draw, cells=sd, cmap="magma_r"), "The standard deviation of the change."),
        page.plot(
            "Significant change",
            partial(draw, cells=mean * is_sure, **signed),
            "The change where its 95% interval leaves out zero. Chance alone can mark up to 5% of the ground.",
        ),
    ]
    lead = f"{change.how_} The change is significant on {is_sure[np.isfinite(mean)].mean():.0%} of the map."
    page.write_page(
        path, title, [page.paragraph(lead, lead=True), *(_volumes(volumes) if volumes else ()), page.gallery(plots)]
    )
