"""docker-compose.yaml, as Compose reads it, held to the script that the cluster test runs."""

import json
import os
import re
import runpy
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from heatprice.launcher.deployment import Deployment
from heatprice.launcher.logins import USERS
from support.cli import Home
from support.paths import ROOT

PARTS = ("api-server", "dag-processor", "scheduler", "triggerer", "worker")


def call(*command, cwd):
    clean = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
    return subprocess.run(command, cwd=cwd, env=clean, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def compose():
    if shutil.which("docker") and call("docker", "compose", "version", cwd=ROOT).returncode == 0:
        return ["docker", "compose"]
    if shutil.which("docker-compose"):
        return ["docker-compose"]
    pytest.skip("needs `docker compose` or `docker-compose`, but no Docker engine")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("compose")
    shutil.copy(ROOT / "docker-compose.yaml", path)
    assert call(sys.executable, ROOT / "scripts/compose_secrets.py", cwd=path).returncode == 0
    return path


@pytest.fixture(scope="module")
def secrets(folder):
    return dict(line.split("=", 1) for line in (folder / ".env").read_text().splitlines())


@pytest.fixture(scope="module")
def services(compose, folder):
    done = call(*compose, "config", cwd=folder)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


def test_every_part_has_the_settings_of_the_script(services, secrets, tmp_path):
    script = runpy.run_path(str(ROOT / "scripts/cluster.py"))
    deployment = Deployment(Path("/workspace"), Path("/workspace/.airflow"), 8080)
    names = {"fernet": "FERNET_KEY", "jwt": "JWT_SECRET", "api": "API_SECRET_KEY"}
    names |= {"postgres": "POSTGRES_PASSWORD", "redis": "REDIS_PASSWORD"}
    vars(deployment)["secrets"] = {ours: secrets[theirs] for ours, theirs in names.items()}
    expected = {
        **script["CLUSTER_PREFERENCES"],
        **script["settings"](deployment, "postgres:5432", "redis:6379"),
        "AIRFLOW_HOME": "/tmp/airflow",
        "AIRFLOW__CORE__DAGS_FOLDER": "/opt/heatprice/dags",
        "AIRFLOW__API__BASE_URL": "http://127.0.0.1:8080",
    }
    del expected["AIRFLOW__CORE__PLUGINS_FOLDER"]  # the image keeps the default

    for part in PARTS:
        given = services[part]["environment"].items()
        assert {k: v for k, v in given if k.startswith(("AIRFLOW", "HEATPRICE_HOME"))} == expected
    assert tuple(services["worker"]["command"][1:4]) == script["WORKER"]


def test_a_company_names_its_folder_token_proxy_and_certificates(compose, tmp_path):
    shutil.copy(ROOT / "docker-compose.yaml", tmp_path)
    (own := tmp_path / "Wärme preise").mkdir()
    call(sys.executable, ROOT / "scripts/compose_secrets.py", "--workspace", own, cwd=tmp_path)
    with (tmp_path / ".env").open("a") as file:
        file.write("HEATPRICE_GENESIS_TOKEN=t\nHTTPS_PROXY=http://proxy.example.org:3128\n")
        file.write("HEATPRICE_OWN_BROKER_TOKEN=b\nHEATPRICE_SMARD_URL=http://mirror.example.org\n")
        file.write("HEATPRICE_HOME=/on/the/host\n")
        file.write("NO_PROXY=.example.org\nCA_BUNDLE=/workspace/ca.pem\n")

    services = yaml.safe_load(call(*compose, "config", cwd=tmp_path).stdout)["services"]

    for part in (*PARTS, "init"):
        assert services[part]["user"] == f"{os.getuid()}:{os.getgid()}"
        assert str(own) in str(services[part]["volumes"])
        assert services[part]["environment"].items() >= {
            ("HEATPRICE_GENESIS_TOKEN", "t"),
            ("HEATPRICE_OWN_BROKER_TOKEN", "b"),
            ("HEATPRICE_SMARD_URL", "http://mirror.example.org"),
            ("HEATPRICE_HOME", "/workspace"),
            ("HTTPS_PROXY", "http://proxy.example.org:3128"),
            ("no_proxy", "api-server,localhost,127.0.0.1,.example.org"),
            ("REQUESTS_CA_BUNDLE", "/workspace/ca.pem"),
        }


@pytest.mark.parametrize(
    ("base", "path"),
    [
        ("http://127.0.0.1:8080", ""),
        ("https://example.org/", ""),
        ("https://example.org/a/b/", "/a/b"),
    ],
)
def test_tasks_report_to_the_api_server_below_the_path_of_the_base_url(base, path):
    entry = ("env", f"AIRFLOW__API__BASE_URL={base}", "bash", ROOT / "scripts/container-entry.sh")
    done = call(*entry, "printenv", "AIRFLOW__CORE__EXECUTION_API_SERVER_URL", cwd=ROOT)
    assert done.stdout == f"http://api-server:8080{path}/execution/\n"


def test_a_checkout_on_windows_keeps_the_line_ends_of_the_scripts(tmp_path):
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    script = Path(shutil.copy(ROOT / "scripts/container-init.sh", tmp_path))
    for command in (["init"], ["add", "."], ["checkout-index", "--all", "--prefix=copy/"]):
        assert call("git", "-c", "core.autocrlf=true", *command, cwd=tmp_path).returncode == 0
    assert (tmp_path / "copy" / script.name).read_bytes() == script.read_bytes()


def test_each_secret_is_required(compose, folder, secrets, tmp_path):
    text = (folder / "docker-compose.yaml").read_text()
    assert set(re.findall(r"\$\{(\w+):\?", text)) == set(secrets)
    assert set(re.findall(r"(?<!\$)\$\{?(\w+)\b(?!:\?)", text)).isdisjoint(secrets)
    shutil.copy(folder / "docker-compose.yaml", tmp_path)

    done = call(*compose, "config", cwd=tmp_path)

    assert done.returncode != 0
    assert "compose_secrets.py" in done.stderr


def test_existing_secrets_are_not_overwritten(folder, secrets):
    assert call(sys.executable, ROOT / "scripts/compose_secrets.py", cwd=folder).returncode == 1
    assert secrets["FERNET_KEY"] in (folder / ".env").read_text()


def test_workers_scale_and_everything_that_stays_up_is_checked(services):
    assert {name for name, each in services.items() if "healthcheck" not in each} == {"init"}
    assert {name for name, each in services.items() if "ports" in each} == {"api-server"}
    assert "127.0.0.1" in str(services["api-server"]["ports"])
    assert "container_name" not in services["worker"]
    [volumes] = {str(services[part]["volumes"]) for part in (*PARTS, "init")}
    assert "/workspace" in volumes


def test_the_image_does_not_run_as_root():
    assert re.findall(r"^USER (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["50000"]


def build_step(word):
    [command] = re.findall(rf"^RUN (.*{word}.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    return "sh", "-c", command


def test_the_build_adds_a_companys_certificates_if_there_are_any(tmp_path):
    (bundle := tmp_path / "bundle").write_text("Debian's")
    step = ("env", f"SSL_CERT_FILE={bundle}", *build_step("ca.pem"))
    assert (call(*step, cwd=tmp_path).returncode, bundle.read_text()) == (0, "Debian's")
    (tmp_path / "ca.pem").write_text("ours")
    assert (call(*step, cwd=tmp_path).returncode, bundle.read_text()) == (0, "Debian's\nours")
    assert "!ca.pem" in (ROOT / ".dockerignore").read_text().splitlines()


def test_the_image_gets_only_files_that_the_build_has_opened_to_every_user(tmp_path):
    (folder := tmp_path / "scripts").mkdir(mode=0o750)
    (script := folder / "container-entry.sh").touch(mode=0o640)
    call(*build_step("chmod"), cwd=tmp_path)
    assert [path.stat().st_mode & 0o777 for path in (folder, script)] == [0o755, 0o644]
    image = (ROOT / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    assert set(re.findall(r"^COPY (\S+)", image, re.MULTILINE)) == {"--from=build"}


def container(volume, *command, programs=(), password="first"):
    """Runs a command as a service would, on a volume."""
    path = map(str, (*programs, Path(sys.executable).parent, os.environ["PATH"]))
    variables = [
        f"PATH={os.pathsep.join(path)}",
        f"PYTHONPATH={os.environ.get('PYTHONPATH', '')}",
        f"HEATPRICE_HOME={volume}",
        f"ADMIN_PASSWORD={password}",
        f"AIRFLOW_HOME={volume.parent}",
        "AIRFLOW__API__BASE_URL=http://127.0.0.1:8080",
        f"AIRFLOW__CORE__DAGS_FOLDER={ROOT / 'dags'}",
        f"AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE={volume}/.airflow/passwords.json",
        f"{USERS}=admin:admin,sales:user",
    ]
    done = call(
        "env", *variables, "bash", ROOT / "scripts/container-entry.sh", *command, cwd=volume
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


INIT = ("bash", ROOT / "scripts/container-init.sh")


def test_a_new_disk_becomes_a_workspace_whose_logins_reach_the_api_server(tmp_path):
    """With a stand-in for Airflow, which prints the logins that it is given."""
    (volume := tmp_path / "workspace").mkdir()
    (volume / "lost+found").mkdir()
    (tmp_path / "airflow").write_text(f"#!/bin/sh\nprintenv {USERS}\n")
    (tmp_path / "airflow").chmod(0o755)

    logs = container(volume, *INIT, programs=[tmp_path])
    Home(volume).ok("airflow", "--add-login", "erika")
    logs += container(volume, *INIT, programs=[tmp_path], password="second")
    logs += container(volume, "airflow", "api-server", programs=[tmp_path])

    assert (volume / "heatprice.toml").is_file()
    assert logs.endswith("\nadmin:admin,sales:user,erika:user\n")
    file = volume / ".airflow/passwords.json"
    passwords = json.loads(file.read_text())
    assert (set(passwords), passwords["admin"]) == ({"admin", "sales", "erika"}, "second")
    assert [each for each in passwords.values() if each in logs] == []
    assert file.stat().st_mode & 0o777 == 0o600


@pytest.mark.slow
def test_the_init_command_prepares_airflows_database(tmp_path):
    (volume := tmp_path / "workspace").mkdir()
    container(volume, *INIT)
    with closing(sqlite3.connect(tmp_path / "airflow.db")) as database:
        assert ("heatprice_publish",) in database.execute("SELECT dag_id FROM dag").fetchall()
