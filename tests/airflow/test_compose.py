"""docker-compose.yaml, as Compose reads it, held to the script that the cluster test runs."""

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
        file.write("NO_PROXY=.example.org\nCA_BUNDLE=/workspace/ca.pem\n")

    services = yaml.safe_load(call(*compose, "config", cwd=tmp_path).stdout)["services"]

    for part in (*PARTS, "init"):
        assert services[part]["user"] == f"{os.getuid()}:{os.getgid()}"
        assert str(own) in str(services[part]["volumes"])
        assert services[part]["environment"].items() >= {
            ("HEATPRICE_GENESIS_TOKEN", "t"),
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


@pytest.mark.slow
def test_the_init_command_prepares_an_empty_volume(tmp_path):
    volume = tmp_path / "workspace"
    volume.mkdir()
    passwords = volume / ".airflow/passwords.json"
    variables = [
        f"PATH={Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        f"HEATPRICE_HOME={volume}",
        f"AIRFLOW_HOME={tmp_path}",
        f"AIRFLOW__CORE__DAGS_FOLDER={ROOT / 'dags'}",
        f"AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE={passwords}",
    ]

    for password in ("first", "second"):
        script = ("bash", ROOT / "scripts/container-init.sh")
        done = call("env", *variables, f"ADMIN_PASSWORD={password}", *script, cwd=volume)
        assert done.returncode == 0, done.stderr

    assert passwords.read_text() == '{"admin": "second"}'
    assert (volume / "heatprice.toml").is_file()
    with closing(sqlite3.connect(tmp_path / "airflow.db")) as database:
        assert ("heatprice_publish",) in database.execute("SELECT dag_id FROM dag").fetchall()
