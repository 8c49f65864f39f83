"""Codes, labels, missing values and grids as scripts really give them."""

import numpy as np
import pytest
from fields import HALVES, meuse, stationary

from variowarp.core import ClassKriging, DeformedKriging, DirectionKriging, Grid, InputError, Monitor, Partition
from variowarp.core.data.suspects import no_data_codes
from variowarp.core.filling.holes import inlets_of
from variowarp.core.links.labels import numbered

XY, VALUES = stationary(60, 0)
WEST = XY[:, 0] < np.median(XY[:, 0])


def quick():
    return DeformedKriging("stationary", anisotropy=None)


@pytest.mark.parametrize(
    ("rest", "code", "is_sure"),
    [
        ((4, 8), -9999, True),
        ((0, 3000), -99, True),
        ((-3, 2), -99.9, True),
        ((0, 14), 99.9, True),
        ((100, 1800), 9999, True),
        ((0, 45), 99, False),
        ((96, 96.4), 99, False),
        ((100, 600), 999, False),
        ((-900, -100), -999, False),
    ],
)
def test_a_code_is_skipped_only_if_it_cannot_be_a_measurement(rest, code, is_sure):
    assert (code in no_data_codes(np.append(np.linspace(*rest), code), sure=True)) == is_sure


def test_codes_among_values_depths_classes_and_directions_are_missing(log):
    depths = np.arange(60.0) % 4
    clean = quick().fit(XY[2:], VALUES[2:], depths=depths[2:])
    coded = quick().fit(XY, np.r_[-999, VALUES[1:]], depths=np.r_[0, -9999, depths[2:]], monitor=log.monitor)
    assert np.array_equal(coded.predict(XY, at=1), clean.predict(XY, at=1))
    assert log.has("code -999 in place of 1 value") and log.has("The depth holds the no-data code -9999")
    assert numbered([-9999, 1, 2, 999], XY[:4], Monitor().quiet())[0] == [1, 2, 999]
    winds = [DirectionKriging(360, quick()).fit(XY, np.r_[own, 40 * VALUES[1:] % 360]) for own in (999, np.nan)]
    assert np.array_equal(*(each.predict(XY) for each in winds))


@pytest.mark.slow
def test_spellings_with_their_own_ground_are_distinct_and_other_merges_are_named(log):
    is_north = XY[:, 1] > np.median(XY[:, 1])
    labels = np.where(WEST, np.where(is_north, "Sl", "SL"), np.where(is_north, "sL", "Na")).astype(object)
    model = ClassKriging(quick()).fit(XY, labels, monitor=log.monitor)
    assert model.labels_ == ["Na", "SL", "Sl", "sL"] and not log.has("differ only in case")
    assert model.vectors_of(["Sl", "SL"]).argmax(axis=1).tolist() == [2, 1]
    mixed = np.where(WEST, np.tile(["Clay", "clay"], 30), np.tile(["lœss é", "lœss e\u0301", "NA"], 20))
    assert numbered(mixed.tolist(), XY, log.monitor)[0] in (["Clay", "lœss é"], ["clay", "lœss é"])
    assert log.has("differ only in case")


@pytest.mark.sweep
@pytest.mark.parametrize("dtype", ["Int64", "Float64", "boolean", "string", "object", "category"])
def test_pandas_missing_values_are_missing(dtype):
    pandas = pytest.importorskip("pandas")
    series = pandas.Series(1 * WEST).astype(dtype)
    series[:3] = pandas.NA
    plain = [None] * 3 + series[3:].tolist()
    for fit in (
        lambda given: quick().fit(XY, given).predict(XY),
        lambda given: quick().fit(XY, VALUES, covariates=given).predict(XY, np.ones(60)),
        lambda given: quick().fit(XY, VALUES, batches=given).predict(XY),
        lambda given: ClassKriging(quick()).fit(XY, given).predict(XY)[1],
    ):
        assert np.array_equal(fit(series), fit(plain))


def test_frames_serve_as_covariates_and_regions():
    geopandas = pytest.importorskip("geopandas")
    frame = geopandas.GeoDataFrame({"a": VALUES + XY[:, 0]}, geometry=geopandas.points_from_xy(*XY.T))
    model = quick().fit(frame, VALUES, covariates=frame)
    assert model.covariate_names_ == ("a",)
    assert np.array_equal(model.predict(frame, frame), model.predict(XY, frame["a"].to_numpy()))
    for polygons in (geopandas.GeoSeries(HALVES), geopandas.GeoDataFrame(geometry=HALVES)):
        assert len(Partition.from_polygons(polygons)) == 2


def test_a_data_array_serves_as_the_grid_and_early_dates_stay():
    xarray = pytest.importorskip("xarray")
    x, y = np.linspace(0, 1, 5), np.linspace(0.2, 0.5, 3)
    like = xarray.DataArray(np.zeros((3, 5)), {"y": y, "x": x}, ("y", "x"))
    dates = np.datetime64("1600-01-01") + np.arange(60) % 3
    model = quick().fit(XY, VALUES, times=dates)
    found = model.to_xarray(like)
    assert [str(each)[:10] for each in found["time"].values] == ["1600-01-01", "1600-01-02", "1600-01-03"]
    assert (found["prediction"] + like).shape == (3, 3, 5)
    assert found["prediction"].values[0, 2, 1] == pytest.approx(model.predict([[x[1], y[2]]], at=dates[0])[0][0])
    with pytest.raises(InputError, match="the limit is"):
        model.to_xarray(Grid(0, 1, 1e-4, 10_000, 10_000))


def test_degrees_for_a_model_in_metres_are_refused():
    model = quick().fit(*meuse())
    grid = Grid.covering([5.72, 50.95, 5.77, 51.0], 0.01)
    for predict in (lambda: model.predict_grid(grid), lambda: model.predict(grid.centres())):
        with pytest.raises(InputError, match="far from the data"):
            predict()


def test_a_stripe_close_to_the_collar_is_an_inlet():
    row, column = np.indices((80, 120))
    is_stripe = (abs(row - 24) < 3) & (column < 70)
    is_known = (abs(row - 40) < 25) & (abs(column - 60) < 50) & ~is_stripe
    assert inlets_of(np.where(is_known, 1.0, np.nan))[is_stripe & (column > 10)].all()
