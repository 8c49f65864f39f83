"""The page on which a variogram is looked at and set by hand. ``explorer.js`` draws it, and needs no network."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from ..arrays import FloatArray
from ..covariance.given import GivenVariogram
from ..estimation.empirical import NearPairs
from ..families import FAMILIES
from ..text.variograms import parse_variogram, scale_text, variogram_text
from . import page

_BARS, _CELLS_OUT = 30, 10
#: The page gathers its lags from about so many narrow classes.
_STEPS = 900
_CONTROLS = """<div class="explorer"><form id="controls" onsubmit="return false">
<div id="structures"></div>
<p><button type="button" id="add">Add a structure</button></p>
<p>Go to the fit <button type="button" id="reset">to the dots</button>
<button type="button" id="likelihood">by likelihood</button></p>
<label for="text"><strong>The model as text</strong></label><textarea id="text" rows="3" readonly></textarea>
<p id="problem" role="alert"></p>
<p><button type="button" id="copy">Copy</button> <span id="copied" role="status"></span></p><p id="misfit"></p>
<fieldset id="lags"><legend>Lags</legend></fieldset>
</form><div id="pictures"></div></div>"""


@dataclass(frozen=True)
class Findings:
    """What the page shows. One of the ``azimuths`` is ``None``, for all directions together."""

    title: str
    sample: str
    warnings: Sequence[str]
    formula: str
    unit: str
    values: FloatArray
    pairs: NearPairs
    width: float
    azimuths: Sequence[float | None]
    #: The models that the page offers, whose numbers it shows to so many digits.
    fits: Mapping[str, GivenVariogram]
    digits: int


def _data(findings: Findings) -> str:
    counts, edges = np.histogram(findings.values, min(_BARS, 1 + int(2 * len(findings.values) ** (1 / 3))))
    has_directions = len(findings.azimuths) > 1
    step = findings.width / math.ceil(_STEPS * findings.width / findings.pairs.cutoff)
    data = {
        "formula": findings.formula,
        "unit": findings.unit,
        "cutoff": findings.pairs.cutoff,
        "variance": float(findings.values.var()),
        "histogram": {"counts": counts, "edges": edges},
        "width": findings.width,
        "step": step,
        "steps": [{"azimuth": each, **vars(findings.pairs.lags(step, each))} for each in findings.azimuths],
        "map": dict(zip(("semivariance", "pairs"), findings.pairs.on_a_map(_CELLS_OUT))) if has_directions else None,
        "families": {notation: family.title for notation, family in FAMILIES.items()},
        "fits": {
            name: asdict(parse_variogram(variogram_text(fit, findings.digits))) for name, fit in findings.fits.items()
        },
        "scale": scale_text(findings.fits["dots"].scale),
    }
    # It holds no text of the user's. The escape keeps it so that none could ever end the script.
    return json.dumps(data, default=np.ndarray.tolist).replace("<", "\\u003c")


def write_explorer(findings: Findings, path: str | os.PathLike[str]) -> None:
    """Write the page."""
    style, script = (Path(__file__).with_suffix(suffix).read_text(encoding="ascii") for suffix in (".css", ".js"))
    pieces = [
        page.paragraph(
            "Drag the round handles or the sliders until the line follows the dots, the first few above all. Then copy "
            "the text into 'Variogram: model' in Krige. It names any transform that its sills belong to.",
            lead=True,
        ),
        page.warnings(findings.warnings),
        f"<style>{style}</style>",
        "<noscript><p>This page needs JavaScript. The table of lags has the same numbers.</p></noscript>",
        _CONTROLS,
        page.paragraph(
            f"{findings.sample} The page opens on a fit to its dots, with gstat's weights. The fit by "
            "restricted likelihood uses the values themselves. It may leave the dots at long distances, which matter "
            "little for a map. Ranges are gstat's: the spherical model reaches its sill at one range, the Gaussian 95% "
            "of it at 1.73, and the exponential at 3."
        ),
        f'<script type="application/json" id="data">{_data(findings)}</script>',
        f"<script>{script}</script>",
    ]
    page.write_page(path, findings.title, pieces)
