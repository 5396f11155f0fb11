import socket
import stat
import sys

import psutil
import pytest

from heatprice.launcher.laptop import environment_of, laptop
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
