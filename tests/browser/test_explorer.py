"""The variogram's page, in a real browser."""

import os
import shutil

import numpy as np
import pytest
from fields import meuse
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from variowarp.core import empirical_variogram
from variowarp.core.host import explore
from variowarp.core.text.variograms import parse_variogram

NAME = "</title><script>document.title='run'</script>"
CLASSIC = "0.05 Nug + 0.59 Sph(900) on log(z)"


@pytest.fixture(scope="module")
def browser():
    if os.environ.get("SETUP") == "conda" and not shutil.which("chromedriver"):
        pytest.skip("conda-forge has no Chromium; install it and its driver to run these")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    for flag in (*flags.split(), "disable-sync", "disable-dev-shm-usage", "window-size=1400,1300"):
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver


@pytest.fixture(scope="module")
def explored(tmp_path_factory):
    found = explore(*meuse(), transform="log", variogram="0.05 Nug + 0.59 Sph(900)", name=NAME)
    path = tmp_path_factory.mktemp("page") / "variogram.html"
    found.report(path)
    return found, path


class Page:
    def __init__(self, browser):
        self.browser = browser

    def __getitem__(self, identifier):
        return self.browser.find_element("id", identifier)

    @property
    def model(self):
        return parse_variogram(self["text"].get_property("value"))

    def drag(self, identifier, right, down):
        webdriver.ActionChains(self.browser, 20).click_and_hold(self[identifier]).move_by_offset(
            right, down
        ).release().perform()

    def type(self, identifier, text):
        self[identifier].send_keys(Keys.CONTROL, "a")
        self[identifier].send_keys(Keys.DELETE, text)

    def centre(self, identifier):
        box = self[identifier].rect
        return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])

    def curve(self, plot, lags):
        """In the units of the data, which the first and the last dot give."""
        dots = self[plot].find_elements("css selector", ".dot")
        first, last = (np.array([float(dots[index].get_attribute(name)) for name in ("cx", "cy")]) for index in (0, -1))
        low, high = np.array([lags.distance, lags.semivariance]).T[[0, -1]]
        points = self[plot].find_element("css selector", ".model").get_attribute("points").replace(",", " ").split()
        return (low + (np.array(points, dtype=float).reshape(-1, 2) - first) * (high - low) / (last - first)).T


@pytest.fixture
def page(browser, explored):
    browser.get(explored[1].as_uri())
    yield Page(browser)
    assert browser.get_log("browser") == []


def assert_the_curves_follow(page, lags):
    for azimuth, plot in ((None, "overall"), (45.0, "direction-45"), (135.0, "direction-135")):
        distances, heights = page.curve(plot, lags[azimuth])
        azimuths = np.arange(0.5, 180) if azimuth is None else azimuth + np.arange(-22, 23)
        expected = page.model.semivariance(distances.clip(0)[:, None], azimuths).mean(axis=1)
        assert heights == pytest.approx(expected, abs=0.005)


def test_it_opens_on_the_fit_and_needs_no_network(page, explored):
    found, path = explored
    assert page["text"].get_property("value") == found.text == CLASSIC
    assert page.browser.title == f"Variogram of {NAME}"
    assert len(page.browser.find_elements("tag name", "figure")) == 7
    assert len(page["overall"].find_elements("css selector", ".dot")) == 15
    assert page.browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert path.read_text().count("://") == 1
    assert_the_curves_follow(page, found.lags)


def test_dragging_sets_the_nugget_the_sill_the_range_and_the_direction(page, explored):
    page.drag("nugget-handle", 0, -30)
    assert page.model.nugget > 0.1
    page.drag("sill-handle-0", -60, 40)
    assert 300 < page.model.main.range < 750 and 0.3 < page.model.main.sill < 0.55
    reach = page["ratio-handle-0"].rect["x"] - page["direction-handle-0"].rect["x"]
    page.drag("direction-handle-0", round(reach), 0)
    assert (page.model.main.azimuth, page.model.main.ratio) == pytest.approx((45, 0.7), abs=2)
    page.drag("ratio-handle-0", -12, -12)
    assert page.model.main.ratio < 0.55
    page.drag("range-0-slider", 30, 0)
    assert page.model.main.range > 1500
    assert_the_curves_follow(page, explored[0].lags)
    page["reset"].click()
    assert page["text"].get_property("value") == explored[0].text


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("family", "length"), [("Exp", 300), ("Gau", 520), ("Mat", 225), ("Cir", 900), ("Lin", 900), ("Pow", 1)]
)
def test_another_family_levels_off_at_the_same_distance(family, length, page, explored):
    Select(page["family-0"]).select_by_value(family)
    assert (page.model.main.notation, page.model.main.range) == (family, pytest.approx(length, rel=0.01))
    assert_the_curves_follow(page, explored[0].lags)


@pytest.mark.sweep
@pytest.mark.parametrize("kappa", ["0.15", "4.5"])
def test_typed_numbers_and_nested_structures(kappa, page, explored):
    page["add"].click()
    Select(page["family-1"]).select_by_value("Mat")
    for name, text in (
        ("kappa-1", kappa),
        ("range-1", "120.5"),
        ("azimuth-1", "130"),
        ("nugget", "0"),
        ("sill-1", "0.123456"),
    ):
        page.type(name, text)
    assert (
        page["text"].get_property("value") == f"0.59 Sph(900) + 0.123456 Mat(120.5, 130, 0.7, kappa={kappa}) on log(z)"
    )
    assert_the_curves_follow(page, explored[0].lags)
    page["remove-0"].click()
    assert [each.notation for each in page.model.structures] == ["Mat"]


def test_the_model_is_copied(page):
    page["copy"].click()
    assert page["copied"].text == "Copied."
    page.browser.execute_script("document.body.insertAdjacentHTML('afterbegin', '<input id=pasted>')")
    page["pasted"].send_keys(Keys.CONTROL, "v")
    assert page["pasted"].get_property("value") == CLASSIC


@pytest.mark.parametrize(
    ("box", "typed", "copied"),
    [("sill-0", "0,6", "0.6 Sph"), ("range-0", "1 234,5", "Sph(1234.5)"), ("azimuth-0", "-30", "Sph(900, -30, 0.7)")],
)
def test_the_number_that_is_typed_is_the_one_that_is_copied(box, typed, copied, page):
    page.type(box, typed)
    assert copied in page["text"].get_property("value") and not page["problem"].text and page.model


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("box", "typed", "cause"),
    [
        ("ratio-0", "1.5", "shorter range over the longer"),
        ("range-0", "-900", "above zero"),
        ("range-0", "", "needs a number"),
        ("range-0", "1,200", "decimal comma"),
        ("nugget", "0.1x", "needs a number"),
        ("cutoff", "9000", "run again"),
    ],
)
def test_any_other_gets_a_message_and_nothing_to_copy(box, typed, cause, page):
    before = page[box].get_property("value")
    page.type(box, typed)
    page.type("sill-0", "0.5")
    assert cause in page["problem"].text and page["text"].get_property("value") == "" and not page["copy"].is_enabled()
    page.type(box, before)
    assert page["copy"].is_enabled() and page.model.main.range == 900


def test_the_lags_can_be_set(page):
    page.type("cutoff", "1000")
    page.type("width", "200")
    expected = empirical_variogram(meuse()[0], np.log(meuse()[1]), 1000, 200)
    titles = [
        each.get_property("textContent").split() for each in page["overall"].find_elements("css selector", ".dot")
    ]
    assert [float(each[0]) for each in titles] == pytest.approx(expected.semivariance, rel=0.01)
    assert [int(each[4]) for each in titles] == pytest.approx(expected.pairs, rel=0.01)


def test_a_handle_follows_the_pointer_and_a_removed_structure_leaves_no_trace(page):
    page.type("range-0", "9000")
    before = page.centre("sill-handle-0")
    page.drag("sill-handle-0", -150, 40)
    assert page.centre("sill-handle-0") == pytest.approx(before + np.array([-150, 40]), abs=2)
    page.type("range-0", "9000")
    text = page["text"].get_property("value")
    page["add"].click()
    for kind in ("sill", "direction", "ratio"):
        assert np.linalg.norm(page.centre(f"{kind}-handle-0") - page.centre(f"{kind}-handle-1")) > 14
    page["remove-1"].click()
    assert page["text"].get_property("value") == text


def test_it_opens_on_the_dots_and_offers_the_likelihoods_fit_and_clips_nothing(browser, tmp_path):
    xy, zinc = meuse()
    found = explore(xy * 1000, zinc * 1000, transform="none", variogram="Nug + Sph")
    found.report(tmp_path / "page.html")
    browser.get((tmp_path / "page.html").as_uri())
    page = Page(browser)
    assert page.model.main.range == pytest.approx(found.variogram.main.range, rel=1e-3)
    page["likelihood"].click()
    assert page.model.main.range == pytest.approx(found.likeliest.main.range, rel=1e-3)
    assert found.likeliest != found.variogram
    clipped = browser.execute_script("""return [...document.querySelectorAll("svg text, circle.dot")].filter((each) => {
        const [own, box] = [each, each.ownerSVGElement].map((element) => element.getBoundingClientRect());
        return own.left < box.left - 1 || own.right > box.right + 1 || own.top < box.top - 1;
    }).map((each) => each.textContent)""")
    assert clipped == []
