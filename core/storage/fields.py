"""Reading a document that nobody vouches for. A field of the wrong kind raises ``ValueError``."""

from __future__ import annotations

import math
from typing import Any, Callable, TypeVar

import numpy as np

from ..arrays import FloatArray, IntArray

T = TypeVar("T")


def _require(holds: bool, value: Any) -> Any:
    if not holds:
        raise ValueError("a field holds the wrong kind of value")
    return value


class Fields:
    """One object of a document. The file names no class or function, so it can run none."""

    def __init__(self, members: Any) -> None:
        self._members: dict[str, Any] = _require(type(members) is dict, members)

    def _exactly(self, name: str, kind: type[T]) -> T:
        return _require(type(self._members[name]) is kind, self._members[name])

    def has(self, name: str) -> bool:
        """Whether the field, which must be there, is not null."""
        return self._members[name] is not None

    def text(self, name: str) -> str:
        """A string."""
        return self._exactly(name, str)

    def texts(self, name: str) -> tuple[str, ...]:
        """A list of strings."""
        return tuple(_require(type(item) is str, item) for item in self._exactly(name, list))

    def labels(self, name: str) -> list[Any]:
        """A list of strings and numbers."""
        return [_require(type(item) in (str, int, float), item) for item in self._exactly(name, list)]

    def flag(self, name: str) -> bool:
        """True or false."""
        return self._exactly(name, bool)

    def whole(self, name: str) -> int:
        """An integer."""
        return self._exactly(name, int)

    def number(self, name: str) -> float:
        """A finite number."""
        value = self._members[name]
        return float(_require(type(value) in (int, float) and math.isfinite(value), value))

    def number_or_none(self, name: str) -> float | None:
        """A finite number, or null."""
        return self.number(name) if self.has(name) else None

    def numbers(self, name: str) -> FloatArray:
        """An array of finite numbers."""
        array = self._exactly(name, np.ndarray)
        return _require(bool(np.isfinite(array).all()), array).astype(float, copy=False)

    def numbers_or_none(self, name: str) -> FloatArray | None:
        """An array of finite numbers, or null."""
        return self.numbers(name) if self.has(name) else None

    def wholes(self, name: str) -> IntArray:
        """An array of integers."""
        array = self._exactly(name, np.ndarray)
        return _require(array.dtype.kind == "i", array)

    def numbers_by_name(self, name: str) -> dict[str, float]:
        """An object of finite numbers."""
        own = self.part(name)
        return {key: own.number(key) for key in own._members}

    def of_type(self, name: str, annotation: str) -> Any:
        """What a dataclass's field of this annotation holds."""
        readers: dict[str, Callable[[str], Any]] = {
            "float": self.number,
            "int": self.whole,
            "bool": self.flag,
            "str": self.text,
            "tuple[str, ...]": self.texts,
            "Values": self.numbers_by_name,
            "IntArray": self.wholes,
        }
        return readers.get(annotation.removeprefix("<class '").removesuffix("'>"), self.numbers)(name)

    def part(self, name: str) -> Fields:
        """An object."""
        return Fields(self._members[name])

    def optional(self, name: str, read: Callable[[Fields], T]) -> T | None:
        """What ``read`` makes of an object, unless it is null."""
        return read(self.part(name)) if self.has(name) else None

    def each(self, name: str, read: Callable[[Fields], T]) -> tuple[T, ...]:
        """What ``read`` makes of each object of a list."""
        return tuple(read(Fields(item)) for item in self._exactly(name, list))
