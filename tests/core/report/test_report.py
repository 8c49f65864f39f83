import base64
import doctest
import importlib
import pkgutil
from html.parser import HTMLParser

import pytest
from fields import HALVES, stationary
from shapely.geometry import box

import variowarp.core
from variowarp.core import DeformedKriging, Partition, cross_validate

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


@pytest.mark.filterwarnings("error::UserWarning:variowarp.core.report")
@pytest.mark.parametrize("method", ["refined", "paper"])
def test_fit_report(method, data, tmp_path):
    partition = Partition.from_polygons([*HALVES, box(5, 5, 6, 6)], [*HOSTILE, "<b>far"])
    DeformedKriging(method).fit(*data, partition, name="<i>x</i>").save(tmp_path / "m")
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


def test_validation_report(data, tmp_path):
    result = cross_validate(*data, Partition.from_polygons(HALVES, HOSTILE), folds=2)
    result.report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags
    assert f"Calibration in region {HOSTILE[0]}" in page.pictures
    assert result.verdict in page.text
    assert result.sentence in page.text
    assert f"inverse distance weighting{result.scores('idw').mspe:#.4g}" in page.text
    assert f"{result.scores('paper', HOSTILE[1]).crps:#.4g}" in page.text


def test_examples_in_docstrings():
    modules = pkgutil.walk_packages(variowarp.core.__path__, "variowarp.core.")
    failed, attempted = map(sum, zip(*(doctest.testmod(importlib.import_module(each.name)) for each in modules)))
    assert (failed, attempted > 10) == (0, True)
