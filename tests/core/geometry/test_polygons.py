import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import validation
from shapely.geometry import GeometryCollection, LineString, MultiPolygon, Polygon, box

from variowarp.core.geometry.polygons import repaired

SQUARE = [(0, 0), (2, 0), (2, 2), (0, 2)]


@pytest.mark.parametrize(
    ("polygon", "area"),
    [
        (Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]), 2),
        (Polygon([(0, 0, 7), (2, 2, 7), (2, 0, 7), (0, 2, 7)]), 2),
        (Polygon([(0, 0), (2, 0), (5, 0), (2, 0), (2, 2), (0, 2)]), 4),
        (Polygon(SQUARE * 2), 4),
        (Polygon(SQUARE, [[(0, 0.5), (1, 0.5), (1, 1), (0, 1)]]), 3.5),
        (MultiPolygon([box(0, 0, 2, 2), box(1, 1, 3, 3)]), 7),
        (GeometryCollection([LineString(SQUARE), box(0, 0, 1, 1)]), 1),
        (Polygon([(0, 0), (1, 1), (2, 2)]), 0),
        (Polygon([(1, 1)] * 4), 0),
    ],
)
def test_repair_keeps_all_that_was_enclosed(polygon, area):
    mended = repaired(polygon)
    assert (mended.is_valid, mended.area) == (True, pytest.approx(area))


@pytest.mark.skipif(not hasattr(validation, "make_valid"), reason="needs shapely 1.8")
@given(st.integers(0, 10_000))
def test_repair_agrees_with_geos(seed):
    tangle = Polygon(np.random.default_rng(seed).random((9, 2)))
    assert repaired(tangle).area == pytest.approx(validation.make_valid(tangle).area)
