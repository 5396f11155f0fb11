"""The DAG file and the plugin under Airflow's own parser, without a scheduler."""

import asyncio
import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import pytest

from heatprice.jobs.scheduling.drafts import Draft, drafts_to_ask
from heatprice.jobs.scheduling.plan import PRICED
from heatprice.jobs.scheduling.versions import release_of
from heatprice.launcher.laptop import environment_of, laptop
from heatprice.ledger.done import DoneList
from indexfeed.core.errors import FetchError, InputError, OutageError, StoreError
from indexfeed.sources.registry import SOURCES as REGISTRY
from support.paths import ROOT
from support.small import APRIL

SOURCES = ("inbox", "genesis", "eex", "smard", "tvv", "own")
TARIFFS = ("dreckwege", "luedenscheid", "luenen", "swu", "wesel")

# In a process of its own, since an audit hook cannot be taken back.
WATCHED_PARSE = """
import json, os, sys
from airflow.dag_processing.dagbag import DagBag
home, touched = os.environ["HEATPRICE_HOME"], []
def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        touched.append(event)
    if event in ("open", "os.scandir", "os.listdir") and str(arguments[0]).startswith(home + "/"):
        touched.append(str(arguments[0]).removeprefix(home + "/").split("/")[0])
sys.addaudithook(watch)
bag = DagBag()
from airflow import plugins_manager
plugins_manager.get_plugin_info()
assert "openlineage.client" not in sys.modules
print(json.dumps([len(bag.dags), sorted(set(touched) - {".airflow", ".cache"})]))
"""


@pytest.fixture
def parse(monkeypatch):
    def dags_of(home):
        """As the scheduler sees them: serialised, and read back."""
        from airflow.dag_processing.dagbag import DagBag
        from airflow.serialization.serialized_objects import DagSerialization

        monkeypatch.setenv("HEATPRICE_HOME", str(home.path))
        bag = DagBag(dag_folder=ROOT / "dags")
        assert bag.import_errors == {}
        stored = {name: json.dumps(DagSerialization.to_dict(dag)) for name, dag in bag.dags.items()}
        return {name: DagSerialization.from_dict(json.loads(text)) for name, text in stored.items()}

    return dags_of


def assets_of(dag):
    return {asset.name for _, asset in dag.timetable.asset_condition.iter_assets()}


def test_there_is_a_dag_for_each_source_and_each_tariff(example, parse):
    assert set(parse(example)) == {
        *(f"heatprice_ingest_{source}" for source in SOURCES),
        *(f"heatprice_price_{tariff}" for tariff in TARIFFS),
        "heatprice_approval",
        "heatprice_publish",
    }


def test_a_tariff_waits_for_its_own_series_and_its_own_file(example, parse):
    assert assets_of(parse(example)["heatprice_price_dreckwege"]) == {
        "heatprice.tariff.dreckwege",
        "heatprice.series.wages.energy_hourly_pay",
        "heatprice.series.ppi.gas_commerce",
        "heatprice.series.ppi.energy_supply",
        "heatprice.series.law.vat_heat",
    }


def test_only_the_inbox_and_enabled_sources_are_scheduled(empty, parse):
    empty.write("heatprice.toml", "sources.genesis.enabled = true")
    dags = parse(empty)
    timed = {
        each for each in SOURCES if dags[f"heatprice_ingest_{each}"].timetable.can_be_scheduled
    }
    assert timed == {"inbox", "genesis"}


def test_a_source_that_is_not_enabled_says_so_in_its_description(empty, parse):
    empty.write("heatprice.toml", "sources.genesis.enabled = true\nsources.eex.enabled = false")
    dags = parse(empty)
    about = {each: dags[f"heatprice_ingest_{each}"].description for each in SOURCES}
    assert about["eex"] == "Not enabled, so run only when triggered: Index values from EEX"
    assert {each for each in SOURCES if "Not enabled" not in about[each]} == {"inbox", "genesis"}


def test_a_fifth_source_gets_its_dag_and_its_connection(empty, parse, monkeypatch):
    from airflow.sdk import Connection

    from heatprice_airflow.logins import variables_in

    fifth = replace(REGISTRY["tvv"], name="pellets", cron="0 6 * * 1", variables=("TOKEN", "KEY"))
    monkeypatch.setitem(REGISTRY, fifth.name, fifth)
    empty.write("heatprice.toml", "sources.pellets.enabled = true")
    assert parse(empty)["heatprice_ingest_pellets"].timetable.summary == "0 6 * * 1"
    connection = Connection(conn_id="x", password="t", extra='{"secret_key": "k"}')
    assert variables_in(connection, "pellets") == {
        "HEATPRICE_PELLETS_TOKEN": "t",
        "HEATPRICE_PELLETS_KEY": "k",
    }


def test_an_own_series_takes_its_login_from_a_connection(empty, monkeypatch):
    from airflow.sdk import Connection
    from airflow.sdk.exceptions import AirflowNotFoundException

    from heatprice_airflow.logins import variables_of

    def get(name):
        if name != "heatprice_own_broker":
            raise AirflowNotFoundException(name)
        return Connection(conn_id=name, password="t")

    monkeypatch.setattr(Connection, "get", get)
    monkeypatch.setenv("HEATPRICE_HOME", str(empty.path))
    empty.write(
        "series.toml", '["eex.ecarbix"]\nfetch = {url = "http://127.0.0.1", login = "Broker"}'
    )
    assert variables_of("own")["HEATPRICE_OWN_BROKER_TOKEN"] == "t"


def test_every_pool_is_shipped_and_that_of_genesis_has_three_slots(empty, parse):
    pools = json.loads((ROOT / "dags/pools.json").read_text())
    dags = parse(empty)
    assert {task.pool for dag in dags.values() for task in dag.tasks} == {"default_pool", *pools}
    assert pools[dags["heatprice_ingest_genesis"].get_task("fetch").pool]["slots"] == 3


def test_a_backfill_takes_the_adjustment_dates_and_a_tariff_may_have_its_own_lead(example, parse):
    example.write("heatprice.toml", "[schedule]\nhour = 7\ntariffs.swu.lead_days = 20")
    dags = parse(example)
    bounds = datetime(2022, 1, 1, tzinfo=UTC), datetime(2022, 7, 1, tzinfo=UTC)

    runs = list(dags["heatprice_price_swu"].iter_dagrun_infos_between(*bounds))

    assert [f"{run.run_after:%Y-%m-%d %H:%M}" for run in runs] == [
        "2022-01-01 06:00",
        "2022-04-01 05:00",
        "2022-07-01 05:00",
    ]
    assert "from 20 days before" in dags["heatprice_price_swu"].timetable.description
    assert "from 45 days before" in dags["heatprice_price_wesel"].timetable.description


def test_without_catchup_no_past_date_is_scheduled(example, parse):
    first = parse(example)["heatprice_price_swu"].next_dagrun_info(last_automated_run_info=None)
    assert timedelta(0) <= datetime.now(UTC) - first.run_after <= timedelta(hours=25)


@pytest.mark.parametrize("name", ["tariffs/swu.toml", "series.toml", "heatprice.toml"])
def test_a_broken_file_makes_no_dag_vanish(name, example, parse):
    example.write(name, "this is not TOML")
    assert len(parse(example)) == len(SOURCES) + len(TARIFFS) + 2


@pytest.mark.parametrize("name", ["tariffs/swu.toml", "series.toml"])
def test_a_broken_file_does_not_repeat_the_id_of_a_run(name, example, parse):
    from airflow.utils.types import DagRunType

    def next_run(last):
        dag = parse(example)["heatprice_price_swu"]
        run = dag.next_dagrun_info(last_automated_run_info=last)
        times = {"run_after": run.run_after, "data_interval": run.data_interval}
        return run, dag.timetable.generate_run_id(run_type=DagRunType.SCHEDULED, **times)

    first, first_id = next_run(None)
    example.write(name, "this is not TOML")
    second, second_id = next_run(first)

    assert second.logical_date == first.logical_date + timedelta(days=1)
    assert first_id != second_id == f"scheduled__{second.logical_date.isoformat()}"


@pytest.mark.parametrize("line", ["99 * * * *", "0 0 31 2 *"])
def test_a_cron_line_that_names_no_time_gives_way_to_the_default(line, empty, parse):
    empty.write("heatprice.toml", f'schedule.cron.inbox = "{line}"')
    assert parse(empty)["heatprice_ingest_inbox"].timetable.summary == "*/5 * * * *"


def test_the_publishing_dag_waits_for_every_tariffs_prices(example, parse):
    assert assets_of(parse(example)["heatprice_publish"]) == {
        "heatprice.announced",
        "heatprice.answers",
        *(f"heatprice.prices.{tariff}" for tariff in TARIFFS),
    }


def test_one_run_takes_all_asset_events_that_wait_for_it(example, parse):
    if release_of() < (3, 4):
        pytest.skip("Airflow 3.3 knows no other way")
    dags = parse(example)
    assert dags["heatprice_publish"].timetable.batch_asset_events
    assert dags["heatprice_price_swu"].timetable.batch_asset_events


def test_the_plugin_is_registered_by_its_entry_point():
    from airflow import plugins_manager

    [plugin] = [each for each in plugins_manager.get_plugin_info() if each["name"] == "heatprice"]
    assert "heatprice_airflow.plugin:HeatpricePlugin" in str(plugin["source"])
    assert plugins_manager.get_import_errors() == {}


def test_each_source_has_a_connection_type_with_only_its_own_fields():
    from airflow.providers_manager import ProvidersManager
    from airflow.sdk.providers_manager_runtime import ProvidersManagerTaskRuntime

    manager = ProvidersManager()
    forms = {name: manager.field_behaviours[f"heatprice_{name}"] for name in REGISTRY}

    assert all(ProvidersManagerTaskRuntime().hooks[f"heatprice_{name}"] for name in REGISTRY)
    assert {"login", "password"} <= set(forms["smard"]["hidden_fields"])
    assert {"login", "password"}.isdisjoint(forms["genesis"]["hidden_fields"])
    assert manager.connection_form_widgets["extra__heatprice_eex__secret_file_url"].is_sensitive


def test_on_sqlite_a_savepoint_that_reads_first_cannot_be_overtaken(tmp_path):
    """As in a backfill. A writer in between would make it fail with "database is locked"."""
    from sqlalchemy import create_engine, text

    from heatprice_airflow.sqlite import session_maker

    with closing(sqlite3.connect(tmp_path / "db", timeout=0, isolation_level=None)) as other:
        other.executescript("PRAGMA journal_mode=WAL; CREATE TABLE runs (id)")
        with session_maker(create_engine(f"sqlite:///{tmp_path}/db")).begin() as session:
            session.execute(text("SELECT 1"))
            with session.begin_nested():
                session.execute(text("SELECT * FROM runs")).all()
                with pytest.raises(sqlite3.OperationalError, match="locked"):
                    other.execute("INSERT INTO runs VALUES (1)")
                session.execute(text("INSERT INTO runs VALUES (2)"))
        assert other.execute("SELECT * FROM runs").fetchall() == [(2,)]


def test_on_sqlite_a_click_does_not_wait_for_a_write_that_needs_the_event_loop(
    tmp_path, monkeypatch
):
    """Airflow's own audit log and token check, while a task's request has yet to commit."""
    if release_of() >= (3, 4):
        pytest.skip("Airflow 3.4 keeps these writes off the event loop itself")
    from airflow.api_fastapi.logging.decorators import action_logging
    from airflow.models import import_all_models
    from airflow.models.log import Log
    from airflow.models.revoked_token import RevokedToken
    from sqlalchemy import create_engine
    from starlette.requests import Request

    from heatprice_airflow.sqlite import session_maker

    import_all_models()
    engine = create_engine(f"sqlite:///{tmp_path}/db?timeout=20")
    Log.metadata.create_all(engine, [Log.__table__, RevokedToken.__table__])
    monkeypatch.setattr(RevokedToken, "_last_cleanup_time", float("-inf"))
    request = Request({"type": "http", "method": "PATCH", "headers": [], "query_string": b""})

    async def click(task):
        with session_maker(engine)() as session:
            assert not RevokedToken.is_revoked("mine", session=session)
            await action_logging("answer")(request, session, None)
        task.commit()

    with closing(sqlite3.connect(tmp_path / "db")) as task:
        task.execute("PRAGMA journal_mode=WAL")
        task.execute("INSERT INTO revoked_token VALUES ('expired', '2020-01-01 00:00:00')")
        asyncio.run(click(task))

        assert task.execute("SELECT event, owner FROM log").fetchall() == [("answer", "anonymous")]
        assert task.execute("SELECT * FROM revoked_token").fetchall() == []


def test_a_tariff_is_shown_as_ended_after_its_last_day_or_without_its_file(example, parse):
    DoneList(example.state().workspace.cache, PRICED).add({"wesel": "priced"})
    (example.path / "tariffs/wesel.toml").unlink()
    example.edit("tariffs/swu.toml", "valid_from", "valid_until = 2023-12-31\nvalid_from")

    ended = {name: dag.description for name, dag in parse(example).items() if "ended" in dag.tags}

    assert {name: text.partition(":")[0] for name, text in ended.items()} == {
        "heatprice_price_swu": "Ended on 2023-12-31",
        "heatprice_price_wesel": "Ended",
    }


def test_any_file_name_gives_a_dag_of_its_own(empty, parse):
    names = ["lünen", "lönen", "my tariff", "a..b", "{{ 1 }}"]
    for name in names:
        empty.write(f"tariffs/{name}.toml", (ROOT / "data/tariffs/dreckwege.toml").read_bytes())
    assert sum(name.startswith("heatprice_price_") for name in parse(empty)) == len(names)


def test_parsing_touches_neither_the_store_nor_the_network_nor_openlineage(updated):
    environment = environment_of(laptop(updated.path, 1), os.environ)
    done = subprocess.run(
        [sys.executable, "-c", WATCHED_PARSE], env=environment, capture_output=True, check=True
    )
    count, touched = json.loads(done.stdout.splitlines()[-1])
    assert (count, touched) == (13, ["contracts", "heatprice.toml", "series.toml", "tariffs"])


@pytest.mark.parametrize(
    ("error", "retried"),
    [(OutageError, True), (StoreError, True), (FetchError, False), (InputError, False)],
)
def test_only_an_error_that_may_pass_is_retried(error, retried):
    from airflow.sdk.exceptions import AirflowFailException

    from heatprice_airflow.tasks import fail_on, failing_by_kind

    with pytest.raises(Exception, match="the cause") as raised, failing_by_kind():
        raise error("the cause")
    with pytest.raises(Exception, match="another\nthe cause") as returned:
        fail_on([InputError("another"), error("the cause")])

    assert {each.type is not AirflowFailException for each in (raised, returned)} == {retried}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"password": "t"}, {"USERNAME": "", "PASSWORD": "", "TOKEN": "t"}),
        ({"login": "u", "password": "p"}, {"USERNAME": "u", "PASSWORD": "p", "TOKEN": ""}),
        ({"host": "https://example.org/rest"}, {"URL": "https://example.org/rest"}),
        ({"host": "example.org", "port": 8443}, {"URL": "https://example.org:8443"}),
        ({"host": "https://example.org/rest", "port": 1}, {"URL": "https://example.org:1/rest"}),
    ],
)
def test_a_connection_stands_for_the_variables(fields, expected):
    from airflow.sdk import Connection

    from heatprice_airflow.logins import variables_in

    found = variables_in(Connection(conn_id="x", conn_type="http", **fields), "genesis")
    assert found == {f"HEATPRICE_GENESIS_{name}": value for name, value in expected.items()}


def test_any_notifier_gets_the_text_as_text_even_if_another_fails(empty, monkeypatch, tmp_path):
    from airflow.providers.standard.operators.empty import EmptyOperator
    from airflow.sdk import DAG

    from heatprice_airflow.alerts import notify

    notifier = """
        from airflow.sdk import BaseNotifier
        class Note(BaseNotifier):
            template_fields = ("text",)
            told = []
            def __init__(self, text):
                super().__init__()
                self.text = text
            def notify(self, context):
                self.told.append(self.text)
    """
    empty.write("../own_notifier.py", notifier)
    settings = """
        [[schedule.notifiers]]
        type = "pathlib.Path"
        [[schedule.notifiers]]
        type = "own_notifier.Note"
        arguments.text = "{{ alert.subject }}: {{ alert.text }}"
    """
    empty.write("heatprice.toml", settings)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("HEATPRICE_HOME", str(empty.path))
    task = EmptyOperator(task_id="t", dag=DAG("d"))

    assert notify({"dag": task.dag, "task": task}, "Late", "{{ 1 + 1 }}", "http://localhost/")

    assert sys.modules["own_notifier"].Note.told == ["[heatprice] Late: {{ 1 + 1 }}"]


@pytest.fixture
def question(small, monkeypatch):
    """The task that asks about April's draft, its context at a later try, and what it tells."""
    from heatprice_airflow import approval

    def keep(key, stage, **_):
        stages[key] = stage

    told, stages = [], {}
    monkeypatch.setenv("HEATPRICE_HOME", str(small.path))
    monkeypatch.setattr(approval, "notify", lambda _, *alert: told.append(alert))
    monkeypatch.setattr(approval, "_label", lambda *_: None)
    monkeypatch.setattr("heatprice_airflow.questions.put_question", lambda *_: None)
    [draft] = drafts_to_ask(small.state(), "t", date.fromisoformat(APRIL))
    context = {
        "task_instance": SimpleNamespace(try_number=2),
        "task_state_store": SimpleNamespace(get=stages.get, set=keep),
        "dag_run": SimpleNamespace(conf=draft.conf),
    }
    return approval.ApprovePrices(task_id="approve"), context, told


@pytest.mark.parametrize(("option", "view"), [("Approve", "approvals"), ("Reject", "rejections")])
def test_an_answer_is_stored_under_its_users_account(small, question, option, view):
    task, context, told = question
    answer = {"chosen_options": [option], "params_input": {"why": "Seen"}}
    task.execute_complete(context, answer | {"responded_by_user": {"id": "7", "name": "Max"}})
    assert small.sql(f"SELECT account, reason FROM {view}") == [("airflow:7", "Seen")]
    assert len(told) == (option == "Reject")


def test_a_rejection_made_elsewhere_is_told_once_when_it_ends_a_question(small, question):
    from airflow.sdk.exceptions import AirflowSkipException

    task, context, told = question
    small.ok("reject", "t", "--on", APRIL, "--by", "Max", "--why", "Too low")

    for _ in range(2):
        with pytest.raises(AirflowSkipException):
            task.execute(context)

    [(subject, text)] = told
    assert (subject, text.splitlines()[0]) == (f"t, {APRIL}: rejected by Max", "Too low")


def test_a_draft_that_is_asked_about_again_can_be_rejected_in_the_same_words(small, question):
    task, context, told = question
    answer = {"chosen_options": ["Reject"], "params_input": {}}
    for _ in range(2):
        task.execute_complete(context, answer | {"responded_by_user": {"id": "7", "name": "Max"}})
        asked = Draft.from_conf(context["dag_run"].conf)
        context["dag_run"].conf = Draft.of(small.state(), "t", asked.run_id).conf
    assert [subject for subject, _ in told] == [f"t, {APRIL}: rejected by Max"] * 2
