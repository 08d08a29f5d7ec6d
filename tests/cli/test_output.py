"""Nothing is wider than the terminal, which would fold it in the middle of a number."""

import json
import os
import re
import struct
import sys

import pytest

from satcap.cli.output import note, print_table, say

HEADERS = ["#", "Sequence", "Encounters, UTC", *(f"Measure {i}\nm/s" for i in range(8)), "Remark"]
NUMBERS = [[f"{1234.567 * (row + 1) + i:.3f}" for i in range(8)] for row in range(3)]
ROWS = [
    [n, "CJG", "2030-04-10 17:00 Callisto 500 km\n2030-04-11 09:30 burn", *cells, "so it goes " * 9]
    for n, cells in enumerate(NUMBERS, 1)
]
PROSE = "It burns 1,880.5 m/s at 9.43 RJ on 2030-04-10 17:00 UTC, with a C3 of 80.1 km2/s2. " * 3


@pytest.mark.parametrize("width", [30, 40, 60, 79, 80, 100, 200])
def test_a_table_fits_and_loses_nothing(capsys, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    print_table(HEADERS, iter(ROWS), title=PROSE, right=[0, *range(3, 11)])
    out = capsys.readouterr().out
    assert all(len(line) <= width and line == line.rstrip() for line in out.splitlines())
    assert out.count("2030-04-11 09:30") == out.count("500 km") == 3
    assert out.split().count("goes") == 27
    for n, cells in enumerate(NUMBERS, 1):
        for cell in cells:  # each on a line that says whose it is
            assert len(re.findall(rf"^{n}  CJG .* {cell}\b", out, re.MULTILINE)) == 1


@pytest.mark.parametrize("columns", ["", "0", "-3", "wide"])
def test_a_pipe_gets_whole_lines(capsys, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", columns)
    print_table(HEADERS, ROWS, right=range(3, 11))
    say(PROSE)
    note(PROSE)
    out, err = capsys.readouterr()
    assert NUMBERS[0] in [line.split()[7:15] for line in out.splitlines()]
    assert out.splitlines()[-1] == err.removesuffix("\n") == PROSE.rstrip()
    assert " \n" not in out


@pytest.mark.parametrize("speak", [say, note])
def test_prose_keeps_a_number_with_its_unit(capsys, monkeypatch, speak):
    for width in range(10, 90):
        monkeypatch.setenv("COLUMNS", str(width))
        speak(PROSE)
        text = "".join(capsys.readouterr())
        assert text.split() == PROSE.split()
        assert all(len(line) <= width and line == line.strip() for line in text.splitlines())
        for phrase in "1,880.5 m/s", "9.43 RJ", "2030-04-10 17:00 UTC,", "80.1 km2/s2.":
            assert text.count(phrase) == 3 or len(phrase) > width


def test_a_long_path_stays_whole(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    path = "some-folder/" * 5 + "mission.script"
    say(f"Wrote {path}\n\x1b[2J")
    print_table(["Bytes", "File"], [[12345, path]], right=[0])
    lines = capsys.readouterr().out.splitlines()
    assert lines[:3] == ["Wrote", path, " [2J"]
    assert lines[-1] == f"12345  {path}"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_each_stream_asks_its_own_terminal(capsys, monkeypatch):
    import fcntl
    import termios

    monkeypatch.delenv("COLUMNS", raising=False)
    screen, line = os.openpty()
    fcntl.ioctl(line, termios.TIOCSWINSZ, struct.pack("4H", 24, 50, 0, 0))
    with os.fdopen(screen, "rb", buffering=0) as shown, os.fdopen(line, "w") as terminal:
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", terminal)
            note(PROSE)
            say(PROSE)
        terminal.flush()
        assert shown.readline().rstrip() == b"It burns 1,880.5 m/s at 9.43 RJ on"
    assert capsys.readouterr().out.count("\n") == 1


@pytest.mark.parametrize(
    "command",
    [
        "ephem Io --center Sun --at 2030-04-10",
        "example",
        "plugins",
        "trade period --sequence CJG",
        "estimate GJC --v-inf 5.6 --dec 3 --periapsis 300000",
    ],
)
def test_commands_fit_80_columns(cli, monkeypatch, tmp_path, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    _, out, err = cli(*command.split())
    assert 0 < max(map(len, (out + err).splitlines())) <= 80


def test_json_is_not_wrapped(cli, monkeypatch):
    whole = cli("plugins", "--json")[1]
    monkeypatch.setenv("COLUMNS", "20")
    assert cli("plugins", "--json")[1] == whole
    assert json.loads(whole)
