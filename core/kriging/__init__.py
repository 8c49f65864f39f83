"""Kriging in the deformed space: one exact system, or a small one around each location."""

from .exact import ExactSolver
from .local import LocalSolver
from .system import Located

__all__ = ["ExactSolver", "LocalSolver", "Located"]
