"""How a table and its columns are declared, and the largest values that they may hold."""

from dataclasses import dataclass
from typing import Literal

from locoopt.model.lazy import lazy

Kind = Literal["text", "names", "time", "number", "count", "flag"]
"""`names` is text of the form `a|b`."""

MAX_TYPES = 64
MAX_INTERVALS = 60
MAX_YEARS = 10
# These keep seconds and metres within the kernels' 32 bits.
MAX_HOURS = MAX_YEARS * 366 * 24
MAX_MINUTES = 366 * 24 * 60
MAX_DELAY_MINUTES = 30 * 24 * 60
MAX_KM = 1_000_000
MAX_TONNES = 1_000_000
MAX_COUNT = 1_000_000_000
MAX_PRICE = 10**7


@dataclass(frozen=True)
class ColumnSpec:
    name: str
    kind: Kind
    doc: str
    needed: bool = False
    default: int | bool | None = None
    minimum: float = 0
    maximum: float = MAX_COUNT
    choices: tuple[str, ...] = ()
    refers_to: str | None = None
    """The table that lists the names which this column may hold."""
    folded: bool = False
    """Whether reading works it into the times, so that only an input has it."""

    @property
    def unit_seconds(self) -> int | None:
        """If it holds a duration, whose unit its name tells."""
        words = self.name.replace(".", "_").split("_")
        if self.kind not in ("number", "count"):
            return None
        return 60 if "minutes" in words else 3600 if "hours" in words else None


@dataclass(frozen=True)
class TableSpec:
    name: str
    doc: str
    columns: tuple[ColumnSpec, ...]
    key: tuple[str, ...] = ()
    """No two rows agree in all of these columns."""

    @lazy
    def kept(self) -> tuple[ColumnSpec, ...]:
        """The columns that the table has once it is read."""
        return tuple(column for column in self.columns if not column.folded)

    @lazy
    def names(self) -> tuple[str, ...]:
        """Of the kept columns."""
        return tuple(column.name for column in self.kept)
