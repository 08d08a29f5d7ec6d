"""One row of a survey's table, read back as a mission."""

from __future__ import annotations

import csv
from pathlib import Path

from satcap.capture.survey import survey_mission
from satcap.errors import InputError, field_errors
from satcap.io.files import MEGABYTE, read_text
from satcap.mission.mission import Mission

MAX_BYTES = 200 * MEGABYTE


def load_survey_row(path: Path | str, number: int) -> Mission:
    """The row whose `row` column is `number`: sorting or filtering the file does not change it."""
    lines = [
        line for line in read_text(path, MAX_BYTES).split("\n") if line.strip() and line[0] != "#"
    ]
    header = next((i for i, line in enumerate(lines) if "epoch_utc" in line.casefold()), None)
    if header is None:
        raise InputError(f"{path} is not a table from `satcap survey`: it has no epoch_utc column")
    delimiter = max(",;\t ", key=lambda mark: len(lines[header].strip().split(mark)))
    try:
        reader = csv.reader(lines[header:], delimiter=delimiter, skipinitialspace=True)
        names = [name.strip().casefold() for name in next(reader)]
        for cells in reader:
            if delimiter == ";":  # as saved where the comma is the decimal point
                cells = [cell.replace(",", ".") for cell in cells]
            row = dict(zip(names, (cell.strip() for cell in cells), strict=False))
            if row.get("row", "").removesuffix(".0") == str(number):
                with field_errors(f"{path}, row {number}: "):
                    return survey_mission(row)
    except KeyError as error:
        raise InputError(f"{path}, row {number}: the column {error} is missing") from None
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table ({error})") from None
    raise InputError(f"--row: {path} has no row {number}")
