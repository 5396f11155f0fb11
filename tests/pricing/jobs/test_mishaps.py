"""Older stores, sync tools, git, open files and read-only folders lose nothing. Made-up values."""

import errno
import json
import shutil
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import pytest

import heatprice
from support.cli import Home
from support.small import APRIL, NEXT_APRIL, OCTOBER, TARIFF

pytestmark = pytest.mark.database
APPROVE = ("approve", "t", "--on", OCTOBER, "--by", "A")


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}


def approved(home):
    return home.sql("SELECT valid_from, net FROM prices WHERE status = 'approved'")


def billing_files(home):
    folder = home.path / "reports/t"
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*prices.csv"))


@pytest.fixture
def other(small, tmp_path):
    """The same workspace, earlier or on another machine."""
    return Home(shutil.copytree(small.path, tmp_path / "other"))


@pytest.mark.parametrize("hidden_files", [True, False])
def test_an_older_store_overwrites_no_issued_document(small, other, hidden_files):
    small.ok(*APPROVE)
    sent = contents(folder := small.path / "reports/t" / OCTOBER)
    for name in ("store", "raw"):
        shutil.rmtree(small.path / name)
        shutil.copytree(other.path / name, small.path / name)
    for path in () if hidden_files else small.path.glob("reports/.*"):
        path.unlink()
    for _ in range(2):
        result = small("update")
        assert (result.status, "heatprice repair" in result.err) == (1, True)
        assert contents(folder) == sent
    small.ok("repair")
    small.ok("update")
    assert (approved(small), contents(folder)) == ([(OCTOBER, "11")], sent)


COPIES = [
    "{} (Erika's conflicted copy 2024-01-01)",
    "{} (conflicted copy 2024-01-01 120000)",
    "{}_conflict-20240101-120000",
    "{}.sync-conflict-20240101-120000-ABCDEFG",
    "{}-DESKTOP-AB12CD3",
    "{}-PC042",
    "{} - Kopie",
]


@pytest.mark.parametrize("kind", ["files", "folder", "compacted"])
def test_an_approval_in_a_conflict_copy_is_noticed_kept_and_taken_in(small, other, kind):
    other.ok(*APPROVE)
    small.ok("reject", "t", "--on", APRIL, "--by", "B", "--why", "a trial")
    batch = max(other.path.glob("store/batches/*"))
    target = small.path / "store/batches" / batch.name
    if kind == "files":
        for path in batch.iterdir():
            is_taken = (target / path.name).exists()
            shutil.copy(
                path,
                target / (COPIES[3].format(path.stem) + path.suffix if is_taken else path.name),
            )
    elif kind == "folder":
        shutil.copytree(batch, target.with_name(COPIES[0].format(batch.name)))
    else:
        small.ok("compact")
        shutil.copytree(batch, target)
    shutil.copytree(other.path / "issued", small.path / "issued")
    before = contents(small.path / "store")
    for command in (["verify"], ["compact"], ["backup", small.path.parent], APPROVE):
        result = small(*command)
        assert (result.status, "conflict copy" in result.err) == (1, True)
    assert contents(small.path / "store") == before
    small.ok("repair")
    small.ok("verify")
    assert approved(small) == [(OCTOBER, "11")]
    assert small.sql("SELECT rejected_by FROM rejections") == [("B",)]


def test_a_file_managers_litter_is_no_conflict(small):
    for name in (".DS_Store", "desktop.ini", "00000001/Thumbs.db"):
        small.write(f"store/batches/{name}", "x")
    small.ok("verify")


@pytest.mark.parametrize("name", COPIES)
def test_a_tariffs_conflict_copy_is_no_second_tariff(small, name):
    copy = small.write(f"tariffs/{name.format('t')}.toml", TARIFF.replace("= 10", "= 20"))
    for command, status in (("update", 2), ("verify", 1)):
        result = small(command)
        assert (result.status, copy.name in result.err) == (status, True)
    assert list(small.state().workspace.tariffs.files) == small.state().records.tariffs == ["t"]


def test_a_tariff_with_a_name_of_its_own_is_no_copy(small):
    small.write("tariffs/t-NORD.toml", TARIFF.replace("Made up", "North"))
    small.write("tariffs/t-2.toml", TARIFF)
    assert list(small.state().workspace.tariffs.files) == ["t", "t-2", "t-NORD"]


def test_a_conflict_copy_of_the_contracts_stops_their_tariff(small):
    for name in ("t", COPIES[1].format("t")):
        small.write(f"contracts/{name}.csv", "contract,price,valid_from,base\n")
    assert "looks like a copy" in small("update").err


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.parametrize("has_attributes", [True, False])
def test_git_with_autocrlf_loses_no_issue(small, tmp_path, has_attributes):
    small.write(".gitattributes", "*.md text")
    small.ok(*APPROVE)
    assert (small.path / ".gitattributes").read_text().startswith("*.md text\n# heatprice")
    if not has_attributes:
        (small.path / ".gitattributes").unlink()
    clone = Home(tmp_path / "clone")
    git = ["git", "-C", small.path, "-c", "core.autocrlf=true", "-c", "user.name=A"]
    git += ["-c", "user.email=a@example.org"]
    for command in (["init"], ["add", "."], ["commit", "-m", "x"], ["clone", ".", clone.path]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    assert clone("verify").status == (0 if has_attributes else 1)
    clone.ok("repair")
    clone.ok("verify")
    assert contents(clone.path / "issued").keys() == contents(small.path / "issued").keys()
    assert clone.state().records.of("t").issues == small.state().records.of("t").issues


def test_files_that_are_held_open_stop_no_other(small, monkeypatch):
    held = [small.path / "heatprice.duckdb", small.path / f"reports/t/{APRIL}/calculation.xlsx"]
    replace = Path.replace

    def as_windows(path, target):
        if target in held:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(path, target)

    small.edit("tariffs/t.toml", "base = 10", "base = 20")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_windows)
        result = small("update")
    assert (result.status, "DBeaver" in result.err, "in Excel, close" in result.err) == (
        1,
        True,
        True,
    )
    files = sorted(small.path.glob("reports/t/*/draft-prices.json"))
    nets = [json.loads(path.read_bytes())["prices"][0]["net"] for path in files]
    assert nets == ["20.00", "22.00", "18.00"]
    old = held[1].read_bytes()
    small.ok("update")
    assert held[1].read_bytes() != old


def test_a_workspace_that_cannot_be_written_is_backed_up(small, tmp_path):
    shutil.rmtree(small.path / ".cache")
    small.write(".cache", "no folder, so not even root can put a lock there")
    before = small.files()
    small.ok("backup", tmp_path / "backup.zip")
    assert small.files() == before
    Home(tmp_path / "new").ok("restore", tmp_path / "backup.zip")


@pytest.mark.parametrize("has_index", [True, False])
def test_only_approved_billing_files_are_named_prices(small, has_index):
    small.ok(*APPROVE)
    small.edit("tariffs/t.toml", "base = 10", "base = 12")
    small.ok("update")
    small.ok(*APPROVE)
    small.ok("reject", "t", "--on", APRIL, "--by", "B", "--why", "a trial")
    old = small.state().records.of("t").issues[0].id
    names = [
        f"{APRIL}/rejected-prices.csv",
        f"{OCTOBER}/prices.csv",
        f"{OCTOBER}/replaced/{old}/replaced-prices.csv",
        f"{NEXT_APRIL}/draft-prices.csv",
    ]
    assert billing_files(small) == names

    index = small.path / "reports/.written.json"  # as an earlier release left it
    for path in small.path.glob("reports/**/*-prices.*"):
        path.rename(path.with_name(path.name.partition("-")[2]))
        index.write_text(index.read_text().replace(path.name, path.name.partition("-")[2]))
    index.write_text(
        json.dumps({k: ["old", v[1]] for k, v in json.loads(index.read_text()).items()})
    )
    if not has_index:
        index.unlink()
    small.ok("update")
    assert billing_files(small) == names


PER_CONTRACT = """
    [price.GP]
    unit = "EUR/kW/year"
    base = "per contract"
    formula = "GP0 * X/X0"
    decimals = 2
"""


def with_contract(home, base):
    home.write("tariffs/t.toml", TARIFF + PER_CONTRACT)
    home.write("contracts/t.csv", f"contract,price,valid_from,base\nK1,GP,2023-01-01,{base}\n")


def look_back(home, on, then):
    """The contracts' net prices, and what the command says."""
    [run] = heatprice.open(home.path).run("t", on=on, as_of=then).runs
    nets = [str(price.net) for price in run.prices if price.contract]
    return nets, home.ok("run", "t", "--on", on, "--as-of", then)


def test_a_look_back_takes_the_contracts_bases_of_its_time(small):
    with_contract(small, 26)
    small.ok("update")
    then = datetime.now(UTC).isoformat()
    with_contract(small, 39)
    small.ok("update")
    nets, result = look_back(small, APRIL, then)
    assert (nets, "stored as run" in result.out) == (["26.00"], True)


def test_a_look_back_at_a_chain_takes_todays_base_only_if_that_gives_the_stored_run(small):
    with_contract(small, 26)
    small.edit("tariffs/t.toml", "GP0 * X/X0", "GP_prev * X/X_prev")
    small.edit("tariffs/t.toml", "adjust_months", "runs_from = 2023-10-01\nadjust_months")
    small.edit("contracts/t.csv", "2023-01-01", APRIL)
    small.ok("update")
    then = datetime.now(UTC).isoformat()
    assert look_back(small, NEXT_APRIL, then)[0] == ["23.40"]
    small.edit("contracts/t.csv", "26", "39")
    nets, result = look_back(small, NEXT_APRIL, then)
    assert (nets, "lack the bases of K1" in result.err) == ([], True)


def test_a_look_back_gives_no_price_for_a_base_that_it_cannot_know(small):
    with_contract(small, 26)
    small.load("eex.ecarbix,2024-07,80")
    small.ok("run", "t", "--until", NEXT_APRIL)
    then = datetime.now(UTC).isoformat()
    nets, result = look_back(small, "2024-10-01", then)
    assert (nets, "no prices per contract" in result.err) == ([], True)
