"""The zones' colours, which the report and the layers share."""

from __future__ import annotations

import numpy as np

#: Cynthia Brewer's yellow to green.
_RAMP = np.array([(255, 255, 204), (194, 230, 153), (120, 198, 121), (49, 163, 84), (0, 104, 55)])


def zone_colours(count: int) -> list[str]:
    """From the lowest zone to the highest."""
    channels = [np.interp(np.linspace(0, len(_RAMP) - 1, count), range(len(_RAMP)), each) for each in _RAMP.T]
    return ["#{:02x}{:02x}{:02x}".format(*map(round, colour)) for colour in zip(*channels)]
