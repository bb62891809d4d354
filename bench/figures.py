"""The figures of a run, as {table: {row: {column: value}}}: saved, compared, and written as Markdown."""

import json
import os
import platform
from pathlib import Path

SAVED = Path(__file__).with_name("saved.json")
PAGE = Path(__file__).parents[1] / "docs" / "figures.md"
MACHINE = "Machine"


def machine():
    info = Path("/proc/cpuinfo")
    models = [line for line in (info.read_text().splitlines() if info.exists() else []) if "model name" in line]
    processor = models[0].partition(": ")[2] if models else platform.machine()
    return {MACHINE: {processor: {"cores": os.cpu_count(), "Python": platform.python_version()}}}


def read(file):
    return json.loads(file.read_text()) if file.exists() else {}


def save(tables, file):
    """Rows that this run did not measure stay as they were."""
    merged = read(file) | machine()
    for table, rows in tables.items():
        merged[table] = merged.get(table, {}) | rows
    file.write_text(json.dumps(merged, indent=1, ensure_ascii=False, default=lambda number: number.item()) + "\n")
    if file == SAVED:
        heading = (
            "# Figures\n\nWritten by `make bench ARGS=--save-run`. [Benchmarks](benchmarks.md) has the methods.\n\n"
        )
        PAGE.write_text(heading + markdown(read(file)))


def markdown(tables, earlier=None):
    """With the `earlier` value beside each that differs."""
    sections = []
    for table, rows in tables.items():
        columns = list(dict.fromkeys(column for cells in rows.values() for column in cells))
        lines = [["", *columns], ["---", *["--:"] * len(columns)]]
        for row, cells in rows.items():
            before = (earlier or {}).get(table, {}).get(row, {})
            lines.append([row, *(_cell(cells.get(column), before.get(column)) for column in columns)])
        sections.append(f"## {table}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines))
    return "\n".join(sections)


def _cell(value, before):
    return _text(value) if before is None or _text(before) == _text(value) else f"{_text(value)} (was {_text(before)})"


def _text(value):
    if value is None or isinstance(value, str):
        return value or ""
    return f"{round(value):,}" if abs(value) >= 100 else f"{value:.3g}"
