"""A river's own coordinates. Lines, banks or a survey's sections go in, and a :class:`Channel` comes out.

All is on the plane. ``sections.py`` and ``banks.py`` find middle lines, ``network.py`` measures the distances along
them, and ``alignment.py`` warps each section onto the next.
"""

from .channel import Channel

__all__ = ["Channel"]
