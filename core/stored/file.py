"""The model file: a zip of one JSON document and plain arrays, sealed by a checksum. See docs/model-file.md."""

from __future__ import annotations

import hashlib
import io
import json
import os
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ModelFileError
from ..fitted import Fitted
from ..runtime import limits
from ..runtime.atomic import write_atomically
from .consistency import is_consistent
from .document import UnknownPartError, read_model, written_model
from .fields import Fields
from .migrations import VERSION, migrated

FORMAT = "variowarp-model"
_DOCUMENT = "model.json"
_DOCUMENT_BYTES = 20_000_000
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


def _packed(value: Any, name: str, arrays: dict[str, bytes]) -> Any:
    """The value as JSON holds it. Its arrays go into ``arrays``, each named by its place in the document."""
    if isinstance(value, dict):
        return {key: _packed(member, f"{name}.{key}", arrays) for key, member in value.items()}
    if isinstance(value, (list, tuple)):
        return [_packed(item, f"{name}.{index}", arrays) for index, item in enumerate(value)]
    if isinstance(value, np.ndarray):
        dtype = _TYPES[value.dtype.kind]
        arrays[name] = value.astype(dtype).tobytes()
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
    array = np.frombuffer(archive.read(value["array"]), value["dtype"]).reshape(value["shape"])
    return array.astype(array.dtype.newbyteorder("="))


def _digest(content: bytes | memoryview) -> bytes:
    return hashlib.sha256(memoryview(content)[:-_DIGEST_BYTES]).hexdigest().encode()


def save(fitted: Fitted, path: str | os.PathLike[str]) -> None:
    """Write a model. The same model always gives the same bytes."""
    arrays: dict[str, bytes] = {}
    document = {"format": FORMAT, "version": VERSION, "model": _packed(written_model(fitted), "model", arrays)}
    members = {_DOCUMENT: json.dumps(document, indent=1, allow_nan=False).encode(), **arrays}
    limits.MODEL_BYTES.check(sum(map(len, members.values())), "The model")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
        archive.comment = b"0" * _DIGEST_BYTES
    sealed = buffer.getbuffer()
    sealed[-_DIGEST_BYTES:] = _digest(sealed)
    write_atomically(path, sealed)


def load(path: str | os.PathLike[str]) -> Fitted:
    """Read a model of this or an earlier format, or raise :class:`ModelFileError`."""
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
                fitted = read_model(Fields(migrated(_unpacked(document["model"], archive), document["version"])))
                if is_consistent(fitted):
                    return fitted
            except UnknownPartError as error:
                reason = f"has a term '{str(error)[:40]}', which is unknown here; import the module that defines it"
    raise refusal(reason)
