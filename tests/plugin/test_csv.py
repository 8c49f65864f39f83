"""The sample table as people save it, loaded in both of the ways that QGIS loads text."""

from urllib.parse import quote

import pytest
from fields import ROOT
from qgis.core import QgsVectorLayer
from qgis_tools import Feedback, kriged, refusal

TEXT = (ROOT / "sample_data" / "colorado_1992.csv").read_text().replace("AKRON 4 E", "CAÑON É")
HEADER, *ROWS = TEXT.splitlines()
EUROPEAN = "\n".join([HEADER.replace(",", ";"), *(row.replace(",", ";").replace(".", ",") for row in ROWS)])
FORMS = {
    "bom": (TEXT.encode("utf-8-sig"), ""),
    "utf-16": (TEXT.encode("utf-16"), "&encoding=UTF-16"),
    "windows-1252": (TEXT.encode("cp1252"), "&encoding=windows-1252"),
    "crlf": (TEXT.replace("\n", "\r\n").encode(), ""),
    "empty rows": (TEXT.replace("\n", "\n\n,,,,,,,,\n", 5).encode(), ""),
    "semicolons": (EUROPEAN.encode(), "&delimiter=;&decimalPoint=,"),
    "all text": (TEXT.encode(), "&detectTypes=no"),
}
OPTIONS = {"FIELD": "precip_mm", "METHOD": 2, "PIXEL_SIZE": 1}


def delimited(path, options=""):
    return QgsVectorLayer(
        f"file://{quote(path.as_posix())}?type=csv&xField=lon&yField=lat&crs=EPSG:4326{options}",
        "rain",
        "delimitedtext",
    )


@pytest.fixture(scope="module")
def clean():
    return kriged(INPUT=delimited(ROOT / "sample_data" / "colorado_1992.csv"), **OPTIONS)


@pytest.mark.sweep
@pytest.mark.parametrize("form", FORMS)
def test_loaded_with_the_right_options(form, clean, tmp_path):
    (tmp_path / "a.csv").write_bytes(FORMS[form][0])
    assert kriged(INPUT=delimited(tmp_path / "a.csv", FORMS[form][1]), **OPTIONS) == pytest.approx(clean)


def test_decimal_commas_that_qgis_was_not_told_of(tmp_path):
    # QGIS silently drops the rows whose coordinates it cannot read, and keeps those that happen to be whole.
    whole = [f"{n};x;{-108 + n % 5};{37 + n // 5};1500;{300 + 7 * n * n};1;1;1" for n in range(12)]
    (tmp_path / "a.csv").write_text("\n".join([EUROPEAN, *whole]), encoding="utf-8")
    feedback = Feedback()
    kriged(feedback, INPUT=delimited(tmp_path / "a.csv", "&delimiter=;"), **OPTIONS)
    assert feedback.warned("QGIS left out", "259", "decimal separator")
    (tmp_path / "b.csv").write_text(EUROPEAN, encoding="utf-8")
    assert "decimal separator" in refusal(
        "krige", tmp_path, INPUT=delimited(tmp_path / "b.csv", "&delimiter=;"), **OPTIONS, OUTPUT_SD=tmp_path / "s.tif"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("first", "later"), [(a, b) for a in ("\n", "\r\n", "\r") for b in ("\n", "\r\n", "\r") if a != b]
)
def test_mixed_line_endings_give_all_rows_or_a_refusal(first, later, encoding, clean, tmp_path):
    (tmp_path / "a.csv").write_bytes((first.join([HEADER, *ROWS[:100], ""]) + later.join(ROWS[100:])).encode(encoding))
    layer = delimited(tmp_path / "a.csv", f"&encoding={encoding.upper()}")
    if layer.featureCount() == 259:
        assert kriged(INPUT=layer, **OPTIONS) == pytest.approx(clean)
    else:
        message = refusal("krige", tmp_path, INPUT=layer, **OPTIONS, OUTPUT_SD=tmp_path / "s.tif")
        assert f"mixes kinds of line ending, so QGIS reads {layer.featureCount()} of its 259 rows" in message


@pytest.mark.parametrize("provider", ["delimitedtext", "ogr"])
def test_a_layer_with_no_name_is_called_by_its_file(provider, tmp_path):
    path = ROOT / "sample_data" / f"colorado_1992.{'vrt' if provider == 'ogr' else 'csv'}"
    layer = QgsVectorLayer(str(path)) if provider == "ogr" else delimited(path)
    layer.setName("")
    message = refusal("krige", tmp_path, INPUT=layer, FIELD="snow", OUTPUT_SD=tmp_path / "s.tif")
    assert f"Layer '{path.name}' has no field 'snow'" in message


def test_a_title_above_the_header(tmp_path):
    (tmp_path / "a.csv").write_text(f"Rainfall in 1992\n{TEXT}", encoding="utf-8")
    assert "header row" in refusal(
        "krige", tmp_path, INPUT=delimited(tmp_path / "a.csv"), **OPTIONS, OUTPUT_SD=tmp_path / "s.tif"
    )


def test_a_table_without_geometry(tmp_path):
    (tmp_path / "a.csv").write_text(TEXT, encoding="utf-8")
    assert "X and Y columns" in refusal(
        "krige", tmp_path, INPUT=tmp_path / "a.csv", **OPTIONS, OUTPUT_SD=tmp_path / "s.tif"
    )
