"""What a user asks of a fitted model, in the user's coordinates and units.

A ``Fitted`` and locations go in. Predictions, rasters, realisations, polygon means and totals come out.
"""

from .conditions import Conditions
from .node_groups import Polygons
from .polygon_means import block_means
from .polygon_totals import Question, Totals, totals
from .predictor import MOMENTS, NORMAL, Predictor, Summary
from .sampling import suggest
from .simulation import simulate

__all__ = [
    "MOMENTS",
    "NORMAL",
    "Conditions",
    "Polygons",
    "Predictor",
    "Question",
    "Summary",
    "Totals",
    "block_means",
    "simulate",
    "suggest",
    "totals",
]
