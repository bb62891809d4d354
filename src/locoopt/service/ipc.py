"""Arrow IPC, written and read. Bytes from the wire are measured before they are unpacked, and then validated.

pyarrow allocates whatever a compressed buffer claims to need and offers no way to ask first. So the few fields that
tell sizes are read here from the FlatBuffers of the format (Message.fbs and File.fbs in Apache Arrow).
"""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

UNREADABLE = (pa.ArrowException, OSError, ValueError, EOFError, struct.error, RecursionError)
"""What `from_ipc` raises for damaged bytes."""

_FILE_MAGIC = b"ARROW1"
_OLD_COMPRESSION = b"ARROW:experimental_compression"
_PREFIX_BYTES = 8
_ARRAY_BYTES = 4096
"""Charged for each column of each batch, so that a flood of empty ones is refused too."""

# Fields of the FlatBuffers tables, by position.
_MESSAGE_HEADER = 2
_DICTIONARY_DATA = 1
_BATCH_LENGTH, _BATCH_NODES, _BATCH_BUFFERS, _BATCH_COMPRESSION = range(4)
_FOOTER_DICTIONARIES, _FOOTER_BATCHES = 2, 3

SizeCheck = Callable[[int, int], None]
"""Gets the rows and the bytes found so far, and raises if they are too many."""


def to_ipc(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def from_ipc(data: bytes, check_size: SizeCheck) -> tuple[pa.Table, int]:
    """The table in a stream or file, and its bytes once decompressed and with shared text spelt out."""
    is_file = data.startswith(_FILE_MAGIC)
    rows = size = dictionaries = 0
    for message in _messages_of_file(data) if is_file else pa.ipc.MessageReader.open_stream(data):
        if message.type == "dictionary":
            unpacked = _measure(message)[1]
            size, dictionaries = size + unpacked, dictionaries + unpacked
        elif message.type == "record batch":
            length, unpacked = _measure(message)
            rows, size = rows + length, size + unpacked + dictionaries  # each batch has them validated anew
        check_size(rows, size)
    table = (pa.ipc.open_file(data) if is_file else pa.ipc.open_stream(data)).read_all()
    table.validate(full=True)  # reading trusts offsets, dictionary indices and text, and so do the kernels
    table = table.rename_columns(table.column_names)  # decodes the names, which validation leaves out
    size += sum(_shared_bytes(chunk) for column in table.columns for chunk in column.chunks)
    check_size(table.num_rows, size)
    return table, size


@dataclass(frozen=True)
class _FlatTable:
    data: bytes
    at: int

    @staticmethod
    def root(data: bytes) -> "_FlatTable":
        return _FlatTable(data, _number("<I", data, 0))

    def place(self, field: int) -> int | None:
        layout = self.at - _number("<i", self.data, self.at)
        entry = 4 + 2 * field
        offset = _number("<H", self.data, layout + entry) if entry < _number("<H", self.data, layout) else 0
        return self.at + offset if offset else None

    def table(self, field: int) -> "_FlatTable":
        if (place := self.place(field)) is None:
            raise ValueError("a message is incomplete")
        return _FlatTable(self.data, place + _number("<I", self.data, place))

    def structs(self, field: int, layout: str) -> Iterator[tuple[int, ...]]:
        if self.place(field) is None:
            return iter(())
        start = self.table(field).at
        end = start + 4 + _number("<I", self.data, start) * struct.calcsize(layout)
        return struct.iter_unpack(layout, self.data[start + 4 : end])


def _number(layout: str, data: Any, at: int) -> int:
    if not 0 <= at < len(data):
        raise ValueError("an offset points outside the data")
    return int(struct.unpack_from(layout, data, at)[0])


def _messages_of_file(data: bytes) -> Iterator[Any]:
    """Those that the footer lists, which may be others than those that follow the magic, or one many times."""
    end = len(data) - len(_FILE_MAGIC) - 4
    footer = _FlatTable.root(data[max(end - _number("<I", data, end), 0) : end])
    for field in (_FOOTER_DICTIONARIES, _FOOTER_BATCHES):
        for offset, metadata_bytes, body_bytes in footer.structs(field, "<qi4xq"):
            if not 0 <= offset < end:
                raise ValueError("the footer points outside the file")
            message: Any = pa.ipc.read_message(pa.py_buffer(data).slice(offset))
            if (_PREFIX_BYTES + message.metadata.size, len(message.body or b"")) != (metadata_bytes, body_bytes):
                raise ValueError("the footer disagrees with a message")
            if message.type not in ("dictionary", "record batch"):
                raise ValueError("the footer lists a message that is no batch")
            yield message


def _measure(message: Any) -> tuple[int, int]:
    """The rows of a batch, and the bytes that reading it takes."""
    metadata = message.metadata.to_pybytes()
    batch = _FlatTable.root(metadata).table(_MESSAGE_HEADER)
    if message.type == "dictionary":
        batch = batch.table(_DICTIONARY_DATA)
    if _OLD_COMPRESSION in metadata:
        raise ValueError("compression from before Arrow 1.0 is not supported")
    compressed, body = batch.place(_BATCH_COMPRESSION) is not None, message.body or b""
    # Some types need no buffer however long they are, so each value counts as a byte as well.
    size = _ARRAY_BYTES + sum(_ARRAY_BYTES + abs(values) for values, _ in batch.structs(_BATCH_NODES, "<qq"))
    for offset, length in batch.structs(_BATCH_BUFFERS, "<qq"):
        size += max(abs(length), _number("<q", body, offset) if compressed and length else 0)
    place = batch.place(_BATCH_LENGTH)
    return 0 if place is None else abs(_number("<q", metadata, place)), size


def _shared_bytes(array: Any) -> int:
    """At least the bytes that appear when values which are stored once are written out for each row."""
    kind = array.type
    if not len(array):
        return 0
    if isinstance(kind, pa.BaseExtensionType):
        return _shared_bytes(array.storage)
    if pa.types.is_string_view(kind) or pa.types.is_binary_view(kind):
        return int(_lengths(array).sum())
    if pa.types.is_dictionary(kind):
        return int(_lengths(array.dictionary)[np.asarray(array.indices.drop_null())].sum(dtype=float))
    if pa.types.is_run_end_encoded(kind):
        return len(array) * int(_lengths(array.values).max())
    return _shared_bytes(array.values) if hasattr(array, "values") else 0


def _lengths(array: Any) -> Any:
    """At least the bytes of each value."""
    kind = array.type
    if not len(array):
        return np.zeros(0, np.int64)
    if pa.types.is_string_view(kind) or pa.types.is_binary_view(kind):
        views = np.frombuffer(array.buffers()[1], np.uint32, 4 * len(array), 16 * array.offset)
        return np.where(np.asarray(array.is_valid()), views[::4], 0).astype(np.int64)
    if kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary()):
        return np.asarray(pc.binary_length(array).fill_null(0), np.int64)
    whole = array.get_total_buffer_size() + _shared_bytes(array)
    return np.full(len(array), 8 if pa.types.is_primitive(kind) else whole, np.int64)
