"""`satcap report`."""

from __future__ import annotations

from pathlib import Path

from satcap.cli.options import JsonFlag, ResultArgument
from satcap.cli.output import note, print_json, say
from satcap.errors import SatcapError


def refresh_report(result: Path) -> None:
    """Write a result's report again, if it has one, to take in what a command has just saved."""
    from satcap.io.result_file import result_path
    from satcap.report.page import FILE_NAME, write_report

    if result_path(result).with_name(FILE_NAME).is_file():
        try:
            write_report(result)
        except SatcapError as error:
            note(f"warning: {FILE_NAME} was not updated ({error})")


def report(result: ResultArgument, json: JsonFlag = False) -> None:
    """Write report.html for a design, with the GMAT and navigation results that lie beside it.

    design, verify and navigate do this themselves.

    Example: satcap report clipper
    """
    from satcap.report.page import write_report

    path = write_report(result)
    if json:
        print_json({"files": [str(path)]})
    else:
        say(f"Wrote {path}")
