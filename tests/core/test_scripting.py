"""geopandas in, xarray out, and a progress bar. Those packages are only among the newest libraries."""

import io
import subprocess
import sys

import numpy as np
import pytest
from fields import colorado
from kinds import network
from shapely.geometry import Polygon, box

import variowarp
from variowarp.core import ClassKriging, DeformedKriging, Grid, InputError, Monitor, cross_validate, fit_fields
from variowarp.core.release import VERSION
from variowarp.core.scripting import progress

pytestmark = pytest.mark.filterwarnings("ignore::variowarp.core.VariowarpWarning")
XY, RAIN = (each[::4] for each in colorado()[:2])
STATE = box(-110, 36, -101, 42)
GRID = Grid.covering([-108, 38, -102, 40], 0.5)


@pytest.fixture(scope="module")
def model():
    return DeformedKriging("stationary").fit(XY, RAIN, crs="EPSG:4326", name="rain")


@pytest.fixture
def gauges():
    geopandas = pytest.importorskip("geopandas")
    return geopandas.GeoDataFrame({"rain": RAIN}, geometry=geopandas.points_from_xy(*XY.T), crs="EPSG:4326")


def test_a_frame_brings_its_crs_and_others_are_reprojected(gauges, model):
    own = DeformedKriging("stationary").fit(gauges, "rain")
    assert repr(own) == repr(model) and own.crs_.kind == "geographic"
    elsewhere = gauges.geometry.to_crs("EPSG:32613")
    assert np.array(own.predict(elsewhere)) == pytest.approx(np.array(model.predict(XY)), rel=1e-5)
    assert own.deform(elsewhere) == pytest.approx(model.deform(XY), abs=0.1)
    county = box(-106, 38, -105, 39)
    ring = [county.exterior.interpolate(step / 10) for step in range(40)]
    counties = type(elsewhere)([Polygon([(each.x, each.y) for each in ring])], crs="EPSG:4326").to_crs("EPSG:32613")
    assert np.array(own.block_mean(counties)) == pytest.approx(np.array(model.block_mean([county])), rel=0.01)
    cut = DeformedKriging("stationary").fit(gauges.geometry, RAIN, boundary=counties.buffer(2e5))
    assert cut.covers([[-105.5, 38.5], [-102, 41]]).tolist() == [True, False]


def test_every_fit_takes_a_frame(gauges):
    plain = DeformedKriging("stationary")
    gauges["wet"] = RAIN > 450
    assert ClassKriging(plain).fit(gauges, "wet").crs_.kind == "geographic"
    assert fit_fields({"a": {"xy": gauges, "values": RAIN}}, model=plain).crs_.kind == "geographic"
    scores = [
        cross_validate(xy, RAIN, methods=["stationary"], folds=2, crs=crs).scores("stationary")
        for xy, crs in ((gauges, None), (XY, "EPSG:4326"))
    ]
    assert scores[0] == scores[1]


def test_frames_that_would_be_misread_are_refused(gauges):
    with pytest.raises(InputError, match="are in WGS 84, but crs names another"):
        DeformedKriging().fit(gauges, RAIN, crs="EPSG:32613")
    with pytest.raises(InputError, match="LineString"):
        DeformedKriging().fit(gauges.to_crs(32613).buffer(10).boundary, RAIN)
    with pytest.raises(InputError, match="no column 'snow'"):
        DeformedKriging().fit(gauges, "snow")


def test_maps_in_xarray_lie_where_they_belong(model):
    pytest.importorskip("rioxarray")
    maps = model.to_xarray(GRID)
    mean, sd = model.predict([[-103.25, 38.75]])
    cell = maps.sel(x=-103.25, y=38.75)
    assert (float(cell.prediction), float(cell.sd)) == pytest.approx((mean[0], sd[0]), abs=0.01 * sd[0])
    assert (maps.rio.crs.to_epsg(), maps.prediction.rio.bounds()) == (4326, (-108, 38, -102, 40))


def test_dates_fields_and_classes_are_dimensions():
    pytest.importorskip("xarray")
    xy, values, dates = network(0, 12, 5)
    grid = Grid.covering([0, 0, 1000, 500], 250)
    plain = DeformedKriging("stationary")
    fields = fit_fields({name: {"xy": xy, "values": values + name, "times": dates} for name in (0, 9)}, model=plain)
    maps = fields.to_xarray(grid, at=["2023-01-02", "2023-01-04"])
    assert maps.prediction.dims == ("field", "time", "y", "x")
    expected = fields.models[9].predict(grid.centres(), at="2023-01-04")[0]
    assert maps.prediction.sel(field=9, time="2023-01-04").values.ravel() == pytest.approx(expected, abs=0.05)
    assert fields.models[0].to_xarray(grid).sd.shape == (5, 2, 4)
    classes = ClassKriging(plain).fit(xy[:12], np.where(xy[:12, 0] < 500, "west", "east")).to_xarray(grid)
    assert classes.prediction.values[0, [0, -1]].tolist() == [2, 1]
    assert classes.probability.sel({"class": "west"}).values[0, 0] > 0.5


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "monitor", "delay", "is_shown"),
    [
        (Terminal, None, 0, True),
        (Terminal, None, 99, False),
        (Terminal, Monitor(), 0, False),
        (io.StringIO, None, 0, False),
    ],
)
def test_long_work_shows_a_bar_to_a_person(stream, monitor, delay, is_shown, monkeypatch):
    pytest.importorskip("tqdm")
    monkeypatch.setattr(progress, "DELAY", delay)
    monkeypatch.setattr(sys, "stderr", stream())
    DeformedKriging("stationary").fit(XY, RAIN, monitor=monitor)
    assert ("%|" in sys.stderr.getvalue()) == is_shown


def test_none_of_those_packages_is_needed(model, monkeypatch):
    for name in ("xarray", "tqdm", "tqdm.auto"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys, "stderr", Terminal())
    assert np.isfinite(model.predict(XY)[0]).all() and not sys.stderr.getvalue()
    with pytest.raises(InputError, match="needs the Python package xarray"):
        model.to_xarray(GRID)
    program = "import sys, variowarp.core; print({'geopandas', 'xarray', 'tqdm'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip() == "set()"


def test_the_version_and_what_a_prompt_shows(model):
    assert variowarp.__version__ == VERSION
    assert repr(model).startswith("DeformedKriging of 'rain': 65 places, ") and "typical error" in repr(model)
    assert repr(DeformedKriging()).endswith("not fitted") and repr(ClassKriging()).endswith("not fitted")
