"""Arrow columns as NumPy arrays, without a copy where the types allow."""

from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Masks = NDArray[np.uint64]
"""Each is a set of locomotive types, one bit for each."""

NONE = -1
NEVER = 1_000_000_000
"""Later than any time; also "no limit" for bays and for numbers available. The sum of two still fits 32 bits."""
ANY_WEIGHT = 10**15
"""In kilograms: the rating of a type that has none."""


def distinct(*columns: "pa.ChunkedArray[Any]") -> pa.StringArray:
    """The sorted texts that the columns hold."""
    texts = pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string())
    return cast(pa.StringArray, texts.unique().drop_null().sort())


def codes(column: "pa.ChunkedArray[Any]", names: pa.StringArray) -> Ints:
    """Each text's place in `names`, or NONE."""
    return np.asarray(pc.index_in(column, names).fill_null(NONE), dtype=np.int32)


def texts(names: pa.StringArray, places: Ints) -> pa.StringArray:
    """The reverse of `codes`."""
    return names.take(cast(pa.Int32Array, pa.array(places, mask=places == NONE)))


def listed_names(text: str | None) -> frozenset[str]:
    """Those in a cell of the form `a|b`."""
    return frozenset(name.strip() for name in (text or "").split("|")) - {""}


def numbers(column: "pa.ChunkedArray[Any]", empty: float = np.nan) -> Floats:
    return np.asarray(cast(Any, column.cast(pa.float64())).fill_null(empty))


def whole(values: ArrayLike, *, up: bool = True) -> Ints:
    """Rounded to the safe side, forgiving the error in a product such as 0.1 * 3600. No more than NEVER."""
    exact = np.round(np.minimum(values, NEVER), 6)
    return np.asarray(np.ceil(exact) if up else np.floor(exact)).astype(np.int32)


def kilograms(tonnes: ArrayLike) -> Longs:
    return np.asarray(np.minimum(np.rint(1000 * np.asarray(tonnes)), ANY_WEIGHT), dtype=np.int64)


def keyed(group: Ints | Longs, value: Ints | Longs) -> Longs:
    """One number that sorts by the group and then by the value, which may be any time in seconds."""
    return (group.astype(np.int64) << 40) + value


def lookup(keys: Longs, values: NDArray[Any], wanted: Longs, missing: float) -> NDArray[Any]:
    """The value of each wanted key; `keys` is sorted."""
    if not len(keys):
        return np.full(len(wanted), missing, dtype=values.dtype)
    place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[place] == wanted, values[place], missing)
