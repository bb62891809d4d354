"""Fills the marked parts of the reference pages from the declarations: python -m tests.model.reference"""

import re
from pathlib import Path

from locoopt.model.changes import CHANGES
from locoopt.model.settings.planning import DEFAULTS, SETTINGS
from locoopt.model.tables.inputs import TABLES
from locoopt.model.tables.outputs import (
    ALLOCATION,
    APPLIED,
    BREACHES,
    DIFFERENCES,
    IN_FORCE,
    LOCOMOTIVE_KM,
    ROTATIONS,
    UNCOVERED,
    UNTIL_DUE,
    WITHDRAWALS,
)
from locoopt.model.tables.spec import MAX_COUNT

DOCS = Path(__file__).parents[2] / "docs"
PAGES = (DOCS / "scenario.md", DOCS / "results.md")
KINDS = {"text": "text", "names": r"`a\|b`", "time": "time", "flag": "yes or no", "count": "whole number"}


def values(spec):
    if spec.choices:
        return ", ".join(f"`{choice}`" for choice in spec.choices)
    kind = KINDS.get(spec.kind, spec.kind)
    if spec.kind not in ("number", "count"):
        return kind
    return f"{kind}, {spec.minimum:,} " + ("or more" if spec.maximum == MAX_COUNT else f"to {spec.maximum:,}")


def default(value):
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"`{value}`" if isinstance(value, str) else f"{value:g}"


def grid(header, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def describe(table):
    rows = [[f"`{c.name}`", values(c), "needed" if c.needed else default(c.default), c.doc] for c in table.columns]
    key = f" One row for each {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
    return f"### {table.name}\n\n{table.doc}{key}\n\n{grid(['column', 'values', 'default', 'meaning'], rows)}"


def settings():
    rows = [[f"`{key}`", values(spec), default(DEFAULTS.get(key)), spec.doc] for key, spec in SETTINGS.items()]
    return grid(["setting", "values", "default", "meaning"], rows)


def filled(page):
    parts = {
        "tables": "\n".join(map(describe, TABLES.values())),
        "plan": "\n".join(map(describe, (ALLOCATION, UNCOVERED))),
        "ledger": "\n".join(map(describe, (LOCOMOTIVE_KM, UNTIL_DUE))),
        "cycle": describe(ROTATIONS),
        "replan": "\n".join(map(describe, (APPLIED, DIFFERENCES, BREACHES, WITHDRAWALS, IN_FORCE))),
        "changes": describe(CHANGES),
        "settings": settings(),
    }
    marked = r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(marked, lambda m: f"{m[1]}{parts[m[2]]}{m[3]}", page.read_text(encoding="utf-8"), flags=re.DOTALL)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(filled(page), encoding="utf-8")
