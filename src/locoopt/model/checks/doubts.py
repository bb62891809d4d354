"""Notes on what is valid, but is more likely a slip: doubtful names and implausible times."""

import re
from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.calendar.clock import Longs, previous_legs
from locoopt.model.checks.listings import names_in_use, names_of, naming, users_of, uses_of
from locoopt.model.errors import quote, spell_names, suggest
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.parsing.spelling import plain_words
from locoopt.model.parsing.times import CLOCK, DAY
from locoopt.model.tables.fleet_rules import FLEET_RULES

_HOUR = 3600
_LONGEST_NIGHT = 18 * _HOUR
"""An unmarked time that is earlier than the one before it is a slip sooner than a wait or a run this long."""
_LONGEST_LEG = 7 * DAY
_LONGEST_GAP = 180 * DAY
_FASTEST_KM_AN_HOUR = 400
_TYPO_LETTERS = range(6, 40)
_MOST_NAMES = 5_000
_MOST_TWINS = 5
_RULES = (("links", "types"), ("locomotives", "end_station"))
_PLACEHOLDER = r"^([\pP\pZ\p{Sm}〃]+|tb[acd]|n/a|ditto|unknown)$"
_EXPONENT, _POINT_ZERO = r"^\d([.,]\d+)?[Ee]\+\d+$", r"^\d+\.0$"


def note_twins(tables: Mapping[str, TypedTable]) -> None:
    """Only a table `stations` can say that names which look alike are different stations."""
    if tables["stations"].given:
        return
    pairs = list(_twins(names_in_use(tables, "stations").to_pylist()))
    if not pairs:
        return
    users = users_of(tables.values(), "stations")
    uses = uses_of(users)
    for number, pair in enumerate(pairs[:_MOST_TWINS], 1):
        rare, usual = sorted(pair, key=uses.__getitem__)
        table, column = next(user for user in users if naming(*user, pa.array([rare])).any())
        more = f", as are {len(pairs) - number:,} more such pairs" if number == _MOST_TWINS < len(pairs) else ""
        message = f"{quote(rare)} and {quote(usual)} are read as two stations{more}"
        remedy = "spell them alike; if they are two, list both in a table `stations`"
        table.note_rows("similar_stations", column.name, naming(table, column, pa.array([rare])), message, remedy)


def note_placeholders(tables: Mapping[str, TypedTable]) -> None:
    """A ditto mark or a `TBC` would become a station of that name."""
    if tables["stations"].given:
        return
    names = names_in_use(tables, "stations")
    odd = names.filter(pc.match_substring_regex(names, _PLACEHOLDER, ignore_case=True))
    for table, column in users_of(tables.values(), "stations") if len(odd) else ():
        if (rows := naming(table, column, odd)).any():
            message = f"{table.quote(column.name, int(rows.argmax()))} is read as a station's name"
            remedy = "write out the station; if it is one, list it in a table `stations`"
            table.note_rows("doubtful_station", column.name, rows, message, remedy)


def note_reformatted_names(table: TypedTable) -> None:
    """Long numbers that a spreadsheet has cut to `4.45E+11` may even have become one train."""
    name = table.spec.names[0]
    if not len(table) or name in table.damaged:
        return
    rows = np.asarray(pc.match_substring_regex(table[name], _EXPONENT).fill_null(False))
    rows = rows | bool(pc.all(pc.match_substring_regex(table[name], _POINT_ZERO)).as_py())
    table.note_rows(
        "doubtful_name",
        name,
        rows,
        lambda i: f"{table.quote(name, i)} is read as a name, but looks like a number that a program has reformatted",
        "format the column as text, and save it again from the original",
    )


def note_unlinked(tables: Mapping[str, TypedTable]) -> None:
    """Links under other names than the timetable's, such as codes, would rule out light moves in silence."""
    links = tables["links"]
    if not len(links) or tables["stations"].given or any(table.damaged for table in tables.values()):
        return
    users = users_of((tables[name] for name in ("trains", "orders", "relations", "locomotives")), "stations")
    users = [user for user in users if user[1].kind != "names"]
    used = pa.concat_arrays([links["from"][:0], *(table[one.name].unique() for table, one in users)]).unique()
    linked = pa.concat_arrays([links["from"], links["to"]]).unique()
    unlinked, spare = (some.filter(pc.invert(pc.is_in(some, all_))) for some, all_ in ((used, linked), (linked, used)))
    if not len(unlinked) or not len(spare):
        return
    table, column = next(user for user in users if naming(*user, unlinked).any())
    message = f"no link names {spell_names(unlinked.to_pylist())}, so no locomotive can run light there"
    remedy = f"add the links, or spell the names alike: only `links` has {spell_names(spare.to_pylist())}"
    table.note_rows("doubtful_station", column.name, naming(table, column, unlinked), message, remedy)


def note_strangers(tables: Mapping[str, TypedTable]) -> None:
    """Without a table that lists them, a slip in a rule would make a station or a type of its own."""
    for listing, code in (("stations", "doubtful_station"), ("types", "doubtful_name")):
        users = [] if tables[listing].given else users_of(tables.values(), listing)
        are_rules = [t.spec in FLEET_RULES or (t.spec.name, column.name) in _RULES for t, column in users]
        real = names_of(user for user, is_rule in zip(users, are_rules, strict=True) if not is_rule and any(are_rules))
        for table, column in compress(users, are_rules) if len(real) else ():
            names = names_of([(table, column)])
            if len(odd := names.filter(pc.invert(pc.is_in(names, real)))):
                message = f"only rules name {spell_names(odd.to_pylist())}, but no train, link or locomotive has it"
                remedy = suggest(odd[0].as_py(), real[:_MOST_NAMES].to_pylist(), f"list it in a table `{listing}`")
                table.note_rows(code, column.name, naming(table, column, odd), message, remedy)


def _twins(names: list[str]) -> Iterator[tuple[str, str]]:
    seen: dict[str, str] = {}
    for name in names:
        keys = list(_likenesses(name, typos=len(names) <= _MOST_NAMES))
        if twin := next((seen[key] for key in keys if key in seen), None):
            yield twin, name
        seen.update(dict.fromkeys(keys, name))


def _likenesses(name: str, *, typos: bool) -> Iterator[str]:
    """Texts that a name shares with those that differ in accents, punctuation or one letter of a long word."""
    words = plain_words(name).split()
    if whole := "".join(word.lstrip("0") or "0" for word in words):
        yield whole
    if not name.isascii():
        yield plain_words(re.sub("[äöü]", r"\g<0>e", name.lower())).replace(" ", "")
    for place, word in enumerate(words if typos and len(whole) in _TYPO_LETTERS else ()):
        if len(word) in _TYPO_LETTERS and word.isalpha():
            head, tail = "".join(words[:place]), "".join(words[place + 1 :])
            # Names that differ in their first or last letter, as YardA and YardB do, are mostly meant to.
            yield from (head + word[:cut] + word[cut + 1 :] + tail for cut in range(1, len(word) - 1))


def note_running_times(table: TypedTable) -> None:
    """For trains or paths, before they are laid over the days."""
    if not len(table) or table.damaged & {"departure", "arrival", "from", "to"}:
        return
    name, leaves, arrives = table.spec.names[0], table.times["departure"], table.times["arrival"]
    clock = leaves.offsets == CLOCK
    if (clock != (arrives.offsets == CLOCK)).any():
        return
    running = arrives.seconds - leaves.seconds
    running = np.where(clock & (running < 0), running % DAY, running)
    marked = table.marks["arrival"] > 0 if "arrival" in table.marks else np.zeros(len(table), dtype=np.bool_)
    overnight = (arrives.seconds < leaves.seconds) & clock
    if "arrival" in table.marks:  # the midnights are in the times already
        overnight = ~marked & (arrives.seconds // DAY > leaves.seconds // DAY)
    odd = (overnight & (running > _LONGEST_NIGHT)) | (running > _LONGEST_LEG) | _outliers(table, running)
    odd |= len(table) > 2 and bool((marked & (running > DAY)).all())  # as where the first day is counted as 1
    if "km" in table.columns and table["km"].null_count < len(table):
        odd |= np.asarray(table["km"].fill_null(0)) * _HOUR > _FASTEST_KM_AN_HOUR * (running + 60)
    table.note_rows(
        "implausible_time",
        "arrival",
        odd & (running > 0),
        lambda i: (
            f"{name} {table.quote(name, i)} takes {_spell(running[i])}, "
            f"from {table.text('departure', i)} to {table.text('arrival', i)}"
        ),
        "check its times, and its km if it has any",
    )
    if clock.any():
        before = previous_legs(table, [table[name], table["days"]])
        wait = leaves.seconds - arrives.seconds[before]
        table.note_rows(
            "implausible_time",
            "departure",
            (before >= 0) & (wait < 0) & (wait % DAY > _LONGEST_NIGHT),
            lambda i: f"{name} {table.quote(name, i)} waits {_spell(wait[i] % DAY)} for {table.text('departure', i)}",
            "check the times, and list its legs in the order in which it runs them",
        )
    elif np.ptp(leaves.seconds) > _LONGEST_GAP:
        _note_strays(table, leaves.seconds)


def _outliers(table: TypedTable, running: Longs) -> NDArray[np.bool_]:
    """The legs that take half a day more, and several times as long, as most between the same stations."""
    if running.max() < DAY // 2:
        return np.zeros(len(table), dtype=np.bool_)
    ends = np.asarray(pa.concat_arrays([table["from"], table["to"]]).dictionary_encode().indices, np.int64)
    low, high = np.sort(ends.reshape(2, -1), axis=0)
    _, pair, counts = np.unique(low * (high.max() + 1) + high, return_inverse=True, return_counts=True)
    usual = running[np.lexsort((running, pair))][np.cumsum(counts) - counts + (counts - 1) // 2][pair]
    return np.asarray((running >= usual + DAY // 2) & (running > 4 * usual) & (low != high))


def _note_strays(table: TypedTable, departure: Longs) -> None:
    days = np.unique(departure)
    part = np.searchsorted(days[1:][np.diff(days) > _LONGEST_GAP], departure, side="right")
    table.note_rows(
        "implausible_time",
        "departure",
        part != np.bincount(part).argmax(),
        lambda i: f"this leg leaves {table['departure'][i].as_py():%Y-%m-%d}, over half a year from most others",
        "check its date",
    )


def note_link_times(links: TypedTable) -> None:
    if not len(links) or links.damaged:
        return
    minutes: Any = np.asarray(links["minutes"])
    too_fast = np.asarray(links["km"].fill_null(0)) * 60 > _FASTEST_KM_AN_HOUR * (minutes + 1)
    links.note_rows(
        "implausible_time",
        "minutes",
        too_fast | ((minutes > 0) & (minutes.max() < 1)),
        lambda i: f"the link from {links.quote('from', i)} to {links.quote('to', i)} takes {minutes[i]:g} minutes",
        "give minutes, not hours or days, and km, not metres",
    )


def _spell(seconds: int) -> str:
    hours, minutes = divmod(int(seconds) // 60, 60)
    return f"{hours:,} h {minutes:02} min" if hours else f"{minutes} min"
