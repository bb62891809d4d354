import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int32]

def fill_reach(
    table: NDArray[np.int32],
    events: _Ints,
    origin: _Ints,
    destination: _Ints,
    arrival: _Ints,
    light: _Ints,
    usable: NDArray[np.bool_],
    staying_on: _Ints,
    targets: _Ints,
    column: NDArray[np.uint8],
    deadline: object,
) -> bool: ...
