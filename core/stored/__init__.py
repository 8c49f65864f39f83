"""What a fit determines, and its file.

A ``Fitted`` goes in and comes out. ``document`` names each stored field, and ``migrations`` updates older documents.
"""

from .file import load, save
from .fitted import Alignment, Fitted, Outliers, Region, Scale, Skill, Space

__all__ = ["Alignment", "Fitted", "Outliers", "Region", "Scale", "Skill", "Space", "load", "save"]
