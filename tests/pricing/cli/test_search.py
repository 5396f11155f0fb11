"""The search, as the command and the page use it."""

from random import Random

from heatprice.analysis.series.coverage import Coverage, find_series
from heatprice.present.series import catalogue_blocks, search_warning
from support.page import words

PIECES = """
    GP GP09- GP19- GP19-28 GP19-X008 GP09-X002 GP-X GP19-062 CC13- CC13-0455 WZ08-D WZ08-D-06 VST066
    61241-0004 61241-0101 62221-0002 61411-0006 61211-0002 99999-0001 35 3522 14/15 652 ٣ ² Nr.
    Reihe Fachserie 17 2.2 Maschinen Einfuhr Erdgas Lohnkostenindex index preis kosten EG Stufe
    2021=100 ß İ @2024-Q1 eex.ecarbix tvv ( ) [ * \\ " % - . ,
"""


def test_no_words_or_code_crash_the_search(empty):
    state, dice = empty.state(), Random(1)
    for _ in range(200):
        text = dice.choice([" ", " ", ""]).join(dice.choices(PIECES.split(), k=dice.randint(0, 4)))
        result = find_series(state, text)
        shown = [Coverage(name, state) for name in result.series]
        assert list(catalogue_blocks(shown, searched=True)), text
        assert result.series or not search_warning(result), text


def test_a_series_own_title_finds_it_first(empty):
    empty.write("series.toml", '["my.a"]\nname = "Index A"\nfrequency = "month"\nunit = "index"')
    empty.load("GP19-2410,2024-01,100,2021")
    state = empty.state()
    rates = [name for name in state.listed.series if name.startswith("tvv.")]
    for series in {*state.listed.series} - {*Random(1).sample(rates, len(rates) - 5)}:
        entry = state.listed[series]
        for title in filter(None, (entry.name, entry.german_name)):
            result = find_series(state, title)
            assert (result.series[0], result.unmatched) == (series, []), title


def test_a_code_that_nothing_lists_is_found_with_its_title(empty):
    assert "Erzeugerpreisindex GP19-28" in empty.ok("series", "GP19-28", "Maschinen").words
    assert "ppi.capital_goods" in empty.ok("series", "GP19-X008").out
    assert "GP19-28" in words(empty, "series/?q=GP19-28+Maschinen")


def test_a_number_that_has_moved_is_said_to(empty):
    assert "move between editions" in empty.ok("series", "Nr.", "652").err
