"""Dates and long spans of time as people write them."""

from datetime import date

import pytest

from dtess import InputError
from dtess.inputs.dates import parse_date
from dtess.inputs.durations import parse_duration
from dtess.inputs.tables import Column, read_sheet


@pytest.mark.parametrize(
    "text",
    [
        *("2016-12-03", "2016/12/3", "2016.12.03", "20161203", "2016-12-03T14:30:00+08:00"),
        *("3 Dec 2016", "03-DEC-16", "3rd December 2016", "Dec. 3, 2016", "2016-Dec-03"),
        *("Saturday, December 3, 2016", "3 Dec 2016 2:30 PM", "2016\u201112\u201103"),
        *(
            "2016年12月3日",
            "2016 年 12 月 03 号",
            "二\u3007一六年十二月三日",
            "2016年12月3日 星期六",
        ),
        "\uff12\uff10\uff11\uff16/12/3 0:00",
    ],
)
def test_one_day_in_many_spellings(text):
    assert parse_date(text) == date(2016, 12, 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("01/02/2024", "day first or month first"),
        ("16-12-03", "which part is the year"),
        ("2023-02-29", "not a day of the calendar"),
        ("42707", "format the column as dates"),
        ("Dec 2016", "not a date"),
    ],
)
def test_what_is_not_clearly_a_date(text, words):
    with pytest.raises(ValueError, match=words):
        parse_date(text)


def test_a_file_can_show_the_order_of_day_and_month(tmp_path):
    def first_of(*cells):
        (path := tmp_path / "days.csv").write_text("\n".join(["day", *cells]), "utf-8")
        return read_sheet(path, [Column("day", "date")], []).columns["day"][0]

    assert first_of("01/02/2024", "13/02/2024") == date(2024, 2, 1)
    assert first_of("01/02/2024", "02/13/2024") == date(2024, 1, 2)
    for others in ([], ["13/02/2024", "02/13/2024"]):
        with pytest.raises(InputError, match="line 2, day: '01/02/2024' could be"):
            first_of("01/02/2024", *others)


@pytest.mark.parametrize(("text", "hours"), [("2 weeks", 336), ("6 months", 4380), ("1y 1d", 8784)])
def test_long_units(text, hours):
    assert parse_duration(text) == hours * 3600
