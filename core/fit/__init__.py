"""The steps of a fit, in the order of docs/method.md; ``steps`` is the page to read.

Checked observations and settings go in, and a ``Fitted`` comes out.
"""

from .inputs import Inputs
from .misfit import checked_predictor
from .other_data import with_other_data
from .steps import fit, fit_shared, fit_under
from .study_area import StudyArea

__all__ = ["Inputs", "StudyArea", "checked_predictor", "fit", "fit_shared", "fit_under", "with_other_data"]
