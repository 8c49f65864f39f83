"""The steps of a fit, in the order of docs/method.md; ``steps`` is the page to read.

Checked observations and settings go in, and a ``Fitted`` comes out.
"""

from .finishing.fit_warnings import checked_predictor
from .inputs import Inputs
from .preparation.study_area import StudyArea
from .steps import fit, fit_shared, fit_under

__all__ = ["Inputs", "StudyArea", "checked_predictor", "fit", "fit_shared", "fit_under"]
