"""The Gaussian likelihood of a Matérn field with an unknown linear trend, exact or approximate."""

from .exact import ExactLikelihood
from .pairs import AddedTerm, Layout, Pairing, Pairs
from .problem import JITTER, Evaluation, Kernel, Sites, profile_trend
from .terms import Checks, Spacing, Terms, nearest_terms, vecchia_terms
from .vecchia import Conditionals, TermScores, VecchiaLikelihood

__all__ = [
    "JITTER",
    "AddedTerm",
    "Checks",
    "Conditionals",
    "Evaluation",
    "ExactLikelihood",
    "Kernel",
    "Layout",
    "Pairing",
    "Pairs",
    "Sites",
    "Spacing",
    "TermScores",
    "Terms",
    "VecchiaLikelihood",
    "nearest_terms",
    "profile_trend",
    "vecchia_terms",
]
