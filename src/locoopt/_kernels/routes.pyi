from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Breach(IntEnum):
    ELSEWHERE = 1
    TOO_EARLY = 2
    SHORT_TURN = 4
    OVERDUE = 8

def check_routes(
    *,
    bounds: NDArray[np.int64],
    home: NDArray[np.int32],
    ready: NDArray[np.int64],
    used: NDArray[np.int64],
    activity: NDArray[np.int32],
    train: NDArray[np.int32],
    origin: NDArray[np.int32],
    destination: NDArray[np.int32],
    start: NDArray[np.int64],
    end: NDArray[np.int64],
    metres: NDArray[np.int32],
    turn: NDArray[np.int32],
    counts: int,
    interval: int,
) -> tuple[NDArray[np.uint8], NDArray[np.int64], NDArray[np.int64]]:
    """Per activity: its `Breach` bits, the earliest it could start, and the maintenance counter at its end.

    Locomotive i works the activities `bounds[i]:bounds[i + 1]` in that order. It starts at `home[i]`, from `ready[i]`,
    with `used[i]` of the interval spent. `turn` is the turn time at each activity's origin. Only the first overdue
    movement after each maintenance is marked.
    """
