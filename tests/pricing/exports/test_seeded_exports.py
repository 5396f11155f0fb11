"""Every export against `price_periods`, and planted faults, on made-up values."""

import csv
import io
import json
import shutil
import subprocess
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random

import pyarrow.parquet as pq
import pytest
from openpyxl import load_workbook

import heatprice
from heatprice.api.exporting import ExportRequest
from heatprice.documents.exports.approved import Days
from heatprice.jobs.approval.deciding import Decision, approve
from heatprice.jobs.publishing.database import refresh_database
from support.cli import Home
from support.views import rows

COLUMNS = ("tariff", "price", "band", "valid_from", "valid_until", "unit", "net", "gross", "run_id")
SAP = 'based_on = "sap-prices"\n[keys.PREIS]\n'
DAY = timedelta(days=1)


@pytest.fixture(scope="session")
def home(built_once, _made_up):
    """A seeded half of the runs is approved, and those across a change of VAT. Only read it."""

    def build(path):
        home, random = Home(shutil.copytree(_made_up.path, path)), Random(22)
        home.write("heatprice.toml", "made_up = true")
        for tariff in sorted(home.state().workspace.tariffs.files):
            for on in list(home.state().schedule(tariff).standing)[:8]:
                schedule = (state := home.state()).schedule(tariff)
                run = schedule.standing[on]
                if random.random() < 0.5 or len(schedule.periods_of(run)) > 1:
                    doubts = [doubt.name for doubt in schedule.open_doubts(schedule.load(run))]
                    given = {"accept_flags": True, "accept_doubts": doubts}
                    approve(state, tariff, on, Decision("A", "a test", **given))
        refresh_database(home.state())
        names = rows(home, "SELECT DISTINCT tariff, price, band FROM price_periods")
        keys = (
            '"{tariff}/{price}/{band}" = "{tariff}-{price}-{band}"\n'.format(**n) for n in names
        )
        home.write("layouts/sap.toml", SAP + "".join(keys))

    return built_once("exports", build)


def approved(home, where="true"):
    query = f"SELECT {', '.join(COLUMNS)} FROM price_periods WHERE status = 'approved' AND {where}"
    return sorted(tuple(row.values()) for row in rows(home, query))


def typed(row, day=date.fromisoformat, number=Decimal):
    kinds = {"band": int, "valid_from": day, "valid_until": day, "net": number, "gross": number}
    return tuple(kinds.get(name, str)(row[name]) for name in COLUMNS)


def read_csv(path):
    return map(typed, csv.DictReader(io.StringIO(path.read_text(encoding="utf-8"))))


def read_german(path):
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    for row in csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig")), delimiter=";"):
        assert "." not in row["net"]
        yield typed(
            row,
            lambda text: date(*map(int, reversed(text.split(".")))),
            lambda text: Decimal(text.replace(",", ".")),
        )


def read_workbook(path):
    header, *lines = load_workbook(path).worksheets[0].values
    for line in lines:
        row = dict(zip(header, line, strict=True))
        assert not isinstance(row["net"], str)
        yield typed(row, datetime.date, lambda cell: Decimal(str(cell)))


def read_parquet(path):
    return (tuple(row[name] for name in COLUMNS) for row in pq.read_table(path).to_pylist())


def read_bo4e(path):
    def extras(owner):
        return {extra["name"]: extra["wert"] for extra in owner["zusatzAttribute"]}

    for sheet in json.loads(path.read_bytes()):
        days = sheet["gueltigkeit"]
        for position in sheet["preispositionen"]:
            for band, step in enumerate(position["preisstaffeln"], 1):
                row = extras(sheet) | extras(position) | extras(step)
                row |= {"valid_from": days["startdatum"], "valid_until": days["enddatum"]}
                yield typed(row | {"band": band, "net": step["preis"]})


READERS = {
    "p.csv": read_csv,
    "p.de.csv": read_german,
    "p.xlsx": read_workbook,
    "p.parquet": read_parquet,
    "p.json": read_bo4e,
}


@pytest.mark.parametrize("name", READERS)
def test_every_export_equals_the_approved_price_periods(home, tmp_path, name):
    heat, random, out = heatprice.open(home.path), Random(name), tmp_path / name
    assert sorted(READERS[name](heat.export(out, history=True, check=False).file)) == approved(home)
    assert 50 < len(approved(home)) < len(rows(home, "FROM price_periods"))
    edge = random.choice(approved(home))
    for day in (edge[3] - DAY, edge[4], date(2022, 1, 1) + random.randrange(900) * DAY):
        result = heat.export(out, on=day, check=False)
        due = approved(home, f"'{day}' BETWEEN valid_from AND valid_until")
        assert (sorted(READERS[name](result.file)) if result.file else []) == due
        begun = rows(home, f"SELECT DISTINCT tariff FROM prices WHERE valid_from <= '{day}'")
        lacking = {row["tariff"] for row in begun} - {row[0] for row in due}
        assert {text.split(":")[0] for text in result.missing} == lacking


def test_saps_prices_are_in_euros_and_marked_as_made_up(home, tmp_path):
    heat = heatprice.open(home.path)
    out = heat.export(tmp_path / "s.csv", history=True, layout="sap", check=False).file
    header, *lines = out.read_text(encoding="utf-8").splitlines()
    assert header == "PREIS;ABDATUM;BISDATUM;PREISBTR;made_up"
    divisors = {"ct/kWh": 100, "EUR/MWh": 1000}
    assert sorted(lines) == sorted(
        f"{tariff}-{price}-{band};{first:%Y%m%d};{last:%Y%m%d};"
        f"{net / divisors.get(unit, 1):.8f};made up"
        for tariff, price, band, first, last, unit, net, *_ in approved(home)
    )


@pytest.mark.filterwarnings("ignore:`json_encoders` is deprecated")
def test_bo4e_passes_its_package_with_no_unknown_key(home, tmp_path):
    from bo4e import Preisblatt
    from pydantic import BaseModel

    def unknown(value):
        if isinstance(value, BaseModel):
            yield from value.model_extra or ()
            value = list(vars(value).values())
        for part in value if isinstance(value, list) else ():
            yield from unknown(part)

    own = Home(shutil.copytree(home.path, tmp_path / "home"))
    own.write("heatprice.toml", 'made_up = true\ndocuments.name = "Werk"')
    out = heatprice.open(own.path).export(tmp_path / "p.json", history=True, check=False).file
    objects = json.loads(out.read_bytes())
    sheets = list(map(Preisblatt.model_validate, objects))
    assert list(unknown(sheets)) == []
    assert list(unknown(Preisblatt.model_validate(objects[0] | {"sprate": 1}))) == ["sprate"]
    for sheet in sheets:
        assert sheet.gueltigkeit.startdatum <= sheet.gueltigkeit.enddatum
        assert sheet.bezeichnung.startswith("Erfundene Beispieldaten: ")
        assert sheet.herausgeber.geschaeftspartner.organisationsname == "Werk"
    banded = next(sheet for sheet in sheets if "Lünen" in sheet.bezeichnung).preispositionen[2]
    names = (banded.leistungstyp, banded.bezugsgroesse, banded.zeitbasis, banded.zonungsgroesse)
    assert names == ("LEISTUNGSPREIS_WIRKLEISTUNG", "KW", "JAHR", "LEISTUNG_TH")
    limits = [(step.staffelgrenze_von, step.staffelgrenze_bis) for step in banded.preisstaffeln]
    assert limits == [(0, 50), (50, 350), (350, None)]


@pytest.mark.parametrize(
    ("layout", "name", "separator", "form", "fields"),
    [
        (None, "p.csv", ",", "%Y-%m-%d", (slice(3), 4, 5, slice(7, 10))),
        (None, "p.de.csv", ";", "%d.%m.%Y", (slice(3), 4, 5, slice(7, 10))),
        ("sap", "p.csv", ";", "%Y%m%d", (slice(1), 1, 2, slice(3, 4))),
    ],
)
def test_each_planted_fault_is_found_and_nothing_else(home, layout, name, separator, form, fields):
    key, first, last, figures = fields
    exporter = ExportRequest(Days(date.min, date.max), layout=layout).exporter(home.state())
    text = exporter.content(name).decode("utf-8-sig")
    header, *lines = csv.reader(io.StringIO(text), delimiter=separator)

    def found(table):
        csv.writer(file := io.StringIO(), delimiter=separator).writerows([header, *table])
        check = exporter.compare(file.getvalue().encode(), name)
        return [(each.kind, each.key) for each in check.differences]

    def changed(line, at, value):
        (line := list(line))[at] = value
        return line

    def moved(line, at, days):
        day = datetime.strptime(f"{line[at]}Z", f"{form}%z") + days * DAY
        return changed(line, at, f"{day:{form}}")

    random, planted = Random(f"{layout} {name}"), set()
    assert found(random.sample(lines, len(lines))) == []
    for at in random.sample(range(len(lines)), 12):
        line = lines[at]
        wrong = changed(line, figures.start, f"{line[figures.start]}1")
        faults = [("missing", []), ("wrong", [wrong]), ("wrong", [line, wrong])]
        faults += [("other dates", [moved(line, *shift)]) for shift in ((first, 1), (last, -1))]
        before = lines[at - 1]
        if at and before[key] == line[key] and before[figures] != line[figures]:
            faults.append(("stale", [changed(line, figures, before[figures])]))
        for kind, instead in faults:
            assert found([*lines[:at], *instead, *lines[at + 1 :]]) == [(kind, " ".join(line[key]))]
            planted.add(kind)
    assert planted == {"missing", "wrong", "other dates", "stale"}


@pytest.mark.parametrize("name", ["p.xlsx", "p.parquet"])
def test_typed_files_are_read_back_too(home, tmp_path, name):
    heat = heatprice.open(home.path)
    out = heat.export(tmp_path / name, history=True, check=False).file
    assert heat.compare(out, history=True, check=False).differences == []
    out = heat.export(tmp_path / name, ["swu", "luenen", "wesel"], history=True, check=False).file
    found = heat.compare(out, history=True, check=False).differences
    assert len(found) == len(approved(home, "tariff IN ('dreckwege', 'luedenscheid')")) > 0


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice Calc")
def test_a_spreadsheet_with_german_settings_reads_german_csv_and_misreads_plain(home, tmp_path):
    def opened(name, separator):
        out = heatprice.open(home.path).export(tmp_path / name, history=True, check=False).file
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        german = f"--infilter=CSV:{ord(separator)},34,76,1,,1031,false,true"
        command = ["soffice", profile, "--headless", german, "--convert-to", "xlsx", out]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=600)
        return out.with_suffix(".xlsx")

    german = opened("p.de.csv", ";")
    assert sorted(read_workbook(german)) == approved(home)
    assert "Wärme+ Basis, Stadtwerke Wesel" in {c.value for c in load_workbook(german).active["K"]}
    [three_places, *_] = (row[6] for row in approved(home, "tariff = 'wesel'"))
    nets = {cell.value for cell in load_workbook(opened("p.csv", ",")).active["H"]}
    assert 1000 * three_places in nets
