"""The automatic choices that only a finished model can show the worth of: found regions, directions and the curve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...arrays import FloatArray
from ...monitor import Monitor
from ...partition import Partition
from ...variogram.check import repeats
from ...variogram.decision import CLEARLY, HARMLESS, STRUCTURE, Decision, weighed
from ..directions.weighing import DIRECTIONS, with_local_directions
from ..preparation.cleaning import Prepared
from ..settings import Settings
from ..stationary.estimate import StationaryFit
from ..stationary.structure import with_overall_structure
from ..stationary.transform import CURVE, weigh_curve_again
from .methods import SpatialModel, deformed, with_regions, without_deformation
from .regions import whole_area

#: On a stationary field, the search for a border gains as much log-likelihood as about this many parameters would.
_BORDER_PARAMETERS = 8
#: Structure that cuts the squared error by this share makes another model of it.
_LARGE_CHANGE = 0.3
#: Directions that cut it by this share need no rival, whose search would take as long as all the rest of the fit.
_BEYOND_RIVALS = 0.5


def with_weighed_choices(
    model: SpatialModel,
    undirected: StationaryFit,
    straight: StationaryFit,
    given: Partition | None,
    prepared: Prepared,
    settings: Settings,
    monitor: Monitor,
) -> SpatialModel:
    """The curve was weighed before there were regions. If that has left it open, it is weighed again,
    against a whole model that is built on the ``straight`` fit."""
    model = _with_weighed_regions(model, prepared.extent, settings, monitor)
    model = _with_weighed_directions(model, undirected, given, prepared.extent, settings, monitor)
    decisions = (*model.stationary.decisions, *model.decisions)
    if not model.stationary.space.transform.bend or not _leave_the_curve_open(decisions):
        return model
    quiet = monitor.quiet()
    straight = with_overall_structure(straight, prepared, quiet)
    if model.stationary.space.directions:
        straight = with_local_directions(straight, prepared, settings, given is not None, quiet, model.stationary)
    rival = _rival_on(straight, given, prepared.extent, settings, quiet)
    decision = weigh_curve_again(model.stationary, model.estimate, straight, rival.estimate, monitor)
    if not decision.kept:
        model = rival
    return replace(model, stationary=model.stationary.with_decision(decision))


def _rival_on(
    stationary: StationaryFit, given: Partition | None, extent: FloatArray, settings: Settings, monitor: Monitor
) -> SpatialModel:
    """The finished model that another stationary fit leads to. It announces no stage."""
    model = with_regions(stationary, given, extent, settings, lambda stage, takes_place: monitor)
    return _with_weighed_regions(model, extent, settings, monitor)


def _leave_the_curve_open(decisions: Sequence[Decision]) -> bool:
    """Whether structure changed the predictions much, or was built on a curve that makes the CRPS worse.

    A curve may have been kept only to soften the beads that local directions remove, so those always count.
    """
    kept = [each for each in decisions if each.kept]
    structure = [each for each in kept if each.log_score is not None]
    if any(each.subject == DIRECTIONS or (each.squared_error or 0) < -_LARGE_CHANGE for each in structure):
        return True
    return bool(structure) and any(each.subject == CURVE and (each.crps or 0) > 0 for each in kept)


def _with_weighed_directions(
    model: SpatialModel,
    undirected: StationaryFit,
    given: Partition | None,
    extent: FloatArray,
    settings: Settings,
    monitor: Monitor,
) -> SpatialModel:
    """Local directions beat one covariance. But regions, or a second scale, may make more of that one."""
    directed = model.stationary
    if directed.space.directions is None:
        return model
    gains = [-(each.squared_error or 0) for each in directed.decisions if each.subject == DIRECTIONS]
    if max(gains) > _BEYOND_RIVALS and given is None and not settings.search.n_regions:
        return model
    rival = _rival_on(undirected, given, extent, settings, monitor.quiet())
    if not model.division.evidence:
        model = replace(model, division=replace(model.division, evidence=rival.division.evidence))
    if rival.estimate is undirected.estimate:
        return model
    held = undirected.held_out_like(directed, rival.estimate, monitor)
    own = directed.sample.held_out(model.estimate, monitor)
    if model.deformation:
        decision = weighed(f"{DIRECTIONS} on top of the regions", own, held, CLEARLY)
        better = model if decision.kept else rival
    else:
        # The check is blind to the directions, but has helped to find the regions. So the burden is on those.
        decision = weighed(f"regions or a second scale in place of {DIRECTIONS}", held, own, CLEARLY)
        better = rival if decision.kept else model
    return replace(better, decisions=(decision, *better.decisions))


def _with_weighed_regions(
    model: SpatialModel, extent: FloatArray, settings: Settings, monitor: Monitor
) -> SpatialModel:
    """The fit with as much of the found regions' contrasts as the check bears out, or the best without them."""
    stationary = model.stationary
    regions = model.division
    is_automatic = regions.found and settings.method == "refined" and not settings.search.n_regions
    fits = model.fits
    if not is_automatic or fits is None:
        return model
    whole = replace(whole_area(stationary, None, extent, monitor), evidence=regions.evidence)
    plain = without_deformation(stationary, whole, monitor)
    accepted = [test for test in regions.evidence if test.accepted]
    rich, simple = (stationary.sample.held_out(each.estimate, monitor) for each in (model, plain))
    gain = sum(test.gain for test in accepted) / repeats(rich, simple)
    decision = weighed("the regions that were found", rich, simple, STRUCTURE, gain, _BORDER_PARAMETERS * len(accepted))
    if decision.kept and (decision.squared_error or 0) > HARMLESS:
        decision = replace(decision, share=0.0)
    if not decision.kept:
        model = plain
    elif decision.share < 1:
        fits = fits.shrunk(decision.share, model.estimate.offsets)
        model = deformed(stationary, regions, fits, settings, monitor.quiet())
    return replace(model, decisions=(decision, *model.decisions))
