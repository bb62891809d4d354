"""Where a response keeps its notes: in its summary if that has a place for them, and otherwise beside its content."""

from collections.abc import Iterable
from typing import Any

from locoopt.model.errors import Note
from locoopt.model.notes import unheard
from locoopt.service.fields import read_record, write_record


def read_notes(response: Any) -> tuple[Note, ...]:
    return tuple(read_record(Note, note) for note in _holder(response).notes)


def add_notes(response: Any, notes: Iterable[Note]) -> tuple[Note, ...]:
    """Puts these ahead of the response's own, and returns them all."""
    if not (first := tuple(notes)):
        return read_notes(response)
    every, holder = first + unheard(read_notes(response), first), _holder(response)
    del holder.notes[:]
    for note in every:
        write_record(note, holder.notes.add())
    return every


def _holder(response: Any) -> Any:
    if hasattr(response, "notes"):
        return response
    if hasattr(response, "update") and response.HasField("update"):
        return response.update.summary
    return getattr(response, "result", response).summary
