"""Small pieces of wording."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Spells out control characters, so that a name from a file cannot steer a terminal or forge a line."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def counted(count: int, noun: str) -> str:
    """`1 train`, `2,205 trains`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def losses_in_words(uncovered: int, bound: int | None) -> str | None:
    """What is proven of the trains that a re-plan loses, if it loses any."""
    if not uncovered or bound is None:
        return None
    if bound >= uncovered:
        return "Proven: no re-plan loses fewer trains."
    return f"Not proven: a re-plan may lose fewer trains{f', but at least {bound:,} must be lost' * bool(bound)}."


def gap_in_words(value: float | None, bound: float | None) -> str:
    if not value or bound is None or bound >= value:
        return "no gap"
    gap = (value - bound) / value
    return "a gap of under 0.01%" if gap < 0.0001 else f"a gap of {gap:.{1 if gap >= 0.001 else 2}%}"
