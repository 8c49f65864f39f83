"""The steps of a fit, in the order of docs/method.md; ``steps`` is the page to read.

Checked observations and settings go in, and a ``Fitted`` comes out.
"""

from .ground import Ground
from .misfit import warn_of_misfit
from .secondary import fit_secondary
from .steps import fit, fit_shared

__all__ = ["Ground", "fit", "fit_secondary", "fit_shared", "warn_of_misfit"]
