"""The Gaussian likelihood of a Matérn field with an unknown linear trend, exact or approximate."""

from __future__ import annotations

from ...monitor import Monitor
from .exact import ExactLikelihood
from .problem import JITTER, Evaluation, Kernel, Pairing, Sites
from .vecchia import Terms, VecchiaLikelihood, vecchia_terms

__all__ = [
    "JITTER",
    "MOST_TERMS",
    "Evaluation",
    "ExactLikelihood",
    "Kernel",
    "Pairing",
    "Sites",
    "Terms",
    "VecchiaLikelihood",
    "terms_if_large",
    "vecchia_terms",
]

#: Most sites for which the exact likelihood is the default.
EXACT_SITES = 500
NEIGHBOURS = 20
#: Conditional densities that are summed. More would sharpen estimates that are already far from limiting the maps.
MOST_TERMS = 12_000


def terms_if_large(sites: Sites, exact: bool, monitor: Monitor, most: int = MOST_TERMS) -> Terms | None:
    """The terms of a Vecchia approximation, or ``None`` where the exact likelihood is used."""
    if exact or len(sites) <= min(EXACT_SITES, most // 4):
        return None
    return vecchia_terms(sites.points, NEIGHBOURS, most, monitor)
