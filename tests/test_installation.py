"""The package as a user installs it: outside the checkout, without Airflow and with it."""

import shutil
import subprocess
import sys

import pytest
import requests
from uv import find_uv_bin

from support.airflow import eventually, running, surroundings
from support.paths import ROOT

pytestmark = pytest.mark.slow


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


def test_airflow_starts_from_an_installed_wheel_and_prices_without_a_click(repository, tmp_path):
    uv = find_uv_bin()
    call(uv, "build", "--out-dir", tmp_path / "dist", cwd=repository)
    [wheel] = (tmp_path / "dist").glob("*.whl")
    call(uv, "venv", "--python", sys.executable, "env", cwd=tmp_path)
    install = ("pip", "install", "--compile-bytecode", "--python", "env")
    call(uv, *install, f"{wheel}[airflow]", cwd=tmp_path)
    shutil.rmtree(repository)
    heatprice, home = tmp_path / "env" / "bin" / "heatprice", tmp_path / "demo"
    call(heatprice, "init", home, "--example", cwd=tmp_path)

    with (
        surroundings() as (_, _, environment),
        running(
            [heatprice, "airflow", "--home", home], environment, tmp_path / "output"
        ) as airflow,
    ):

        def page():
            address = f"{airflow.url}/heatprice/tariffs/swu"
            return requests.get(address, headers=airflow.headers, timeout=120).text

        eventually(lambda: "2021-07-01: 4.70 ct/kWh" in page(), "the first price")
        assert airflow.api("importErrors")["import_errors"] == []
        listed = call(heatprice, "airflow", "--home", home, "--", "pools", "list", cwd=tmp_path)
        assert "heatprice_genesis" in listed
