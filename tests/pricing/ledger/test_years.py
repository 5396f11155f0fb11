"""Years in the life of a workspace, played at random against a plain model. All is made up.

After every step, all surfaces must give the model's days, status, predecessor and change.
LIFE_STEPS and LIFE_SEED make it longer, or different.
"""

import os
import random
import shutil
from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal

import duckdb
import pytest

from heatprice.core.formats import DocumentFile, DocumentKind, Format
from heatprice.documents.lookup import Documents
from heatprice.jobs.approval import deciding as approval
from heatprice.jobs.intake.importing import import_files
from heatprice.jobs.intake.withdrawing import withdraw
from heatprice.jobs.recovery.backup import backup, restore
from heatprice.jobs.recovery.verifying import verify
from heatprice.jobs.update import Outcome, publish, update
from heatprice.ledger.review import Review
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.warehouse.built_in import view_names
from indexfeed.sources.reading import ReadOptions
from support.cli import Home
from support.surfaces import Facts, assert_all_say, by_page, download

pytestmark = pytest.mark.database
GAS, FIRST_YEAR, FACTOR = "ppi.gas_commerce", 2019, Decimal("1.25")
TARIFF = """
    # {comment}
    name = "{name}"
    valid_from = 2019-04-01
    first_adjustment = 2020-04-01
    adjust_months = [4]
    {end}
    [index.G]
    series = "ppi.gas_commerce"
    window = "2019-12 for 2020-04"
    base = 100
    base_year = 2015
    factors = {{ 2021 = 1.25 }}
    [price.AP]
    unit = "ct/kWh"
    base = {base}
    formula = "{formula}"
    decimals = 2
    charged = [{charged}]
"""
FORMULAS = {"plain": "AP0 * G/G0", "chain": "AP_prev * G/G_prev"}
REQUIRED = {"plain": 1, "chain": 2}
SETTINGS = """
    approval.tariffs.chain.required = 2
    documents = {{ name = "{}", formats = ["json", "html"] }}
"""
DAY = timedelta(days=1)


def cents(value):
    return value.quantize(Decimal("0.01"), ROUND_HALF_UP)


def april(year):
    return date(year, 4, 1)


def views_of(home):
    with duckdb.connect(home.path / "heatprice.duckdb", read_only=True) as database:
        return {
            n: database.sql(f"FROM {n} ORDER BY ALL").to_arrow_table().to_pylist()
            for n in view_names()
        }


def reports_of(home):
    folder = home.path / "reports"
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}


class Life:
    def __init__(self, folder, seed):
        self.random = random.Random(seed)
        self.folder = folder
        self.home = Home(folder / "home")
        self.now = datetime(2022, 3, 1, tzinfo=UTC)
        self.imports = {}  # by file: the year, base year and value of a December
        self.files = 0
        self.edits = {
            name: {"base": 10, "comment": "", "waivers": {}, "until": None} for name in FORMULAS
        }
        self.approved = {}  # by tariff and year: formula price, net, mean and run id
        self.issued = {}  # by tariff and year: the Facts when it was approved
        self.rejected = set()  # of run ids
        self.people = {}  # by run id: who has approved the draft
        self.sent = {}  # by tariff and issue: the price sheet
        self.home.write("heatprice.toml", SETTINGS.format("A"))
        for name in FORMULAS:
            self.write_tariff(name)
        for year in range(2018, 2022):
            self.deliver(year, 2015, 100 + year % 5 * 7)
        self.settle()
        self.people_approve("chain", 2021, "AB")  # so that there is something to keep
        self.a_value_is_revised(2020)

    def play(self, steps):
        events = [
            self.a_year_passes,
            self.an_import_is_withdrawn,
            self.a_tariff_is_edited,
            self.somebody_rejects,
            self.the_letterhead_changes,
            self.a_derived_file_is_lost,
            self.it_is_backed_up_and_restored,
            *[self.a_value_is_revised, self.the_end_is_moved] * 2,
            *[self.people_approve] * 4,
        ]
        deck = []
        for _ in range(steps):
            deck = deck or self.random.sample(events, len(events))
            event = deck.pop()
            print(event.__name__)
            event()
        self.the_same_as_a_rebuild()

    def state(self):
        self.now += timedelta(minutes=1)
        return self.home.state(self.now)

    # The model

    def mean(self, year):
        """For the April of `year`: the newest vintage on the oldest base year."""
        found = {base: value for y, base, value in self.imports.values() if y == year - 1}
        return found.get(2015) or (found[2021] * FACTOR if found else None)

    def model(self, name):
        """What today's values give, by year: formula price, net and mean."""
        edits, prices = self.edits[name], {}
        base = Decimal(edits["base"])
        for year in range(FIRST_YEAR, self.now.year + 1 + (self.now.month > 3)):
            mean, price = self.mean(year), base
            if year > FIRST_YEAR:
                start, old = base, Decimal(100)
                if name == "chain" and year > FIRST_YEAR + 1:
                    start, _, old, *_ = (
                        self.approved.get((name, year - 1)) or prices.get(year - 1) or [None] * 3
                    )
                elif name == "chain":
                    start = self.approved.get((name, FIRST_YEAR), [base])[0]
                    old = self.mean(FIRST_YEAR)
                price = cents(start * mean / old) if start and mean and old else None
            if price and april(year) <= (edits["until"] or date.max):
                prices[year] = price, edits["waivers"].get(year, price), mean
        return prices

    def standing(self, name):
        approved = {year: each for (own, year), each in self.approved.items() if own == name}
        return {year: each[1] for year, each in (self.model(name) | approved).items()}

    def periods(self, name):
        """The Facts of each run in force, by its date. A rejection is left to the caller."""
        until, found = self.edits[name]["until"] or date.max, {}
        for year, net in sorted(self.standing(name).items()):
            first, last = april(year), min(april(year + 1) - DAY, until)
            if first > until:
                break
            if issued := self.issued.get((name, year)):
                found[first] = issued._replace(last_day=min(last, issued.last_day))
                if issued.last_day < last:
                    rest = issued.last_day + DAY
                    found[rest] = Facts(rest, last, "draft", first, net, 0)
                continue
            since, change = None, net - self.edits[name]["base"] if year > FIRST_YEAR else None
            for before in found.values():
                if before.last_day == first - DAY:
                    since, change = before.first_day, net - before.net
            found[first] = Facts(first, last, "draft", since, net, change)
        return found

    def as_approved(self, name, year):
        """Takes the model's draft as the approved run of its year."""
        self.approved.pop((name, year), None)
        self.issued.pop((name, year), None)
        self.issued[name, year] = self.periods(name)[april(year)]._replace(status="approved")

    # What happens

    def write_tariff(self, name):
        edits = self.edits[name]
        waivers = (
            f'{{ on = {april(y)}, net = {net}, why = "w" }}' for y, net in edits["waivers"].items()
        )
        end = f"valid_until = {edits['until']}" if edits["until"] else ""
        text = TARIFF.format(
            name=name, formula=FORMULAS[name], charged=", ".join(waivers), end=end, **edits
        )
        self.home.write(f"tariffs/{name}.toml", text)

    def deliver(self, year, base_year, level):
        self.files += 1
        value = level + Decimal(self.files) / 100
        text = f"series,period,base_year,value\n{GAS},{year}-12,{base_year},{value}\n"
        path, state = self.home.write(f"../{self.files}.csv", text), self.state()
        results = list(import_files(state.workspace, [path], ReadOptions(), state.now))
        assert Outcome(results).errors == []
        self.imports[path] = year, base_year, value

    def deliver_some_value(self, year, *, may_be_rebased):
        base_year = self.random.choice([2015, 2021]) if may_be_rebased else 2015
        self.deliver(year, base_year, self.random.randint(80, 140))
        self.settle()

    def a_year_passes(self):
        if self.now.year < 2026:
            self.now += timedelta(days=365)
            self.deliver_some_value(self.now.year - 1, may_be_rebased=True)

    def a_value_is_revised(self, year=None):
        year = year or self.random.randrange(2018, self.now.year)
        self.deliver_some_value(year, may_be_rebased=year > 2020)

    def an_import_is_withdrawn(self):
        path = self.random.choice(list(self.imports))
        state = self.state()
        withdraw(state, str(path), series=None, by="A", why="wrong")
        del self.imports[path]
        for name in FORMULAS:  # even before an update, no draft rests on it
            records = self.state().records.of(name)
            for day, run_id in records.current.items():
                assert records.load(run_id).prices[0].net == self.standing(name)[day.year]
        self.settle()

    def a_tariff_is_edited(self):
        choice = self.random.choice
        name, what = choice(list(FORMULAS)), choice(["base", "comment", "waivers"])
        waivers = choice([{}, {choice(range(2020, 2024)): Decimal(choice([7, 8]))}])
        self.edits[name][what] = waivers if what == "waivers" else choice([9, 10, 11])
        self.write_tariff(name)
        assert not (self.settle().pricing.count("ready") and what == "comment")

    def the_end_is_moved(self):
        """It cuts approved prices short or lets them lapse; taken away, it would lengthen them."""
        ended = [name for name, edits in self.edits.items() if edits["until"]]
        name = ended[0] if ended else self.random.choice(list(FORMULAS))
        year = self.random.randrange(2020, self.now.year + 1)
        self.edits[name]["until"] = None if ended else date(year, 11, 30)
        self.write_tariff(name)
        self.settle()
        if not ended and year in self.model(name) and self.random.random() < 0.7:
            self.people_approve(name, year, "AB")

    def people_approve(self, name=None, year=None, people=None):
        name = name or self.random.choice(list(FORMULAS))
        model = self.model(name)
        year = year or self.random.choice(list(model))
        for person in people or self.random.choice(["A", "B", "AB", "BA", "AA"]):
            state = self.state()
            newest = state.records.of(name).newest.get(april(year))
            doubts = Review(state, name, newest).open_doubts if newest else []
            decision = approval.Decision(
                by=person,
                account=person,
                why="the values leap on purpose",
                accept_flags=True,
                accept_doubts=[doubt.name for doubt in doubts],
            )
            done = approval.approve(state, name, april(year), decision)
            assert publish(state, Outcome(), documents_of=[name]).errors == []
            run_id = done.after.run.id
            self.rejected.discard(run_id)
            self.people.setdefault((name, year), {}).setdefault(run_id, set()).add(person)
            if len(self.people[name, year][run_id]) >= REQUIRED[name]:
                assert not done.missing
                if self.approved.get((name, year), [None])[-1] != run_id:
                    self.as_approved(name, year)
                    self.approved[name, year] = *model[year], run_id
                    self.people[name, year] = {run_id: self.people[name, year][run_id]}
            else:
                assert done.missing == 1
        self.settle()

    def somebody_rejects(self):
        name = self.random.choice(list(FORMULAS))
        records = self.state().records.of(name)
        if drafts := [each for each in records.newest.items() if not records.approval_of(each[1])]:
            day, run_id = self.random.choice(drafts)
            state = self.state()
            approval.reject(state, name, day, approval.Decision("C", "no"))
            self.people.get((name, day.year), {}).pop(run_id, None)
            self.rejected.add(run_id)
            self.settle()

    def the_letterhead_changes(self):
        self.home.write("heatprice.toml", SETTINGS.format(self.random.choice("BC")))
        self.settle()

    def a_derived_file_is_lost(self):
        patterns = ["heatprice.duckdb", ".cache/**/*", "reports/**/*", "reports/.written.json"]
        paths = self.home.path.glob(self.random.choice(patterns))
        path = self.random.choice(sorted(path for path in paths if path.is_file()))
        if self.random.random() < 0.5:
            path.write_bytes(path.read_bytes()[:40])
        elif path.name != ".written.json":  # without it, outdated drafts' files would stay
            path.unlink()
        self.settle()

    def it_is_backed_up_and_restored(self):
        archive, before = self.folder / "backup.zip", views_of(self.home)
        archive.unlink(missing_ok=True)
        backup(WorkspaceFolder(self.home.path), archive, self.state().now)
        shutil.rmtree(self.home.path)
        restore(archive, self.home.path)
        self.settle()
        assert views_of(self.home) == before

    # What must hold

    def the_same_as_a_rebuild(self):
        copy = Home(self.folder / "copy")
        shutil.rmtree(copy.path, ignore_errors=True)
        derived = shutil.ignore_patterns(".cache", "reports", "heatprice.duckdb")
        shutil.copytree(self.home.path, copy.path, ignore=derived)
        outcome = update(copy.state(self.now), {})
        assert outcome.pricing.after is outcome.pricing.state
        assert (views_of(copy), reports_of(copy)) == (views_of(self.home), reports_of(self.home))

    def settle(self):
        outcome = update(self.state(), {})
        assert outcome.errors == []
        state = self.state()
        assert verify(state.workspace).problems == []
        with duckdb.connect(self.home.path / "heatprice.duckdb", read_only=True) as database:
            rows = database.sql("SELECT tariff, valid_from, status, run_id FROM prices").fetchall()
            corrections = database.sql(
                "SELECT run_id, status FROM runs WHERE is_newest AND NOT in_prices"
            ).fetchall()
        for name in FORMULAS:
            runs = {day: run for own, day, status, run in rows if own == name}
            periods = self.periods(name)
            approved = {april(y): e[-1] for (own, y), e in self.approved.items() if own == name}
            assert runs.keys() == periods.keys() | approved.keys()
            assert runs.items() >= approved.items()
            for day, expected in periods.items():
                self.check(name, runs[day], expected)
            for day in approved.keys() - periods.keys():
                assert (name, day, "lapsed", runs[day]) in rows
                assert by_page(self.home, runs[day]).status == "lapsed"
                assert not (self.home.path / f"reports/{name}/{day}/prices.json").exists()
        for run_id, status in corrections:
            assert status == ("rejected" if run_id in self.rejected else "draft")
            assert by_page(self.home, run_id).status == status
            assert download(self.home, run_id)["status"] == status
        documents = Documents(state)
        issues = {(name, each.id) for name in FORMULAS for each in state.records.of(name).issues}
        assert issues >= self.sent.keys()
        for name, issue in issues:
            context, found = documents.find(name, None, issue)
            sheet = documents.of_issue(found, DocumentFile(Format.PDF, DocumentKind.SHEET), context)
            assert self.sent.setdefault((name, issue), sheet) == sheet
        return outcome

    def check(self, name, run_id, expected):
        issued = expected.status == "approved" and self.issued[name, expected.first_day.year]
        if run_id in self.rejected:
            expected = expected._replace(status="rejected")
        assert_all_say(self.home, name, run_id, expected, issued.last_day if issued else ...)


def test_years_in_the_life_of_a_workspace(tmp_path):
    life = Life(tmp_path, int(os.environ.get("LIFE_SEED", "1")))
    life.play(int(os.environ.get("LIFE_STEPS", "30")))
