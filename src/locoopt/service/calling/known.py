"""The hashes that a server has told for a caller's scenarios and results."""

import weakref
from typing import Any


class KnownHashes:
    """By the object itself, which cannot change, and for as long as it lives. May be shared between threads."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[weakref.ref[Any], str]] = {}

    def get(self, content: object) -> str:
        """Empty if there is none."""
        reference, digest = self._known.get(id(content), (None, ""))
        return digest if reference is not None and reference() is content else ""

    def set(self, content: object, digest: str) -> None:
        known, key = self._known, id(content)
        known[key] = weakref.ref(content, lambda _: known.pop(key, None)), digest
