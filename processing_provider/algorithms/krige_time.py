"""variowarp:krigetime"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameter_sets as sets
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class KrigeTime(Algorithm):
    """Maps a value through time, and fills the gaps in each station's record.

    Choose the points, the field and the date field, and run. The table has a row for each station and date. Dates may
    be irregular, and differ between stations. They may be text in most spellings, or plain numbers such as years.

    Each map uses the dates around it too, and each station's own level. A yearly, weekly or daily cycle is found and
    used, and a long record shows which neighbours its station follows. That helps most in filling a station's gaps: ask
    for the points, and each row that has a date but no value gets its prediction. Dates beyond the data are forecasts,
    which tend to each station's usual value for the season.

    For concentrations that span orders of magnitude, ask for the median.

    The rasters have a band for each date. From QGIS 3.38 they follow the time slider. In earlier versions, save to a
    .nc file and add that as a mesh layer.

    Save the model for probabilities, simulations, or the series of a catchment's mean.
    """

    identifier = "krigetime"
    title = "Krige in time"
    section = "kinds"
    keywords = "space-time, spatiotemporal, time series, gap filling, gauges, monitoring wells, forecast, seasons"

    def declare(self) -> list[p.Parameter]:
        return sets.with_third_axis(
            p.field("TIME_FIELD", "Date field", "INPUT", "When each value was measured.", optional=False),
            p.text(
                "TIMES",
                "Dates to map",
                "Such as 2023-01-30; 2023-02-01 to 2023-12-01 by month. By default the data's own, if they are few or "
                "regular, and else a round step.",
            ),
            p.date_order(),
            p.cycles(),
        )

    def perform(self, job: Job) -> None:
        job.krige_with_axis("TIMES")
