"""Opening a model of any kind."""

from __future__ import annotations

import os
from typing import Any

from . import storage
from .composite import Composite
from .differences import Difference
from .field_set import Amounts, Change, Fields
from .fitted import Fitted
from .links import ClassKriging, DirectionKriging
from .model import DeformedKriging
from .monitor import Monitor

_KINDS: dict[str, Any] = {"fields": Fields, "shares": Fields, "classes": ClassKriging, "directions": DirectionKriging}


def _restored(link: storage.Document, parts: list[Fitted]) -> Composite | Difference:
    if link.text("kind") == "change":
        return Difference.of_link(link, parts)
    needs = {(part.space.trend.covariate_names, part.space.axis is None, part.space.projection.crs) for part in parts}
    if len(needs) != 1:
        raise ValueError("the fields are not of one study")
    return _KINDS[link.text("kind")].restored(link, parts)


def load(path: str | os.PathLike[str], *, monitor: Monitor | None = None) -> Any:
    """Whichever was saved: a :class:`DeformedKriging`, a change, many fields, a :class:`ClassKriging` or a
    :class:`DirectionKriging`. It predicts what the saved one did."""
    found = storage.load_any(path, _restored)
    return DeformedKriging.restored(found).prepared(monitor or Monitor()) if isinstance(found, Fitted) else found


def as_composite(model: DeformedKriging | Composite) -> Composite:
    """Any fitted model, with the one interface of all the kinds."""
    if not isinstance(model, DeformedKriging):
        return model
    return (Change if isinstance(model, Difference) else Amounts).of(model)
