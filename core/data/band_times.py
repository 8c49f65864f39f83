"""The times for which a raster's named bands stand."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timezone

from ..errors import InputError
from ..monitor import Monitor
from ..text.dates import read_dates
from ..text.periods import read_periods

_YEAR = re.compile(r"(1[6-9]|2[0-2])\d\d(\.\d+)?")


def _decimal_year(text: str) -> datetime:
    year, share = divmod(float(text), 1)
    start = datetime(int(year), 1, 1)
    return (start + share * (start.replace(year=start.year + 1) - start)).replace(microsecond=0)


def band_times(names: Sequence[str]) -> list[datetime] | None:
    """When each band begins, if all the names are dates, periods of a given year, or years. No zone means UTC.

    >>> [str(each.date()) for each in band_times(["2022-Q4", "2023-Q1"])]
    ['2022-10-01', '2023-01-01']
    """
    moments = None
    if all(_YEAR.fullmatch(name) for name in names):
        moments = [*map(_decimal_year, names)]
    elif not any(name.isdigit() and len(name) < 6 for name in names):
        with suppress(InputError):
            moments = _starts(names, Monitor().quiet())
    return moments and [moment if moment.tzinfo else moment.replace(tzinfo=timezone.utc) for moment in moments]


def _starts(names: Sequence[str], monitor: Monitor) -> list[datetime] | None:
    if moments := read_dates(names, "", monitor):
        return moments
    periods = read_periods(names, "", monitor)
    return [period.start for period in periods] if periods and all(period.year for period in periods) else None
