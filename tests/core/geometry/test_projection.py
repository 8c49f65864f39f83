import numpy as np
import pyproj
import pytest
from fields import COLORADO_HALVES, colorado
from shapely.geometry import MultiPolygon, box

from variowarp.core import DeformedKriging, InputError, Monitor, Partition
from variowarp.core.geometry.projection import Crs, Projection


@pytest.mark.parametrize("centre", [(-105, 39), (179.5, -17), (20, 84), (0, 0)])
def test_matches_proj(centre):
    points = centre + np.random.default_rng(0).uniform(-5, 5, (50, 2))
    projection = Projection.around(Crs.of(4326), points, Monitor())
    plane = projection.forward(points)
    assert plane == pytest.approx(np.column_stack(pyproj.Proj(projection.proj)(*points.T)), abs=1e-3)
    assert projection.inverse(plane) == pytest.approx(points, abs=1e-10)
    assert np.hypot(*(plane[0] - plane[1])) == pytest.approx(
        pyproj.Geod(ellps="WGS84").inv(*points[0], *points[1])[2], rel=3e-3
    )


@pytest.mark.slow
def test_the_antimeridian_and_web_mercator_change_nothing(log):
    xy, values, _ = colorado()
    expected = (
        DeformedKriging()
        .fit(xy, values, Partition.from_polygons(COLORADO_HALVES), crs=4326, monitor=log.monitor)
        .predict(xy + 0.1)[0]
    )
    assert log.has("+proj=sterea")
    wrapped = np.column_stack([(xy[:, 0] + 287 + 180) % 360 - 180, xy[:, 1]])
    split = [MultiPolygon([box(177, 36, 180, 42), box(-180, 36, -177.873, 42)]), box(-177.873, 36, -173, 42)]
    model = DeformedKriging().fit(wrapped, values, Partition.from_polygons(split), crs="EPSG:4326")
    assert model.predict(wrapped + 0.1)[0] == pytest.approx(expected, abs=0.01 * values.std())
    assert model.fitted.extent[2] - model.fitted.extent[0] == pytest.approx(np.ptp(xy[:, 0]))
    to_mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)
    move = lambda points: np.column_stack(to_mercator.transform(*points.T))  # noqa: E731
    model = DeformedKriging().fit(move(xy), values, Partition.from_polygons(COLORADO_HALVES).mapped(move), crs=3857)
    assert model.predict(move(xy + 0.1))[0] == pytest.approx(expected, abs=0.01 * values.std())


def test_a_partition_of_the_whole_globe():
    xy, values, _ = colorado()
    globe = Partition.from_polygons([box(-180, -90, -104.873, 90), box(-104.873, -90, 180, 90)])
    assert [region.points for region in DeformedKriging().fit(xy, values, globe, crs=4326).regions_] == [177, 82]


def test_data_around_the_pole():
    random = np.random.default_rng(0)
    xy = random.uniform((-180, 80), (180, 90), (200, 2))
    field = lambda p: (90 - p[:, 1]) * np.cos(np.radians(p[:, 0]))  # noqa: E731
    model = DeformedKriging().fit(xy, field(xy) + random.normal(0, 0.1, 200), crs=4326)
    targets = np.array([[180, 85], [-180, 85], [0, 90]])
    assert model.predict(targets)[0] == pytest.approx(field(targets), abs=0.3)


def test_impossible_coordinates_are_refused():
    xy, values, _ = colorado()
    with pytest.raises(InputError, match="order of x and y"):
        DeformedKriging().fit(xy[:, ::-1], values, crs=4326)
    with pytest.raises(InputError, match="not a known coordinate system"):
        DeformedKriging().fit(xy, values, crs="nonsense")
