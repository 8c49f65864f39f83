"""The report of a change."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..geometry.polygons import Geometry
from ..monitor import Monitor
from ..prediction.conditions import Conditions
from ..prediction.polygon_totals import Totals
from ..report import page
from .pictures import coarse_cells, draw_cells
from .wording import amount

_MOST_ROWS = 200


def _volumes(by_level: Mapping[str, Totals]) -> list[str]:
    def cell(row: Any) -> str:
        return f"{amount(row[0])} ({amount(row[1])} to {amount(row[2])})"

    rows = [
        [
            " ".join(filter(None, (str(row + 1), level))),
            *(cell(each[row]) for each in (own.volume_below, own.volume_above, own.total)),
            *(amount(each[row]) for each in (own.sure_below, own.sure_above)),
        ]
        for level, own in by_level.items()
        for row in np.flatnonzero(np.isfinite(own.area))[:_MOST_ROWS].tolist()
    ]
    return [
        page.heading("Volumes"),
        page.table(["Polygon", "Cut", "Fill", "Net", "Significant cut", "Significant fill"], rows[:_MOST_ROWS]),
        page.paragraph(
            "Brackets hold the 95% intervals. The cut and the fill are the expected ones, so they include change that "
            "may lie unseen between the points. The significant volumes count only the change that the data show. "
            "All are the change times the area, in the units of the data and of the coordinates."
        ),
    ]


def write_change_report(
    change: Any,
    conditions: Conditions,
    mask: Geometry | None,
    volumes: Mapping[str, Totals] | None,
    path: str | os.PathLike[str],
    title: str,
    monitor: Monitor,
) -> None:
    """Maps of the change, at the last of any dates or depths, and the ``volumes`` at each."""
    grid, xy = coarse_cells(change, mask)
    given = replace(conditions, at=change.levels_[-1] if change.axis_ else None).keywords
    mean, sd, lower, upper = change.predict_interval(xy, noise=False, monitor=monitor.quiet(), **given)
    is_sure = (lower > 0) | (upper < 0)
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
