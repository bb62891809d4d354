"""Solve the template workbook, and a synthetic timetable as a Polish spreadsheet would save it."""

import tempfile
from pathlib import Path

import locoopt

TIMETABLE = """Rozkład jazdy;;;;

Pociąg;From;To;Departure;Arrival
007;Łódź;Gdańsk;03/04/2030 06:00;03/04/2030 11:30
008;Gdańsk;Łódź;03/04/2030 12:15;03/04/2030 17:45
"""

with tempfile.TemporaryDirectory() as folder:
    workbook, file = Path(folder, "timetable.xlsx"), Path(folder, "trains.csv")
    locoopt.save_template(workbook)
    print("Locomotives for the template:", locoopt.solve(locoopt.load(workbook)).summary.locomotives)

    file.write_text(TIMETABLE, encoding="windows-1250")
    try:
        locoopt.load(file)
    except locoopt.InputError as error:
        print(error)  # names the two settings below
    scenario = locoopt.load(file, {"columns.trains.train": "Pociąg", "date_order": "dmy"})
    print("Locomotives for the file:", locoopt.solve(scenario).summary.locomotives)
