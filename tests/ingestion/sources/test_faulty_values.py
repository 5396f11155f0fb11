"""Files of index values that are easily misread. All are made up."""

import re
import tracemalloc
from datetime import date

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from indexfeed.core.errors import InputError
from support.files import figures, read, rewritten, rows, workbook, zipped
from support.paths import FIXTURES

CPI = {"series": "cpi.all_items"}
ON_2020 = {**CPI, "base_year": 2020}
KWK = {"series": "eex.kwk_index"}
SPRING = ["2024-01 117.6", "2024-02 118.1", "2024-03 118.6"]
TABLE = "Monat;Wert\nJan 25;120,3\n"


def fault(name):
    return (FIXTURES / "faults" / "values" / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("dates-1904.xlsx", ON_2020, SPRING),
        ("hidden-sheet.xlsx", ON_2020, SPRING),
        ("title-provisional.csv", CPI, ["2025-01 120.3 provisional", "2025-02 120.8 provisional"]),
        ("heading-provisional.csv", {}, ["2025-01 120.3 provisional", "2025-02 120.8 provisional"]),
        ("year-and-quarter.csv", KWK, ["2025-Q1 111.94", "2025-Q2 69.73"]),
        ("genesis-item-first.csv", {}, [f"2024-Q{n} 11{n + 2}.3" for n in (1, 2, 3, 4)]),
        ("smard-by-day.csv", {}, ["2024-Q1 60.00 provisional"]),
    ],
)
def test_a_file_gives_its_right_values(name, options, expected):
    assert figures(fault(name), **options) == expected


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("title-forecast.csv", CPI, r'line 1: "Prognose Verbraucher.*" marks a forecast'),
        ("error-cell.xlsx", {}, r'row 4, column "cpi.all_items .*": holds the spreadsheet error'),
        ("auctions-from-26-march.xlsx", {}, "2025-03 gets no mean; it starts on 2025-03-26"),
    ],
)
def test_a_file_is_refused_with_place_and_cause(name, options, message):
    with pytest.raises(InputError, match=message):
        read(fault(name), **options)


def test_what_is_left_out_is_named():
    assert read(fault("hidden-sheet.xlsx"), **ON_2020).notes == [
        'file: the hidden sheet "Planung" was not read.'
    ]
    [note] = read(fault("heading-provisional.csv")).notes
    assert '"eex.ecarbix (Prognose)" marks a forecast' in note


def test_steps_keep_their_last_days():
    found = read(fault("from-until.csv"), series="tvv.hourly_eg5_step3").candidates
    assert [f"{each.period} {each.until} {each.value}" for each in found] == [
        "2024-03-01 2025-05-31 21.21",
        "2025-06-01 2026-05-31 22.25",
    ]


def test_a_genesis_table_keeps_its_first_column_and_no_other_measure():
    assert [(row[0], str(row[3])) for row in rows(fault("genesis-first-column.xlsx"))] == [
        ("ppi.gas_commerce", "190.1"),
        ("ppi.gas_commerce", "191.3"),
        ("ppi.gas_industry", "170.2"),
        ("ppi.gas_industry", "171.4"),
    ]
    assert {row[0] for row in rows(fault("genesis-item-first.csv"))} == {"wages.energy_monthly_pay"}


def test_cells_are_read_as_people_type_them():
    text = "Monat;Wert\n12/24;44,5\n01/25;45,-\n02/25;46\nSumme;135,5\n"
    assert figures(text, series="eex.ecarbix") == ["2024-12 44.5", "2025-01 45", "2025-02 46"]
    assert read(text, series="eex.ecarbix").notes == [
        'file, line 5: "Summe" was taken as a remark.'
    ]
    assert figures("Quartal;Wert\nI/2025;1\nIV. Quartal 2025;2\n", **KWK) == [
        "2025-Q1 1",
        "2025-Q4 2",
    ]
    with pytest.raises(InputError, match='"11/12" is ambiguous'):
        read("Monat;Wert\n11/12;1\n", series="eex.ecarbix")


def wherever(words):
    """One value, with `words` in each place where a file can say them."""
    return {
        "title": f"{words}\n{TABLE}",
        "footer": f"{TABLE}\n{words}\n",
        "heading": TABLE.replace("Wert", f"Wert ({words})"),
        "below the heading": TABLE.replace("Wert\n", f"Wert\n;{words}\n"),
        "column": f"Monat;Wert;Bemerkung\nJan 25;120,3;{words}\n",
        "ticked column": f"Monat;Wert;{words}\nJan 25;120,3;x\n",
        "heading of the months": TABLE.replace("Monat", f"Monat ({words})"),
        "footnote": f"{TABLE}a) {words}\n",
        "cell": TABLE.replace("120,3", f"120,3 {words}"),
        "over a grid": f";{words}\nJahr;Januar;Februar\n2025;120,3;\n",
        "cell format": workbook(["Monat", "Wert"], ["Jan 25", (120.3, f'0.0 "{words}"')]),
        "sheet name": workbook(
            ["Monat", "Wert"], ["Jan 25", 120.3], title=words.replace("/", " je ")
        ),
    }


@pytest.mark.parametrize("place", wherever("x"))
def test_what_a_file_says_counts_wherever_it_stands(place):
    assert figures(wherever("vorläufig")[place], **ON_2020) == ["2025-01 120.3 provisional"]
    assert read(wherever("Basis 2015")[place], **CPI).candidates[0].base_year == 2015
    [price] = read(wherever("USD/t")[place], series="eex.ecarbix").candidates
    assert price.unit in ("USD/t", "USD je t")
    with pytest.raises(InputError, match="marks a forecast"):
        read(wherever("Prognose")[place], **ON_2020)


@pytest.mark.parametrize("words", ["p = vorläufig", "nicht vorläufig", "ohne Prognose"])
def test_a_legend_or_a_denial_says_nothing_of_the_values(words):
    assert figures(f"{TABLE}{words}\n", **ON_2020) == ["2025-01 120.3"]


def test_words_over_one_column_leave_the_others_alone():
    text = ";Ist;Prognose\nMonat;cpi.all_items;eex.ecarbix\n;2020=100;EUR/t\nJan 25;120,3;70\n"
    assert [row[:3] for row in rows(text)] == [("cpi.all_items", "2025-01", 2020)]


def test_the_first_column_may_hold_values():
    text = "EEX.ECARBIX;cpi.all_items 2020=100;Jahr;Monat\n70.10000000000001;120.3;2025.0;1\n"
    assert figures(text) == ["2025-01 70.1", "2025-01 120.3"]


@pytest.mark.parametrize(("words", "unit"), [("in Cent", "Cent"), ("(USD)", "USD"), ("in €", None)])
def test_a_currency_alone_counts_as_a_unit(words, unit):
    assert read(f"Preise {words}\nQuartal;Wert\nQ1 2025;11,2\n", **KWK).candidates[0].unit == unit


def test_a_footer_stays_with_its_table():
    text = f"{TABLE}vorläufig\n\n2020=100\n{TABLE.replace('Jan', 'Feb')}"
    assert figures(text, **CPI) == ["2025-01 120.3 provisional", "2025-02 120.3"]


def test_a_publishers_table_heeds_its_title_too():
    table = "KWK-Preis{}\nQuartal;Durchschnittspreis (EUR/MWh)\nQ1 2020;26,57\n"
    assert figures(table.format(", vorläufig")) == ["2020-Q1 26.57 provisional"]
    with pytest.raises(InputError, match=r"line 1: .* marks a forecast"):
        read(table.format(", Prognose"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"2015=100\n{TABLE}\n2020=100", "the base years 2015 and 2020"),
        ("Monat;Wert (2020=100);Basis\nJan 25;120,3;2015", "the base years 2015 and 2020"),
        (f"Veränderung zum Vorjahr in %\n{TABLE}", "marks changes"),
        (TABLE.replace("120,3", "#NV"), 'line 2: holds the spreadsheet error "#NV"'),
        (f"{TABLE}#BEZUG!;121\n", 'line 3: holds the spreadsheet error "#BEZUG!"'),
        (workbook(["Monat", "Wert"], ["Jan 25", "=1+2"]), "row 2: holds a formula that was never"),
        ("Monat;Wert\n2024-12-31 23:00:00;120,3", "has no time zone"),
        ("Monat\tcpi.all_items\teex.ecarbix\nJan 25\t1,203\t70,5", '"1,203" is ambiguous'),
        ("Monat;Wert;Quelle\nJan 25;120,3;eigene Schätzung", "marks a forecast"),
        (TABLE.replace("120,3", "120,3 ct netto"), "is not in the series' unit"),
        ("Monat;A;B\nJan 25;1;2", 'hold: "A", "B". To take one, pass --series ID --column HEADING'),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "workbook",
)
def test_a_doubt_is_refused(content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, **CPI)


def test_a_time_stamp_with_a_zone_is_a_german_day():
    assert figures("Monat;Wert\n2024-12-31T23:00:00Z;120,3", **CPI) == ["2025-01 120.3"]


def test_the_dates_of_a_1904_workbook_keep_their_day():
    def from_1904(book):
        book.epoch = CALENDAR_MAC_1904

    content = workbook(["Monat", "Wert"], [date(2024, 1, 1), 117.6], edit=from_1904)
    assert figures(content, **CPI) == SPRING[:1]


def test_a_percent_format_counts_as_shown():
    content = workbook(["ab", "Wert"], ["2024-04-01", (0.19, "0%")])
    assert figures(content, series="law.vat_heat") == ["2024-04-01 19"]


def test_hidden_rows_are_read_and_named():
    def hide(book):
        book.active.row_dimensions[2].hidden = True

    found = read(workbook(["Monat", "Wert"], ["Jan 25", 120.3], edit=hide), **CPI)
    assert found.notes == ['file: the sheet "Tabelle1" has hidden rows, which count like the rest.']


@pytest.mark.parametrize(
    "edit",
    [
        lambda xml: re.sub(r' r="[A-Z]*\d+"', "", xml),
        lambda xml: re.sub(r"<(/?)(c|v|f|row)\b", r"<\1x:\2", xml).replace(
            "<worksheet ", '<worksheet xmlns:x="x" '
        ),
    ],
    ids=["no references", "prefixes"],
)
@pytest.mark.parametrize(("cell", "cause"), [("#N/A", '"#N/A"'), ("=1+2", "never calculated")])
def test_an_error_is_found_however_the_workbook_was_written(edit, cell, cause):
    content = workbook(["Monat", "cpi.all_items"], ["Jan 25", 120.3], ["Feb 25", cell])
    with pytest.raises(InputError, match=f"row 3, .*{cause}"):
        read(rewritten(content, edit))


@pytest.mark.parametrize(
    ("stored", "expected"),
    [("><f>1+2</f><v>3</v>", ["2025-01 3"]), (' t="str"><f>""</f><v></v>', [])],
)
def test_a_calculated_formula_gives_its_result(stored, expected):
    content = workbook(["Monat", "cpi.all_items"], ["Dez 24", 5], ["Jan 25", "=1+2"])
    content = rewritten(content, lambda xml: re.sub(r"><f>1\+2</f><v ?/?>(</v>)?", stored, xml))
    assert figures(content) == ["2024-12 5", *expected]


def test_an_old_excel_file_shows_its_formats_errors_and_calendar_too():
    content = fault("old-excel.xls")
    assert figures(content, **CPI, column="Index") == ["2024-01 117.6", "2024-02 118.1 provisional"]
    with pytest.raises(InputError, match='row 3: holds the spreadsheet error "#N/A"'):
        read(content, **CPI, column="Fehler")


def open_document(attributes, shown):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    text = 'office:value-type="string"'
    lines = [[(text, "Monat"), (text, "Wert")], [(text, "Jan 25"), (attributes, shown)]]
    cell = "<table:table-cell {}><text:p>{}</text:p></table:table-cell>"
    body = "".join(
        f"<table:table-row>{''.join(cell.format(*each) for each in line)}</table:table-row>"
        for line in lines
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="T">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def test_an_open_document_shows_its_formats_and_errors_too():
    number = 'office:value-type="float" office:value="{}"'
    assert figures(open_document(number.format(120.3), "120,3 p"), **CPI) == [
        "2025-01 120.3 provisional"
    ]
    with pytest.raises(InputError, match='row 2: holds the spreadsheet error "#DIV/0!"'):
        read(open_document(f'table:formula="of:=1/0" {number.format(0)}', "#DIV/0!"), **CPI)


def test_a_large_text_in_no_known_layout_is_refused_before_it_is_split():
    content = b"alpha;beta;gamma;delta;epsilon;17\n" * 1_970_000  # 67 MB
    read(TABLE, **CPI)  # loads the readers
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="is in no known layout"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "content",
    [
        f"Beispielwerte (erfunden)\n{TABLE}",
        f"Testdaten, vorläufig\n{TABLE}",
        f"{TABLE}Alle Zahlen sind fiktiv.\n",
        f"# made-up values\n{TABLE}",
        "Monat;Wert (erfunden)\nJan 25;120,3\n",
        "Monat;Wert;Bemerkung\nJan 25;120,3;ausgedacht\n",
        "Monat;Wert;Quelle\nJan 25;120,3;erfunden\n",
        "Monat;Wert;Status;Quelle\nJan 25;120,3;endgültig;erfunden\n",
        "Monat;Wert;Status;Quelle\nJan 25;120,3;vorläufig;fiktive Prognose\n",
        "Musterdaten\nMonat;Wert;Status\nJan 25;120,3;endgültig\n",
        "Musterdaten\nMonat;Wert\nJan 25;120,3 r\n",
    ],
)
def test_values_that_their_file_calls_made_up_are_made_up(content):
    assert figures(content, **ON_2020) == ["2025-01 120.3 made up"]


@pytest.mark.parametrize("title", ["Stadtwerke Musterstadt", "Zum Beispiel Gas", "nicht erfunden"])
def test_other_titles_leave_values_real(title):
    assert figures(f"{title}\n{TABLE}", **ON_2020) == ["2025-01 120.3"]
    assert figures(TABLE, source=title, **ON_2020) == ["2025-01 120.3"]


def test_a_source_given_as_an_option_makes_only_its_own_values_made_up():
    text = "Monat;Wert;Status;Quelle\nJan 25;120,3;final;\nFeb 25;120,8;final;Destatis\n"
    assert figures(text, source="erfunden", **ON_2020) == ["2025-01 120.3 made up", "2025-02 120.8"]
    assert figures(fault("smard-by-day.csv"), source="Testdaten") == ["2024-Q1 60.00 made up"]


def test_one_made_up_quote_makes_its_months_mean_made_up():
    days = [day for day in range(1, 31) if date(2021, 6, day).weekday() < 5]
    lines = (f"{day}.06.2021;40;final;{'erfunden' if day == 15 else 'EEX'}\n" for day in days)
    text = "Datum;Wert;Status;Quelle\n" + "".join(lines)
    assert figures(text, series="eex.ecarbix") == ["2021-06 40.00 made up"]


def test_a_typed_value_is_made_up_if_its_source_says_so(empty):
    said = empty.ok("series", "add", "eex.ecarbix", "2021-03", "40,48", "--source", "erfunden").err
    assert 'the source "erfunden" marks its values as made up.' in said
    assert empty.sql("SELECT quality FROM series_values WHERE series = 'eex.ecarbix'") == [
        ("made up",)
    ]


def test_a_publishers_layout_can_be_called_made_up_too():
    found = read(
        b"Beispielwerte (erfunden)\n" + fault("smard-by-day.csv").removeprefix(b"\xef\xbb\xbf")
    )
    assert [each.quality for each in found.candidates] == ["made up"]
    assert 'file, line 1: "Beispielwerte (erfunden)" marks its values as made up.' in found.notes


@pytest.mark.parametrize(
    ("written", "value"),
    [("2.640,00-", "-2640.00"), ("2,640.00-", "-2640.00"), ("0,5- €/MWh", "-0.5"), ("45,-", "45")],
)
def test_a_minus_may_stand_behind_its_number(written, value):
    assert figures(f"Zeitraum;Wert\n2025-Q1;{written}\n", **KWK) == [f"2025-Q1 {value}"]


@pytest.mark.parametrize("written", ["45-", "-4,50-", "4,50--", "4,5- 200"])
def test_a_dash_that_may_be_no_minus_is_refused(written):
    with pytest.raises(InputError, match="is not a number"):
        read(f"Zeitraum;Wert\n2025-Q1;{written}\n", **KWK)


@pytest.mark.parametrize("heading", ["{}_FLAGS", "Flags", ""])
def test_the_bundesbanks_flags_count_under_any_heading(heading):
    key = "BBDP1.M.DE.N.VPI.C.A00000.I15.A"
    text = f";{key};{heading.format(key)}\nEinheit;2015=100;\n1991-02;64,3;Vorläufiger Wert\n"
    assert figures(text) == ["1991-02 64.3 provisional"]
