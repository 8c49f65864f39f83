"""The format's fields, by name: a writer and a reader for each part of a model. docs/model-file.md describes them.

The quoted names are the format. The classes behind them may change freely, but for the fields of terms and features.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..covariance import CovarianceModel, Feature, Term
from ..covariance.station_parameters import Profile, StationParameters
from ..data.axis import Axis, AxisNotes
from ..data.barriers import Shores
from ..data.batches import Batches
from ..data.counts import Counts
from ..data.effects import Coding, Effects
from ..data.transform import Bend, Tail, Transform
from ..data.trend import Term as TrendTerm
from ..data.trend import Trend
from ..deformation.domain import Domain
from ..deformation.lattice import Lattice
from ..deformation.mapping import Deformation
from ..deformation.node_field import NodeField
from ..deformation.registration import Warps
from ..estimation.weights import Decision
from ..families import FAMILIES
from ..fitted import Alignment, Fitted, Outliers, Region, Skill, Space
from ..frame import Anisotropy, Frame
from ..geometry.ground import Ground
from ..geometry.projection import Crs, Projection
from ..geometry.walls import Walls
from ..matern import Covariance
from ..partition import Partition
from ..search import Evidence
from ..sites import Sites
from ..text.variograms import parse_variogram, variogram_text
from .fields import Fields
from .migrations import Document


class UnknownPartError(Exception):
    """The file names a kind of term or feature that no imported module defines."""


def written_model(fitted: Fitted) -> Document:
    """A model as plain values and arrays."""
    return {
        "method": fitted.method,
        "value_name": fitted.value_name,
        "space": _written_space(fitted.space),
        "extent": fitted.extent,
        "sites": _written_sites(fitted.sites),
        "outliers": _written_outliers(fitted.outliers),
        "smoothness": fitted.model.smoothness,
        "terms": [*map(_written_part, fitted.model.terms)],
        "coefficients": fitted.coefficients,
        "coefficient_covariance": fitted.coefficient_covariance,
        "deformation": fitted.deformation and _written_deformation(fitted.deformation),
        "orientation": fitted.orientation,
        "neighbours": fitted.neighbours,
        "by_records": fitted.by_records,
        "partition": _written_partition(fitted.partition),
        "regions": [*map(_written_region, fitted.regions)],
        "alignment": fitted.alignment and _written_alignment(fitted.alignment),
        "evidence": [*map(_written_evidence, fitted.evidence)],
        "decisions": [*map(_written_decision, fitted.decisions)],
        "widening": fitted.widening,
        "widening_sd": fitted.widening_sd,
        "skill": fitted.skill and _written_skill(fitted.skill),
        "secondary": [*map(written_model, fitted.secondary)],
        "warnings": fitted.warnings,
        "estimation": fitted.estimation,
        "given_variogram": variogram_text(fitted.given, 12) if fitted.given else "",
        "station_names": list(fitted.station_names),
        "ground": _written_ground(fitted.ground),
    }


def read_model(fields: Fields) -> Fitted:
    """The inverse of :func:`written_model`."""
    return Fitted(
        method=fields.text("method"),
        value_name=fields.text("value_name"),
        space=_read_space(fields.part("space")),
        extent=fields.numbers("extent"),
        sites=_read_sites(fields.part("sites")),
        outliers=_read_outliers(fields.part("outliers")),
        model=_read_covariance_model(fields),
        coefficients=fields.numbers("coefficients"),
        coefficient_covariance=fields.numbers("coefficient_covariance"),
        deformation=fields.optional("deformation", _read_deformation),
        orientation=fields.numbers("orientation"),
        neighbours=fields.whole("neighbours"),
        by_records=fields.flag("by_records"),
        partition=_read_partition(fields.part("partition")),
        regions=fields.each("regions", _read_region),
        alignment=fields.optional("alignment", _read_alignment),
        evidence=fields.each("evidence", _read_evidence),
        decisions=fields.each("decisions", _read_decision),
        widening=fields.number("widening"),
        widening_sd=fields.number("widening_sd"),
        station_names=fields.texts("station_names"),
        skill=fields.optional("skill", _read_skill),
        secondary=fields.each("secondary", read_model),
        warnings=fields.texts("warnings"),
        estimation=fields.text("estimation"),
        given=parse_variogram(text) if (text := fields.text("given_variogram")) else None,
        ground=_read_ground(fields.part("ground")),
    )


def _written_ground(ground: Ground) -> Document:
    outline = None if ground.outline is None else Partition.from_clean([ground.outline], [""])
    return {"outline": _written_partition(outline), "max_distance": ground.max_distance}


def _read_ground(fields: Fields) -> Ground:
    outline = fields.optional("outline", _read_partition)
    return Ground(None if outline is None else outline.polygons[0], fields.number_or_none("max_distance"))


def _written_fields(part: Any) -> Document:
    return {each.name: getattr(part, each.name) for each in dataclasses.fields(part)}


def _read_fields(kind: Any, fields: Fields) -> Any:
    return kind(**{each.name: fields.of_type(each.name, str(each.type)) for each in dataclasses.fields(kind)})


def _written_part(part: Term | Feature) -> Document:
    """Any term or feature: its kind, and its fields by their names."""
    return {"kind": part.kind, **_written_fields(part)}


def _read_part(kinds: Mapping[str, Any], fields: Fields) -> Any:
    """The file can name only the kinds that are known here."""
    kind = fields.text("kind")
    if kind not in kinds:
        raise UnknownPartError(kind)
    return _read_fields(kinds[kind], fields)


def _read_covariance_model(fields: Fields) -> CovarianceModel:
    return CovarianceModel(fields.each("terms", partial(_read_part, Term.kinds)), fields.number("smoothness"))


def _written_axis(axis: Axis) -> Document:
    notes = {"zone": axis.notes.zone, "downward": axis.notes.downward, "unit": axis.notes.unit}
    return {"kind": axis.kind, "origin": axis.origin, "unit": axis.unit, "levels": axis.levels, "notes": notes}


def _read_axis(fields: Fields) -> Axis:
    own = fields.part("notes")
    downward = own.flag("downward") if own.has("downward") else None
    notes = AxisNotes(own.number_or_none("zone"), downward, own.text("unit"))
    return Axis(fields.text("kind"), fields.number("origin"), fields.number("unit"), fields.numbers("levels"), notes)


def _written_space(space: Space) -> Document:
    frame = space.frame
    return {
        "projection": _written_projection(space.projection),
        "frame": {"origin": frame.origin, "matrix": frame.matrix, "unit": frame.unit},
        "anisotropy": _written_anisotropy(space.anisotropy),
        "transform": _written_transform(space.transform),
        "waters": space.domain and _written_domain(space.domain),
        "centre": space.centre,
        "scale": space.scale,
        "trend": _written_trend(space.trend),
        "axis": space.axis and _written_axis(space.axis),
        "features": [*map(_written_part, space.features)],
        "directions": space.directions and _written_deformation(space.directions),
        "character": space.station_parameters and _written_fields(space.station_parameters),
        "profile": space.profile and _written_fields(space.profile),
        "counts": space.counts and _written_fields(space.counts),
        "floor": space.bounded[0],
        "ceiling": space.bounded[1],
    }


def _read_space(fields: Fields) -> Space:
    frame = fields.part("frame")
    return Space(
        projection=_read_projection(fields.part("projection")),
        frame=Frame(frame.numbers("origin"), frame.numbers("matrix"), frame.number("unit")),
        anisotropy=fields.optional("anisotropy", _read_anisotropy),
        transform=_read_transform(fields.part("transform")),
        domain=fields.optional("waters", _read_domain),
        centre=fields.number("centre"),
        scale=fields.number("scale"),
        trend=_read_trend(fields.part("trend")),
        axis=fields.optional("axis", _read_axis),
        features=fields.each("features", partial(_read_part, Feature.kinds)),
        directions=fields.optional("directions", _read_deformation),
        station_parameters=fields.optional("character", partial(_read_fields, StationParameters)),
        profile=fields.optional("profile", partial(_read_fields, Profile)),
        counts=fields.optional("counts", partial(_read_fields, Counts)),
        bounded=(fields.flag("floor"), fields.flag("ceiling")),
    )


def _written_trend(trend: Trend) -> Document:
    table = [(term.centre, term.scale, term.code or 0, term.reference or 0, term.sd**-2) for term in trend.terms]
    centre, scale, codes, references, precisions = np.array(table, dtype=float).reshape(-1, 5).T
    return {
        "kind": trend.kind,
        "covariate_names": trend.covariate_names,
        "classes": np.array(trend.classes, dtype=np.int64),
        "interpolated": trend.interpolated,
        "columns": trend.columns,
        "centre": centre,
        "scale": scale,
        "codes": codes,
        "references": references,
        "precisions": precisions,
        "effects": trend.effects and _written_effects(trend.effects),
        "batches": trend.batches and _written_batches(trend.batches),
    }


def _read_trend(fields: Fields) -> Trend:
    classes = tuple(fields.wholes("classes").tolist())
    columns = fields.wholes("columns").tolist()
    table = np.column_stack([*map(fields.numbers, ("centre", "scale", "codes", "references"))]).reshape(len(columns), 4)
    terms = [
        TrendTerm(column, *(row if column in classes else row[:2])) for column, row in zip(columns, table.tolist())
    ]
    precisions = fields.numbers("precisions").reshape(len(columns)).tolist()
    terms = [replace(term, sd=each**-0.5) if each > 0 else term for term, each in zip(terms, precisions)]
    return Trend(
        kind=fields.text("kind"),
        covariate_names=fields.texts("covariate_names"),
        classes=classes,
        terms=tuple(terms),
        interpolated=fields.flag("interpolated"),
        effects=fields.optional("effects", _read_effects),
        batches=fields.optional("batches", _read_batches),
    )


def _written_effects(effects: Effects) -> Document:
    return {
        "codings": [{"column": each.column, "levels": each.levels, "scores": each.scores} for each in effects.codings],
        "curved": effects.curved,
        "examples": effects.examples,
        "relevance": effects.relevance,
        "variances": effects.variances,
        "interaction_variance": effects.interaction_variance,
        "matrix": effects.matrix,
        "usual_rest": effects.usual_rest,
    }


def _read_coding(fields: Fields) -> Coding:
    return Coding(fields.whole("column"), fields.numbers("levels"), fields.numbers_or_none("scores"))


def _read_effects(fields: Fields) -> Effects:
    return Effects(
        codings=fields.each("codings", _read_coding),
        curved=fields.wholes("curved"),
        examples=fields.numbers("examples"),
        relevance=fields.numbers("relevance"),
        variances=fields.numbers("variances"),
        interaction_variance=fields.number("interaction_variance"),
        matrix=fields.numbers("matrix"),
        usual_rest=fields.number("usual_rest"),
    )


def _written_batches(batches: Batches) -> Document:
    return {
        "names": batches.names,
        "offsets": batches.offsets,
        "variance": batches.variance,
        "columns": batches.columns,
        "rest": batches.rest,
    }


def _read_batches(fields: Fields) -> Batches:
    names = fields.texts("names")
    offsets = fields.numbers("offsets")
    return Batches(names, offsets, fields.number("variance"), fields.whole("columns"), fields.number("rest"))


def _written_projection(projection: Projection) -> Document:
    crs = projection.crs
    return {
        "crs": {
            "wkt": crs.wkt,
            "kind": crs.kind,
            "semi_major": crs.semi_major,
            "flattening": crs.flattening,
            "degrees": crs.degrees,
        },
        "longitude": projection.longitude,
        "latitude": projection.latitude,
        "globe": projection.globe,
    }


def _read_projection(fields: Fields) -> Projection:
    crs = fields.part("crs")
    return Projection(
        Crs(crs.text("wkt"), crs.text("kind"), *map(crs.number, ("semi_major", "flattening", "degrees"))),
        fields.number("longitude"),
        fields.number("latitude"),
        fields.flag("globe"),
    )


def _written_anisotropy(anisotropy: Anisotropy | None) -> Document | None:
    return None if anisotropy is None else {"azimuth": float(anisotropy.azimuth), "ratio": float(anisotropy.ratio)}


def _read_anisotropy(fields: Fields) -> Anisotropy:
    return Anisotropy(fields.number("azimuth"), fields.number("ratio"))


def _written_transform(transform: Transform) -> Document:
    bend = transform.bend
    tail = transform.tail
    lower, upper = (end if math.isfinite(end) else None for end in (transform.lower, transform.upper))
    return {
        "name": transform.name,
        "power": transform.power,
        "lower": lower,
        "upper": upper,
        "bend": bend and {"origin": bend.origin, "pivot": bend.pivot, "low": bend.low, "high": bend.high},
        "tail": tail and {"start": tail.start, "turn": tail.turn, "share": tail.share},
    }


def _read_transform(fields: Fields) -> Transform:
    return Transform(
        name=fields.text("name"),
        power=fields.number_or_none("power"),
        lower=fields.number("lower") if fields.has("lower") else -math.inf,
        upper=fields.number("upper") if fields.has("upper") else math.inf,
        bend=fields.optional("bend", lambda bend: Bend(*map(bend.number, ("origin", "pivot", "low", "high")))),
        tail=fields.optional("tail", lambda tail: Tail(*map(tail.number, ("start", "turn", "share")))),
    )


def _written_sites(sites: Sites) -> Document:
    return {
        "points": sites.points,
        "values": sites.values,
        "design": sites.design,
        "counts": sites.counts,
        "scatter": sites.scatter,
        "extra": sites.extra,
        "sides": sites.sides,
        "limits": sites.limits,
        "errors": sites.errors,
        "along": sites.along,
        "nodes": sites.nodes,
        "shifts": sites.shifts,
        "surveys": sites.surveys,
    }


def _read_sites(fields: Fields) -> Sites:
    points, values, design, counts = map(fields.numbers, ("points", "values", "design", "counts"))
    scatter, extra, limits = map(fields.numbers, ("scatter", "extra", "limits"))
    return Sites(
        points,
        values,
        design,
        counts,
        scatter,
        extra,
        fields.wholes("sides"),
        limits,
        fields.numbers_or_none("errors"),
        fields.numbers_or_none("nodes"),
        fields.numbers_or_none("shifts"),
        fields.numbers_or_none("surveys"),
        along=fields.numbers_or_none("along"),
    )


def _written_outliers(outliers: Outliers) -> Document:
    return {
        "rows": outliers.rows,
        "points": outliers.points,
        "values": outliers.values,
        "design": outliers.design,
        "reaches": outliers.reaches,
        "along": outliers.along,
    }


def _read_outliers(fields: Fields) -> Outliers:
    points, values, design, reaches = map(fields.numbers, ("points", "values", "design", "reaches"))
    return Outliers(fields.wholes("rows"), points, values, design, reaches, fields.numbers_or_none("along"))


def _written_covariance(covariance: Covariance) -> Document:
    return {
        "variance": covariance.variance,
        "range": covariance.range,
        "smoothness": covariance.smoothness,
        "nugget": covariance.nugget,
        "family": covariance.family,
    }


def _read_covariance(fields: Fields) -> Covariance:
    variance, length, smoothness, nugget = map(fields.number, ("variance", "range", "smoothness", "nugget"))
    return Covariance(variance, length, smoothness, nugget).of_family(FAMILIES[fields.text("family")].notation)


def _written_partition(partition: Partition | None) -> Document | None:
    if partition is None:
        return None
    return {"names": partition.names, "vertices": partition.vertices, "ring_table": partition.ring_table}


def _read_partition(fields: Fields) -> Partition:
    return Partition(fields.texts("names"), fields.numbers("vertices"), fields.wholes("ring_table"))


def _written_domain(domain: Domain) -> Document:
    inside, outside = map(_written_partition, (domain.shores.inside, domain.shores.outside))
    return {"inside": inside, "outside": outside, "unfolding": _written_deformation(domain.embedding)}


def _read_domain(fields: Fields) -> Domain:
    shores = Shores(fields.optional("inside", _read_partition), fields.optional("outside", _read_partition))
    return Domain(shores, _read_deformation(fields.part("unfolding")))


def _written_field(field: NodeField) -> Document:
    walls = field.walls and {"tails": field.walls.tails, "heads": field.walls.heads, "anchors": field.anchors}
    return {"nodes": field.nodes, "spacing": field.spacing, "walls": walls}


def _read_field(fields: Fields) -> NodeField:
    walls = fields.optional("walls", lambda own: Walls(own.numbers("tails"), own.numbers("heads")))
    anchors = fields.optional("walls", lambda own: own.wholes("anchors"))
    return NodeField(fields.numbers("nodes"), fields.number("spacing"), walls, anchors)


def _written_deformation(deformation: Deformation) -> Document:
    lattice = deformation.lattice
    return {
        "lattice": {"x": lattice.x, "y": lattice.y} if isinstance(lattice, Lattice) else None,
        "field": _written_field(lattice) if isinstance(lattice, NodeField) else None,
        "shift": deformation.shift,
        "offsets": deformation.offsets,
        "kernels": deformation.kernels,
    }


def _read_deformation(fields: Fields) -> Deformation:
    lattice = fields.optional("field", _read_field) or Lattice(*map(fields.part("lattice").numbers, ("x", "y")))
    kernels = fields.numbers_or_none("kernels")
    return Deformation(lattice, fields.numbers("shift"), fields.numbers("offsets"), kernels)


def _written_region(region: Region) -> Document:
    return {
        "name": region.name,
        "points": region.points,
        "covariance": _written_covariance(region.covariance),
        "pooled": region.pooled,
        "anisotropy": _written_anisotropy(region.anisotropy),
    }


def _read_region(fields: Fields) -> Region:
    return Region(
        fields.text("name"),
        fields.whole("points"),
        _read_covariance(fields.part("covariance")),
        fields.flag("pooled"),
        fields.optional("anisotropy", _read_anisotropy),
    )


def _written_alignment(alignment: Alignment) -> Document:
    warps = alignment.warps
    return {
        "covariances": [*map(_written_covariance, alignment.covariances)],
        "warps": {"distances": warps.distances, "warped": warps.warped, "horizon": warps.horizon},
        "groups": alignment.groups,
        "nmse": alignment.nmse,
        "strength": alignment.strength,
    }


def _read_alignment(fields: Fields) -> Alignment:
    warps = fields.part("warps")
    return Alignment(
        covariances=fields.each("covariances", _read_covariance),
        warps=Warps(warps.numbers("distances"), warps.numbers("warped"), warps.number("horizon")),
        groups=fields.wholes("groups"),
        nmse=fields.numbers("nmse"),
        strength=fields.number("strength"),
    )


def _written_evidence(evidence: Evidence) -> Document:
    return {
        "subject": evidence.subject,
        "points": evidence.points,
        "gain": evidence.gain,
        "p_value": evidence.p_value,
        "accepted": evidence.accepted,
    }


def _read_evidence(fields: Fields) -> Evidence:
    return Evidence(
        fields.text("subject"),
        fields.whole("points"),
        fields.number("gain"),
        fields.number("p_value"),
        fields.flag("accepted"),
    )


def _written_decision(decision: Decision) -> Document:
    return {
        "subject": decision.subject,
        "gain": decision.gain,
        "kept": decision.kept,
        "squared_error": decision.squared_error,
        "crps": decision.crps,
        "weight": decision.weight,
    }


def _read_decision(fields: Fields) -> Decision:
    return Decision(
        fields.text("subject"),
        fields.number("gain"),
        fields.flag("kept"),
        fields.number_or_none("squared_error"),
        fields.number_or_none("crps"),
        fields.number("weight"),
    )


def _written_skill(skill: Skill) -> Document:
    return dict(vars(skill))


def _read_skill(fields: Fields) -> Skill:
    error, inverse_distance, plain_mean = map(fields.number, ("error", "inverse_distance", "plain_mean"))
    return Skill(error, inverse_distance, plain_mean, fields.number_or_none("triangulation"), fields.text("where"))
