"""One algorithm to a module."""

from .block_mean import BlockMean
from .change import Change
from .contours import Contours
from .correlation_map import CorrelationMap
from .cross_validate import CrossValidate
from .deform import Deform
from .fill_raster import FillRaster
from .fit import Fit
from .krige import Krige
from .krige_classes import KrigeClasses
from .krige_depth import KrigeDepth
from .krige_directions import KrigeDirections
from .krige_fields import KrigeFields
from .krige_time import KrigeTime
from .partition import FindRegions
from .predict_points import PredictPoints
from .predict_raster import PredictRaster
from .probability import Probability
from .quantile import Quantile
from .simulate import Simulate
from .suggest_samples import SuggestSamples
from .thin_network import ThinNetwork
from .totals import Totals
from .variogram import ExploreVariogram
from .zones import ManagementZones

ALGORITHMS = (
    Krige,
    KrigeFields,
    KrigeTime,
    KrigeDepth,
    KrigeClasses,
    KrigeDirections,
    FillRaster,
    CrossValidate,
    ExploreVariogram,
    FindRegions,
    CorrelationMap,
    Deform,
    Fit,
    PredictRaster,
    PredictPoints,
    Probability,
    Quantile,
    Simulate,
    BlockMean,
    Totals,
    Change,
    Contours,
    ManagementZones,
    SuggestSamples,
    ThinNetwork,
)
