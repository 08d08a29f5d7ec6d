"""What `satcap design` prints."""

import dataclasses
import re

import pytest

from satcap.cli.design_output import print_answer, print_everything
from satcap.io import examples


@pytest.fixture
def screen(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def printed(printer, design):
        printer(design)
        lines = capsys.readouterr().out.splitlines()
        assert max(map(len, lines)) <= 80
        return lines

    return printed


@pytest.mark.parametrize(
    "name",
    [
        "europa-clipper",
        "europa-clipper-jpl",
        "europa-14f8-cruise",
        "fixed-altitude",
        "earth-return",
    ],
)
def test_the_answer_comes_first_and_fits_a_screen(screen, designed, name):
    design = designed(name)
    lines = screen(print_answer, design)
    assert len(lines) <= 19
    assert re.match(rf" ?1 +{design.options[0].sequence} ", lines[4])
    assert "Incl." in lines[1]


def test_many_warnings_do_not_push_the_answer_off_the_screen(screen, designed):
    design = designed("europa-clipper")
    warned = ("with no raise, it would then hit Jupiter on 2031-02-06",) * 2
    options = tuple(dataclasses.replace(option, warnings=warned) for option in design.options)
    lines = screen(print_answer, dataclasses.replace(design, options=options))
    assert len(lines) <= 19 and any("more warnings" in line for line in lines)


def test_the_rest_is_counted_and_all_prints_it(screen, designed):
    design = designed("europa-clipper")
    more, rejected = len(design.options) - 5, len(design.rejected)
    assert (
        f"{more} more options. {rejected} sequences are rejected"
        in screen(print_answer, design)[-1]
    )
    words = " ".join(screen(print_everything, design)).split()
    assert {str(entry.sequence) for entry in (*design.options, *design.rejected)} <= set(words)


def test_the_front_is_a_table_and_a_figure(cli, tmp_path):
    text = examples.text("europa-clipper-baseline").replace('"40 d"', '"4 d"')
    (tmp_path / "m.toml").write_text(text.replace("11.216 RJ", "13 RJ"))
    status, out, _ = cli("design", tmp_path / "m.toml", "--front", "--out", tmp_path)
    assert status == 0 and len(re.findall(r"^ ?\d+ +GJ ", out, re.MULTILINE)) > 3
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    assert cli("design", "callisto-io-ganymede", "--front", "--out", tmp_path)[0] == 2
