"""The ledger's tables of a result."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.ledger.distances import locomotive_km
from locoopt.ledger.ends import Ends
from locoopt.model.results.plan import Result
from locoopt.verifier.activities import Activities, read_activities
from locoopt.verifier.rulebook import Rulebook


def with_ledger(result: Result, rules: Rulebook, rows: Activities | None = None) -> Result:
    """For a plan of our own, in which each locomotive's rows lie together and in order. `rows` spares reading it."""
    detailed = bool(len(rules.kinds) or len(rules.fleet))
    if rules.period and not detailed:
        return result
    rows = rows or read_activities(rules, result.allocation if detailed else _last_rows(result.allocation))
    tables: dict[str, Any] = {} if rules.period else Ends(rows, result.withdrawals).tables()
    return replace(result, **tables, locomotive_km=locomotive_km(rows) if detailed else None)


def _last_rows(allocation: pa.Table) -> pa.Table:
    """All that counts where nothing wears."""
    names = allocation["locomotive"]
    if not len(names):
        return allocation
    return allocation.take(np.flatnonzero(np.r_[np.asarray(pc.not_equal(names[1:], names[:-1])), True]))
