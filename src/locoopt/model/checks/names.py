"""One spelling for each name: letter case and Unicode form do not make another station, type or train."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.checks.legs import base_names
from locoopt.model.checks.listings import uses_of
from locoopt.model.errors import quote
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.parsing.spelling import DASHES, LIST_MARKS, folded
from locoopt.model.tables.spec import ColumnSpec
from locoopt.model.upkeep import PLAIN_KIND

_ANY = (*DASHES, "n/a", "any", "all", "*")
_BLANKS = {"includes": (*DASHES, "n/a", "none"), "stations": (*DASHES, "n/a")}
"""For the lists in which an empty cell does not mean all."""
_DELAYED = {"stations": ("station", "from", "to"), "trains": ("train",)}


def settle_names(tables: Mapping[str, TypedTable]) -> None:
    """A name is spelt as its table lists it, or else as it most often is."""
    for name in ("trains", "paths"):
        _join_forms(tables[name], tables[name].spec.names[0])
    columns = ((table, one) for table in tables.values() for one in table.spec.kept if one.name == "category")
    if labelled := [(table, column) for table, column in columns if table[column.name].null_count < len(table)]:
        usual = _usual_spellings(labelled)
        for table, column in labelled:
            respell(table, column.name, usual)
    _settle_kinds(tables)
    _settle_assigned(tables)
    for listing in ("stations", "types", "paths", "trains", "locomotives"):
        users = [
            (table, column)
            for table in tables.values()
            for column in table.spec.kept
            if column.refers_to == listing or (table.spec.name == "delays" and column.name in _DELAYED.get(listing, ()))
            if table[column.name].null_count < len(table)
        ]
        if not users:
            continue
        listed = _as_read(tables[listing], tables[listing].spec.names[0])
        if listing == "trains":
            listed = pa.concat_arrays([listed, base_names(listed)])
        if len(listed) or listing in ("stations", "types"):
            known = listed if len(listed) else _usual_spellings(users)
            for table, column in users:
                if column.kind == "names":
                    _settle_lists(table, column, known.to_pylist(), closed=bool(len(listed)), users=users)
                else:
                    respell(table, column.name, known)


def _settle_kinds(tables: Mapping[str, TypedTable]) -> None:
    kinds = tables["maintenance_kinds"]
    known = list({*kinds["kind"].drop_null().to_pylist(), PLAIN_KIND})
    for table in (tables["counters"], tables["appointments"]):
        if len(table):
            _replace(
                table, "kind", {dash: "" for dash in DASHES if table.spec.name == "appointments" and dash not in known}
            )
            respell(table, "kind", pa.array(known))
    if kinds["includes"].null_count < len(kinds):
        column = next(column for column in kinds.spec.columns if column.name == "includes")
        _settle_lists(kinds, column, known, closed=True, users=[])


def _settle_assigned(tables: Mapping[str, TypedTable]) -> None:
    if len(pins := tables["assignments"]):
        listed = pa.concat_arrays([_as_read(tables[name], "train") for name in ("trains", "orders")])
        respell(pins, "train", pa.concat_arrays([listed, base_names(listed)]))


def respell(table: TypedTable, column: str, known: Any, rows: NDArray[np.bool_] | None = None) -> None:
    """A name that is not known, but is like exactly one that is, becomes that one. Only in `rows`, if given."""
    names = _as_read(table, column)
    if len(known) and (strangers := names.filter(pc.invert(pc.is_in(names, known))).to_pylist()):
        spelling = _speller(known.drop_null().to_pylist())
        _replace(table, column, {name: spelling(name) for name in strangers}, rows)


def respell_forms(table: TypedTable, column: str, known: Callable[[], Iterable[str]]) -> None:
    """Like `respell`, but letter case is left alone: only composed and decomposed accents become one."""
    names = _as_read(table, column)
    if accented := names.filter(pc.invert(pc.string_is_ascii(names))).to_pylist():
        exact = set(known())
        forms = {_composed(name): name for name in sorted(exact)}
        _replace(table, column, {name: forms.get(_composed(name), name) for name in accented if name not in exact})


def _as_read(table: TypedTable, column: str) -> Any:
    return (table.distinct[column] if column in table.distinct else table[column].unique()).drop_null()


def _speller(known: Iterable[str]) -> Callable[[str], str]:
    alike = defaultdict(set)
    for name in known:
        alike[folded(name)].add(name)
    return lambda name: min(found) if len(found := alike.get(folded(name), set())) == 1 else name


def _replace(
    table: TypedTable, column: str, spellings: Mapping[str, str], rows: NDArray[np.bool_] | None = None
) -> None:
    if not (changed := {old: new for old, new in spellings.items() if old != new}):
        return
    values, chosen = table[column], np.ones(len(table), dtype=np.bool_) if rows is None else rows
    place = pc.index_in(values, pa.array(list(changed), pa.string()))
    written = pa.array([new or None for new in changed.values()], pa.string()).take(place)
    table.distinct.pop(column, None)
    table.columns[column] = pc.if_else(pa.array(np.asarray(place.is_valid()) & chosen), written, values)
    blank = "empty" if column in _BLANKS else "any"
    visible = [old for old, new in changed.items() if _composed(old) != _composed(new) and old not in DASHES]
    table.note_rows(
        "guessed_name",
        column,
        np.asarray(pc.is_in(values, pa.array(visible, pa.string()))) & chosen,
        lambda i: f"{table.quote(column, i)} is read as {quote(table[column][i].as_py() or blank)}",
        "write it so" + ("" if column == "category" else ", or list it as a name of its own"),
    )


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _join_forms(table: TypedTable, column: str) -> None:
    """Composed and decomposed accents look the same."""
    if not pc.all(pc.string_is_ascii(table.distinct.get(column, table[column])), min_count=0).as_py():
        names = _as_read(table, column).to_pylist()
        forms = Counter(map(_composed, names))
        _replace(table, column, {name: _composed(name) for name in names if forms[_composed(name)] > 1})


def _uses(users: Iterable[tuple[TypedTable, ColumnSpec]]) -> Counter[str]:
    return uses_of(user for user in users if user[0].spec.name != "delays")


def _usual_spellings(users: Iterable[tuple[TypedTable, ColumnSpec]]) -> Any:
    uses, usual = _uses(users), dict[str, str]()
    for name in sorted(uses, key=lambda name: (-uses[name], name != _composed(name), name.isupper(), name)):
        usual.setdefault(folded(name), name)
    return pa.array(list(usual.values()), pa.string())


def _settle_lists(
    table: TypedTable, column: ColumnSpec, known: list[str], *, closed: bool, users: list[tuple[TypedTable, ColumnSpec]]
) -> None:
    """`closed` says that `known` are listed, as against merely used."""
    spelling, names, blanks = _speller(known), set(known), _BLANKS.get(column.name, _ANY)
    # Without a table of types, those that locomotives have are real, whatever is in their names.
    real = names if closed else set(map(spelling, _uses(user for user in users if user[1].kind != "names")))
    written, unsplit = {}, []
    for text in table[column.name].unique().drop_null().to_pylist():
        items, read = [item.strip() for item in text.split("|")], []
        for item in items:
            parts = [spelling(part.strip()) for part in re.split(LIST_MARKS, item)]
            if spelling(item) in real or (len(parts) == 1 and item.lower() not in blanks):
                read.append(spelling(item))
            elif item.lower() in blanks:
                read += [item] * (len(items) > 1)
            elif (all if closed else any)(part in names for part in parts):
                read += parts
            else:
                read.append(spelling(item))
                unsplit += [text] * (not closed)
        written[text] = text if read == items else "|".join(read)
    table.note_rows(
        "doubtful_list",
        column.name,
        np.asarray(pc.is_in(table[column.name], pa.array(unsplit, pa.string()))),
        lambda i: f"{table.quote(column.name, i)} is read as one name, not as a list",
        f"separate the names of a list with |, or list this one in the table `{column.refers_to}`",
    )
    _replace(table, column.name, written)
