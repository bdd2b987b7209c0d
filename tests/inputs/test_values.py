import os
from pathlib import Path

import pytest

from dtess.inputs.durations import format_duration, parse_duration
from dtess.inputs.tables import Column, read_sheet
from dtess.inputs.text import read_text
from tests.support import refused, write


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("15min", 900), ("15 Min", 900), ("1h 30min", 5400), (".5 days", 43200), (0, 0)],
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds == parse_duration(format_duration(seconds))


@pytest.mark.parametrize("text", [15, "15", "-1s", "1,5h", "", "soon", True, "1e99s"])
def test_what_is_no_duration(text):
    with pytest.raises(ValueError, match=r"not a duration|too long"):
        parse_duration(text)


def read(cells, delimiter):
    rows = "".join(f'a{delimiter}"{cell}"\n' for cell in cells)
    path = Path(write("t.csv", f"name{delimiter}size\n{rows}"))
    return read_sheet(path, [Column("name", "label"), Column("size")], []).columns["size"]


@pytest.mark.parametrize(
    ("cells", "delimiter", "numbers"),
    [
        (["1,234", "0.5"], ",", [1234, 0.5]),
        (["1.234", "0,5"], ";", [1234, 0.5]),
        (["1,234"], ";", [1.234]),
        (["1.234"], ",", [1.234]),
        (["1.035", "0.5"], ";", [1.035, 0.5]),
        (["1\u00a0234,5", "\u22122"], ";", [1234.5, -2]),
        (["1.234.567", "1,5E-3"], ";", [1234567, 0.0015]),
    ],
)
def test_the_file_shows_its_decimal_mark(cells, delimiter, numbers):
    assert read(cells, delimiter) == numbers


@pytest.mark.parametrize(
    ("cells", "delimiter"), [(["1,234"], ","), (["1.234"], ";"), (["0,5", "0.5", "1.234"], ";")]
)
def test_an_ambiguous_number_is_not_guessed(cells, delimiter):
    assert "could be a decimal or thousands" in refused(read, cells, delimiter)


def test_files_that_are_refused_before_they_are_read():
    with Path("large").open("wb") as file:
        file.truncate(2_000_000)
    os.mkfifo("pipe")
    Path("binary").write_bytes(b"PK\x03\x04\0\0\0\0" + bytes(range(256)))
    assert "the limit for its kind is 1 MB" in refused(read_text, Path("large"), 1, [])
    assert "not an ordinary file" in refused(read_text, Path("pipe"), 1, [])
    assert "not a text file" in refused(read_text, Path("binary"), 1, [])
    assert "did you mean 'large'" in refused(read_text, Path("larg"), 1, [])
