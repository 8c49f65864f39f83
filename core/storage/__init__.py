"""The model file.

A ``Fitted`` goes in and comes out. ``document`` names each stored field, and ``migrations`` updates older documents.
"""

from .fields import Fields as Document
from .file import load, load_any, save, save_parts

__all__ = ["Document", "load", "load_any", "save", "save_parts"]
