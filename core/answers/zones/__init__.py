"""Management zones. Layers on a grid go in, and zones that can be driven come out."""

from .zoning import Zones, zones

__all__ = ["Zones", "zones"]
