import base64
import doctest
import importlib
import pkgutil
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from fields import HALVES, meuse, stationary
from shapely.geometry import box

import variowarp.core
from variowarp.core import DeformedKriging, Partition, cross_validate
from variowarp.core.data.transform import Bend, Transform
from variowarp.core.estimation.weights import Decision
from variowarp.core.release import VERSION

CLASSIC = "0.05 Nug + 0.59 Sph(900)"
HOSTILE = ["<script>alert(1)</script>", r"$\bad{$ 100% 北京 &amp;"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.pictures = set(), "", {}
        self.feed(path.read_text(encoding="ascii"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            self.pictures[dict(attributes)["alt"]] = base64.b64decode(
                dict(attributes)["src"].removeprefix("data:image/png;base64,")
            )

    def handle_data(self, data):
        self.text += data


@pytest.mark.sweep
@pytest.mark.filterwarnings("error::UserWarning:variowarp.core.report")
@pytest.mark.parametrize("method", ["refined", "paper"])
def test_fit_report(method, data, tmp_path):
    partition = Partition.from_polygons([*HALVES, box(5, 5, 6, 6)], [*HOSTILE, "<b>far"])
    DeformedKriging(method, transform="none").fit(*data, partition, name="<i>x</i>").save(tmp_path / "m")
    model = DeformedKriging.load(tmp_path / "m")
    model.report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert list(page.pictures) == [
        "Prediction",
        "Uncertainty",
        "Data and regions",
        "Regional variograms",
        "Registered variograms",
        "Warps",
        "NMSE by dimension",
        "Deformed grid in 2-D",
        "Deformed grid in 3-D",
        "Calibration",
    ]
    assert all(picture.startswith(b"\x89PNG") for picture in page.pictures.values())
    assert not page.tags & {"script", "i", "link", "a"}
    for text in (
        *HOSTILE,
        "<i>x</i>",
        model.skill_.sentence,
        "no points: '<b>far'",
        "leave-one-out with fixed parameters",
        f"{model.regions_[0].covariance.range:#.3g}",
    ):
        assert text in page.text


def test_report_of_one_region(tmp_path):
    DeformedKriging().fit(*stationary(80, 0)).report(tmp_path / "report.html")
    assert "no warps to show" in Page(tmp_path / "report.html").text


@pytest.mark.slow
def test_validation_report(data, tmp_path):
    result = cross_validate(*data, Partition.from_polygons(HALVES, HOSTILE), folds=2)
    result.report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags
    assert f"Calibration in region {HOSTILE[0]}" in page.pictures
    assert result.verdict in page.text
    assert result.sentence in page.text
    assert (
        f"inverse distance weighting{result.scores('idw').mspe ** 0.5:#.4g}{result.scores('idw').mspe:#.4g}"
        in page.text
    )
    assert f"{result.scores('paper', HOSTILE[1]).crps:#.4g}" in page.text


@pytest.mark.slow
def test_examples_in_docstrings():
    modules = pkgutil.walk_packages(variowarp.core.__path__, "variowarp.core.")
    failed, attempted = map(sum, zip(*(doctest.testmod(importlib.import_module(each.name)) for each in modules)))
    assert (failed, attempted > 10) == (0, True)


def report_of(fitted, folder, **arguments):
    fitted.report(folder / "report.html", **arguments)
    return Page(folder / "report.html")


def test_the_methods_can_be_quoted(tmp_path):
    xy, zinc = meuse()
    text = report_of(DeformedKriging(variogram=CLASSIC, transform="log").fit(xy, zinc, name="zinc"), tmp_path).text
    for part in (
        "'zinc' rests on 155 values at 155 places",
        "y = ln(z)",
        f"Variowarp {VERSION}, by ordinary kriging",
        f"The variogram is spherical: {CLASSIC} on log(z).",
        "given, and not estimated",
        "root mean square error was",
        "Pebesma, E. J. (2004)",
    ):
        assert part in text
    assert "Patterson" not in text and "fits the data badly" not in text and "understated" not in text


def test_variances_are_on_the_scale_that_the_report_names(tmp_path):
    xy, zinc = meuse()
    model = DeformedKriging("stationary", transform="auto").fit(xy, zinc)
    text = report_of(model, tmp_path).text
    origin, power = map(float, re.search(r"y = \(z − ([\d.]+)\)\^([\d.]+)", text).groups())
    plain = DeformedKriging("stationary", anisotropy=model.anisotropy_, transform="none")
    plain = plain.fit(xy, (zinc - origin) ** power / power).covariance_
    nugget, sill = map(float, re.search(r"Matérn: ([\d.]+) Nug \+ ([\d.]+) Mat", text).groups())
    assert (nugget, sill) == pytest.approx((plain.nugget, plain.variance), rel=0.1)
    assert f"after subtracting {origin:.3g}" in text and "restricted maximum likelihood" in text
    assert f"{model.covariance_.variance:,.0f}" not in text


@pytest.mark.parametrize(
    "transform", [Transform("sqrt"), Transform("boxcox", 0.3), Transform("auto", 0.4, bend=Bend(-2, 3, 1, 9))]
)
def test_the_formula_is_the_transform(transform):
    z = np.linspace(1, 9, 5)
    formula = transform.formula.replace("√z", "z^0.5").replace("^", "**")
    assert eval(formula, {"z": z}) == pytest.approx(transform.by_formula(z))
    assert np.diff(transform.forward(z)) == pytest.approx(transform.unit * np.diff(transform.by_formula(z)))


def test_a_bad_variogram_and_a_bad_cover_are_warned_of(tmp_path, log):
    xy, zinc = meuse()
    model = DeformedKriging(variogram="0.005 Nug + 0.059 Sph(900)")
    text = report_of(model.fit(xy, np.log(zinc), monitor=log.monitor), tmp_path).text
    assert "The variogram fits the data badly" in text and "uncertainty is understated" in text
    model = DeformedKriging(variogram="0.5 Nug + 5.9 Sph(900)")
    result = cross_validate(xy, np.log(zinc), model=model, methods=["stationary"], folds=3, monitor=log.monitor)
    assert "uncertainty is overstated" in report_of(result, tmp_path).text


def test_a_validation_shows_observed_against_predicted(tmp_path):
    xy, zinc = meuse()
    result = cross_validate(xy, zinc, model=DeformedKriging(variogram=CLASSIC, transform="log"), methods=["stationary"])
    page = report_of(result, tmp_path, title="Check <b>")
    errors = result.predictions["stationary"].mean - zinc[result.rows]
    assert "Observed against predicted" in page.pictures and "Check <b>" in page.text
    assert (
        f"error was {np.mean(errors**2) ** 0.5:.0f} and the bias (predicted less observed) {errors.mean():.2g}"
        in page.text
    )
    assert "validated on 10 random folds" in page.text


def test_a_decision_gives_its_weight_and_its_figures():
    reasons = [Decision("this", 5, *rest).reason for rest in ([False], [True, -0.05, 0.01, 0.5], [False, 0.1, 0.2, 0])]
    assert reasons == [
        "Left out this: the data give too little support.",
        "Kept this at 50% strength. "
        "At hidden points, all of it changes the squared error by -5.0% and the CRPS by +1.0%.",
        "Left out this. At hidden points, all of it changes the squared error by +10.0% and the CRPS by +20.0%.",
    ]
