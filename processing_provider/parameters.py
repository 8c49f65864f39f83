"""Declarations of parameters, with those that several algorithms share. ``reading`` gives their values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis import core

from . import compat
from .resources import tr

Parameter = Any
#: A dialog's box keeps six by default, too few for arc seconds or for small values.
_DECIMALS = 12
_UNIT_OF_A_DISTANCE = "In the units of the data's CRS, or in metres for longitude and latitude or Web Mercator."

# The order of each list is part of the interface: models and scripts store positions.
METHODS = {"refined": "Refined (recommended)", "paper": "As in the paper", "stationary": "Stationary (no deformation)"}
TRANSFORMS = {"none": "None", "log": "Logarithm", "sqrt": "Square root", "boxcox": "Box-Cox", "auto": "Automatic"}
KINDS = {"auto": "Automatic", "amounts": "Amounts", "classes": "Classes", "directions": "Directions"}
OUTLIERS = {"keep": "Keep them in the map", "discount": "Discount them"}
TRENDS = {"constant": "Constant", "linear": "Linear in the coordinates"}
ENGINES = {"exact": "Exact", "fdasrsf": "fdasrsf (if installed)"}
DATE_ORDERS = {
    "auto": "Automatic",
    "dmy": "Day first: 30/01/2023",
    "mdy": "Month first: 01/30/2023",
    "ymd": "Year first: 23/01/30",
    "none": "Not dates",
}
#: The subjects with which the labels under Advanced start, in the dialog's order.
SUBJECTS = (
    "Validation",
    "Dates",
    "Depth",
    "Values",
    "Counts",
    "Map",
    "Directions",
    "Breaklines",
    "Barriers",
    "Cokriging",
    "Trend",
    "Regions",
    "Variogram",
    "Solver",
    "Regions (expert)",
    "Trend (expert)",
    "Variogram (expert)",
    "Deformation (expert)",
    "Solver (expert)",
)
HIDDEN = {"stations": "Whole stations or holes", "values": "Single values"}
SOLVERS = {"auto": "Automatic", "exact": "Exact", "neighbours": "Nearest neighbours"}


def explained(parameter: Parameter, tip: str) -> Parameter:
    """The parameter with its tooltip."""
    parameter.setHelp(tr(tip))
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    """The parameters, moved under Advanced. A saved model may lack the expert's."""
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
        if "(expert)" in parameter.description():
            optional(parameter)
    return list(parameters)


def optional(parameter: Parameter) -> Parameter:
    """The parameter, which a saved model need not have."""
    parameter.setFlags(parameter.flags() | compat.OPTIONAL)
    return parameter


def in_dialog_order(parameters: Sequence[Parameter]) -> list[Parameter]:
    """The main page's inputs as they are, then those under Advanced by subject, and then the outputs."""
    subjects = [*map(tr, SUBJECTS)]

    def rank(parameter: Parameter) -> int:
        if parameter.isDestination():
            return len(subjects)
        if parameter.flags() & compat.ADVANCED:
            return subjects.index(parameter.description().partition(":")[0])
        return -1

    return sorted(parameters, key=rank)


def layer(name: str, label: str, kind: Any, tip: str, optional: bool = False) -> Parameter:
    """A vector layer of one kind, or of any in a list."""
    return explained(
        core.QgsProcessingParameterFeatureSource(
            name, tr(label), kind if isinstance(kind, list) else [kind], optional=optional
        ),
        tip,
    )


def field(name: str, label: str, parent: str, tip: str, optional: bool = True) -> Parameter:
    """A field of any type, since numbers often arrive as text."""
    return explained(
        core.QgsProcessingParameterField(name, tr(label), parentLayerParameterName=parent, optional=optional), tip
    )


def fields(name: str, label: str, parent: str, tip: str) -> Parameter:
    """Any number of fields."""
    parameter = field(name, label, parent, tip)
    parameter.setAllowMultiple(True)
    return parameter


def choice(name: str, label: str, options: dict[str, str], tip: str, optional: bool = False) -> Parameter:
    """One of several options, the first by default."""
    return explained(
        core.QgsProcessingParameterEnum(
            name, tr(label), [*map(tr, options.values())], defaultValue=0, optional=optional
        ),
        tip,
    )


def switch(name: str, label: str, default: bool, tip: str, optional: bool = False) -> Parameter:
    """A tick box."""
    return explained(core.QgsProcessingParameterBoolean(name, tr(label), defaultValue=default, optional=optional), tip)


def number(
    name: str, label: str, tip: str, default: float | None = None, required: bool = False, kind: Any = compat.DOUBLE
) -> Parameter:
    """A number, which may be left unset if it has no default. The core checks its range, and can say why."""
    optional = default is None and not required
    parameter = core.QgsProcessingParameterNumber(name, tr(label), kind, default, optional)
    if default is None and kind == compat.DOUBLE:
        parameter.setMetadata({"widget_wrapper": {"decimals": _DECIMALS}})
    return explained(parameter, tip)


def whole(name: str, label: str, tip: str, least: int, default: int | None = None) -> Parameter:
    """A whole number."""
    parameter = number(name, label, tip, default, kind=compat.INTEGER)
    parameter.setMinimum(least)
    return parameter


def text(name: str, label: str, tip: str) -> Parameter:
    """A line of text, which may be left empty."""
    return explained(core.QgsProcessingParameterString(name, tr(label), optional=True), tip)


def raster(name: str, label: str, tip: str, optional: bool = True) -> Parameter:
    """A raster layer."""
    return explained(core.QgsProcessingParameterRasterLayer(name, tr(label), optional=optional), tip)


def without(names: Sequence[str], parameters: Sequence[Parameter]) -> list[Parameter]:
    """All but the parameters of these names."""
    return [each for each in parameters if each.name() not in names]


def raster_output(name: str, label: str, tip: str, optional: bool = False, by_default: bool = True) -> Parameter:
    """A raster to write."""
    return explained(core.QgsProcessingParameterRasterDestination(name, tr(label), None, optional, by_default), tip)


def layer_output(
    name: str, label: str, kind: Any, tip: str, optional: bool = False, by_default: bool = True
) -> Parameter:
    """A vector layer to write."""
    return explained(core.QgsProcessingParameterFeatureSink(name, tr(label), kind, None, optional, by_default), tip)


def report_output(tip: str = "One HTML file with the variograms, warps, parameters and a quick check.") -> Parameter:
    """The HTML report."""
    return explained(
        core.QgsProcessingParameterFileDestination("OUTPUT_REPORT", tr("Report"), "HTML files (*.html)", None, True),
        tip,
    )


_MODEL_FILTER = "Variowarp models (*.variowarp)"


def model_output(by_default: bool) -> Parameter:
    """The model file."""
    parameter = core.QgsProcessingParameterFileDestination(
        "OUTPUT_MODEL", tr("Model"), _MODEL_FILTER, None, True, by_default
    )
    return explained(parameter, "The fitted model with its data, for the algorithms that take a model.")


def points_output() -> Parameter:
    """The input points with their deformed coordinates."""
    tip = (
        "The input with its region and deformed coordinates: region, def_1, def_2, …, and outlier. Polygons and counts "
        "also get their smoothed value, pred, with pred_sd, the 95% interval from lower to upper, and p_above, the "
        "chance of being above the overall rate or mean."
    )
    return layer_output("OUTPUT_POINTS", "Input with its results", compat.ANY_GEOMETRY_LAYER, tip, True, False)


def prediction_outputs() -> list[Parameter]:
    """The prediction, its uncertainty, its interval, and the median."""
    return [
        raster_output(
            "OUTPUT_PREDICTION",
            "Prediction",
            "The expected value at each cell's centre, in the units of the data.",
            True,
        ),
        raster_output(
            "OUTPUT_SD",
            "Uncertainty (standard deviation)",
            "The typical size of the prediction's error. For a 95% interval, use the next two outputs.",
            True,
        ),
        *(
            raster_output(
                name, f"{end} end of the 95% interval", f"A new measurement is {side} this 1 time in 40.", True, False
            )
            for name, end, side in (("OUTPUT_LOWER", "Lower", "below"), ("OUTPUT_UPPER", "Upper", "above"))
        ),
        raster_output(
            "OUTPUT_MEDIAN",
            "Median",
            "A value is as likely to be above this as below. For skewed values, as in a plume, it shows the likely "
            "value better than the prediction does, which is a mean.",
            True,
            False,
        ),
    ]


def model(name: str = "MODEL", label: str = "Model", optional: bool = False) -> Parameter:
    """A model file to read."""
    parameter = core.QgsProcessingParameterFile(name, tr(label), optional=optional, fileFilter=_MODEL_FILTER)
    return explained(parameter, "A .variowarp file made by Fit model, or by any algorithm that kriges.")


def rasters(name: str, label: str, tip: str) -> Parameter:
    """Any number of raster layers."""
    parameter = core.QgsProcessingParameterMultipleLayers(name, tr(label), compat.RASTER_LAYER, optional=True)
    return explained(parameter, tip)


def realisations_of_totals() -> list[Parameter]:
    """The settings behind the intervals of totals."""
    return advanced(
        whole("REALIZATIONS", "Solver: realisations", "More give steadier intervals.", 40, 500),
        whole("SEED", "Solver: seed", "The same seed gives the same intervals.", 0, 0),
    )


def covariates(fitting: bool = False) -> list[Parameter]:
    """Rasters that explain part of the values: quantities, and classes."""
    tips = (
        "Rasters that the values follow, such as elevation. They often do more for the map than anything else. Give as "
        "many as you have: each counts only as far as the data support it.",
        "Rasters of codes, such as land use or geology. Each class gets its own mean.",
    )
    return [
        rasters(name, label, tip if fitting else "Those that the model was fitted with, if any.")
        for name, label, tip in zip(("COVARIATES", "CLASS_COVARIATES"), ("Covariate rasters", "Class rasters"), tips)
    ]


def floor_and_ceiling(fitting: bool = False) -> list[Parameter]:
    """Rasters between which the values lie."""
    tips = (
        "No result goes below this raster, such as bedrock. A value that lies on it is a limit.",
        "No result goes above this raster, such as the ground. A value that lies on it, as a spring does, is a limit.",
    )
    return advanced(
        *(
            raster(
                name, f"Values: {name.lower()} raster", tip if fitting else "Needed if the model was fitted with one."
            )
            for name, tip in zip(("FLOOR", "CEILING"), tips)
        )
    )


def at(more: str = "Each gives a band. By default, those that the model suggests.") -> Parameter:
    """The dates or depths at which a model is used."""
    tip = "For a model in time or with depth: 2023-01-30; 2023-02-01 to 2023-12-01 by month, or 5; 10 to 50 by 10."
    return text("AT", "Dates or depths", f"{tip} {more}")


def conditions(level: Parameter = None) -> list[Parameter]:
    """What a saved model needs beside the places."""
    return [*covariates(), level or at(), *floor_and_ceiling()]


def date_order() -> Parameter:
    """How dates are spelled."""
    tip = "Needed only where the dates leave it open, as 01/02/2023 does, or where codes look like dates."
    return advanced(choice("DATE_ORDER", "Dates: order", DATE_ORDERS, tip, optional=True))[0]


def cycles() -> Parameter:
    """The periods with which values repeat."""
    tip = (
        "Leave it empty to have a year, a week and a day tried, also in times that are plain numbers. Or give periods, "
        "such as year; 12.42 hours. A plain number is in days, or in the times' own units if those are numbers. Write "
        "none to have no cycle."
    )
    return advanced(text("CYCLES", "Dates: cycles", tip))[0]


def bottom_field(label: str) -> Parameter:
    """The other end of a sample that has a length."""
    return field("BOTTOM_FIELD", label, "INPUT", "If samples have a length. Each then counts over all of it.")


def mask() -> Parameter:
    """Polygons to cut the result to."""
    return layer("MASK", "Mask", compat.POLYGON_LAYER, "Only what lies inside these polygons is computed.", True)


def max_distance_of_polygons() -> Parameter:
    """How far from the points the ground of a polygon counts."""
    tip = (
        "Ground further than this from any point does not count. By default, that of the map with which the model was "
        f"saved, if it had one. {_UNIT_OF_A_DISTANCE}"
    )
    return number("MAX_DISTANCE", "Map: maximum distance from a point", tip)


def noise(label: str = "Map: include measurement noise") -> Parameter:
    """Whether results describe a measurement or the field."""
    tip = (
        "Ticked, results describe a new measurement. Unticked, they describe the expected measurement, without the "
        "nugget. That narrows the uncertainty, and never moves the mean."
    )
    return switch("NOISE", label, True, tip)


def grid() -> list[Parameter]:
    """The raster's extent and cell size, or a template for both, and where it ends."""
    tip = "The output gets exactly this raster's cells and CRS. It replaces the extent and the cell size."
    return [
        explained(
            core.QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True),
            "By default, that of the mask, or else of the boundary, or else of the data.",
        ),
        number(
            "PIXEL_SIZE",
            "Cell size",
            "In the units of the data's CRS. By default, a round size giving about 500 cells on the longer side.",
        ),
        mask(),
        *advanced(
            raster("TEMPLATE", "Map: template raster", tip),
            number(
                "MAX_DISTANCE",
                "Map: maximum distance from a point",
                f"Cells further than this from any point are left empty. {_UNIT_OF_A_DISTANCE}",
            ),
        ),
    ]


def observations(
    partition_label: str = "Regions",
    partition_tip: str = "Areas within which the field behaves alike. Leave it empty to have them found.",
) -> list[Parameter]:
    """The data and the partition."""
    transform = choice(
        "TRANSFORM",
        "Transform",
        TRANSFORMS,
        "Automatic allows for skew, zeros and percentages. Outputs stay in the units of the data.",
    )
    transform.setDefaultValue(list(TRANSFORMS).index("auto"))
    return [
        layer(
            "INPUT",
            "Points, contour lines or polygons",
            [compat.POINT_LAYER, compat.LINE_LAYER, compat.POLYGON_LAYER],
            "Where the measurements were made. Lines are sampled evenly. A polygon's value is the mean over it.",
        ),
        field(
            "FIELD",
            "Field to interpolate",
            "INPUT",
            "The measured values. Text such as <0.5 is a detection limit. Points without a value are skipped. "
            "Leave it empty to use the layer's Z values.",
        ),
        layer("PARTITION", partition_label, compat.POLYGON_LAYER, partition_tip, True),
        transform,
        *covariates(fitting=True),
    ]


def method() -> list[Parameter]:
    """The choice of method."""
    return advanced(choice("METHOD", "Regions: method", METHODS, "Cross-validate compares the three on your data."))


def search(subject: str = "Regions") -> list[Parameter]:
    """Settings of the search for regions."""
    return [
        whole(
            "REGIONS",
            f"{subject}: number",
            "For found or merged regions. By default the data decide, and may say one.",
            1,
        ),
        whole("MIN_POINTS", f"{subject}: least points in each", "For found or merged regions.", 10, 30),
        raster(
            "GUIDE",
            f"{subject}: guide raster",
            "Found borders follow the contours of this raster, smoothed. Terrain roughness is a good guide.",
        ),
    ]


def direction_hints() -> list[Parameter]:
    """What a user knows of the directions in which values persist."""
    return advanced(
        layer(
            "DIRECTION_LINES",
            "Directions: lines",
            [compat.LINE_LAYER, compat.POLYGON_LAYER],
            "River axes, fold axes or flow lines, along which values persist. They count as far as they help.",
            True,
        ),
        raster(
            "DIRECTION_RASTER",
            "Directions: raster",
            "A surface, such as an older terrain model, along whose contours values persist, if that helps.",
        ),
    )


def value_codes() -> list[Parameter]:
    """What stands for a missing value, and for a non-detect."""
    return [
        number(
            "NO_DATA",
            "Values: no-data value",
            "Points with this value are skipped. A code such as -9999 is skipped in any case.",
        ),
        number(
            "DETECTION_LIMIT",
            "Values: detection limit",
            "For non-detects that state none, such as ND, BDL, <LOQ or trace. Results such as <0.5 keep their own.",
        ),
    ]


def variogram(
    label: str = "Variogram: model", more: str = "It replaces the search for regions and directions."
) -> Parameter:
    """A variogram in gstat's terms."""
    tip = (
        "Such as 0.05 Nug + 0.59 Sph(900), with Sph, Exp, Gau, Mat, Ste, Cir, Lin or Pow; or as gstat or ArcGIS write "
        "it. Sph(900, 45, 0.5) has that range at 45°, and half of it across. Numbers that are left out are estimated, "
        "as in Nug + Sph. Sills are those of the transformed values. Ranges are gstat's, in the units of the CRS, or "
        "in metres for longitude and latitude or Web Mercator; or write a unit, as in Exp(80 km)."
    )
    return text("VARIOGRAM", label, f"{tip} {more}")


def modelling(merge: bool = False, searching: Sequence[Parameter] = ()) -> list[Parameter]:
    """The rarely needed settings of a fit: of the values, the area, the regions, the model and the solver."""
    fixed = "Estimated if it is not set."
    return advanced(
        *value_codes(),
        field(
            "BATCH_FIELD",
            "Values: batch field",
            "INPUT",
            "Names each value's pass, survey line, laboratory or instrument. Each gets an offset, which is estimated "
            "and left out of the map.",
        ),
        switch(
            "ALL_BANDS",
            "Trend: use every band of the rasters",
            False,
            "Makes each band of a covariate or class raster a covariate. Otherwise only the first is used.",
            optional=True,
        ),
        field(
            "CENSORED_FIELD",
            "Values: detection limit flag",
            "INPUT",
            "Marks values that are only limits: <, U, ND, true or -1 where the truth is below, and > or 1 where above.",
        ),
        switch(
            "NEGATIVE_LIMITS",
            "Values: negatives are detection limits",
            False,
            "Reads -0.5 as <0.5, as many geochemical tables mean it.",
            optional=True,
        ),
        number(
            "LOWER_BOUND", "Values: lower bound", "No result goes below it. Automatic takes 0 if no value is negative."
        ),
        number("UPPER_BOUND", "Values: upper bound", "No result goes above it, such as 100 for a percentage."),
        number("POWER", "Values: Box-Cox power", "From 0 (logarithm) to 2. " + fixed),
        field(
            "ERROR_FIELD",
            "Values: measurement error",
            "INPUT",
            "Each point's standard deviation, in the units of the data.",
        ),
        field(
            "EXPOSURE_FIELD",
            "Counts: exposure field",
            "INPUT",
            "Makes the values counts of events, and the map their rate. It is the population, the expected cases, the "
            "effort or the area. Small ones count for little.",
        ),
        number("PER", "Counts: rate per so many units", "Of the exposure, such as 100000 people. By default 1."),
        field(
            "TRIALS_FIELD",
            "Counts: trials field",
            "INPUT",
            "Makes the values counts of successes in so many trials, such as the infected among the examined. The map "
            "is then the chance, from 0 to 1.",
        ),
        choice(
            "OUTLIERS",
            "Values: outliers",
            OUTLIERS,
            "An outlier is named, and never shapes the model. Keep it if it may be a real hot spot.",
            optional=True,
        ),
        *floor_and_ceiling(fitting=True),
        *direction_hints(),
        layer(
            "BREAKLINES",
            "Breaklines: lines",
            [compat.LINE_LAYER, compat.POLYGON_LAYER],
            "Crests, toes or rivers, along which the slope may break. Lines with Z are measurements too.",
            True,
        ),
        field(
            "BREAKLINE_FIELD",
            "Breaklines: value field",
            "BREAKLINES",
            "Makes each line a measurement of this value, such as a river's stage. It is used in place of Z.",
        ),
        layer(
            "BARRIERS",
            "Barriers: faults, dams or islands",
            [compat.LINE_LAYER, compat.POLYGON_LAYER],
            "Lines or polygons. Nothing is carried across them, only round.",
            True,
        ),
        layer(
            "BOUNDARY",
            "Barriers: boundary",
            compat.POLYGON_LAYER,
            "The lake, estuary or aquifer. Nothing is carried over what lies outside, and no map is made there.",
            True,
        ),
        layer(
            "SECONDARY",
            "Cokriging: secondary points",
            compat.POINT_LAYER,
            "Related variables that were measured at more places. It may be the layer of the points itself.",
            True,
        ),
        fields(
            "SECONDARY_FIELDS",
            "Cokriging: secondary fields",
            "SECONDARY",
            "The related variables. Those that do not help are left out.",
        ),
        field(
            "REGION_FIELD",
            "Regions: name field",
            "PARTITION",
            "Polygons that share a value form one region, of that name.",
        ),
        switch("MERGE", "Regions (expert): merge like neighbours", merge, "For many small polygons, such as counties."),
        *searching,
        choice("TREND", "Trend (expert): form", TRENDS, "The form of the mean, to which covariates add."),
        number(
            "MEAN",
            "Trend (expert): known mean",
            "Gives simple kriging. In the units of the data; it goes through the transform.",
        ),
        variogram(),
        switch(
            "ANISOTROPY",
            "Variogram (expert): detect anisotropy",
            True,
            "Lets the range depend on direction, overall and from place to place, if that predicts better.",
        ),
        number(
            "RATIO",
            "Variogram (expert): anisotropy ratio",
            "The longer range over the shorter. Setting it replaces detection.",
        ),
        number(
            "AZIMUTH",
            "Variogram (expert): anisotropy azimuth",
            "Direction of the longer range, in degrees clockwise from north. Needs the ratio.",
        ),
        number(
            "VARIANCE",
            "Variogram (expert): variance (partial sill)",
            "In squared units of the transformed values. " + fixed,
        ),
        number(
            "RANGE",
            "Variogram (expert): range",
            "As in gstat, in the deformed space; in metres for longitude and latitude or Web Mercator. " + fixed,
        ),
        number(
            "SMOOTHNESS", "Variogram (expert): smoothness", "0.5 is the exponential model; more is smoother. " + fixed
        ),
        number(
            "NUGGET",
            "Variogram (expert): nugget",
            "Variance of the noise. With 0 the map passes through the data. " + fixed,
        ),
        whole(
            "DIMENSION",
            "Deformation (expert): dimension",
            "Up to 30. By default 10, or the best by NMSE for the paper's method.",
            2,
        ),
        number(
            "HORIZON",
            "Deformation (expert): registration horizon",
            "The paper's h_t, in the units of the range. By default, where the variograms level off.",
        ),
        choice(
            "ENGINE",
            "Deformation (expert): registration engine",
            ENGINES,
            "Both give nearly the same warps; the exact one is much faster.",
        ),
        choice(
            "SOLVER",
            "Solver (expert): kind",
            SOLVERS,
            "Automatic takes the quicker: exact for a few hundred points, and neighbours for more.",
        ),
        whole(
            "NEIGHBOURS",
            "Solver (expert): neighbours",
            "Up to 200; by default 30. Nearby cells share four times as many points, near and far, and more in gaps.",
            5,
        ),
    )


def fitting() -> Sequence[Parameter]:
    """All the advanced settings of a fit."""
    return modelling(searching=search("Regions (expert)"))


def anisotropy_output() -> Parameter:
    """The local anisotropy."""
    tip = (
        "Ellipses among the data, long in the direction in which values persist. Each has the field, its azimuth, the "
        "ratio of the longest range to the shortest, and prac_range, the longest practical range. Their size is fixed."
    )
    return layer_output("OUTPUT_ANISOTROPY", "Local anisotropy", compat.POLYGON_LAYER, tip, True, False)


def regions_output(name: str, optional: bool, by_default: bool = True) -> Parameter:
    """The regions with their parameters."""
    tip = (
        "Each region with its fit: region, points, variance, range, smoothness, nugget, prac_range (where the "
        "correlation falls to 0.05), pooled (1 if it had too little data for a fit of its own), and the ratio and "
        "azimuth of its anisotropy. Of many fields, classes or directions, each has its own rows, which field names."
    )
    return layer_output(name, "Regions with their parameters", compat.POLYGON_LAYER, tip, optional, by_default)
