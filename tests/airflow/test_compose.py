"""docker-compose.yaml, as Compose reads it, held to the script that the cluster test runs."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from heatprice.launcher.deployment import Deployment
from support.paths import ROOT

PARTS = ("api-server", "dag-processor", "scheduler", "worker")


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
    where_containers_differ = {
        "AIRFLOW_HOME": "/home/heatprice/airflow",
        "AIRFLOW__CORE__DAGS_FOLDER": "/opt/heatprice/dags",
        "AIRFLOW__CORE__PLUGINS_FOLDER": "/opt/heatprice/plugins",
        "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": "http://api-server:8080/execution/",
    }
    expected = {
        **script["CLUSTER_PREFERENCES"],
        **script["settings"](deployment, "postgres:5432", "redis:6379"),
        **where_containers_differ,
    }

    for part in PARTS:
        assert services[part]["environment"] == expected
    assert tuple(services["worker"]["command"][1:4]) == script["WORKER"]


def test_each_secret_is_required(compose, folder, secrets, tmp_path):
    text = (folder / "docker-compose.yaml").read_text()
    assert set(re.findall(r"\$\{(\w+):\?", text)) == set(secrets)
    assert set(re.findall(r"(?<!\$)\$\{?(\w+)\b(?!:\?)", text)) == {"PORT", "BASE_URL", "USERS"}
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
    assert "2 pool(s)" in done.stdout
