"""What commands say and how they end. Results go to standard output, everything else to standard error."""

import sys
from enum import IntEnum

from locoopt.report.text import printable

FAULTS_SHOWN = 50


class ExitStatus(IntEnum):
    DONE = 0
    FALLS_SHORT = 1
    BAD_INPUT = 2
    BUG = 70  # not Python's 1, which here promises that a result was written


def say(line: str) -> None:
    print(printable(line), flush=True)


def note(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def explain(error: Exception) -> list[str]:
    """The lines that tell a user what to mend; none if the error is no fault of theirs or their machine's."""
    from locoopt.model.errors import InputError, LocooptError

    if isinstance(error, ModuleNotFoundError) and str(error.name).startswith("locoopt._kernels."):
        return ["locoopt's kernels are not compiled: run make kernels in the clone, or install locoopt again."]
    if isinstance(error, InputError):
        lines = [f"error: {fault}" for fault in error.faults[:FAULTS_SHOWN]]
        if len(error.faults) > FAULTS_SHOWN:
            lines.append("and more: mend these first")
        return lines
    if isinstance(error, OSError) and error.filename:
        return [f"error: {error.filename}: {error.strerror}"]
    if isinstance(error, LocooptError | OSError):
        return [f"error: {error}"]
    if isinstance(error, MemoryError):
        return ["error: there is not enough memory; try a smaller scenario or a larger machine"]
    return []
