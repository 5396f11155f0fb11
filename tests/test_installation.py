"""The package as a user installs it: outside the checkout, without Airflow and with it."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import requests
from uv import find_uv_bin

from heatprice.launcher.processes import supervised
from support.airflow import Client, eventually, free_port, running, surroundings
from support.manual_pages import manual_page
from support.page import text_of
from support.paths import ROOT
from support.tutorial import INSTALLATION, follow
from support.unattended import LAST, question_about, tariff

pytestmark = pytest.mark.slow
FAB = "airflow.providers.fab.auth_manager.fab_auth_manager.FabAuthManager"


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def repository(tmp_path):
    """The working tree as a repository of its own, so that uncommitted work is tested too."""
    copy = tmp_path / "repository"
    for name in call("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, copy / name)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    for command in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "test"]):
        call("git", *command, cwd=copy)
    return copy


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_example_is_priced_after_installing(route, repository, tmp_path):
    uv = find_uv_bin()
    package = f"git+{repository.as_uri()}"
    if route == "wheel":
        call(uv, "build", "--out-dir", tmp_path / "dist", cwd=repository)
        [package] = (tmp_path / "dist").glob("*.whl")
    call(uv, "venv", "--python", sys.executable, "env", cwd=tmp_path)
    call(uv, "pip", "install", "--python", "env", package, cwd=tmp_path)
    shutil.rmtree(repository)
    assert "airflow" not in call(uv, "pip", "list", "--python", "env", cwd=tmp_path)

    heatprice = tmp_path / "env" / "bin" / "heatprice"
    call(heatprice, "init", "demo", "--example", cwd=tmp_path)
    printed = " ".join(call(heatprice, "update", "--home", "demo", cwd=tmp_path).split())

    assert "ct/kWh 4.70 5.59" in printed
    assert "ct/kWh 9.676 9.675 11.513" in printed


def test_the_tutorial_can_be_followed_from_a_wheel(tmp_path, monkeypatch):
    call(find_uv_bin(), "build", "--wheel", "--out-dir", tmp_path, cwd=ROOT)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    call("bash", "-ec", INSTALLATION, cwd=tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path / "env" / "bin"), prepend=os.pathsep)

    follow(lambda command: call("bash", "-c", command, cwd=None), monkeypatch)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The programs of an environment with the wheel, Airflow and its FAB auth manager."""
    folder, uv = tmp_path_factory.mktemp("installed"), find_uv_bin()
    call(uv, "build", "--out-dir", folder / "dist", cwd=ROOT)
    [wheel] = (folder / "dist").glob("*.whl")
    call(uv, "venv", "--python", sys.executable, "env", cwd=folder)
    install = ("pip", "install", "--compile-bytecode", "--python", "env")
    call(uv, *install, f"{wheel}[airflow]", "apache-airflow-providers-fab", cwd=folder)
    return folder / "env" / "bin"


def test_airflow_starts_from_an_installed_wheel_and_prices_without_a_click(installed, tmp_path):
    heatprice, home = installed / "heatprice", tmp_path / "demo"
    call(heatprice, "init", home, "--example", cwd=tmp_path)

    with (
        surroundings() as (_, _, environment),
        running(
            [heatprice, "airflow", "--home", home], environment, tmp_path / "output"
        ) as airflow,
    ):
        eventually(lambda: list(home.glob("reports/swu/2021-07-01/*")), "the first documents")
        address = f"{airflow.url}/heatprice/tariffs/swu"
        assert "4.70" in requests.get(address, headers=airflow.headers, timeout=120).text
        assert airflow.api("importErrors")["import_errors"] == []
        listed = call(heatprice, "airflow", "--home", home, "--", "pools", "list", cwd=tmp_path)
        assert "heatprice_genesis" in listed


def test_an_existing_airflow_needs_one_dag_file_and_its_approvers_are_login_names(
    installed, empty, tmp_path
):
    manual = manual_page("guides/run-under-airflow", "### An Airflow that you already run")
    [dag_file] = re.findall(r"```python\n(.*?)```", manual, re.S)
    empty.write("../airflow/dags/heatprice_dags.py", dag_file)
    empty.write("tariffs/power.toml", tariff("ppi.power_resellers"))
    empty.write("heatprice.toml", 'schedule.approvers = ["controlling"]')
    port, program = free_port(), installed / "airflow"
    url = f"http://127.0.0.1:{port}"
    environment = {
        **{name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ},
        "HEATPRICE_HOME": str(empty.path),
        "AIRFLOW_HOME": str(tmp_path / "airflow"),
        "AIRFLOW__API__BASE_URL": url,
        "AIRFLOW__CORE__AUTH_MANAGER": FAB,
        "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "false",
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW__CORE__PARALLELISM": "2",
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{tmp_path}/airflow.db?timeout=60",
    }

    def is_up():
        with suppress(requests.ConnectionError):
            return requests.get(f"{url}/api/v2/monitor/health", timeout=120).ok

    with supervised(tmp_path / "logs", environment, [["api-server"]]) as processes:
        processes.run("migrate", [program, "db", "migrate"])
        for name, role in {"sales": "User", "controlling": "Admin", "guest": "Viewer"}.items():
            person = ["-u", name, "-p", name, "-f", "A", "-l", "B", "-e", f"{name}@example.org"]
            processes.run("users", [program, "users", "create", "-r", role, *person])
        processes.start("api-server", [program, "api-server", "-H", "127.0.0.1", "-p", str(port)])
        processes.wait_until("api-server", is_up)
        processes.start("dag-processor", [program, "dag-processor"])
        processes.start("scheduler", [program, "scheduler", "--skip-serve-logs"])
        sales, controlling = (Client(url).log_in_as(n, n) for n in ("sales", "controlling"))
        eventually(lambda: "heatprice_approval" in sales.dags(), "the DAGs")

        question = question_about(sales, "power", LAST)
        assert "sales is not an approver" in sales.send_answer(question, "Approve").text
        assert controlling.answer(question, "Approve")["state"] == "success"

        value = {
            "series": "eex.ecarbix",
            "period": "2021-03",
            "value": "40,48",
            "source": "a test",
        }
        assert Client(url).log_in_as("guest", "guest").enter_value(**value).status_code == 403
        assert "Stored under the name sales" in text_of(sales.enter_value(**value))

    assert empty.sql("SELECT approved_by FROM approvals") == [("controlling",)]
