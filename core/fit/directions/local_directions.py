"""From the sources of direction to a fit under local kernels, if that earns its place.

The logarithms of the kernels, and of the variance, are a weighted sum of the sources' shapes. They are sought on the
map itself, since in a frame that is stretched one way, a bend the other way is hard to see.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arrays import FloatArray, Points
from ...deformation.mapping import Deformation
from ...deformation.straightening import straightening
from ...estimation.weights import Decision, price_of_found, weighed, weight_of
from ...monitor import Monitor
from ...neighbours.hold_out import HoldOut
from ...neighbours.layers import LayeredSpacing
from ...neighbours.spacing import Spacing
from ...partition import Partition
from ..preparation.cleaning import Prepared
from ..settings import Settings
from ..stationary.estimate import StationaryFit
from ..stationary.structure import ANISOTROPY, lies_on_a_line, under_anisotropy
from .sources import STRETCH, Source, Sources, blind_shape
from .strengths import Strengths, Trial

DIRECTIONS = "a direction that changes from place to place"
#: The weights are sought on this many of the hold-out's sites, and a source is first tried on the second number.
_SEARCHED, _SCREENED = 400, 200
#: The fit of large data takes longer anyway, so there a trial has one for each so many sites.
_SITES_FOR_ONE_MORE = 30
#: In that first trial, the triangles around a site, the log-likelihood that a source has to gain, and its weights.
_FIRST_TRIANGLES, _FIRST_GAIN = 100, 1.0
_WEAK, _STRONG = 0.35, 1.0


def with_local_directions(
    stationary: StationaryFit,
    prepared: Prepared,
    settings: Settings,
    given: Partition | None,
    monitor: Monitor,
) -> StationaryFit:
    """The fit with a field of local anisotropy, or as it was. It is weighed by what it adds to regions."""
    hints = prepared.hints
    if reason := against_directions(stationary, settings):
        if hints:
            monitor.warn(f"The direction lines and surface are not used, since {reason}.")
        return stationary
    seen = _sources_of(stationary)
    if seen is None:
        return stationary
    shows_shores, shows_data = (0.0, 0.0) if settings.is_for_regions else _first_look(seen, monitor)
    if not (hints or shows_shores or shows_data):
        return stationary
    on_map = seen
    if stationary.space.anisotropy:
        on_map = _sources_of(under_anisotropy(stationary, None, prepared, monitor)) or seen
    local = on_map.from_hints(hints)
    if shows_shores:
        local += on_map.from_shores()
    if shows_data:
        local += on_map.from_data()
    if not local:
        return stationary

    base = on_map.stationary
    overall = on_map.from_anisotropy(stationary.space.anisotropy)
    regional = on_map.in_place_of_regions(given) if shows_data else []
    sources = overall + regional + local
    trial = _trial(on_map, _SEARCHED, monitor)
    seeks_smoothness = settings.covariance.smoothness is None

    by_shape = {id(source.shape): source for source in sources}
    blind = {key: source.blind(base.sites.points, trial.hold_out) for key, source in by_shape.items()}

    def strengths_of(sources: list[Source]) -> Strengths:
        pairs = [(blind[id(source.shape)], use) for source in sources for use in source.uses]
        return trial.best([shape for shape, _ in pairs], [use for _, use in pairs], seeks_smoothness)

    strengths = strengths_of(sources)
    gain = strengths.log_posterior - strengths_of(overall + regional).log_posterior
    parameters = int(np.count_nonzero(strengths.weights[-len(local) :]))
    # Directions take the place of each given region's own anisotropy, which has two parameters.
    price = price_of_found(parameters + 2 * len(given or ()), trial.places)
    if not parameters or gain <= price:
        return stationary.with_decision(Decision(DIRECTIONS, gain, False))

    rich = _directed(on_map, sources, strengths, len(overall), 1.0, monitor)
    plain = stationary.held_out_like(base.sample, stationary.estimate, monitor)
    decision = weighed(DIRECTIONS, rich.held_out(monitor), plain, gain, price)
    decision = decision.times(1.0 if hints else max(shows_shores, shows_data))
    if not decision.kept:
        return stationary.with_decision(decision)
    if decision.weight < 1:
        rich = _directed(on_map, sources, strengths, len(overall), decision.weight, monitor)
    others = [each for each in stationary.decisions if each.subject != ANISOTROPY]
    return replace(rich, decisions=(*others, decision))


def against_directions(stationary: StationaryFit, settings: Settings) -> str:
    """Why no local direction is sought, if none is."""
    if settings.method != "refined":
        return "only the refined method has local directions"
    if not settings.dependence.seeks_anisotropy:
        return "the anisotropy, the range or the variogram is given, or no anisotropy is wanted"
    if stationary.sites.nodes is not None:
        return "polygons cannot show their worth"
    if stationary.sample.spacing.are_contours or lies_on_a_line(stationary):
        return "contours, or points on one line, cannot show their worth"
    return "they need a plane" if stationary.space.projection.globe else ""


def _sources_of(stationary: StationaryFit) -> Sources | None:
    """With a third axis there are none: its dates or levels together have given their directions already."""
    spacing = stationary.sample.spacing
    return Sources(stationary, spacing) if isinstance(spacing, (Spacing, LayeredSpacing)) else None


def _trial(sources: Sources, least: int, monitor: Monitor) -> Trial:
    count = max(least, len(sources.stationary.sites) // _SITES_FOR_ONE_MORE)
    return Trial(sources.stationary, sources.spacing.hold_out.first(count), monitor)


def _first_look(sources: Sources, monitor: Monitor) -> tuple[float, float]:
    """The weights of the shores and of the data, by a quick trial beside the fit as it is. Most fits end here."""
    shores = sources.from_shores()
    if not shores and not sources.gradients:
        return 0.0, 0.0
    points = sources.stationary.sites.points
    trial = _trial(sources, _SCREENED, monitor)
    members = trial.hold_out.neighbourhoods.members
    plain = trial.robust_score(np.zeros((*members.shape, 4)))

    def weight(shape: FloatArray) -> float:
        gain = trial.robust_score(_WEAK * shape @ STRETCH.matrix) - plain
        if gain > -_FIRST_GAIN:
            # Where the range is far shorter than the gaps, only a strong stretch reaches across them.
            gain = max(gain, trial.robust_score(_STRONG * shape @ STRETCH.matrix) - plain)
        return weight_of(gain, _FIRST_GAIN)

    shows_shores = max((weight(each.seen(points, trial.hold_out)) for each in shores), default=0.0)
    if sources.gradients is None:
        return shows_shores, 0.0
    return shows_shores, weight(blind_shape(sources.gradients, points, trial.hold_out, _FIRST_TRIANGLES))


def _directed(
    on_map: Sources, sources: list[Source], strengths: Strengths, overall: int, share: float, monitor: Monitor
) -> StationaryFit:
    """The fit under this share of the field. The rest is the plain fit's anisotropy: the first ``overall`` sources."""
    stationary = on_map.stationary
    lattice = on_map.lattice
    weights = iter(share * strengths.weights + (1 - share) * (np.arange(len(strengths.weights)) < overall))
    matrices = [np.sum([next(weights) * use.matrix for use in source.uses], axis=0) for source in sources]
    logs = np.sum([source.shape @ matrix for source, matrix in zip(sources, matrices)], axis=0)
    shift = np.zeros((lattice.size, 2))
    if stationary.space.is_flat:
        among = lattice.blurred(on_map.spacing.is_among(lattice.centres)[:, None] * 1.0, 0)[:, 0] + 1e-9
        shift = straightening(lattice, logs[:, :3], among)
    field = Deformation(lattice, shift, np.column_stack([logs[:, 3], np.zeros(len(logs))]), logs[:, :3])

    from_data = [(source, matrix) for source, matrix in zip(sources, matrices) if source.gradients]

    def blinding(hold_out: HoldOut, points: Points) -> FloatArray:
        source, matrix = from_data[0][0], sum(matrix for _, matrix in from_data)
        return (on_map.blinding if hold_out is on_map.spacing.hold_out else source.blinding(points, hold_out)) @ matrix

    covariance = stationary.estimate.covariance
    start = replace(
        covariance,
        range=covariance.range * math.exp(share * strengths.log_range),
        smoothness=covariance.smoothness * math.exp(share * strengths.log_smoothness),
    )
    return stationary.with_directions(field, blinding if from_data else None, start, monitor)
