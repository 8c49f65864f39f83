"""Kriging in the deformed space, by one exact system or by small local ones.

A ``Fitted`` and locations go in. Predictions, simulations, polygon means, totals and their scores come out.
"""

from .conditions import Conditions
from .node_groups import Polygons
from .polygon_means import block_means
from .polygon_totals import Totals, totals
from .predictor import MOMENTS, NORMAL, Predictor, Summary
from .sampling import suggest
from .simulation import simulate

__all__ = [
    "MOMENTS",
    "NORMAL",
    "Conditions",
    "Polygons",
    "Predictor",
    "Summary",
    "Totals",
    "block_means",
    "simulate",
    "suggest",
    "totals",
]
