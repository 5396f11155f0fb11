"""Workbooks with a sheet of index levels and one of their changes. The figures are made up."""

import pytest

from indexfeed.core.errors import InputError
from support.files import figures, read, workbook

HEADER = ["year", "month", "Consumer price index overall", "Food"]
OPTIONS = {"series": "cpi.all_items", "column": "index overall", "base_year": 2020}
CHANGES = [HEADER, [2023, "Feb", 8.7, 20.7], [2023, "Jan", 8.7, 19.2]]


@pytest.mark.parametrize("name", ["Changes on previous year", "Veränderung zum Vorjahr"])
def test_the_sheet_of_changes_is_left_out_with_a_note(name):
    def add_changes(book):
        sheet = book.create_sheet(name)
        for row in CHANGES:
            sheet.append(row)

    levels = [2023, "Feb", 115.2, 129.9], [2023, "Jan", 114.3, 127]
    content = workbook(HEADER, *levels, title="Monthly levels", edit=add_changes)
    assert figures(content, **OPTIONS) == ["2023-02 115.2", "2023-01 114.3"]
    assert f'"{name}" marks changes' in read(content, **OPTIONS).notes[-1]


def test_a_sheet_of_changes_alone_is_refused():
    with pytest.raises(InputError, match="marks changes"):
        read(workbook(*CHANGES, title="Changes on previous year"), **OPTIONS)


def test_a_sheet_with_a_column_of_each_is_read():
    lines = ["Monat", "Index", "Veränderung"], ["2023-01", 114.3, 8.7]
    content = workbook(*lines, title="Index und Veränderung")
    assert figures(content, **OPTIONS | {"column": "Index"}) == ["2023-01 114.3"]
