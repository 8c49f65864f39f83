"""Many fields, shares, classes and directions as whole models: saved, simulated, validated, and with depth."""

import json
import zipfile

import numpy as np
import pytest
from kinds import (
    by_the_nearest_cell,
    by_the_nearest_hole,
    filled,
    land_cover,
    logs,
    soil_types,
    turn,
    wind,
)
from shapely.geometry import box
from surveys import TARGETS, field

from variowarp.core import (
    ClassKriging,
    DeformedKriging,
    DirectionKriging,
    InputError,
    ModelFileError,
    cross_validate,
    fit_fields,
    load,
)
from variowarp.core.storage import file

pytestmark = pytest.mark.filterwarnings("ignore::variowarp.core.VariowarpWarning")
PLAIN = DeformedKriging("stationary")
SOIL = soil_types(4, 120, (11, 40, 23))
WIND = wind(1)
PLACES = TARGETS[::40]
RAIN = 20 + 4 * field(np.random.default_rng(0), 300, 1.0, 200)(WIND.xy)


@pytest.fixture(scope="module")
def classes():
    return ClassKriging(PLAIN).fit(SOIL.xy, SOIL.values, name="<soil>")


@pytest.fixture(scope="module")
def directions():
    return DirectionKriging(model=PLAIN).fit(WIND.xy, WIND.values)


@pytest.fixture(scope="module")
def days():
    values = {"wet": RAIN, 2: 0 * RAIN, "<few>": np.where(np.arange(100) < 3, RAIN, np.nan), "wetter": 2 * RAIN}
    return fit_fields({name: {"xy": WIND.xy, "values": own} for name, own in values.items()}, model=PLAIN)


@pytest.mark.sweep
@pytest.mark.parametrize("kind", ["classes", "directions", "days"])
def test_a_saved_model_is_the_same_and_has_the_same_report(kind, request, tmp_path):
    model = request.getfixturevalue(kind)
    model.save(tmp_path / "m.variowarp")
    again = load(tmp_path / "m.variowarp")
    assert (type(again), repr(again)) == (type(model), repr(model)) and "object at" not in repr(model)
    np.testing.assert_equal(again.predict(PLACES), model.predict(PLACES))
    np.testing.assert_equal(again.simulate(PLACES, 2, 1), model.simulate(PLACES, 2, 1))
    again.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "Methods" in page and "<soil>" not in page and "<few>" not in page
    assert kind == "directions" or "&lt;soil&gt;" in page or "&lt;few&gt;" in page
    with pytest.raises(ModelFileError, match=f"holds {model.kind_}; open it with variowarp.core.load"):
        DeformedKriging.load(tmp_path / "m.variowarp")


@pytest.mark.parametrize(
    "harm",
    [
        lambda document: document["link"].update(kind="colours"),
        lambda document: document["link"]["labels"].pop(),
        lambda document: document["link"].update(blend=2),
        lambda document: document["parts"].pop(),
        lambda document: document["parts"].clear(),
    ],
)
def test_a_link_that_does_not_fit_its_fields_is_refused(harm, classes, tmp_path):
    path = tmp_path / "m.variowarp"
    classes.save(path)
    with zipfile.ZipFile(path) as archive:
        arrays = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(arrays.pop("model.json"))
    harm(document)
    file._write(document, arrays, None, path)
    with pytest.raises(ModelFileError, match="damaged"):
        load(path)


def test_a_dry_day_has_a_mean_and_a_total_and_a_day_without_a_map_has_none(days):
    catchment = box(100, 100, 500, 600)
    means = days.block_mean([catchment])
    assert list(means) == ["wet", 2, "wetter"] and np.ravel(means[2]).tolist() == [0, 0]
    np.testing.assert_equal(means["wet"], days.models["wet"].block_mean([catchment]))
    dry = days.totals([catchment], threshold=-1, n_realizations=40)[2]
    assert (dry.area_above[0], dry.volume_above[0]) == (pytest.approx([2e5] * 3), pytest.approx([2e5] * 3))
    assert not days.probability(PLACES, 1)[2].any() and not days.simulate(PLACES, 2)[2].any()
    first, second = (days.simulate(PLACES[:1], 200, 0)[name][:, 0] for name in ("wet", "wetter"))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.25


def test_classes_are_drawn_as_often_as_their_chances_say_and_in_patches(classes):
    drawn = classes.simulate(np.vstack([PLACES, PLACES + 5]), 600, seed=0)
    here, beside = np.split(drawn, 2, axis=1)
    chances = classes.predict(PLACES)[1]
    assert np.mean(here[..., None] == classes.labels_, axis=0) == pytest.approx(chances, abs=0.08)
    assert np.mean(here != beside) < 0.9 * np.mean(1 - (chances**2).sum(axis=1))


def test_the_areas_of_classes_fill_the_polygon_and_hold_the_truth(classes):
    quarters = [box(x, y, x + 500, y + 500) for x in (0, 500) for y in (0, 500)]
    found = classes.areas([*quarters, None], n_realizations=100)
    mean, low, high = found.by_class[:4].transpose(2, 0, 1)
    quarter = (TARGETS // 500) @ [2, 1]
    truth = np.array([2.5e5 * np.mean(SOIL.truth[quarter == own, None] == classes.labels_, axis=0) for own in range(4)])
    assert mean.sum(axis=1) == pytest.approx(2.5e5) and np.isnan(found.by_class[4]).all()
    assert np.mean((low < truth) & (truth < high)) >= 0.75 and (high - low < 1e5).all()


def test_drawn_directions_have_the_maps_direction_and_spread(directions):
    direction, spread = directions.predict(PLACES)
    resultant = np.exp(1j * np.radians(directions.simulate(PLACES, 500, seed=0))).mean(axis=0)
    assert turn(np.degrees(np.angle(resultant)), direction).max() < 0.25 * spread.max()
    assert np.degrees(np.sqrt(-2 * np.log(np.abs(resultant)))) == pytest.approx(spread, rel=0.2)


def test_what_has_no_meaning_is_refused(classes, directions):
    with pytest.raises(InputError, match="A threshold has no meaning for classes"):
        classes.suggest_samples(PLACES, 1, threshold=1)
    with pytest.raises(InputError, match="A floor or a ceiling has no meaning for directions"):
        directions.predict(PLACES, floor=0)
    with pytest.raises(InputError, match="'errors' cannot be used with classes"):
        cross_validate(SOIL.xy, SOIL.values, model=ClassKriging(), errors=np.ones(120))
    with pytest.raises(InputError, match="Shares need a dictionary of parts and their total"):
        cross_validate(WIND.xy, {"a": RAIN, "b": RAIN})


@pytest.mark.slow
def test_validation_scores_are_those_of_a_model_fitted_by_hand(classes, directions):
    truth = SOIL.truth[::5].astype(object)
    truth[0] = "a class that the data lack"
    result = cross_validate(
        SOIL.xy, SOIL.values, model=ClassKriging(), methods=["stationary"], test=(TARGETS[::5], truth)
    )
    likeliest, chances = classes.predict(TARGETS[::5])
    brier = ((chances - (truth[:, None] == classes.labels_)) ** 2).sum(axis=1).mean() + 1 / len(truth)
    nearest = SOIL.values[np.linalg.norm(TARGETS[::5, None] - SOIL.xy, axis=2).argmin(axis=1)]
    scores = result.scores("stationary")
    assert (scores.right, scores.brier) == pytest.approx((np.mean(likeliest == truth), brier))
    assert result.scores("nearest").right == pytest.approx(np.mean(nearest == truth))

    test = TARGETS[::5], WIND.truth[::5]
    result = cross_validate(WIND.xy, WIND.values, model=DirectionKriging(), methods=["stationary"], test=test)
    assert result.scores("stationary").mean_error == pytest.approx(turn(directions.predict(test[0])[0], test[1]).mean())


@pytest.mark.slow
def test_a_fold_may_lack_a_rare_class_and_never_sees_its_own_points(tmp_path):
    labels = np.random.default_rng(0).choice(["b", "c"], 60).astype(object)
    labels[:2] = "a", None
    result = cross_validate(SOIL.xy[:60], labels, model=ClassKriging(), methods=["stationary"], folds=2)
    assert sorted(result.rows) == [0, *range(2, 60)] and result.scores("stationary").right < 0.7
    assert result.predictions["stationary"][result.rows == 0, 0] == 0
    result.report(tmp_path / "r.html")
    assert "Which class is taken for which" in (tmp_path / "r.html").read_text()


@pytest.mark.slow
def test_logs_give_a_geological_model_that_beats_the_nearest_hole():
    xy, depths, names, truth = logs(0)
    levels = np.random.default_rng(0).uniform(0, 28, len(TARGETS))
    model = ClassKriging(PLAIN).fit(xy, names, depths=depths)
    right = np.mean(model.predict(TARGETS, at=levels)[0] == truth(TARGETS, levels))
    assert right > np.mean(by_the_nearest_hole(xy, depths, names, TARGETS, levels) == truth(TARGETS, levels))
    assert model.score_.right == pytest.approx(right, abs=0.06)


def test_a_long_sample_counts_over_its_length():
    random = np.random.default_rng(0)
    xy = np.vstack([np.repeat(WIND.xy[:15], 10, axis=0), [[500, 500]]])
    tops = np.append(np.tile(np.arange(10.0), 15), 0)
    depths = np.column_stack([tops, np.append(tops[:-1] + 1, 10)])
    by_level = np.cumsum([field(random, 150, 1.0, 100)(WIND.xy[:15]) for _ in range(10)], axis=0)
    values = np.append(by_level.T.ravel() / 2 + random.normal(0, 0.1, 150), 3)
    down = np.tile([500, 500], (10, 1)), np.arange(10) + 0.5
    whole, at_middles = (
        DeformedKriging("stationary").fit(xy, values, depths=each).predict(down[0], at=down[1])
        for each in (depths, depths.mean(axis=1))
    )
    assert abs(whole[0].mean() - 3) < 0.5 * abs(at_middles[0].mean() - 3)
    assert whole[1][0] < 0.8 * at_middles[1][0] and whole[1][5] > at_middles[1][5]
    with pytest.raises(InputError, match="holds each sample's length"):
        DeformedKriging().fit(xy, values, depths=np.column_stack([tops, np.diff(depths)]))


@pytest.mark.slow
def test_a_class_raster_is_filled_with_its_own_codes():
    truth, cells = land_cover(0)
    found, doubt = filled(cells)
    holes = np.isnan(cells)
    assert (
        (found[~holes] == truth[~holes]).all() and not doubt[~holes].any() and set(found.ravel()) == set(truth.ravel())
    )
    assert np.mean((found == truth)[holes]) > np.mean((by_the_nearest_cell(cells) == truth)[holes])
    assert doubt[holes].mean() == pytest.approx(np.mean((found != truth)[holes]), abs=0.1)


@pytest.mark.slow
def test_directions_are_filled_round_the_circle():
    truth = np.tile(np.linspace(-40, 40, 30), (30, 1)) + np.random.default_rng(0).normal(0, 0.5, (30, 30))
    holes = np.zeros((30, 30), dtype=bool)
    holes[10:18, 11:19] = True
    assert turn(filled(np.where(holes, np.nan, truth % 360), kind="auto")[0], truth).max() < 3
