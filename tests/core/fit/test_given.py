"""A variogram that the user gives."""

import numpy as np
import pytest
from fields import DATA, HALVES, draw, meuse, ordinary_kriging, scatter, stationary, table
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, box

from variowarp.core import (
    Anisotropy,
    ClassKriging,
    DeformedKriging,
    Grid,
    InputError,
    Matern,
    Partition,
    RegionSearch,
    cross_validate,
    fit_fields,
)
from variowarp.core.text.variograms import parse_variogram

CLASSIC = "0.05 Nug + 0.59 Sph(900)"
AS_IN_GSTAT = {
    "sph": CLASSIC,
    "exp": "0.7 Exp(450, 30, 0.5)",
    "gau": "0.12 Nug + 0.5 Gau(400)",
    "nested": "0.04 Nug + 0.35 Sph(1100, 40, 0.5) + 0.1 Gau(1200) + 0.2 Mat(150, 110, 0.4, kappa=1.5)",
}
XY, ZINC = meuse()
EXPECTED = table(DATA / "meuse_gstat_families.csv")
CELLS = np.column_stack([EXPECTED["x"], EXPECTED["y"]])
WALL = [LineString([(0.5, -1), (0.5, 0.6)])]


def spherical(h):
    return np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0)


def fitted(text, xy=XY, values=np.log(ZINC), settings=None, **arguments):  # noqa: B008
    return DeformedKriging(variogram=text, **settings or {}).fit(xy, values, **arguments)


@pytest.mark.parametrize("name", AS_IN_GSTAT)
@pytest.mark.parametrize("transform", ["none", "auto"])
def test_a_whole_one_matches_gstat_and_is_stored(name, transform, tmp_path):
    fitted(AS_IN_GSTAT[name], settings={"transform": transform}).save(tmp_path / "m")
    model = DeformedKriging.load(tmp_path / "m")
    mean, sd = model.predict(CELLS)
    assert mean == pytest.approx(EXPECTED[f"{name}_mean"], abs=1e-5, rel=0)
    assert sd**2 == pytest.approx(EXPECTED[f"{name}_var"], abs=1e-5, rel=0)
    assert model.variogram_ == AS_IN_GSTAT[name]
    assert (len(model.regions_), model.decisions_) == (1, ())


def test_its_sills_are_on_the_scale_of_the_transform():
    model = fitted(CLASSIC, values=ZINC, settings={"transform": "log"})
    assert np.log(model.quantile(CELLS, 0.5)) == pytest.approx(EXPECTED["sph_mean"], abs=1e-5, rel=0)
    assert model.covariance_.practical_range == pytest.approx(0.8114 * 900, rel=1e-3)


def test_a_raster_of_many_points_is_not_approximated():
    xy, values = stationary(700, 0)
    grid = Grid(0, 1, 1 / 150, 150, 150)
    mean, sd = fitted("0.05 Nug + 1 Sph(0.4)", xy, values).predict_grid(grid)
    expected = ordinary_kriging(xy, values, grid.centres()[::50], lambda h: spherical(h / 0.4), 0.05)
    assert mean.ravel()[::50] == pytest.approx(expected[0], abs=1e-5)
    assert sd.ravel()[::50] ** 2 == pytest.approx(np.diag(expected[1]) + 0.05, abs=1e-5)


def test_patches_and_realisations_follow_it():
    text = AS_IN_GSTAT["nested"]
    sd = EXPECTED["nested_var"] ** 0.5
    mean = fitted(text, settings={"solver": "neighbours", "neighbours": 25}).predict(CELLS)[0]
    assert np.abs((mean - EXPECTED["nested_mean"]) / sd).mean() < 0.05
    draws = fitted(text).simulate(CELLS, 1000, 0)
    assert draws.std(axis=0) == pytest.approx(sd, rel=0.1)


def restricted_loss(covariances, values):
    inverse = np.linalg.inv(covariances)
    residuals = values - inverse.sum(axis=0) @ values / inverse.sum()
    return (np.linalg.slogdet(covariances)[1] + np.log(inverse.sum()) + residuals @ inverse @ residuals) / 2


@pytest.mark.parametrize(
    ("text", "covariance", "start"),
    [
        ("0.05 Nug + Sph(0.4)", lambda h, p: p[0] * spherical(h / 0.4), [1]),
        ("0.05 Nug + Gau", lambda h, p: p[0] * np.exp(-((h / p[1]) ** 2)), [1, 0.1]),
        ("0.05 Nug + Exp + 0.3 Sph(0.1)", lambda h, p: p[0] * np.exp(-h / p[1]) + 0.3 * spherical(h / 0.1), [1, 0.2]),
        ("0.05 Nug + 0.8 Exp + 0.3 Sph(0.1)", lambda h, p: 0.8 * np.exp(-h / p[0]) + 0.3 * spherical(h / 0.1), [0.2]),
    ],
)
def test_what_is_left_out_is_estimated_and_the_rest_is_kept(text, covariance, start):
    xy, values = stationary(200, 1)
    h = cdist(xy, xy)
    found = parse_variogram(fitted(text, xy, values).variogram_)
    given = parse_variogram(text)
    for own, wanted in zip(found.structures, given.structures):
        assert (own.notation, own.sill, own.range) == (
            wanted.notation,
            wanted.sill or own.sill,
            wanted.range or own.range,
        )
    best = minimize(lambda p: restricted_loss(covariance(h, np.exp(p)) + 0.05 * np.eye(200), values), np.log(start))
    sill = found.nugget + sum(each.sill for each in found.structures)
    ours = sill - found.semivariance(h, 0 * h) + 0.05 * np.eye(200)
    assert found.nugget == 0.05 and restricted_loss(ours, values) < best.fun + 0.3


@pytest.mark.parametrize(
    "text", ["Nug + Exp(?, ?, ?)", "Nug + Sph(azimuth=60)", "Nug + 0.01 Gau(0.01) + Exp(?, ?, 0.25)"]
)
def test_an_anisotropy_is_estimated_on_request(text):
    xy = scatter(280, 1)
    stretched = xy @ Anisotropy(60, 4).matrix
    h = cdist(stretched, stretched)
    values = draw((spherical(h) if "Sph" in text else np.exp(-h / 0.4)) + 0.02 * np.eye(280), np.random.default_rng(0))
    found = parse_variogram(fitted(text, xy, values).variogram_).structures[-1]
    assert found.azimuth == pytest.approx(60, abs=8) and found.ratio == pytest.approx(0.25, abs=0.08)


def test_without_one_the_family_gets_no_direction():
    assert parse_variogram(fitted("Nug + Sph").variogram_).main.anisotropy is None


@pytest.mark.parametrize("transform", ["none", "log"])
def test_a_stationary_fit_can_be_given_again(transform):
    model = DeformedKriging("stationary", transform=transform, anisotropy=Anisotropy(40, 2)).fit(XY, ZINC)
    again = fitted(model.variogram_, values=ZINC, settings={"transform": transform})
    assert ", 40, 0.5, kappa=" in model.variogram_
    assert again.quantile(CELLS, 0.5) == pytest.approx(model.quantile(CELLS, 0.5), rel=1e-4)


def test_a_deformed_fit_has_no_one_variogram(model):
    assert model.variogram_ is None


@pytest.mark.sweep
@pytest.mark.parametrize("family", ["Exp", "Gau"])
def test_valid_families_work_in_regions_and_among_barriers(family, data, halves):
    model = fitted(f"Nug + {family}", *data, partition=halves)
    rough, smooth = (region.covariance for region in model.regions_)
    assert rough.family == family and rough.practical_range < smooth.practical_range
    walled = fitted(f"0.01 Nug + 1 {family}(0.2)", *stationary(80, 0), barriers=WALL)
    assert walled.correlation([[0.51, 0.1]], [0.49, 0.1])[0] < 0.05 < walled.correlation([[0.47, 0.1]], [0.49, 0.1])[0]


@pytest.mark.parametrize(
    ("text", "settings", "arguments", "cause"),
    [
        ("Nug + Sph", {}, {"partition": Partition.from_polygons(HALVES)}, r"spherical family \(Sph\).*regions"),
        ("Exp + Sph", {"search": RegionSearch(2)}, {}, r"spherical family \(Sph\).*regions"),
        ("1 Sph(1)", {}, {"boundary": box(-1, -1, 2, 2)}, r"spherical family \(Sph\).*boundary"),
        ("Exp(?, ?, ?)", {}, {"barriers": WALL}, "same azimuth and ratio"),
        ("Nug + Sph", {}, {"times": np.arange(80) % 4}, "only be a nugget and one Exp or Mat"),
        ("Nug + Sph", {"covariance": Matern(nugget=0)}, {}, "in its text only"),
        ("Nug + Sph", {"anisotropy": Anisotropy(0, 2)}, {}, "in its text only"),
        ("1 Sph", {"transform": "boxcox"}, {}, "give the power too"),
    ],
)
def test_pairs_that_cannot_work_are_refused_by_name(text, settings, arguments, cause):
    with pytest.raises(InputError, match=cause):
        fitted(text, *stationary(80, 0), settings, **arguments)


def test_a_fitted_sphere_does_not_pass_for_a_matern():
    with pytest.raises(InputError, match="no Matérn"):
        DeformedKriging(covariance=fitted(CLASSIC).covariance_)


def test_it_works_in_time_on_the_globe_and_with_covariates():
    xy, values = stationary(80, 0)
    in_time = fitted("0.1 Nug + 1 Exp(0.3)", np.tile(xy[:20], (4, 1)), values, times=np.arange(80) // 20)
    assert (in_time.covariance_.range, in_time.covariance_.smoothness) == pytest.approx((0.3, 0.5))
    text = "0.1 Nug + 1 Sph(5000000) + 0.5 Exp(900000)"
    assert fitted(text, (xy - 0.5) * [350, 150], values, crs="EPSG:4326").variogram_ == text
    drift = fitted("0.05 Nug + 1 Sph(0.4)", xy, values + 50 * xy[:, 0] ** 2, covariates=xy[:, :1] ** 2)
    assert np.ptp(drift.predict([[9, 9], [9, 9]], [[0], [1]])[0]) == pytest.approx(50, abs=2)


@pytest.mark.slow
def test_it_works_for_many_fields_classes_and_validation(data, halves):
    fields = {name: {"xy": XY, "values": sign * np.log(ZINC)} for name, sign in (("a", 1), ("b", -1))}
    found = fit_fields(fields, model=DeformedKriging(variogram=CLASSIC)).predict(CELLS)
    assert -found["b"][0] == pytest.approx(EXPECTED["sph_mean"], abs=1e-5)
    fields = {name: {"xy": data[0], "values": sign * data[1]} for name, sign in (("a", 1), ("b", -2))}
    shared = fit_fields(fields, halves, model=DeformedKriging(variogram="Nug + Gau")).models["b"]
    assert [region.covariance.family for region in shared.regions_] == ["Gau", "Gau"]

    classes = ClassKriging(DeformedKriging(variogram="Nug + Sph(900)")).fit(XY, ZINC > 400)
    assert all("Sph(900)" in each.variogram_ for each in classes.fields_.models.values())
    with pytest.raises(InputError, match="leave its nugget and its sills out"):
        ClassKriging(DeformedKriging(variogram=CLASSIC)).fit(XY, ZINC > 400)

    folds = np.arange(len(XY)) % 2
    result = cross_validate(
        XY, np.log(ZINC), model=DeformedKriging(variogram=CLASSIC), methods=["refined"], folds=folds
    )
    expected = ordinary_kriging(XY[1::2], np.log(ZINC)[1::2], XY[::2], lambda h: 0.59 * spherical(h / 900), 0.05)[0]
    assert result.by_point("refined")[1]["mean"][::2] == pytest.approx(expected, abs=1e-5)


def test_the_sill_is_that_of_all_the_structures():
    xy, zinc = meuse()
    model = DeformedKriging(variogram="0.5 Nug + 1 Exp(100) + 2 Exp(1000)").fit(xy, np.log(zinc))
    for covariance in model.covariance_, model.regions_[0].covariance:
        assert (covariance.nugget, covariance.variance) == pytest.approx((0.5, 3))
