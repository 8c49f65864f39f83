"""All that an answer may use of a model of amounts."""

from __future__ import annotations

from typing import Any, Protocol

from ..arrays import BoolArray, FloatArray, Points
from ..geometry.ground import Ground
from ..geometry.polygons import Geometry
from ..geometry.projection import Crs
from ..geometry.reach import Reach
from ..monitor import Monitor
from ..prediction.conditions import Conditions
from ..prediction.network import Network


class Model(Protocol):
    """As :class:`DeformedKriging` describes them."""

    @property
    def name_(self) -> str: ...

    @property
    def crs_(self) -> Crs: ...

    @property
    def map_extent_(self) -> FloatArray: ...

    @property
    def locations_(self) -> Points: ...

    @property
    def covariate_names_(self) -> tuple[str, ...]: ...

    @property
    def typical_values_(self) -> tuple[float, float]: ...

    @property
    def axis_(self) -> str | None: ...

    @property
    def levels_(self) -> Any: ...

    @property
    def barriers_(self) -> Geometry | None: ...

    @property
    def ground(self) -> Ground: ...

    def reach(self, distance: float) -> Reach: ...

    def covers(self, xy: Any) -> BoolArray: ...

    def predict(self, *arguments: Any, **options: Any) -> tuple[FloatArray, FloatArray]: ...

    def predict_interval(self, *arguments: Any, **options: Any) -> tuple[FloatArray, ...]: ...

    def simulate(self, *arguments: Any, **options: Any) -> FloatArray: ...

    def rank_sites(self, *arguments: Any, **options: Any) -> tuple[Points, FloatArray]: ...

    def network(
        self, area: Points | None, conditions: Conditions, threshold: float | None, monitor: Monitor
    ) -> Network: ...
