"""The plots of a channel's sections, before and after their alignment."""

from __future__ import annotations

from functools import partial
from typing import Callable

import numpy as np
from matplotlib.figure import Figure

from ..channel import Channel
from ..fitted import Space
from .plots import axes_of

#: So many sections in a row are drawn. More would hide each other.
_DRAWN = 8


def _most_warped(channel: Channel) -> slice:
    """The run of sections that alignment moves most against each other."""
    moves = np.abs(np.diff(channel.shifts, axis=0)).mean(axis=1)
    first = int(np.argmax(np.convolve(moves, np.ones(min(_DRAWN - 1, len(moves))), "valid")))
    return slice(first, first + _DRAWN)


def _draw(figure: Figure, channel: Channel, unit: str, is_aligned: bool) -> None:
    axes = axes_of(figure, f"Position across the channel ({unit})", "Value less the trend, in sds")
    run = _most_warped(channel)
    positions = channel.half_width * (channel.across + is_aligned * channel.shifts[run])
    for shade, own, profile in zip(np.linspace(0, 1, len(positions)), positions, channel.profiles[run]):
        axes.plot(own, profile, color=(0.9 * shade, 0.45 + 0.1 * shade, 0.7 * (1 - shade)), linewidth=1.2)
    axes.set_xlim(*1.15 * channel.half_width * channel.across[[0, -1]])


def section_pictures(channel: Channel, space: Space) -> list[tuple[str, Callable[[Figure], None], str]]:
    """Each with its title, its drawing, and how to read it."""
    draw = partial(_draw, channel=channel, unit="map units" if space.projection.is_planar else "m")
    return [
        (
            "Sections as surveyed",
            partial(draw, is_aligned=False),
            "Neighbouring sections, from blue to orange. They are those that alignment moves most.",
        ),
        (
            "Sections after alignment",
            partial(draw, is_aligned=True),
            "The same sections, each warped across the channel. Banks should meet banks, and the thalweg the thalweg.",
        ),
    ]
