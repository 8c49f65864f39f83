"""The model file.

A ``Fitted`` goes in and comes out. ``document`` names each stored field, and ``migrations`` updates older documents.
"""

from .file import load, save

__all__ = ["load", "save"]
