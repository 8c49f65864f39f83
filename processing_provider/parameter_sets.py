"""The sets of parameters that the algorithms share, for each kind of data."""

from __future__ import annotations

from . import compat
from . import parameters as p
from .parameters import Parameter

#: Settings that only amounts have.
FOR_AMOUNTS = (
    "TRANSFORM",
    "DETECTION_LIMIT",
    "BATCH_FIELD",
    "CENSORED_FIELD",
    "NEGATIVE_LIMITS",
    "LOWER_BOUND",
    "UPPER_BOUND",
    "POWER",
    "ERROR_FIELD",
    "EXPOSURE_FIELD",
    "PER",
    "TRIALS_FIELD",
    "FLOOR",
    "CEILING",
    "BREAKLINES",
    "BREAKLINE_FIELD",
    "MEAN",
    "VARIANCE",
    "NUGGET",
)


def kind(tip: str) -> Parameter:
    """What the values are."""
    return p.choice("KIND", "Kind of values", p.KINDS, tip, optional=True)


def period(label: str = "Period") -> Parameter:
    """That of directions."""
    parameter = p.number("PERIOD", label, "360 for directions, or 180 for axes such as strike.", 360)
    return parameter if label == "Period" else p.optional(parameter)


def speed_field(label: str = "Speed field") -> Parameter:
    """Tells calms from north."""
    return p.field(
        "SPEED_FIELD", label, "INPUT", "With directions. A point whose speed is 0 is a calm, and is skipped."
    )


def total() -> Parameter:
    """Makes several fields shares."""
    tip = "For shares, such as sand, silt and clay: 100, or 1. The results then sum to it at every place."
    return p.number("TOTAL", "Values: total of the fields", tip)


def shared() -> Parameter:
    """Whether many fields have one deformation."""
    tip = "Estimates regions, anisotropy and deformation once, from all the fields together."
    return p.switch("SHARED", "Regions: share between the fields", True, tip)


def any_kind(purpose: str, fields_tip: str) -> list[Parameter]:
    """The data of an algorithm that takes every kind, in time or with depth too."""
    points, values, *others = p.observations()
    tip = (
        "Automatic takes names for classes and compass words for directions, and tells from numbers if they look like "
        "codes or degrees."
    )
    return [
        points,
        values,
        kind(tip),
        *others,
        *p.advanced(
            p.field("TIME_FIELD", "Dates: date field", "INPUT", f"To {purpose} in time."),
            p.field("DEPTH_FIELD", "Depth: depth or top field", "INPUT", f"To {purpose} with depth."),
            p.bottom_field("Depth: bottom field"),
            p.switch("Z_AS_DEPTH", "Depth: use the points' Z", False, "In place of a depth field.", optional=True),
            p.fields("FIELDS", "Values: several fields", "INPUT", fields_tip),
            total(),
            period("Values: period of directions"),
            speed_field("Values: speed field"),
        ),
        p.date_order(),
        p.cycles(),
    ]


def levels() -> Parameter:
    """The depths to map."""
    tip = "Such as 5; 10 to 50 by 10. By default the data's own if few or regular, and else a round step."
    return p.text("LEVELS", "Levels to map", tip)


def fit_outputs(report_tip: str | None = None, *points: Parameter) -> list[Parameter]:
    """What every algorithm that fits and maps can write beside its maps."""
    return [
        p.report_output(report_tip) if report_tip else p.report_output(),
        *points,
        p.model_output(by_default=False),
        p.anisotropy_output(),
        p.regions_output("OUTPUT_REGIONS", optional=True, by_default=False),
    ]


def not_amounts(label: str, tip: str, *more: Parameter) -> list[Parameter]:
    """The inputs of an algorithm for classes or directions."""
    _, _, *regions_and_more = p.observations()
    points = p.layer("INPUT", "Points", compat.POINT_LAYER, "Where the observations were made.")
    values = p.field("FIELD", label, "INPUT", tip, optional=False)
    return p.without(FOR_AMOUNTS, [points, values, *more, *regions_and_more, *p.method(), *p.grid(), *p.fitting()])


def with_third_axis(*axis: Parameter) -> list[Parameter]:
    """All the parameters of an algorithm that kriges amounts in time or with depth."""
    _, _, *regions_and_more = p.observations()
    tip = (
        "The input, with filled: the value or, for a row without one, the prediction. Such a row also gets pred, "
        "pred_sd, lower and upper."
    )
    filled = p.layer_output("OUTPUT_POINTS", "Points with their gaps filled", compat.POINT_LAYER, tip, True, False)
    return [
        p.layer("INPUT", "Points", compat.POINT_LAYER, "A row for each measurement."),
        p.field("FIELD", "Field to interpolate", "INPUT", "Text such as <0.5 is a detection limit.", optional=False),
        *axis,
        *regions_and_more,
        *p.method(),
        *p.grid(),
        *p.advanced(p.noise()),
        *p.without(["BREAKLINE_FIELD"], p.fitting()),
        *p.prediction_outputs(),
        *fit_outputs(None, filled),
    ]
