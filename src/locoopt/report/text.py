"""Small pieces of wording."""


def printable(text: str) -> str:
    """Spells out control characters, so that a name from a file cannot steer a terminal or forge a line."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def counted(count: int, noun: str) -> str:
    """`1 train`, `2,205 trains`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
