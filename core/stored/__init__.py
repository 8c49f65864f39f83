"""What a fit determines, and its file.

A ``Fitted`` goes in and comes out. ``document`` names each stored field, and ``migrations`` updates older documents.
"""

from .file import load, save
from .fitted import Alignment, Fitted, Region, Scale, Space

__all__ = ["Alignment", "Fitted", "Region", "Scale", "Space", "load", "save"]
