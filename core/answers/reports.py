"""The report of any answer. matplotlib is loaded only when one is written."""

from __future__ import annotations

import os
from typing import Any

from ..monitor import Monitor
from .contour_map import ContourMap
from .stations import Stations
from .sums import Sums
from .zones.plan import Plan


def write_report(
    found: Sums | ContourMap | Stations | Plan, path: str | os.PathLike[str], monitor: Monitor, title: str
) -> None:
    """One HTML file."""
    from .contour_report import write_contour_report
    from .stations_report import write_stations_report
    from .sums_report import write_sums_report
    from .zones.report import write_zones_report

    writers: dict[type, Any] = {
        Sums: write_sums_report,
        ContourMap: write_contour_report,
        Stations: write_stations_report,
        Plan: write_zones_report,
    }
    writers[type(found)](found, path, title, monitor)
