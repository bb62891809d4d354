"""What a server keeps between calls: content by its hash, within a size, dropping the least recently used."""

import threading
from collections import Counter, OrderedDict
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class CacheFigures:
    size: int
    entries: int
    evictions: int
    lookups: dict[tuple[str, str], int]
    """By the kind of content, and `hit` or `miss`."""


class Cache:
    """May be shared between threads. Entries are never changed, so a call may go on with one that has been dropped."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._size, self._evictions = most_bytes, 0, 0
        self._entries: OrderedDict[tuple[str, str], tuple[Any, int]] = OrderedDict()
        self._lookups: Counter[tuple[str, str]] = Counter()
        self._lock = threading.Lock()

    def get(self, kind: str, digest: str, *, counted: bool = True) -> Any:
        """The content, or None."""
        with self._lock:
            if entry := self._entries.get((kind, digest)):
                self._entries.move_to_end((kind, digest))
            if counted:
                self._lookups[kind, "hit" if entry else "miss"] += 1
            return entry and entry[0]

    def put(self, kind: str, digest: str, content: Any, size: int) -> Any:
        """What is now held under this hash, which is the earlier content if there was any. None if it is too large."""
        if size > self._most_bytes:
            return None
        with self._lock:
            if (kind, digest) not in self._entries:
                self._entries[kind, digest] = content, size
                self._size += size
            self._entries.move_to_end((kind, digest))
            while self._size > self._most_bytes:
                self._size -= self._entries.popitem(last=False)[1][1]
                self._evictions += 1
            return self._entries[kind, digest][0]

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._size = 0

    def figures(self) -> CacheFigures:
        with self._lock:
            return CacheFigures(self._size, len(self._entries), self._evictions, dict(self._lookups))
