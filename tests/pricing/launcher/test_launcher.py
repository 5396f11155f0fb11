import json
import socket
import stat
import sys

import psutil
import pytest

from heatprice.jobs.scheduling.versions import version_warnings
from heatprice.launcher.laptop import environment_of, laptop
from heatprice.launcher.logins import USERS
from heatprice.launcher.processes import LaunchError, supervised

# Starts a grandchild in a session of its own, as Airflow does with tasks.
PARENT = """
import subprocess, time
child = subprocess.Popen(["/bin/sleep", "600"], start_new_session=True)
print(child.pid, flush=True)
time.sleep(600)
"""


@pytest.fixture(autouse=True)
def _watched_closely(monkeypatch):
    monkeypatch.setattr("heatprice.launcher.processes._WATCH_SECONDS", 0.05)


def test_a_taken_port_is_named(empty):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = empty("airflow", "--port", port)
    assert result.status == 2
    assert f"Port {port} cannot be used" in result.err


def test_without_the_extra_it_says_how_to_install_it(empty, monkeypatch):
    monkeypatch.setattr("heatprice.cli.airflow.find_spec", lambda _: None)
    result = empty("airflow")
    assert result.status == 2
    assert "heatprice[airflow]" in result.err


def test_secrets_are_generated_kept_and_private(tmp_path):
    one, again, other = (laptop(tmp_path / name, 1) for name in ("a", "a", "b"))
    assert one.password == again.password != other.password
    assert one.secrets == again.secrets
    assert set(one.secrets.values()).isdisjoint(other.secrets.values())
    assert {stat.S_IMODE(path.stat().st_mode) for path in one.folder.iterdir()} == {0o600}


def test_logins_are_added_changed_and_removed_and_only_a_terminal_sees_a_password(
    empty, monkeypatch
):
    deployment = laptop(empty.path, 1)

    def users():
        return environment_of(deployment, {USERS: "admin:admin, old:op"})[USERS]

    def passwords():
        return json.loads(deployment.logins.password_file.read_text())

    said = empty.ok("airflow", "--add-login", "erika", "--add-login", "jörg:Viewer").out
    assert users() == "admin:admin,old:op,erika:user,jörg:viewer"
    before = passwords()
    assert len(set(before.values())) == 4
    assert [each for each in before.values() if each in said + str(deployment.greeting({}))] == []
    modes = {stat.S_IMODE(path.stat().st_mode) for path in deployment.folder.iterdir()}
    assert (stat.S_IMODE(deployment.folder.stat().st_mode), modes) == (0o700, {0o600})

    empty.ok("airflow", "--add-login", "erika:op", "--remove-login", "jörg")

    assert users() == "admin:admin,old:op,erika:op"
    assert passwords() == {name: before[name] for name in ("admin", "old", "erika")}
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert deployment.logins.hint("erika").endswith(f"with the password {before['erika']}")


@pytest.mark.parametrize(
    ("option", "login", "message"),
    [
        ("--add-login", "erika:boss", "There are: viewer, user, op, admin"),
        ("--add-login", "erika,max", "give a login of letters"),
        ("--add-login", "Admin", "There is a login admin already"),
        ("--remove-login", "admin", "is no login that was added"),
    ],
)
def test_a_slip_with_a_login_is_named(empty, option, login, message):
    result = empty("airflow", option, login)
    assert (result.status, message in result.err) == (2, True)


@pytest.mark.parametrize(
    ("core", "standard", "warning"),
    [
        ("3.3.0", "1.15.0", ""),
        ("3.4.1rc1", "1.23.0", ""),
        ("3.5.0", "1.23.0", "tested on Airflow 3.3 and 3.4, and this is 3.5.0"),
        ("3.3.2", "1.9.1", "providers-standard 1.15 or newer"),
    ],
)
def test_an_untested_airflow_is_named(core, standard, warning, monkeypatch):
    versions = {"apache-airflow-core": core, "apache-airflow-providers-standard": standard}
    monkeypatch.setattr("heatprice.jobs.scheduling.versions.version", versions.get)
    assert [warning in each for each in version_warnings()] == ([True] if warning else [])


def test_the_database_of_another_airflow_is_never_used(tmp_path):
    database, workers = "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN", "AIRFLOW__CORE__PARALLELISM"
    found = environment_of(laptop(tmp_path, 1), {database: "sqlite:////other.db", workers: "8"})
    assert found[database].startswith(f"sqlite:///{tmp_path}/.airflow/airflow.db")
    assert found[workers] == "8"


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ({}, "127.0.0.1,localhost"),
        ({"no_proxy": ".example.org,localhost"}, ".example.org,localhost,127.0.0.1"),
        ({"NO_PROXY": "*"}, "*"),
    ],
)
def test_the_parts_call_each_other_past_a_proxy(own, expected, tmp_path):
    found = environment_of(laptop(tmp_path, 1), own)
    assert (found["NO_PROXY"], found["no_proxy"]) == (expected, expected)


def test_when_one_part_dies_it_is_named_and_all_others_end(tmp_path):
    def start_and_watch():
        with supervised(tmp_path, {}) as processes:
            processes.start("sound", [sys.executable, "-c", PARENT])
            processes.wait_until("sound", lambda: processes.log_of("sound").read_text() != "")
            family.append(psutil.Process(processes.running["sound"].pid))
            family.append(psutil.Process(int(processes.log_of("sound").read_text())))
            processes.start("faulty", [sys.executable, "-c", "raise SystemExit('No room.')"])
            processes.watch()

    family = []
    with pytest.raises(LaunchError, match=r"faulty ended with status 1: No room\. See .*faulty"):
        start_and_watch()

    _, alive = psutil.wait_procs(family, timeout=5)
    assert len(family) == 2
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []


def test_a_log_does_not_grow_without_end(tmp_path):
    talks = "import sys, time; sys.stdout.write('x' * 21 * 2**20); sys.stdout.flush()"
    waits = (
        f"import os\nwhile os.path.getsize({str(tmp_path / 'part.log')!r}) > 2**21: time.sleep(0.1)"
    )

    def start_and_watch():
        with supervised(tmp_path, {}) as processes:
            processes.start("part", [sys.executable, "-c", f"{talks}\n{waits}\nprint('\\nDone.')"])
            processes.watch()

    with pytest.raises(LaunchError, match="status 0: Done"):
        start_and_watch()
    assert (tmp_path / "part.log.1").stat().st_size > 20 * 2**20
