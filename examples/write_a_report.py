"""Solves the synthetic weekly timetable, and writes a page and a workbook about it into out/weekly-report."""

from pathlib import Path

import locoopt

scenario = locoopt.load(Path(__file__).parent / "weekly")
report = locoopt.make_report(locoopt.solve(scenario), scenario, title="A synthetic week")
locoopt.save_report(report, "out/weekly-report")
print("Open out/weekly-report/report.html")
