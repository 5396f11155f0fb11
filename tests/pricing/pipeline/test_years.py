"""Years in the life of a workspace, played at random against a plain model. All is made up.

LIFE_EXAMPLES, LIFE_STEPS and LIFE_SEED make it longer, or different.
"""

import json
import os
import shutil
from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from tempfile import mkdtemp

import duckdb
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from heatprice.costs.price_book import PriceBook
from heatprice.costs.quantities import Connection
from heatprice.costs.single import CostRequest, year_cost
from heatprice.documents.lookup import Documents
from heatprice.formats import DocumentFile, DocumentKind, Format
from heatprice.pipeline import approval
from heatprice.pipeline.backup import backup, restore
from heatprice.pipeline.intake import import_files
from heatprice.pipeline.update import Outcome, publish, update
from heatprice.pipeline.verifying import verify
from heatprice.pipeline.withdrawing import withdraw
from heatprice.views.built_in import view_names
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.sources.reading import ReadOptions
from support.cli import Home

GAS, FIRST_YEAR, FACTOR = "ppi.gas_commerce", 2019, Decimal("1.25")
TARIFF = """
    # {comment}
    name = "{name}"
    valid_from = 2019-04-01
    first_adjustment = 2020-04-01
    adjust_months = [4]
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
TARIFFS, PICK = st.sampled_from(list(FORMULAS)), st.integers(0, 50)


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


class Life(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(mkdtemp())
        self.home = Home(self.folder / "home")
        self.now = datetime(2022, 3, 1, tzinfo=UTC)
        self.imports = {}  # by file: the year, base year and value of a December
        self.files = 0
        self.edits = {name: {"base": 10, "comment": "", "waivers": {}} for name in FORMULAS}
        self.approved = {}  # by tariff and year: formula price, net, mean and run id
        self.people = {}  # by run id: who has approved the draft
        self.sent = {}  # by tariff and issue: the price sheet
        self.home.write("heatprice.toml", SETTINGS.format("A"))
        for name in FORMULAS:
            self.write_tariff(name)
        for year in range(2018, 2022):
            self.deliver(year, 2015, 100 + year % 5 * 7)
        self.settle()
        self.people_approve("chain", 1, "AB")  # so that there is something to keep from the start
        self.a_value_is_revised(2, 90, rebased=False)

    def teardown(self):
        try:
            self.the_same_as_a_rebuild()
        finally:
            shutil.rmtree(self.folder)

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
            if price:
                prices[year] = price, edits["waivers"].get(year, price), mean
        return prices

    def standing(self, name):
        approved = {year: each for (own, year), each in self.approved.items() if own == name}
        return {year: each[1] for year, each in (self.model(name) | approved).items()}

    # What happens

    def write_tariff(self, name):
        edits = self.edits[name]
        waivers = (
            f'{{ on = {april(y)}, net = {net}, why = "w" }}' for y, net in edits["waivers"].items()
        )
        text = TARIFF.format(name=name, formula=FORMULAS[name], charged=", ".join(waivers), **edits)
        self.home.write(f"tariffs/{name}.toml", text)

    def deliver(self, year, base_year, level):
        self.files += 1
        value = level + Decimal(self.files) / 100
        text = f"series,period,base_year,value\n{GAS},{year}-12,{base_year},{value}\n"
        path, state = self.home.write(f"../{self.files}.csv", text), self.state()
        results = list(import_files(state.workspace, [path], ReadOptions(), state.now))
        assert Outcome(results).errors == []
        self.imports[path] = year, base_year, value

    @precondition(lambda self: self.now.year < 2026)
    @rule(level=st.integers(80, 140), rebased=st.booleans())
    def a_year_passes(self, level, rebased):
        self.now += timedelta(days=365)
        self.deliver(self.now.year - 1, 2021 if rebased and self.now.year > 2021 else 2015, level)
        self.settle()

    @rule(pick=PICK, level=st.integers(80, 140), rebased=st.booleans())
    def a_value_is_revised(self, pick, level, rebased):
        year = 2018 + pick % (self.now.year - 2018)
        self.deliver(year, 2021 if rebased and year > 2020 else 2015, level)
        self.settle()

    @precondition(lambda self: len(self.imports) > 2)
    @rule(pick=PICK)
    def an_import_is_withdrawn(self, pick):
        path = list(self.imports)[-1 - pick % len(self.imports)]
        state = self.state()
        withdraw(state, str(path), series=None, by="A", why="wrong")
        del self.imports[path]
        for name in FORMULAS:  # even before an update, no draft rests on it
            records = self.state().records.of(name)
            for day, run_id in records.standing.items():
                assert records.load(run_id).prices[0].net == self.standing(name)[day.year]
        self.settle()

    @rule(name=TARIFFS, what=st.sampled_from(["base", "comment", "waivers"]), pick=PICK)
    def a_tariff_is_edited(self, name, what, pick):
        waivers = {2020 + pick % 4: Decimal(7 + pick % 2)} if pick % 3 else {}
        self.edits[name][what] = waivers if what == "waivers" else 9 + pick % 3
        self.write_tariff(name)
        assert not (self.settle().pricing.count("ready") and what == "comment")

    @rule(name=TARIFFS, pick=PICK, people=st.sampled_from(["A", "B", "AB", "BA", "AA"]))
    def people_approve(self, name, pick, people):
        model = self.model(name)
        year = list(model)[-1 - pick % len(model)]
        for person in people:
            state = self.state()
            done = approval.approve(
                state, name, april(year), by=person, why=None, accept_flags=True
            )
            assert publish(state, Outcome(), documents_of=[name]).errors == []
            run_id = done.run.id
            self.people.setdefault((name, year), {}).setdefault(run_id, set()).add(person)
            if len(self.people[name, year][run_id]) >= REQUIRED[name]:
                assert not done.missing
                if self.approved.get((name, year), [None])[-1] != run_id:
                    self.approved[name, year] = *model[year], run_id
                    self.people[name, year] = {run_id: self.people[name, year][run_id]}
            else:
                assert done.missing == 1
        self.settle()

    @rule(name=TARIFFS, pick=PICK)
    def somebody_rejects(self, name, pick):
        records = self.state().records.of(name)
        if drafts := [each for each in records.newest.items() if not records.approval_of(each[1])]:
            day, run_id = drafts[pick % len(drafts)]
            approval.reject(self.state(), name, day, by="C", why="no")
            self.people.get((name, day.year), {}).pop(run_id, None)
            self.settle()

    @rule(name=st.sampled_from("BC"))
    def the_letterhead_changes(self, name):
        self.home.write("heatprice.toml", SETTINGS.format(name))
        self.settle()

    @rule(pick=st.integers(0, 10**6), truncated=st.booleans())
    def a_derived_file_is_lost(self, pick, truncated):
        pattern = ["heatprice.duckdb", ".cache/**/*", "reports/**/*", "reports/.written.json"][
            pick % 4
        ]
        paths = sorted(path for path in self.home.path.glob(pattern) if path.is_file())
        path = paths[pick % len(paths)]
        if truncated:
            path.write_bytes(path.read_bytes()[:40])
        elif path.name != ".written.json":  # without it, outdated drafts' files would stay
            path.unlink()
        self.settle()

    @rule()
    def it_is_backed_up_and_restored(self):
        archive, before = self.folder / "backup.zip", views_of(self.home)
        archive.unlink(missing_ok=True)
        backup(WorkspaceFolder(self.home.path), archive, self.state().now)
        shutil.rmtree(self.home.path)
        restore(archive, self.home.path)
        self.settle()
        assert views_of(self.home) == before

    # What must hold

    @rule()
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
            rows = database.sql(
                "SELECT tariff, valid_from, net, gross, status, run_id FROM prices"
            ).fetchall()
        expected = {(n, year): net for n in FORMULAS for year, net in self.standing(n).items()}
        assert {(name, day.year): net for name, day, net, *_ in rows} == expected
        approved = {
            (name, day.year): run for name, day, _, _, status, run in rows if status == "approved"
        }
        assert approved == {key: each[-1] for key, each in self.approved.items()}
        documents = Documents(state)
        for name, day, net, gross, _, run_id in rows:
            cost, *_ = year_cost(
                PriceBook(state), CostRequest(name, Connection(Decimal(1)), Decimal(100), None), day
            )
            billing = json.loads(
                (self.home.path / f"reports/{name}/{day}/prices.json").read_bytes()
            )
            run = state.standing_on(name, day)
            assert billing == json.loads(documents.content(run, Format.JSON))
            [price] = billing["prices"]
            assert (Decimal(price["net"]), Decimal(price["gross"]), billing["run_id"]) == (
                net,
                gross,
                run_id,
            )
            assert (cost.net, cost.gross) == (net, gross)
        issues = {(name, each.id) for name in FORMULAS for each in state.records.of(name).issues}
        assert issues >= self.sent.keys()
        for name, issue in issues:
            context, found = documents.find(name, None, issue)
            sheet = documents.of_issue(found, DocumentFile(Format.PDF, DocumentKind.SHEET), context)
            assert self.sent.setdefault((name, issue), sheet) == sheet
        return outcome


def test_years_in_the_life_of_a_workspace():
    length = settings(
        max_examples=int(os.environ.get("LIFE_EXAMPLES", "2")),
        stateful_step_count=int(os.environ.get("LIFE_STEPS", "12")),
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(int(os.environ.get("LIFE_SEED", "1")))(Life), settings=length)
