"""A re-plan's differences as people are shown them."""

import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.results.plan import Result


def rescues_and_others(result: Result) -> tuple[pa.Table | None, pa.Table | None]:
    """A train that stands on the line is more urgent than any other difference."""
    if (table := result.differences) is None:
        return None, None
    rescue = pc.equal(table["kind"], pa.scalar("rescue"))
    return table.filter(rescue), table.filter(pc.invert(rescue))
