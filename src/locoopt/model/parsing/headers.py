"""Which of an input's headers stands for which column."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from locoopt.model.parsing.spelling import header_key, plain_words
from locoopt.model.parsing.vocabulary import HINTS, OTHER_UNITS, POSSIBLE, USUAL
from locoopt.model.parsing.weekdays import day_columns
from locoopt.model.tables.spec import TableSpec

_LONGEST = 60
_MOST_TO_WEIGH = 200


@dataclass
class HeaderMatch:
    places: dict[str, list[int]] = field(default_factory=dict)
    """The places of the headers for each column that has any. Several are a fault."""
    guessed: list[str] = field(default_factory=list)
    """The columns that were told by their values."""
    days: dict[int, str] = field(default_factory=dict)
    """The places of the columns that mark running days, and the days of each."""
    offers: dict[str, int] = field(default_factory=dict)
    """For a column that was not found, the place of a header that may be meant for it."""
    unused: list[int] = field(default_factory=list)

    def take(self, column: str, places: list[int]) -> None:
        if places:
            self.places[column] = places
            self.unused = [place for place in self.unused if place not in places]


def match_headers(
    headers: Sequence[str],
    spec: TableSpec,
    renamings: Mapping[str, str],
    bears_out: Callable[[str, int], bool] = lambda *_: False,
) -> HeaderMatch:
    """Settings and declared names go first, then the usual headers.

    `bears_out` tells whether the values at a place can only be those of a column.
    """
    match, keys = HeaderMatch(unused=list(range(len(headers)))), list(map(header_key, headers))
    for column in sorted(spec.columns, key=lambda column: column.folded):
        header = renamings.get(column.name) or column.name
        free = match.unused if column.folded and column.name not in renamings else range(len(headers))
        key = header_key(header)
        alike = [place for place in free if keys[place] == key]
        match.take(column.name, [place for place in alike if headers[place].strip() == header.strip()] or alike)
    if not match.unused:
        return match
    if "days" in spec.names and (spec.name == "openings" or any(column.folded for column in spec.columns)):
        match.days = day_columns([header if place in match.unused else "" for place, header in enumerate(headers)])
        match.unused = [place for place in match.unused if place not in match.days]
    bare = list(map(_bare, keys))

    def lacking() -> Iterator[str]:
        names = (column.name for column in spec.columns if column.name != "days" or not match.days)
        return (name for name in names if name not in match.places and name not in renamings)

    def fitting(pattern: str) -> list[int]:
        return [place for place in match.unused if re.fullmatch(pattern, bare[place])]

    for name in lacking():
        match.take(name, next(filter(None, map(fitting, _usual(spec, name))), []))
    # Beside a day of departure, a day of arrival is one of the week or the month, and no count of midnights.
    counted = {bare[place] for place in match.places.get("arrival_day", ()) if "arrival_day" not in renamings}
    if counted & {"arrday", "arrivalday"} and {"depday", "departureday"} & set(bare):
        match.unused += match.places.pop("arrival_day")
    for name in (name for name in lacking() if name in POSSIBLE):
        if len(places := [place for place in fitting(POSSIBLE[name]) if bears_out(name, place)]) == 1:
            match.take(name, places)
            match.guessed.append(name)
    words = {place: plain_words(headers[place][:_LONGEST]) for place in match.unused[:_MOST_TO_WEIGH]}
    for name in lacking():
        free_words = {place: text for place, text in words.items() if place not in match.offers.values()}
        if places := _hinted(spec, name, free_words):
            match.offers[name] = places[0]
    return match


def usual_headers(specs: Sequence[TableSpec]) -> Callable[[str], bool]:
    """Tells whether a header with some key is read, in one of these tables, without a setting."""
    pattern = "|".join(pattern for spec in specs for column in spec.columns for pattern in _usual(spec, column.name))
    return lambda key: bool(pattern and not key[0].isdigit() and re.fullmatch(pattern, _bare(key)))


def _bare(key: str) -> str:
    return re.sub(r"[.:#*,()\[\]/°]", "", key)


def _usual(spec: TableSpec, name: str) -> tuple[str, ...]:
    return name.replace("_", ""), *(USUAL.get(f"{spec.name}.{name}") or USUAL.get(name, ()))


def _hinted(spec: TableSpec, name: str, words: Mapping[int, str]) -> list[int]:
    """A header in another unit is not offered, since its numbers would be misread."""
    hint = HINTS.get(f"{spec.name}.{name}") or HINTS.get(name)
    foreign = OTHER_UNITS + (r"|\b(h|hrs|hours)\b" if "minutes" in name else "")
    words = {place: text for place, text in words.items() if not re.search(foreign, text)}
    close = get_close_matches(name.replace("_", " "), words.values(), n=1, cutoff=0.8)
    misspelt = [place for place, text in words.items() if text in close and name != "arrival_day"]
    return [place for place, text in words.items() if hint and re.search(hint, text)] or misspelt
