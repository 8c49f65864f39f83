"""What works with what. A test runs every pair, and ``make docs`` writes the table. Usage: works_with.py PAGE"""

import re
import sys
from pathlib import Path

#: Each kind of data, with the algorithm that maps it.
KINDS = {
    "amounts": ("Amounts", "krige"),
    "time": ("In time", "krigetime"),
    "depth": ("With depth", "krigedepth"),
    "fields": ("Many fields", "krigefields"),
    "shares": ("Shares", "krigefields"),
    "classes": ("Classes", "krigeclasses"),
    "logs": ("Classes with depth", "krigeclasses"),
    "directions": ("Directions", "krigedirections"),
}
#: A raster is filled as one of these kinds, and its model then works as that kind's does.
RASTERS = {"raster of amounts": "amounts", "raster of classes": "classes", "raster of directions": "directions"}
ALGORITHMS = {
    "own": "A map, a model and a report",
    "variogram": "Explore the variogram",
    "partition": "Find regions",
    "fit": "Fit model",
    "crossvalidate": "Cross-validate",
    "predictraster": "Predict to raster",
    "predictpoints": "Predict at points",
    "simulate": "Simulate",
    "blockmean": "Mean over polygons",
    "suggestsamples": "Suggest where to sample",
    "totals": "Area, volume and total",
    "change": "Change, cut and fill",
    "contours": "Contours and flow",
    "thinnetwork": "Thin a network",
    "zones": "Management zones",
    "probability": "Probability of exceeding",
    "quantile": "Quantile",
    "correlationmap": "Correlation map",
    "deform": "Deform layer",
}
OF_POINTS = ("variogram", "partition", "fit", "crossvalidate")
#: These take one field, without a date or a depth. So they are given one field, date or level of such data.
ONE_AT_A_TIME = {(kind, name) for kind in ("time", "depth", "fields", "shares") for name in ("variogram", "partition")}
#: The pairs that are refused, with words of the message.
REFUSED = {
    ("fields", "crossvalidate"): "only as shares; give their total, or one field",
    **{(kind, name): "a model of one field" for kind in ("fields", "shares") for name in ("change", "thinnetwork")},
    ("shares", "contours"): "holds shares, which have no contours",
    ("raster of directions", "deform"): "directions have no one deformed space",
    **{(kind, "deform"): "classes have no one deformed space" for kind in ("classes", "logs")},
    **{
        (kind, name): words
        for kind, word in (("classes", "classes"), ("logs", "classes"), ("directions", "directions"))
        for name, words in {
            "variogram": f"Krige {word}",
            "partition": f"Krige {word}",
            "totals": f"holds {word}, which have no total",
            "change": f"this one holds {word}",
            "contours": f"holds {word}, which have no contours",
            "thinnetwork": f"this one holds {word}",
            "zones": f"holds {word}, which have no zones",
            "probability": f"holds {word}, which have no threshold",
            "quantile": f"holds {word}, which have no quantiles",
            "correlationmap": f"holds {word}, which have no one correlation",
        }.items()
    },
}


def table():
    def cell(pair):
        if pair in ONE_AT_A_TIME or "one field" in REFUSED.get(pair, ""):
            return "one at a time"
        return "no" if pair in REFUSED else "yes"

    rows = [["", *(title for title, _ in KINDS.values())], ["---"] * (len(KINDS) + 1)]
    rows += [[title, *(cell((kind, name)) for kind in KINDS)] for name, title in ALGORITHMS.items()]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    page = Path(sys.argv[1])
    page.write_text(re.sub(r"(\|.*\n)+", table(), page.read_text(encoding="utf-8"), count=1), encoding="utf-8")
