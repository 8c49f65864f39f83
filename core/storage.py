"""The model file: a zip of one JSON document and plain arrays, sealed by a checksum. See docs/model-file.md."""

from __future__ import annotations

import dataclasses
import hashlib
import io
import json
import math
import os
import typing
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from . import limits
from .atomic import write_atomically
from .embedding import MOST_DIMENSIONS
from .errors import ModelFileError
from .fitted import Fitted
from .projection import KINDS
from .settings import METHODS, NEIGHBOUR_LIMITS
from .transform import TRANSFORMS
from .trend import TRENDS

FORMAT = "variowarp-model"
VERSION = 1
_DOCUMENT = "model.json"
_DOCUMENT_BYTES = 20_000_000
_DIGEST_BYTES = 64
_TYPES = {"f": "<f8", "i": "<i8"}


def _encode(value: Any, name: str, arrays: dict[str, bytes]) -> Any:
    if dataclasses.is_dataclass(value):
        return {f.name: _encode(getattr(value, f.name), f"{name}.{f.name}", arrays) for f in dataclasses.fields(value)}
    if isinstance(value, np.ndarray):
        dtype = _TYPES[value.dtype.kind]
        arrays[name] = value.astype(dtype).tobytes()
        return {"array": name, "dtype": dtype, "shape": list(value.shape)}
    if isinstance(value, tuple):
        return [_encode(item, f"{name}.{index}", arrays) for index, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def save(fitted: Fitted, path: str | os.PathLike[str]) -> None:
    """Write a model. The same model always gives the same bytes."""
    arrays: dict[str, bytes] = {}
    document = {"format": FORMAT, "version": VERSION, "model": _encode(fitted, "model", arrays)}
    members = {_DOCUMENT: json.dumps(document, indent=1, allow_nan=False).encode(), **arrays}
    limits.MODEL_BYTES.check(sum(map(len, members.values())), "The model")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
        archive.comment = b"0" * _DIGEST_BYTES
    sealed = buffer.getbuffer()
    sealed[-_DIGEST_BYTES:] = hashlib.sha256(sealed[:-_DIGEST_BYTES]).hexdigest().encode()
    write_atomically(path, sealed)


def _decode(kind: Any, value: Any, archive: zipfile.ZipFile) -> Any:
    """Build the value that the code declares. The file names no class or function, so it can run none."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if type(None) in arguments:
        return None if value is None else _decode(arguments[0], value, archive)
    if origin is tuple and isinstance(value, list):
        return tuple(_decode(arguments[0], item, archive) for item in value)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        return kind(**{f.name: _decode(hints[f.name], value[f.name], archive) for f in dataclasses.fields(kind)})
    if np.ndarray in (kind, origin) and value["dtype"] in _TYPES.values():
        array = np.frombuffer(archive.read(value["array"]), value["dtype"]).reshape(value["shape"])
        if np.isfinite(array).all():
            return array.astype(array.dtype.newbyteorder("="))
    elif kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    elif kind is not float and type(value) is kind:
        return value
    raise ValueError("a field holds the wrong kind of value")


def _consistent(fitted: Fitted) -> bool:
    """Whether the parts fit each other, so that a prediction cannot fail or read out of bounds."""
    space, sites, deformation, partition = fitted.space, fitted.sites, fitted.deformation, fitted.partition
    n, names = len(sites), len(space.trend.covariate_names)
    p = {"known": 0, "constant": 1, "linear": 3}[space.trend.kind] + names
    d = deformation.shift.shape[1] if deformation else 2
    shapes = [
        *((array, (n,)) for array in (sites.values, sites.counts, sites.scatter)),
        *((array, (names,)) for array in (space.trend.centre, space.trend.scale)),
        (sites.points, (n, 2)),
        (sites.design, (n, p)),
        (fitted.coefficients, (p,)),
        (fitted.coefficient_covariance, (p, p)),
        (fitted.extent, (4,)),
        (fitted.orientation, (d + 1, d)),
        (space.frame.origin, (2,)),
        (space.frame.matrix, (2, 2)),
        (partition.vertices, (int(partition.ring_table[:, 0].sum()), 2)),
        (partition.ring_table, (len(partition.ring_table), 3)),
    ]
    positive: list[Any] = [
        sites.counts,
        space.trend.scale,
        space.scale,
        space.frame.unit,
        np.linalg.det(space.frame.matrix),
        d - 1,
    ]
    positive += [partition.ring_table[:, 0] - 3, n - 1]
    if deformation:
        shapes += [
            (deformation.shift, (deformation.lattice.size, d)),
            (deformation.offsets, (deformation.lattice.size, 2)),
        ]
        positive += [np.diff(deformation.lattice.x), np.diff(deformation.lattice.y)]
    if alignment := fitted.alignment:
        warps, count = alignment.warps, len(alignment.covariances)
        shapes += [(array, (count, warps.warped.shape[1])) for array in (warps.distances, warps.warped)]
        shapes += [(alignment.groups, (len(partition),)), (alignment.nmse, (MOST_DIMENSIONS - 1,))]
        positive += [alignment.groups + 1, count - alignment.groups, MOST_DIMENSIONS + 1 - d]
    local = NEIGHBOUR_LIMITS[0] <= fitted.neighbours <= min(NEIGHBOUR_LIMITS[1], n - 2)
    return (
        all(array.shape == shape for array, shape in shapes)
        and all(np.all(np.greater(value, 0)) for value in positive)
        and fitted.method in METHODS
        and space.transform.name in TRANSFORMS
        and space.trend.kind in (*TRENDS, "known")
        and space.projection.crs.kind in KINDS
        and (local or (fitted.neighbours == 0 and n <= limits.EXACT_POINTS.most))
        and partition.ring_table.dtype.kind == "i"
        and len(fitted.regions) == len(partition)
        and set(partition.ring_table[:, 1].tolist()) == set(range(len(partition)))
    )


def load(path: str | os.PathLike[str]) -> Fitted:
    """Read a model, or raise :class:`ModelFileError`."""
    file = Path(path)

    def refusal(reason: str) -> ModelFileError:
        return ModelFileError(f"The model file '{file.name}' {reason}.")

    too_large = f"is larger than the limit of {limits.MODEL_BYTES.most:,} bytes; {limits.MODEL_BYTES.advice}"
    try:
        if file.stat().st_size > limits.MODEL_BYTES.most:
            raise refusal(too_large)
        with file.open("rb") as stream:
            if stream.read(2) != b"PK":
                raise refusal("is not a Variowarp model, or is damaged; choose a .variowarp file made by Fit model")
        content = file.read_bytes()
    except OSError as error:
        raise refusal(f"cannot be read ({error.strerror}); check its path") from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.MODEL_BYTES.most:
                raise refusal(too_large)
            if archive.getinfo(_DOCUMENT).file_size > _DOCUMENT_BYTES:
                raise refusal(too_large)
            document = json.loads(archive.read(_DOCUMENT))
            if document["format"] == FORMAT and document["version"] > VERSION:
                raise refusal(
                    f"is from a later release (format {int(document['version'])}); update Variowarp to open it"
                )
            digest = hashlib.sha256(memoryview(content)[:-_DIGEST_BYTES]).hexdigest().encode()
            if (document["format"], document["version"], content[-_DIGEST_BYTES:]) == (FORMAT, VERSION, digest):
                fitted: Fitted = _decode(Fitted, document["model"], archive)
                if _consistent(fitted):
                    return fitted
    except ModelFileError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        OSError,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        RuntimeError,
        OverflowError,
    ):
        pass
    raise refusal("is damaged, cut short or not a Variowarp model; restore it or fit the model again")
