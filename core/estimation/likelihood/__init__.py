"""The Gaussian likelihood of a field with an unknown linear trend, exact or approximate."""

from .exact import ExactLikelihood
from .problem import JITTER, LEAST_REST, Evaluation, Kernel, Sites, profile_trend
from .terms import Checks, Outline, Spacing, Terms, nearest_terms, vecchia_terms
from .vecchia import Conditionals, TermScores, VecchiaLikelihood

__all__ = [
    "JITTER",
    "LEAST_REST",
    "Checks",
    "Conditionals",
    "Evaluation",
    "ExactLikelihood",
    "Kernel",
    "Outline",
    "Sites",
    "Spacing",
    "TermScores",
    "Terms",
    "VecchiaLikelihood",
    "nearest_terms",
    "profile_trend",
    "vecchia_terms",
]
