"""The model file: a zip of one JSON document and plain arrays, sealed by a checksum. See docs/model-file.md."""

from __future__ import annotations

import hashlib
import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable, TypeVar

import numpy as np

from ..errors import InputError, ModelFileError
from ..fitted import Fitted
from ..runtime import limits
from ..runtime.atomic import write_atomically
from .consistency import is_consistent
from .document import UnknownPartError, read_model, written_model
from .fields import Fields
from .migrations import VERSION, migrated

T = TypeVar("T")
FORMAT = "variowarp-model"
_DOCUMENT = "model.json"
_DOCUMENT_BYTES = 100_000_000
_DIGEST_BYTES = 64
_TYPES = {"f": "<f8", "i": "<i8"}
#: All that reading a zip, JSON or arrays of the wrong kind can raise.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    OSError,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
    OverflowError,
    AttributeError,
)


def _packed(value: Any, name: str, arrays: dict[str, bytes], first: dict[bytes, str] | None = None) -> Any:
    """The value as JSON holds it. Its arrays go into ``arrays``, each named by its place in the document.

    With ``first``, an array whose content came before takes that one's name.
    """
    if isinstance(value, dict):
        return {key: _packed(member, f"{name}.{key}", arrays, first) for key, member in value.items()}
    if isinstance(value, (list, tuple)):
        return [_packed(item, f"{name}.{index}", arrays, first) for index, item in enumerate(value)]
    if isinstance(value, np.ndarray):
        dtype = _TYPES[value.dtype.kind]
        content = value.astype(dtype).tobytes()
        if first is not None:
            name = first.setdefault(content, name)
        arrays.setdefault(name, content)
        return {"array": name, "dtype": dtype, "shape": list(value.shape)}
    return value.item() if isinstance(value, np.generic) else value


def _unpacked(value: Any, archive: zipfile.ZipFile) -> Any:
    """The inverse of :func:`_packed`."""
    if isinstance(value, list):
        return [_unpacked(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" not in value:
        return {key: _unpacked(member, archive) for key, member in value.items()}
    if value["dtype"] not in _TYPES.values():
        raise ValueError("an array is of the wrong kind")
    if min(value["shape"], default=0) < 0:
        raise ValueError("an array has no shape")
    array = np.frombuffer(archive.read(value["array"]), value["dtype"]).reshape(value["shape"])
    return array.astype(array.dtype.newbyteorder("="))


def _digest(content: bytes | memoryview) -> bytes:
    return hashlib.sha256(memoryview(content)[:-_DIGEST_BYTES]).hexdigest().encode()


def save(fitted: Fitted, path: str | os.PathLike[str]) -> None:
    """Write a model. The same model always gives the same bytes."""
    arrays: dict[str, bytes] = {}
    _write({"model": _packed(written_model(fitted), "model", arrays)}, arrays, 1, path)


def save_parts(link: dict[str, Any], parts: Sequence[Fitted], path: str | os.PathLike[str]) -> None:
    """Write the models of several fields, and the ``link`` that makes one result of them. It names its ``kind``."""
    arrays: dict[str, bytes] = {}
    first: dict[bytes, str] = {}
    content = {"link": link, "parts": [*map(written_model, parts)]}
    _write({name: _packed(member, name, arrays, first) for name, member in content.items()}, arrays, None, path)


def _write(content: dict[str, Any], arrays: dict[str, bytes], indent: int | None, path: str | os.PathLike[str]) -> None:
    document = {"format": FORMAT, "version": VERSION, **content}
    members = {_DOCUMENT: json.dumps(document, indent=indent, allow_nan=False).encode(), **arrays}
    if len(members[_DOCUMENT]) > _DOCUMENT_BYTES:
        raise InputError("The model has too many fields for one file; work on part of the fields or dates.")
    limits.MODEL_BYTES.check(len(members[_DOCUMENT]) + _unpacked_size(content), "The model")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member)
        archive.comment = b"0" * _DIGEST_BYTES
    sealed = buffer.getbuffer()
    sealed[-_DIGEST_BYTES:] = _digest(sealed)
    write_atomically(path, sealed)


def load(path: str | os.PathLike[str]) -> Fitted:
    """Read a model of amounts, of this or an earlier format, or raise :class:`ModelFileError`."""
    found = load_any(path, lambda link, parts: link.text("kind")[:20])
    if isinstance(found, str):
        raise ModelFileError(f"The model file '{Path(path).name}' holds {found}; open it with variowarp.core.load.")
    return found


def _read(
    document: dict[str, Any], archive: zipfile.ZipFile, linked: Callable[[Fields, list[Fitted]], T]
) -> Fitted | T:
    def model(member: Any) -> Fitted:
        fitted = read_model(Fields(migrated(_unpacked(member, archive), document["version"])))
        if not is_consistent(fitted):
            raise ValueError("the parts of the model do not fit together")
        return fitted

    if "link" not in document:
        return model(document["model"])
    if _unpacked_size(document) > limits.MODEL_BYTES.most:
        raise ValueError("its shared arrays unpack to too much")
    return linked(Fields(_unpacked(document["link"], archive)), [*map(model, document["parts"])])


def _unpacked_size(value: Any) -> int:
    """The bytes of all arrays, where one that is shared counts each time."""
    if isinstance(value, dict) and "array" in value:
        return 8 * math.prod(abs(int(side)) for side in value["shape"])
    if isinstance(value, (dict, list)):
        return sum(map(_unpacked_size, value.values() if isinstance(value, dict) else value))
    return 0


def load_any(path: str | os.PathLike[str], linked: Callable[[Fields, list[Fitted]], T]) -> Fitted | T:
    """The model in a file, or for a file of several fields what ``linked`` makes of their link and their models."""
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
    reason = "is damaged, cut short or not a Variowarp model; restore it or fit the model again"
    with suppress(*_DAMAGE), zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked_size = sum(member.file_size for member in archive.infolist())
        if unpacked_size > limits.MODEL_BYTES.most or archive.getinfo(_DOCUMENT).file_size > _DOCUMENT_BYTES:
            reason = too_large
        elif (document := json.loads(archive.read(_DOCUMENT)))["format"] == FORMAT and document["version"] > VERSION:
            reason = f"is from a later release (format {int(document['version'])}); update Variowarp to open it"
        elif document["format"] == FORMAT and content[-_DIGEST_BYTES:] == _digest(content):
            try:
                return _read(document, archive, linked)
            except UnknownPartError as error:
                reason = f"has a term '{str(error)[:40]}', which is unknown here; import the module that defines it"
    raise refusal(reason)
