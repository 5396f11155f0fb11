import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from heatprice.jobs.publishing.reports import write_reports

NOW = datetime(2026, 1, 1, tzinfo=UTC)


def write(home, *tariffs):
    written = write_reports(home.state(NOW), tariffs)
    return sorted(path.relative_to(home.path / "reports").as_posix() for path in written)


@pytest.fixture
def bare(updated):
    shutil.rmtree(updated.path / "reports", ignore_errors=True)
    return updated


def test_each_run_and_each_vat_change_gets_a_folder(bare):
    assert write(bare, "wesel") == sorted(
        [
            *(f"wesel/2022-04-01/calculation.{form}" for form in ("html", "pdf", "xlsx")),
            *(f"wesel/2022-04-01/letter.{form}" for form in ("html", "pdf")),
            *(
                f"wesel/{day}/{name}"
                for day in ("2022-04-01", "2022-10-01")
                for name in (
                    "price-sheet.html",
                    "price-sheet.pdf",
                    "draft-prices.csv",
                    "draft-prices.json",
                )
            ),
        ]
    )


def test_nothing_new_touches_nothing_and_a_deleted_file_comes_back(bare):
    write(bare)
    before = bare.files()
    assert (write(bare), bare.files()) == ([], before)
    path = bare.path / "reports/swu/2021-07-01/calculation.pdf"
    path.unlink()
    assert write(bare) == ["swu/2021-07-01/calculation.pdf"]
    assert bare.files()[path][0] == before[path][0]
    bare.write("reports/.written.json", "[")
    assert write(bare) == []


def test_an_approval_and_the_settings_reach_the_files(bare):
    write(bare, "swu")
    folder = bare.path / "reports/swu/2021-07-01"
    (folder / "my-notes.txt").touch()
    bare.ok("approve", "swu", "--on", "2021-07-01", "--by", "A", "--accept-flags")
    bare.write("heatprice.toml", '[documents]\nformats = ["json"]')
    write(bare, "swu")
    assert sorted(path.name for path in folder.iterdir()) == ["my-notes.txt", "prices.json"]
    assert '"status": "approved"' in (folder / "prices.json").read_text(encoding="utf-8")


def test_a_discarded_drafts_files_are_removed(bare):
    write(bare, "swu")
    bare.ok("discard", "swu", "--on", "2021-07-01", "--why", "a trial")
    write(bare, "swu")
    assert not (bare.path / "reports/swu/2021-07-01").exists()


def test_concurrent_callers_write_each_file_once(bare):
    with ThreadPoolExecutor(3) as pool:
        written = [
            name for each in pool.map(lambda _: write(bare, "swu"), range(3)) for name in each
        ]
    assert len(written) == len(set(written)) == 9
