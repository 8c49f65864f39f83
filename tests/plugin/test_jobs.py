"""Cokriging, many fields and where to sample, through the real algorithms."""

import numpy as np
import pytest
from qgis.PyQt.QtCore import QDate
from qgis_tools import (
    Feedback,
    Raster,
    bands,
    column,
    kriged,
    make_layer,
    opened,
    point_wkts,
    polygon_layer,
    refusal,
    reprojected,
    run,
)
from shapely.geometry import Point
from surveys import dates

from variowarp.core import DeformedKriging, fit_fields

TEMPORARY = "TEMPORARY_OUTPUT"


def layer(xy, **fields):
    columns = {
        name.replace("_", ":"): [None if each != each else each for each in np.asarray(values).tolist()]
        for name, values in fields.items()
    }
    return make_layer("Point", point_wkts(xy), columns, name="gauges")


def test_a_secondary_in_the_same_layer_or_another(data, tmp_path):
    xy, other = data
    primary = np.where(np.arange(len(xy)) % 3 == 0, 2 * other + np.sin(xy[:, 1]), np.nan)
    given = {"INPUT": layer(xy, v_double=primary, w_double=other), "FIELD": "v", "METHOD": 2}
    saved = tmp_path / "m.variowarp"
    same = kriged(**given, SECONDARY_FIELDS=["w"], OUTPUT_MODEL=saved)
    apart = kriged(**given, SECONDARY=reprojected(layer(xy, u_double=other), "EPSG:4326"), SECONDARY_FIELDS="u")
    assert apart == pytest.approx(same, rel=1e-3)
    raster = Raster(
        run("predictraster", MODEL=saved, PIXEL_SIZE=1000, OUTPUT_PREDICTION=TEMPORARY)["OUTPUT_PREDICTION"]
    )
    model = DeformedKriging("stationary").fit(xy[::3], primary[::3], secondary={"w": (xy, other)})
    assert raster.values == pytest.approx(model.predict(raster.centres)[0], rel=1e-5)
    assert "interpolate itself" in refusal("fit", tmp_path, **given, SECONDARY_FIELDS=["v"], OUTPUT_MODEL=saved)
    assert "need their fields" in refusal("fit", tmp_path, **given, SECONDARY=given["INPUT"], OUTPUT_MODEL=saved)


def test_fields_and_dates_give_the_same_named_bands(tmp_path):
    xy, _, values = dates(0, 6, 40, 0)
    xy = 10_000 * xy + (490_000, 4_300_000)
    values[1], values[2], values[3, ::3] = 0, np.nan, np.nan
    outputs, feedback = {"PIXEL_SIZE": 1000, "OUTPUT_PREDICTION": TEMPORARY, "OUTPUT_SD": TEMPORARY}, Feedback()
    wide = layer(xy, **{f"d{day}_double": row for day, row in enumerate(values)})
    by_field = run("krigefields", feedback, INPUT=wide, FIELDS=[f"d{day}" for day in range(6)], **outputs)
    assert feedback.warned("'d1'", "constant") and feedback.warned("'d2'", "Left empty")
    days = np.repeat([QDate(2023, 12, 29).addDays(day) for day in range(6)], 40)
    long = layer(np.tile(xy, (6, 1))[::-1], rain_double=values.ravel()[::-1], day_date=days[::-1])
    by_date = run("krigefields", INPUT=long, FIELD="rain", GROUP_FIELD="day", **outputs)
    for output in ("OUTPUT_PREDICTION", "OUTPUT_SD"):
        first, second = bands(by_field[output]), bands(by_date[output])
        assert [*first] == [f"d{day}" for day in range(6)]
        assert [*second][2:4] == ["2023-12-31", "2024-01-01"]
        np.testing.assert_allclose([*first.values()], [*second.values()], rtol=1e-4)
        assert not first["d1"].any() and np.isnan(first["d2"]).all()
    expected = fit_fields({day: {"xy": xy, "values": row} for day, row in enumerate(values)}).models[3]
    centres = Raster(by_field["OUTPUT_SD"]).centres
    assert bands(by_field["OUTPUT_SD"])["d3"] == pytest.approx(expected.predict(centres)[1], rel=1e-4)
    assert "Choose either" in refusal("krigefields", tmp_path, INPUT=long, FIELD="rain", **outputs)


@pytest.mark.slow
def test_samples_are_suggested_from_a_layer_or_a_mask(data, tmp_path):
    model, saved = DeformedKriging("stationary").fit(*data, crs="EPSG:32613"), tmp_path / "m.variowarp"
    model.save(saved)
    places = np.random.default_rng(0).uniform(data[0].min(axis=0), data[0].max(axis=0), (300, 2))
    candidates = reprojected(layer(places, id_integer=range(300)), "EPSG:4326")
    found = run("suggestsamples", MODEL=saved, COUNT=5, CANDIDATES=candidates, OUTPUT=TEMPORARY)["OUTPUT"]
    chosen, gains = model.suggest_samples(places, 5, return_gains=True)
    assert (column(found, "id"), column(found, "rank")) == (chosen.tolist(), [1, 2, 3, 4, 5])
    assert column(found, "gain") == pytest.approx(100 * gains, rel=1e-3)
    disc = Point(data[0].mean(axis=0)).buffer(2000)
    found = run("suggestsamples", MODEL=saved, MASK=polygon_layer([disc]), THRESHOLD=20, OUTPUT=tmp_path / "s.gpkg")[
        "OUTPUT"
    ]
    points = [Point(*feature.geometry().asPoint()) for feature in opened(found).getFeatures()]
    assert len(points) == 10 and all(map(disc.contains, points))
    assert min(column(found, "gain")) > 0
