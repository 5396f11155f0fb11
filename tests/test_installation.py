"""The package as a user installs it: outside the checkout, and without Airflow."""

import shutil
import subprocess
import sys

import pytest
from uv import find_uv_bin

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
    assert list(tmp_path.glob("env/lib/*/site-packages/heatprice/_bundled/dags/*.py"))

    heatprice = tmp_path / "env" / "bin" / "heatprice"
    call(heatprice, "init", "demo", "--example", cwd=tmp_path)
    printed = " ".join(call(heatprice, "update", "--home", "demo", cwd=tmp_path).split())

    assert "ct/kWh 4.70 5.59" in printed
    assert "ct/kWh 9.676 9.675 11.513" in printed
