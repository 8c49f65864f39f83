"""Every kind of data through every algorithm. Each pair gives a result that agrees with the truth, or a refusal."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Callable

import numpy as np
import pytest
from kinds import round_holes, turn
from qgis_tools import Feedback, Raster, column, make_layer, point_wkts, polygon_layer, refusal, run, write_raster
from shapely.geometry import box
from works_with import ALGORITHMS, KINDS, OF_POINTS, ONE_AT_A_TIME, RASTERS, REFUSED, table

TEMPORARY = "TEMPORARY_OUTPUT"
CORNER = np.array([500_000, 4_400_000])
XY = CORNER + (np.indices((7, 7)).reshape(2, -1).T + np.random.default_rng(0).uniform(0.1, 0.9, (49, 2))) * 1000 / 7
GRID = {"EXTENT": "500050,500950,4400050,4400950 [EPSG:32613]", "PIXEL_SIZE": 100}
WEST = box(*(CORNER + 100), *(CORNER + np.array([700, 900])))
LEVEL = 2


def east(xy):
    return (xy[:, 0] - CORNER[0]) / 1000


def amount(xy, level=LEVEL):
    return 10 + 10 * east(xy) + np.sin((xy[:, 1] - CORNER[1]) / 200) + level


def parts(xy):
    return np.array([2 * amount(xy), 100 - 2 * amount(xy)])


def code(xy, level=LEVEL):
    return np.where(east(xy) + (level - LEVEL) / 8 < 0.55, 1.0, 2.0)


def wind(xy):
    return (80 * east(xy) - 30) % 360


@dataclass(frozen=True)
class Kind:
    """``truth`` gives a row for each band. A result is right if it is within the ``tolerance`` in nine cells of ten."""

    truth: Callable
    tolerance: float
    is_circular: bool = False

    def check(self, found, xy, factor=1):
        truth = np.atleast_2d(self.truth(xy))
        found = np.reshape(found, truth.shape)
        errors = turn(found, truth) if self.is_circular else np.abs(found - truth)
        assert np.mean(errors <= factor * self.tolerance) >= 1 - 0.1 * factor


TRUTHS = {
    **dict.fromkeys(("amounts", "time", "depth"), Kind(amount, 0.5)),
    **dict.fromkeys(("fields", "shares"), Kind(parts, 1.0)),
    **dict.fromkeys(("classes", "logs"), Kind(code, 0)),
    "directions": Kind(wind, 4, True),
}


def points(kind):
    """The parameters that give the data, and those that ask for the one level."""
    random = np.random.default_rng(1)
    # Logs have fewer levels, since their fit is the slowest.
    levels = np.array({"time": range(5), "depth": range(5), "logs": range(1, 4)}.get(kind, [LEVEL]))
    xy = np.repeat(XY[:: 2 if len(levels) > 1 else 1], len(levels), axis=0)
    at = np.tile(levels, len(xy) // len(levels))
    values = amount(xy, at) + random.normal(0, 0.1, len(xy))
    bearings = wind(xy) + random.normal(0, 1, len(xy))
    fields = {
        "v:double": values,
        "a:double": 2 * values,
        "b:double": 100 - 2 * values,
        "name:string": np.where(code(xy, at) == 1, "clay", "sand"),
        "bearing:string": np.array([f"N{turn(each, 0):.1f}{'E' if each % 360 < 180 else 'W'}" for each in bearings]),
        "at:double": at,
        "top:double": at - 0.5,
        "base:double": at + 0.5,
    }
    layer = make_layer("Point", point_wkts(xy), {name: own.tolist() for name, own in fields.items()})
    ends = {"DEPTH_FIELD": "top", "BOTTOM_FIELD": "base"}
    return {
        "INPUT": layer,
        "METHOD": 2,
        **{
            "amounts": {"FIELD": "v"},
            "time": {"FIELD": "v", "TIME_FIELD": "at"},
            "depth": {"FIELD": "v", **ends},
            "fields": {"FIELDS": ["a", "b"]},
            "shares": {"FIELDS": ["a", "b"], "TOTAL": 100},
            "classes": {"FIELD": "name"},
            "logs": {"FIELD": "name", **ends},
            "directions": {"FIELD": "bearing"},
        }[kind],
    }


@dataclass(frozen=True)
class Case:
    name: str
    kind: str
    folder: Path
    made: dict

    @property
    def truth(self):
        return TRUTHS[self.kind]

    @property
    def model(self):
        at = {"AT": str(LEVEL)} if self.kind in ("time", "depth", "logs") else {}
        return {"MODEL": self.made["OUTPUT_MODEL"], **at}

    def raster(self, algorithm, output="OUTPUT", **more):
        return Raster(run(algorithm, **{**self.model, **GRID, output: TEMPORARY, **more})[output])

    def layer(self, algorithm, **more):
        return run(algorithm, **self.model, OUTPUT=TEMPORARY, **more)["OUTPUT"]


@pytest.fixture(scope="module")
def case_of(tmp_path_factory):
    @cache
    def made(name):
        folder = tmp_path_factory.mktemp("kind")
        kind = RASTERS.get(name, name)
        outputs = {"OUTPUT_MODEL": folder / "m.variowarp", "OUTPUT_REPORT": folder / "r.html"}
        outputs["OUTPUT_CLASS" if name in ("classes", "logs") else "OUTPUT_PREDICTION"] = folder / "map.tif"
        feedback = Feedback()
        if name in RASTERS:
            holes = round_holes((25, 25), 0, 4, (2, 3)).ravel()
            cells = np.random.default_rng(2).normal(0, 0.1 * TRUTHS[kind].tolerance, holes.shape)
            path = write_raster(
                folder / "in.tif",
                lambda xy: np.where(holes, -9999, TRUTHS[kind].truth(xy) + cells),
                CORNER[0],
                CORNER[1] + 1000,
                40,
                (25, 25),
            )
            results = run("fillraster", feedback, INPUT=path, KIND=1 + [*RASTERS].index(name), **outputs)
        else:
            level = dict.fromkeys(("TIMES", "LEVELS"), str(LEVEL)) if kind in ("time", "depth", "logs") else {}
            results = run(KINDS[kind][1], feedback, **points(kind), **GRID, **level, **outputs)
        assert not feedback.warned("No report")
        return Case(name, kind, folder, results)

    return made


def own(case):
    found = Raster(case.folder / "map.tif")
    case.truth.check(found.bands, found.centres)
    lead = (case.folder / "r.html").read_text().partition('class="lead">')[2].partition("</p>")[0]
    assert "nverse distance" in lead and "nan" not in lead


def one_field(case):
    """The data of an algorithm that takes one field, and no date or depth."""
    given = points("amounts" if (case.kind, "variogram") in ONE_AT_A_TIME else case.kind)
    return {"INPUT": given["INPUT"], "FIELD": "a" if case.kind in ("fields", "shares") else given["FIELD"]}


def variogram(case):
    lags = run("variogram", **one_field(case), OUTPUT_TABLE=TEMPORARY)["OUTPUT_TABLE"]
    is_along = np.array(column(lags, "azimuth")) == 90
    distance, gamma = (np.array(column(lags, name))[is_along] for name in ("distance", "gamma"))
    slope = 0.02 if case.kind in ("fields", "shares") else 0.01
    assert np.median(gamma / (slope * distance) ** 2) == pytest.approx(0.5, rel=0.25)


def partition(case):
    regions = run("partition", **one_field(case), OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(regions, "points") == [len(XY)]


def fit(case):
    model = run("fit", **points(case.kind), OUTPUT_MODEL=case.folder / "fit.variowarp")["OUTPUT_MODEL"]
    found = case.raster("predictraster", "OUTPUT_PREDICTION", MODEL=model)
    assert found.bands == pytest.approx(Raster(case.folder / "map.tif").bands, rel=1e-6)


def crossvalidate(case):
    feedback = Feedback()
    given = points(case.kind)
    results = run("crossvalidate", feedback, **given, FOLDS=3, METHODS=[2], OUTPUT=TEMPORARY, OUTPUT_REPORT=TEMPORARY)
    score = {"classes": "BRIER_SCORE", "logs": "BRIER_SCORE", "directions": "MEAN_ERROR"}.get(case.kind, "MAE")
    assert 0 < results[f"{score}_STATIONARY"] < 0.5 * results[f"{score}_MEAN"]
    assert results["OUTPUT"].featureCount() == given["INPUT"].featureCount()
    assert results["VERDICT"] in Path(results["OUTPUT_REPORT"]).read_text().replace("&#x27;", "'")


def predictraster(case):
    found = case.raster("predictraster", "OUTPUT_PREDICTION")
    case.truth.check(found.bands, found.centres)
    if case.name in KINDS:
        assert found.bands == pytest.approx(Raster(case.folder / "map.tif").bands, rel=1e-6)


def predictpoints(case):
    xy = XY[8:40] + 20
    found = np.array(column(case.layer("predictpoints", INPUT=make_layer("Point", point_wkts(xy), {})), "pred"))
    if case.truth.truth is code:
        found = np.where(np.isin(found, ("clay", "1")), 1, 2)
    case.truth.check(found.reshape(len(xy), -1).T, xy)


def simulate(case):
    found = case.raster("simulate", REALIZATIONS=2)
    first, second = found.bands.reshape(-1, 2, len(found.centres)).swapaxes(0, 1)
    case.truth.check(first, found.centres, 2)
    assert case.name == "raster of classes" or (first != second).any()
    if case.kind == "shares":
        assert first.sum(axis=0) == pytest.approx(100)


def true_over_the_polygon(case):
    return np.atleast_2d(case.truth.truth(CORNER + 100 + (np.indices((60, 80)).reshape(2, -1).T + 0.5) * 10))


def blockmean(case):
    means = case.layer("blockmean", INPUT=polygon_layer([WEST]))
    found, sd = (np.array(column(means, name)) for name in ("pred", "pred_sd"))
    truth = true_over_the_polygon(case)
    if case.truth.truth is code:
        assert found == pytest.approx([0.75, 0.25], abs=0.08) and found.sum() == pytest.approx(1)
        area, low, high = (np.array(column(means, name)) for name in ("area", "area_lo", "area_hi"))
        assert area == pytest.approx(found * WEST.area) and (low < area).all() and (area < high).all()
    elif case.truth.is_circular:
        assert turn(found, 2) < 1
    else:
        assert found == pytest.approx(truth.mean(axis=1), abs=0.3 * case.truth.tolerance)
    assert (sd > 0).all()


def totals(case):
    truth = true_over_the_polygon(case)
    threshold = float(np.median(truth[0]))
    found = case.layer("totals", INPUT=polygon_layer([WEST]), THRESHOLD=threshold, REALIZATIONS=40)
    assert column(found, "total") == pytest.approx(truth.mean(axis=1) * WEST.area, rel=0.01)
    assert column(found, "area_above") == pytest.approx((truth > threshold).mean(axis=1) * WEST.area, rel=0.05)


def change(case):
    given = {"INPUT": polygon_layer([WEST]), "REALIZATIONS": 40, **GRID}
    mean = true_over_the_polygon(case).mean()
    assert column(case.layer("change", BEFORE_LEVEL=5, **given), "net") == pytest.approx([(mean - 5) * WEST.area], 0.01)
    if case.name in KINDS:
        same = case.layer("change", BEFORE_MODEL=case.model["MODEL"], **given)
        assert column(same, "net") == pytest.approx([0], abs=0.01 * WEST.area) and column(same, "sig_fill") == [0]


def contours(case):
    level = float(np.median(true_over_the_polygon(case)[0]))
    lines = [*case.layer("contours", LEVELS=[level], **GRID).getFeatures()]
    vertices = np.array([(each.x(), each.y()) for each in lines[0].geometry().vertices()])
    assert np.atleast_2d(case.truth.truth(vertices))[0] == pytest.approx(level, abs=case.truth.tolerance)
    assert case.kind != "fields" or lines[0]["field"] == "a"
    assert "AT" not in case.model or lines[0]["at"] == LEVEL


def thinnetwork(case):
    """Stations far from the area that matters go first."""
    corner = polygon_layer([box(*CORNER, *CORNER + 300)])
    xy = np.array([[*each.geometry().asPoint()] for each in case.layer("thinnetwork", MASK=corner).getFeatures()])
    distances = np.linalg.norm(xy - CORNER - 150, axis=1)
    assert distances[: len(xy) // 4].mean() > 1.5 * distances[-len(xy) // 4 :].mean()


def zones(case):
    found = case.layer("zones", COUNT=2, MASK=polygon_layer([WEST]))
    truth = true_over_the_polygon(case)[0]
    halves = [truth[truth < truth.mean()].mean(), truth[truth > truth.mean()].mean()]
    assert column(found, "mean_1") == pytest.approx(halves, abs=0.5 * case.truth.tolerance)
    assert sum(column(found, "hectares")) == pytest.approx(48)


def suggestsamples(case):
    """A place that is measured already gains less than one that is not. For classes, that must be near the border."""
    if case.name in RASTERS:
        cells = Raster(case.folder / "in.tif")
        holes = cells.centres[np.isnan(cells.values)]
        hole = holes[np.argmin(np.abs(east(holes) - 0.55))]
        # Among a raster's many cells only a place far from them all has much to tell.
        candidates = [cells.centres[312 - 8], hole if case.kind == "classes" else CORNER + np.array([550, 1300])]
    else:
        candidates = [XY[8], CORNER + np.array([550, 990])]
    found = case.layer(
        "suggestsamples", CANDIDATES=make_layer("Point", point_wkts(candidates), {"n:integer": [0, 1]}), COUNT=2
    )
    assert column(found, "n") == [1, 0]


def probability(case):
    threshold = float(np.median(true_over_the_polygon(case)[0]))
    found = case.raster("probability", THRESHOLD=threshold)
    excess = np.atleast_2d(case.truth.truth(found.centres)) - threshold
    is_clear = np.abs(excess) > 2 * case.truth.tolerance
    assert found.bands.reshape(excess.shape)[is_clear] == pytest.approx(1.0 * (excess[is_clear] > 0), abs=0.1)


def quantile(case):
    low, high = (case.raster("quantile", PROBABILITY=level) for level in (0.2, 0.8))
    case.truth.check((low.bands + high.bands) / 2, low.centres)
    assert (low.bands < high.bands).all()


def correlationmap(case):
    point = {"POINT": "500100,4400900 [EPSG:32613]", "MODEL": case.made["OUTPUT_MODEL"]}
    found = Raster(run("correlationmap", **point, **GRID, OUTPUT=TEMPORARY)["OUTPUT"]).bands
    assert found[:, 0, 0] == pytest.approx(1, abs=1e-3) and (found[:, 0, 1] > found[:, 0, -1]).all()


def deform(case):
    """Without regions, the deformed space is a stretch of the map. So a line's middle stays its middle."""
    line = make_layer("Point", point_wkts(CORNER + np.array([[100, 100], [400, 300], [700, 500]])), {})
    found = run("deform", MODEL=case.made["OUTPUT_MODEL"], INPUT=line, OUTPUT=TEMPORARY)["OUTPUT"]
    first, middle, last = np.transpose([column(found, "def_1"), column(found, "def_2")])
    assert np.linalg.norm(middle - (first + last) / 2) < 0.1 * np.linalg.norm(last - first)


PAIRS = [(name, each) for name in (*KINDS, *RASTERS) for each in ALGORITHMS if name in KINDS or each not in OF_POINTS]


@pytest.mark.sweep(7)
@pytest.mark.parametrize(("name", "algorithm"), PAIRS)
def test_every_kind_through_every_algorithm(name, algorithm, case_of, tmp_path):
    case = case_of(name)
    words = REFUSED.get((name, algorithm)) or REFUSED.get((case.kind, algorithm))
    if words is None:
        globals()[algorithm](case)
        return
    given = {"THRESHOLD": 1, "POINT": "500100,4400900", "INPUT": polygon_layer([WEST]), "MODEL": case.model["MODEL"]}
    if algorithm in OF_POINTS:
        given = points(case.kind)
    assert words in refusal(algorithm, tmp_path, **given, OUTPUT=TEMPORARY)


def test_the_list_has_every_algorithm_and_is_the_manuals(plugin):
    listed = {*ALGORITHMS, "fillraster", *(algorithm for _, algorithm in KINDS.values())} - {"own"}
    assert {each.name() for each in plugin.provider.algorithms()} == listed
    assert table() in (Path(__file__).parents[2] / "docs" / "kinds.md").read_text(encoding="utf-8")
