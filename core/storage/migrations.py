"""Bringing the document of an earlier format up to the current one."""

from __future__ import annotations

import math
from typing import Any, Callable

import numpy as np

Document = dict[str, Any]


def _from_format_1(model: Document) -> Document:
    """Format 2 only adds fields. These values make them do nothing."""
    model.update(second_scale=None, decisions=[], widening=1.0, secondary=[])
    trend = model["space"]["trend"]
    columns = np.arange(len(trend["covariate_names"]), dtype=np.int64)
    trend.update(
        classes=columns[:0], interpolated=False, columns=columns, codes=0.0 * columns, references=0.0 * columns
    )
    model["space"]["transform"].update(lower=None, upper=None, bend=None)
    model["space"].update(waters=None)
    model["space"]["projection"].update(globe=False)
    sites = model["sites"]
    zeros = np.zeros(len(sites["values"]))
    sites.update(extra=zeros, sides=zeros.astype(np.int64), limits=zeros)
    model["outliers"] = {name: sites[name][:0] for name in ("points", "values", "design")}
    model["outliers"].update(rows=sites["sides"][:0], reaches=zeros[:0])
    for region in model["regions"]:
        region.update(anisotropy=None)
    if model["deformation"]:
        model["deformation"].update(field=None, kernels=None, strength=1.0)
    return model


def _from_format_2(model: Document) -> Document:
    """Format 3 only adds fields. These values make them do nothing."""
    model.update(skill=None, secondary=[*map(_from_format_2, model["secondary"])], added=[], along=0.0)
    model["space"].update(axis=None, breaklines=None, floor=False, ceiling=False)
    model["sites"].update(along=None)
    model["outliers"].update(along=None)
    trend = model["space"]["trend"]
    trend.update(precisions=np.zeros(len(trend["columns"])), effects=None, batches=None)
    if bend := model["space"]["transform"]["bend"]:
        bend.update(tail=1.0)
    for decision in model["decisions"]:
        decision.update(crps=None, share=1.0)
    return model


def _term_of_format_3(term: Document, variance: float, main_range: float) -> Document:
    """Format 3 gave a term's variance and its inverse ranges. Format 4 gives logarithms, relative to the main term."""
    values = {"variance": math.log(term["variance"] / variance)}
    for name, rate in (("range", term["across"]), ("range along", term["along"])):
        if rate and term["kind"] != "offsets":
            values[name] = -math.log(rate * main_range)
    level: Document = {"has_sills": False}
    own = {"lasting": {**level, "smoothness": 0.0, "is_deformed": True}, "offsets": level}
    return {"kind": term["kind"], "values": values, **own.get(term["kind"], {})}


def _second_scale_of_format_3(scale: Document, variance: float, main_range: float) -> Document:
    """Its matrix was symmetric, and took coordinates into units of its range."""
    rates, axes = np.linalg.eigh(scale["matrix"] * main_range)
    (xx, xy), (_, yy) = (axes * [*map(math.log, rates)] @ axes.T).tolist()
    values = {"variance": math.log(scale["variance"] / variance), "range": -(xx + yy) / 2}
    is_anisotropic = bool(rates[0] != rates[1])
    if is_anisotropic:
        values.update(stretch=xx - yy, slant=2 * xy)
    return {"kind": "second scale", "values": values, "is_anisotropic": is_anisotropic}


def _from_format_3(model: Document) -> Document:
    """Format 4 holds every term of the covariance in one form. Nothing is known of a third axis beyond its numbers."""
    space = model["space"]
    units = model["covariance"]["variance"], model["covariance"]["range"]
    has_kernels = bool(model["deformation"]) and model["deformation"]["kernels"] is not None
    values = {"strength": model["deformation"]["strength"]} if has_kernels else {}
    if space["axis"]:
        space["axis"].update(notes={"zone": None, "downward": None, "unit": ""})
        values["range along"] = -math.log(model["along"] * units[1])
    flags = {"has_lag": bool(space["axis"]), "has_kernels": has_kernels, "holds_strength": False, "has_moves": False}
    terms = [{"kind": "main", "values": values, **flags}]
    if model["second_scale"]:
        terms.append(_second_scale_of_format_3(model["second_scale"], *units))
    terms += [_term_of_format_3(term, *units) for term in model["added"]]
    space.update(features=[{"kind": "breaklines", **space["breaklines"]}] if space["breaklines"] else [])
    space.update(directions=None, character=None, profile=None)
    if model["skill"] is not None:
        model["skill"].update(triangulation=None)
    covariances = [model["covariance"], *(region["covariance"] for region in model["regions"])]
    for covariance in covariances + (model["alignment"]["covariances"] if model["alignment"] else []):
        covariance.update(family="Mat")
    model.update(given_variogram="", estimation="")
    model.update(terms=terms, by_records=False, secondary=[*map(_from_format_3, model["secondary"])])
    return model


def _tail_of_format_4(transform: Document) -> Document | None:
    """It was part of the bend, and turned over a tenth of the way from the pivot to the end of the data."""
    bend = transform["bend"]
    if not bend or bend["tail"] == 1:
        return None
    side, end = (1, bend["high"]) if transform["power"] < 1 else (-1, bend["low"])
    turn = 0.1 * (abs(end - bend["pivot"]) or bend["high"] - bend["low"])
    return {"start": end, "turn": side * turn, "share": bend["tail"]}


def _terms_of_format_4(model: Document) -> list[Document]:
    """Their variances and ranges were relative to those of a main term, and the nugget was no term."""
    main = model["covariance"]
    units = {"variance": math.log(main["variance"]), "range": math.log(main["range"])}
    terms = model["terms"]
    terms[0].update(kind="field", notation=main["family"], values={**terms[0]["values"], "variance": 0.0, "range": 0.0})
    for term in terms:
        values = term["values"]
        for name, unit in (("variance", "variance"), ("range", "range"), ("range along", "range")):
            if name in values:
                values[name] += units[unit]
        if term["kind"] == "offsets":
            # It held at the very same place, which was to a millionth of the frame. It now has a range.
            values.update(range=math.log(1e-6))
            term.update(spacing=1e-6, smoothness=0.0)
        elif term["kind"] == "lasting":
            term.update(spacing=main["range"])
        elif term["kind"] == "series":
            term.update(spacing=main["range"], smoothness=0.0)
        elif term["kind"] == "local":
            term.update(spacing=main["range"], smoothness=0.0, span=main["range"])
        elif term["kind"] == "second scale":
            term.update(holds_variance=False)
        elif term["kind"] == "nested structure":
            term.update(held=[name for name in units if term[f"held_{name}"]])
    return [*terms, {"kind": "nugget", "values": {"variance": math.log(main["nugget"]) if main["nugget"] else -1000.0}}]


def _from_format_4(model: Document) -> Document:
    """Format 5 has equal terms, and lets any curve have a tail. Nothing is known of the ground that the map covered."""
    transform = model["space"]["transform"]
    transform.update(tail=_tail_of_format_4(transform))
    model["sites"].update(errors=None, nodes=None, shifts=None, surveys=None)
    model["space"].update(counts=None)
    # Totals took one of these for the uncertainty of the errors' size.
    model.update(station_names=[], widening_sd=0.25 if transform["bend"] else 0.12 * (model["widening"] != 1))
    if model["skill"] is not None:
        model["skill"].update(where="a station or hole that is hidden whole" if model["space"]["axis"] else "the map")
    model.update(terms=_terms_of_format_4(model), smoothness=model["covariance"]["smoothness"])
    for part in filter(None, (model["space"]["character"], model["space"]["profile"])):
        part.update(names=["field" if name == "main" else name for name in part["names"]])
    for decision in model["decisions"]:
        decision.update(weight=decision["share"])
    model.update(ground={"outline": None, "max_distance": None}, secondary=[*map(_from_format_4, model["secondary"])])
    return model


#: The first turns a document of format 1 into one of format 2, and so on. A released one never changes.
_MIGRATIONS: list[Callable[[Document], Document]] = [_from_format_1, _from_format_2, _from_format_3, _from_format_4]
VERSION = len(_MIGRATIONS) + 1


def migrated(model: Document, version: int) -> Document:
    """The ``model`` of a file of this format, as the current format would hold it."""
    if version < 1:
        raise ValueError("there is no such format")
    for migration in _MIGRATIONS[version - 1 :]:
        model = migration(model)
    return model
