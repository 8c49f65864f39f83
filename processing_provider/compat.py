"""Every difference between QGIS 3.22 and QGIS 4, and between Qt 5 and Qt 6, that the plugin meets."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.PyQt import QtCore, QtGui, QtWidgets

QAction: Any = getattr(QtGui, "QAction", None) or QtWidgets.QAction


def _enum(new: str, old: str) -> Any:
    """The member ``Qgis.<new>`` where this QGIS has it, else ``qgis.core.<old>``."""
    kind, member = new.split(".")
    if hasattr(getattr(core.Qgis, kind, None), member):
        return getattr(getattr(core.Qgis, kind), member)
    owner, kind, member = old.split(".")
    return getattr(getattr(getattr(core, owner), kind), member)


POINT_LAYER = _enum("ProcessingSourceType.VectorPoint", "QgsProcessing.SourceType.TypeVectorPoint")
POLYGON_LAYER = _enum("ProcessingSourceType.VectorPolygon", "QgsProcessing.SourceType.TypeVectorPolygon")
ANY_GEOMETRY_LAYER = _enum("ProcessingSourceType.VectorAnyGeometry", "QgsProcessing.SourceType.TypeVectorAnyGeometry")
TABLE_LAYER = _enum("ProcessingSourceType.Vector", "QgsProcessing.SourceType.TypeVector")
RASTER_LAYER = _enum("ProcessingSourceType.Raster", "QgsProcessing.SourceType.TypeRaster")
UTC = QtCore.Qt.TimeSpec.UTC
ISO_DATE = QtCore.Qt.DateFormat.ISODate
ADVANCED = _enum("ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.Flag.FlagAdvanced")
OPTIONAL = _enum("ProcessingParameterFlag.Optional", "QgsProcessingParameterDefinition.Flag.FlagOptional")
DOUBLE = _enum("ProcessingNumberParameterType.Double", "QgsProcessingParameterNumber.Type.Double")
INTEGER = _enum("ProcessingNumberParameterType.Integer", "QgsProcessingParameterNumber.Type.Integer")
SKIP_VALIDITY_CHECKS = _enum(
    "ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks",
)
POINT_GEOMETRY = _enum("GeometryType.Point", "QgsWkbTypes.GeometryType.PointGeometry")
POLYGON_GEOMETRY = _enum("GeometryType.Polygon", "QgsWkbTypes.GeometryType.PolygonGeometry")
LINE_GEOMETRY = _enum("GeometryType.Line", "QgsWkbTypes.GeometryType.LineGeometry")
LINE_LAYER = _enum("ProcessingSourceType.VectorLine", "QgsProcessing.SourceType.TypeVectorLine")
POINT = _enum("WkbType.Point", "QgsWkbTypes.Type.Point")
POINT_Z = _enum("WkbType.PointZ", "QgsWkbTypes.Type.PointZ")
NO_GEOMETRY = _enum("WkbType.NoGeometry", "QgsWkbTypes.Type.NoGeometry")
METRES = _enum("DistanceUnit.Meters", "QgsUnitTypes.DistanceUnit.DistanceMeters")
MULTI_LINE = _enum("WkbType.MultiLineString", "QgsWkbTypes.Type.MultiLineString")
MULTI_POLYGON = _enum("WkbType.MultiPolygon", "QgsWkbTypes.Type.MultiPolygon")
METRES = _enum("DistanceUnit.Meters", "QgsUnitTypes.DistanceUnit.DistanceMeters")
FULL_WKT = _enum("CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED")
FLOAT64 = core.Qgis.DataType.Float64
FIT_IN_SINGLE = [getattr(core.Qgis.DataType, name) for name in ("Byte", "UInt16", "Int16", "Float32")]
ALPHA_BAND = _enum("RasterColorInterpretation.AlphaBand", "QgsRaster.ColorInterpretation.AlphaBand")
#: Whether Processing can be told in which order to stack the layers that it loads.
SORTS_LAYERS = hasattr(core.QgsProcessingContext.LayerDetails(), "layerSortKey")
#: Whether a raster's bands can follow the time or the elevation slider.
HAS_BAND_SLIDERS = core.Qgis.QGIS_VERSION_INT >= 33800
FAST_INSERT = core.QgsFeatureSink.Flag.FastInsert


def new_field(name: str, kind: type) -> Any:
    """A field for Python's ``float``, ``int`` or ``str``."""
    if core.Qgis.QGIS_VERSION_INT >= 33800:
        types = QtCore.QMetaType.Type
        return core.QgsField(name, {float: types.Double, int: types.Int, str: types.QString}[kind])
    return core.QgsField(
        name, {float: QtCore.QVariant.Double, int: QtCore.QVariant.Int, str: QtCore.QVariant.String}[kind]
    )


def holds_text(field: Any) -> bool:
    """Whether a field is one of strings."""
    return bool(field.type() == new_field("", str).type())


def is_null(value: Any) -> bool:
    """Whether an attribute is NULL, which is ``None`` under Qt 6 and a null ``QVariant`` under Qt 5."""
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())


def is_unset(value: Any) -> bool:
    """Whether an attribute is one that a database is yet to fill in. Older versions give text for that."""
    return isinstance(value, getattr(core, "QgsUnsetAttributeValue", ()))


def takes(field: Any, value: Any) -> bool:
    """Whether a field can hold a value."""
    try:
        field.convertCompatible(value)
    except ValueError:
        return False
    return True


def chosen_raster_driver(algorithm: Any, values: dict[str, Any], name: str, context: Any) -> str:
    """The GDAL driver chosen in the dialog, such as COG for a .tif. Empty before QGIS 4, which added that choice."""
    read = getattr(algorithm, "parameterAsOutputRasterFormat", None)
    return str(read(values, name, context)) if read else ""


def output_style(algorithm_id: str, output: str) -> str:
    """The style file that the user set for an output, if any. QGIS 4 moves these from Python to its registry."""
    registry = getattr(core.QgsApplication.processingRegistry(), "defaultStyleRegistry", None)
    if registry:
        return str(registry().defaultStyleForOutput(algorithm_id, output) or "")
    try:
        from processing.gui.RenderingStyles import RenderingStyles
    except ImportError:
        return ""
    return str(RenderingStyles.getStyle(algorithm_id, output) or "")


def processing_setting(name: str) -> Any:
    """One of Processing's settings. Without its Python class, they are read where that keeps them."""
    try:
        from processing.core.ProcessingConfig import ProcessingConfig
    except ImportError:
        return core.QgsSettings().value(f"Processing/Configuration/{name}", "")
    return ProcessingConfig.getSetting(name)


def put_on_the_line(labels: Any) -> None:
    """Have labels follow their lines."""
    labels.placement = _enum("LabelPlacement.Curved", "QgsPalLayerSettings.Placement.Curved")
    flag = _enum("LabelLinePlacementFlag.OnLine", "QgsLabeling.LinePlacementFlag.OnLine")
    labels.lineSettings().setPlacementFlags(flag)


def set_opacity(symbol: Any, expression: str) -> None:
    """Give each feature's symbol this percentage."""
    keys = core.QgsSymbol.Property
    key = keys.Opacity if hasattr(keys, "Opacity") else keys.PropertyOpacity
    symbol.setDataDefinedProperty(key, core.QgsProperty.fromExpression(expression))
