import numpy as np
import pytest
from fields import colorado, scatter, stationary
from shapely.geometry import box

from variowarp.core import DeformedKriging, RegionSearch
from variowarp.core.data.suspects import warn_of_strays
from variowarp.core.geometry.projection import Crs

GEOGRAPHIC = Crs(kind="geographic")


@pytest.mark.parametrize("count", [8, 60, 900])
@pytest.mark.parametrize(("corner", "size"), [((5, 45), 10), ((20, 35), 4), ((-75, -30), 15), ((5.7, 50.9), 0.05)])
def test_a_swapped_point_is_named(corner, size, count, log):
    xy = np.array(corner) + scatter(count) * size / 2
    warn_of_strays(xy, GEOGRAPHIC, log.monitor)
    assert log == []
    xy[3] = xy[3, ::-1].round(3)
    warn_of_strays(xy, GEOGRAPHIC, log.monitor)
    assert log.has("1 point very far", "({:g}, {:g})".format(*xy[3]))
    assert count < 60 or log.has("x and y swapped")


def test_a_fit_names_each_kind_of_stray(log):
    xy, values, _ = colorado()
    xy[:2] = [[105.5, 39.25], [0, 0]]
    DeformedKriging("stationary").fit(xy, values, crs="EPSG:4326", monitor=log.monitor)
    assert log.has("2 points very far", "(105.5, 39.25), which would fit with the sign of x changed", "(0, 0)")


def test_points_all_over_the_globe_are_no_strays(log):
    warn_of_strays((scatter(500) - (1, 0.5)) * 180, GEOGRAPHIC, log.monitor)
    assert log == []


def test_every_use_of_a_model_takes_a_code_in_a_covariate_as_missing(log):
    xy, values = stationary(60, 0)
    height = lambda p: np.where(p[:, :1] > 2.5, -9999, 100 * p[:, 1:])  # noqa: E731
    model = DeformedKriging("stationary").fit(xy, values + 9 * xy[:, 1], covariates=height, covariate_names=["dem"])
    assert np.isnan(model.predict([[3, 0.5]], height, monitor=log.monitor)[0]).all()
    assert np.isnan(model.simulate([[3, 0.5]], covariates=height, monitor=log.monitor)).all()
    assert log.has("Covariate 'dem' holds the no-data code -9999")
    means = model.block_mean([box(2, 0, 3, 1), box(2, 0, 4, 1)], height)[0]
    assert means == pytest.approx([model.block_mean([box(2, 0, 2.5, 1)], height)[0][0]] * 2, abs=0.2)


def test_a_code_in_the_guide_is_named(data, log):
    search = RegionSearch(guide=lambda p: np.where(p[:, 1] > 0.9, -9999, p[:, 0]))
    DeformedKriging(search=search).fit(*data, monitor=log.monitor)
    assert log.has("guide raster holds the no-data code -9999")
