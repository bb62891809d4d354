"""The hashes by which callers name scenarios and plans. They depend on content alone, so all replicas agree.

Notes are part of the content: whoever names a hash gets the notes that sending it in full would get.
"""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from locoopt.model.errors import Note
from locoopt.model.results.plan import Result
from locoopt.service.messages import tables_to_send
from locoopt.v1 import scenario_pb2


def scenario_hash(message: scenario_pb2.Scenario, notes: Sequence[Note]) -> str:
    """Of the message as it was sent, so that a scenario that comes again need not be parsed again."""
    digest = hashlib.sha256(ascii(tuple(notes)).encode())
    digest.update(message.SerializeToString(deterministic=True))
    return digest.hexdigest()


def plan_hash(plan: Result, notes: Sequence[Note]) -> str:
    """Of the values in its tables, so that a plan keeps its hash when it is sent back, as rows or as Arrow."""
    digest = hashlib.sha256(ascii((tuple(notes), plan.summary.now, plan.summary.is_turnover)).encode())
    for name, table in tables_to_send(plan).items():
        digest.update(f"{name} {len(table)};".encode())
        for column in table.columns if len(table) else ():
            digest.update(f"{column.type} {column.null_count};".encode())
            for part in _values(column):
                digest.update(part)
    return digest.hexdigest()


def _values(column: Any) -> Iterator[Any]:
    """Buffers that are the same however the column is chunked or sliced, and whatever lies under its nulls."""
    if column.null_count == len(column):
        return
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if array.null_count:
        yield np.packbits(np.asarray(array.is_valid()))
        array = array.drop_null()
    if pa.types.is_boolean(array.type):
        yield np.packbits(np.asarray(array))
    elif pa.types.is_primitive(array.type):
        width = array.type.byte_width
        yield array.buffers()[1].slice(width * array.offset, width * len(array))
    else:
        texts = array if array.type == pa.string() else array.cast(pa.string())
        _, offsets, letters = texts.buffers()
        ends = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
        yield ends - ends[0]
        if ends[-1] > ends[0]:
            yield letters.slice(ends[0], ends[-1] - ends[0])
