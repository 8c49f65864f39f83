"""Sites with the likelihood that suits them, and the hold-out of a fit at the distances of the map."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable, cast

import numpy as np

from ..arrays import FloatArray, Points
from ..monitor import Monitor
from ..neighbours.axis import AxisSpacing
from ..neighbours.channel import UpAndDown
from ..neighbours.hold_out import HoldOut
from ..neighbours.layers import LayeredSpacing
from ..neighbours.search import Neighbourhoods, given_earlier
from ..neighbours.spacing import Spacing
from ..neighbours.surroundings import Surroundings
from ..runtime.threads import ahead
from ..sites import Sites
from .estimator import Estimate
from .held_out import HeldOut, Units, repeats
from .weights import Decision, price_of, weighed

#: The paper's method: most sites for the exact likelihood, and neighbours and densities beyond.
_PLAIN = 500, 20, 12_000
#: The same where densities are chosen by the scale of the map. More would sharpen estimates that do not limit the map.
_WEIGHED = 300, 15, 4000
#: Neighbours and densities with a third axis.
_WITH_AXIS = 26, 3000
_LEAST_DENSITIES = 400
#: Densities with which more structure is tried out. What gains too little to show in these would not show in the map.
_TRIAL_DENSITIES = 1500
#: In a channel, so many of the hold-out's densities are added.
_ACROSS_GAPS = 400


@dataclass(frozen=True)
class Sample:
    """``neighbourhoods`` are those of a Vecchia likelihood, or ``None`` for the exact one."""

    sites: Sites
    spacing: Spacing | LayeredSpacing | AxisSpacing
    surroundings: Surroundings
    neighbourhoods: Neighbourhoods | None
    units: Units
    #: Where the sites hold only what a trend leaves, the same with that trend.
    with_trend: Sites | None = None
    #: Where kernels were found from the data: how those of a hold-out's members change without its hidden points.
    blinding: Callable[[HoldOut, Points], FloatArray] | None = None
    #: In a channel, the hold-out's further neighbours.
    up_and_down: UpAndDown | None = None

    @classmethod
    def of(
        cls,
        sites: Sites,
        units: Units,
        by_scale: bool,
        exact: bool,
        monitor: Monitor,
        parts: int = 1,
        period: float | None = None,
    ) -> Sample:
        """Unless weighed ``by_scale``, all sites count alike. They may be one of several ``parts`` of the data.

        The ``period`` is that of their longest cycle, if they have one.
        """
        most_exact, neighbours, most = _WEIGHED if by_scale else _PLAIN
        most = max(most // parts, _LEAST_DENSITIES)
        outline = units.outline if parts == 1 else None
        spacing: Spacing | LayeredSpacing | AxisSpacing
        neighbourhoods: Neighbourhoods | None
        if sites.along is not None:
            spacing = AxisSpacing(sites, sites.along, monitor, period)
            neighbourhoods = spacing.neighbourhoods(*_WITH_AXIS)
        elif sites.layers is not None:
            spacing = LayeredSpacing(sites, sites.layers, monitor, outline)
            neighbourhoods = spacing.neighbourhoods(neighbours, most)
        else:
            spacing = Spacing(sites.points, sites.recorded, monitor, sites.elsewhere, outline)
            if exact or (len(sites) <= min(most_exact, most // 4) and (not by_scale or spacing.is_even)):
                neighbourhoods = None
            elif by_scale:
                neighbourhoods = spacing.neighbourhoods(neighbours, most)
            else:
                neighbourhoods = given_earlier(sites.places, neighbours, most, monitor)
        sample = cls(sites, spacing, Surroundings(sites, spacing, monitor), neighbourhoods, units)
        return sample if sites.in_channel is None else sample._in_channel(monitor)

    def _in_channel(self, monitor: Monitor) -> Sample:
        """Steps within a section say nothing of the way to the next. So the hold-out's densities are added."""
        up_and_down = UpAndDown(self.sites, self.spacing.hold_out, monitor)
        across_gaps = up_and_down.hold_out.first(_ACROSS_GAPS).neighbourhoods
        neighbourhoods = self.neighbourhoods and self.neighbourhoods[:_TRIAL_DENSITIES].mixed_with(across_gaps)
        return replace(self, neighbourhoods=neighbourhoods, up_and_down=up_and_down)

    @property
    def hold_out(self) -> HoldOut:
        """The spacing's, with any neighbours along a channel."""
        return self.up_and_down.hold_out if self.up_and_down else self.spacing.hold_out

    def look_ahead(self, seeks_outliers: bool, seeks_structure: bool) -> None:
        """Start on what the hold-out will need, and on what the searches for outliers, directions and regions will."""
        count = len(self.sites)
        if seeks_outliers and self.sites.layers is None:
            ahead(lambda: self.surroundings.nearest(self.sites), count)
        if self.sites.along is not None:
            return
        ahead(lambda: self.spacing.hold_out, count)
        if seeks_structure:
            ahead(lambda: self.surroundings.meshes, count)
            ahead(lambda: self.surroundings.sequence, count)
        if isinstance(spacing := self.spacing, Spacing):
            ahead(lambda: spacing.map_probes, count)

    @property
    def size(self) -> int:
        """The number of densities in the likelihood."""
        return len(self.neighbourhoods or self.sites)

    def enlarged(self, most: int) -> Sample:
        """With up to this many weighed densities, for a fit of many parameters."""
        if self.neighbourhoods is None or not len(self.neighbourhoods) < min(most, len(self.spacing.weighed)):
            return self
        return replace(self, neighbourhoods=self.spacing.neighbourhoods(self.neighbourhoods.members.shape[1] - 1, most))

    def deformed(self, coordinates: Points, kernels: FloatArray | None = None) -> Sample:
        """The sample with its sites in a deformed space."""
        return replace(self, sites=self.sites.in_deformed_space(coordinates, kernels))

    def first(self, count: int) -> Sample:
        """With at most so many densities, if they are local ones."""
        is_whole = self.neighbourhoods is None or self.size <= count
        return self if is_whole else replace(self, neighbourhoods=cast(Neighbourhoods, self.neighbourhoods)[:count])

    @cached_property
    def trial(self) -> Sample:
        """With fewer densities, if there are many."""
        return self.first(_TRIAL_DENSITIES)

    def held_out(self, estimate: Estimate, monitor: Monitor, hold_out: HoldOut | None = None) -> HeldOut:
        """What an estimate predicts where sites are hidden from as far off as the map's cells have their data."""
        if hold_out and self.up_and_down:
            hold_out = self.up_and_down.added_to(hold_out)
        hold_out = hold_out or self.hold_out
        sites = self.sites
        neighbourhoods = hold_out.neighbourhoods
        if self.blinding:
            sites, estimate, neighbourhoods = estimate.on_copies(
                sites, neighbourhoods, self.blinding(hold_out, sites.points)
            )
        errors, variances = estimate.left_out(sites, neighbourhoods, monitor)
        sites = (self.with_trend or self.sites).take(hold_out.neighbourhoods.sites)
        mean = sites.values - errors
        # A censored site's extra variance stands for its limit, and is no part of its value.
        variances = np.maximum(variances - np.where(sites.sides, sites.extra, 0), 1e-12)
        return HeldOut(hold_out, sites, mean, np.sqrt(variances), self.units)

    def decide(self, subject: str, rich: Estimate, plain: Estimate, monitor: Monitor) -> Decision:
        """The weight of what the ``rich`` estimate has beyond the ``plain`` one."""
        gain = rich.log_posterior - plain.log_posterior
        price = price_of(len(rich.parameters) - len(plain.parameters), self.size)
        if gain <= price:
            return Decision(subject, gain, False)
        richer, plainer = self.held_out(rich, monitor), self.held_out(plain, monitor)
        # A place counts once, however often it was visited. The priors count once as it is.
        gain -= (rich.evaluation.value - plain.evaluation.value) * (1 - 1 / repeats(richer, plainer))
        return weighed(subject, richer, plainer, gain, price)
