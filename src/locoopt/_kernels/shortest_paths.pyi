import numpy as np
from numpy.typing import NDArray

def floyd_warshall(
    stations: int,
    origin: NDArray[np.int32],
    destination: NDArray[np.int32],
    length: NDArray[np.int32],
    *,
    vector_bits: int = 512,
) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
