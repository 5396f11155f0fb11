"""Mutated files of every layout are read or refused with a message; they never crash a reader.

HEATPRICE_TEST_FUZZ=20000 runs that many fresh mutations of each layout, not the usual few.
"""

import io
import os
import re
import zipfile
from datetime import date
from itertools import groupby

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from indexfeed.catalogue.observations import History
from indexfeed.core.errors import InputError
from indexfeed.sources.bundles import Bundle, BundledFile
from indexfeed.sources.genesis import flat_files as genesis_flat
from indexfeed.sources.smard import day_ahead
from indexfeed.sources.tvv.bundling import pay_table_bundle
from indexfeed.store.tables import stored_value
from indexfeed.validation.facts import SeriesContext, facts_of
from support.engine import CATALOGUE
from support.files import read, workbook, zipped
from support.genesis import long_file, wide_file
from support.publishers import site_reply

ROUNDS = int(os.environ.get("HEATPRICE_TEST_FUZZ", "0"))
GAS = "ppi.gas_commerce"
FIGURES = [("GP19-352222", "2024-01", "101,6", "e"), ("GP19-352222", "2024-02", "...", "")]
FOOTER = "__________\n© Statistisches Bundesamt\nStand: 20.03.2024 / 10:00:00\n"
PAY = "T,1,2,3,4,5,6\n5,3000.00,3200.00,3391.44,3500.00,3600.00,3700.00\n1,,,2000.00,,,\n"
CHUNK = '{"meta_data":{"version":1},"series":[[1711321200000,62.51],[1711324800000,null]]}'
KEY = "BBDP1.M.DE.N.VPI.C.A00000.I15.A"
TEXTS = {
    "plain": "series,period,value,base_year,until,quality,source\n"
    f'{GAS},2021-03,101.6,2015,,final,"a, b"\ntvv.hourly_eg5_step3,1.3.2024,21.21,,2025-01,p,\n',
    "months across": f"Gas (2015=100)\nReihe;Jahr;Feb;März\n{GAS};2021;;101,6\nSumme;;1;2\n",
    "series across": f"Monat;{GAS} (2015=100);eex.ecarbix\nMrz 21;101,6;\nApr 21;99 p;25,10 €\n",
    "periods across": f"series;base_year;03/2021;04/2021\n{GAS};2015;101,6;99\n",
    "days": "Handelstag;Preis\n" + "".join(f"{n}.02.2021;40,{n}\n" for n in range(1, 29)),
    "long": long_file(FIGURES),
    "wide": wide_file(FIGURES),
    "down": "GENESIS-Tabelle: 61111-0002\n;;Index;Rate\n;;2020=100;in (%)\n"
    f"2023;Dezember;117,4;3,7\n2024;Januar;117,6;2,9\n{FOOTER}",
    "across": "Tabelle: 61241-0004\nIndex (2021=100)\n;;2024;;;\n;;Januar;;Februar;\n"
    f"GP19-35;Energie;101,6;e;102,0;p\n{FOOTER}",
    "report": "Statistik;Systematik;Erzeugnis;Masseinheit;Monat;Jahr;Indexwert\n"
    "Einfuhrpreise;GP09-051;Steinkohle;2021=100;März;2024;155,2 r\nEnde der Tabelle.;;;;;;\n",
    "open data": "Verbraucherpreisindex, Gesamtindex\nDatum;Originalwert, 2020=100;Trend\n"
    "01/03/2024;118,6;99,9\n",
    "auctions": "Date;Contract;Status;Auction Price €/tCO2\n2020-12-14;T3PA;successful;30,92\n"
    "2020-11-30 09:00;T3PA;cancelled;\n",
    "KWK": "KWK-Preis\nQuartal;Durchschnittspreis (EUR/MWh)\nQ1 2020 ;26,57\nQ4 2019;36,59\n",
    "site": site_reply({"2021-01-29": 33.5, "2021-02-26": None}).decode(),
    "SMARD": "Date;Time of day;Germany/Luxembourg[€/MWh];Germany/Austria/Luxembourg[€/MWh]\n"
    "Jan 1, 2018;12:00 AM;-;-5.27\nOct 28, 2018;2:00 AM;41.62;-\n",
    "chunk": CHUNK,
    "SMARD by day": "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh]\n"
    "01.01.2024;02.01.2024;60,00\n",
    "remarks": "Gas, vorläufig\nJahr;Quartal;Wert;bis;Bemerkung;\n;;EUR/MWh;;;\n2025;1;45,-;;p;\n"
    ";2;5 €;30.06.2025 23:59;Prognose;x\n\n2015=100\nMonat;Wert\n01/25;#NV\nII/2025;3 %\n",
    "sections": "Tabelle: 61241-0004\nIndex (2021=100)\nJahr;;GP2019: Produkte\n"
    ";;GP19-35\n;;Energie\n"
    f"2024\n1. Quartal;Januar;101,6\n;Februar;(102,0)\n2025\n1. Quartal;März;...\n{FOOTER}",
    "overview": "Preisindizes im Überblick\nDatum;Verbraucherpreisindex, 2020=100;B, 2021=100\n"
    "01/03/2024;118,6;99,9\n01/04/2024;.;99,9\n",
    "long series": "Lange Reihen\n;Jan;Feb;Mrz;Apr;Mai;Jun;Jul;Aug;Sep;Okt;Nov;Dez\n"
    ';"Index der Einfuhrpreise\n2015 = 100"\n;GP09-051 Steinkohle\n2005 ...;67,2;| 67,1 e;-\n',
    "Bundesbank": f";{KEY};{KEY}_FLAGS\n;Index;\nEinheit;2015=100;\nDimension;Eins;\n"
    "Stand vom;10.12.2021 08:16:03 Uhr;\n1991-01;64,0;\n1991-02;64,3;Vorläufiger Wert\n",
    "pay table": f"TV-V ab 01.03.2024\n{PAY}",
}
PACKED = {
    "ZIP": zipped({"a.csv": TEXTS["plain"]}),
    "pay bundle": pay_table_bundle(PAY.encode(), b"name,value\nvalid_from,2024.03.01\n"),
    "chunk bundle": Bundle(
        day_ahead.BUNDLE, [BundledFile("4169_DE_hour_1", CHUNK.encode())]
    ).pack(),
    "table bundle": Bundle(genesis_flat.BUNDLE, [BundledFile("a", TEXTS["long"].encode())]).pack(),
}
WORKBOOK = workbook(
    ["series", "period", "value"],
    ["eex.ecarbix", date(2021, 3, 1), (40.48, '0.00 "€"'), "=1+2", "#N/A"],
)

_TOKEN = re.compile(r"[^\W\d]+|\d+|.", re.DOTALL)
ODD = [
    *(
        "",
        "\n",
        "\n\n",
        "\r",
        "\t",
        ";",
        ",",
        '"',
        "'",
        "|",
        " ",
        ".",
        "-",
        "(",
        "[",
        "]",
        "{",
        "}",
    ),
    *("0", "00", "1", "13", "24", "31", "99", "0000", "1899", "1900", "2199", "9999", "9" * 30),
    *("1e99", "1e999999999", "1e-99", "0e99", "NaN", "Infinity", "null", "true", "[]", "{}", "-0"),
    *("²", "٣", "İ", "ſ", "\0", "\ufeff", "\\ud800", "€", "%", "#", "____", "sep=;\n", "2021=100"),
    *sorted({token for text in TEXTS.values() for token in re.split(r"[;,\n]", text)}),
]
OPTIONS = st.sampled_from(
    [{}, {}, {"series": "eex.ecarbix"}, {"series": "epex.baseload_quarter"}, {"series": GAS}]
    + [{"series": GAS, "column": heading} for heading in ("Wert", "Index")]
)


@st.composite
def mutated(draw, text):
    parts = draw(st.sampled_from([_TOKEN.findall, lambda t: re.split(r"([;,\n])", t)]))(text)
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(parts)))
        cut = draw(st.sampled_from([0, 1, 1, 1, 2, 5, 20, 1000]))
        other = draw(st.integers(0, len(parts)))
        parts[at : at + cut] = draw(
            st.sampled_from([[draw(st.sampled_from(ODD))], parts[other:][:9]])
        )
    return "".join(parts)


@st.composite
def damaged(draw, content):
    changed = bytearray(content)
    for _ in range(draw(st.integers(1, 4))):
        changed[draw(st.integers(0, len(content) - 1))] = draw(st.integers(0, 255))
    return bytes(changed)


def fuzzing(examples, cost=1):
    return settings(
        max_examples=ROUNDS // cost or examples,
        derandomize=not ROUNDS,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


def read_or_refused(content, **options):
    """What is read must also get through the preparation of validation and of the store."""
    try:
        found = read(content, **options).candidates
    except InputError as error:
        str(error).encode()
        return
    assert found
    for series, own in groupby(found, key=lambda each: each.series):
        batch, day = {series: list(own)}, date(2025, 1, 1)
        for fact in facts_of(SeriesContext(series, batch, History([]), CATALOGUE, day, False)):
            assert fact.value is None or stored_value(fact.value)["value"] == fact.value


@pytest.mark.parametrize("layout", TEXTS)
@fuzzing(30)
@given(data=st.data(), options=OPTIONS)
def test_a_mutated_text_never_crashes_a_reader(layout, data, options):
    read_or_refused(data.draw(mutated(TEXTS[layout])), **options)


@pytest.mark.parametrize("container", PACKED)
@fuzzing(40)
@given(data=st.data())
def test_a_damaged_container_never_crashes_a_reader(container, data):
    read_or_refused(data.draw(damaged(PACKED[container])))


@fuzzing(8, cost=20)
@given(
    data=st.data(),
    name=st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"]),
)
def test_a_mutated_workbook_never_crashes_a_reader(data, name):
    with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as archive:
        members = {each: archive.read(each).decode() for each in archive.namelist()}
    read_or_refused(zipped(members | {name: data.draw(mutated(members[name]))}))


@pytest.mark.parametrize(
    "content",
    [
        f"period;Jahr;Feb;März\n{GAS};2021;;101,6\n",
        "Tabelle: 61241-0004\n;;2024;;Date;;Januar;;Februar;\nGP19-35;Energie;101,6;e;102,0;p\n",
    ],
)
def test_a_file_that_once_crashed_a_reader_is_refused(content):
    with pytest.raises(InputError):
        read(content)
