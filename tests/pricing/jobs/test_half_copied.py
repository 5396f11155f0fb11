"""A file that is read before all of it has been copied. The values are made up."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from heatprice.jobs.intake import inbox, staging
from indexfeed.sources import local_files

HEADER = "series,period,base_year,value,quality\n"
FIRST = "ppi.gas_commerce,2022-01,2015,147.5,final\n"
WHOLE = f"{HEADER}{FIRST}ppi.gas_commerce,2022-02,2015,148.75,provisional\n"
RIGHT = [("2022-01", "147.5", "final"), ("2022-02", "148.75", "provisional")]


def values(home):
    history = home.state().history.values("ppi.gas_commerce", 2015)
    return [(str(e.period), str(e.value), e.quality) for _, e in sorted(history.items())]


def up_to(text, end):
    return text[: text.rindex(end) + len(end)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("whole", [WHOLE, WHOLE.replace(FIRST, "")])
def test_a_last_row_that_is_cut_short_is_refused(empty, whole, encoding):
    empty.write("inbox/gas.csv", up_to(whole, ",148").encode(encoding))
    assert 'stops at "148", where every other row goes on, so it seems cut' in empty("update").err
    assert values(empty) == []
    empty.write("inbox/gas.csv", whole.encode(encoding))
    empty.ok("update")
    assert values(empty)[-1] == RIGHT[-1]


@pytest.mark.parametrize(
    "text",
    [
        WHOLE.strip(),
        f"{WHOLE}Source: made up",
        WHOLE.replace(",final", "").replace(",provisional\n", ""),
        WHOLE.replace(",provisional", ""),
    ],
    ids=["no line break", "a footer", "short rows throughout", "a short row that ends"],
)
def test_a_whole_file_is_read(empty, text):
    empty.ok("import", empty.write("../gas.csv", text))
    assert [value for _, value, _ in values(empty)] == ["147.5", "148.75"]


@pytest.mark.parametrize("name", ["gas.csv", "gas.csv.filepart"])
def test_a_cut_that_cannot_be_seen_is_withdrawn_when_the_whole_file_comes(empty, name):
    half = empty.write(f"inbox/{name}", up_to(WHOLE, "148.75,"))
    empty.ok("update")
    assert values(empty)[-1] == ("2022-02", "148.75", "final")
    half.unlink()
    empty.write("inbox/gas.csv", WHOLE)
    assert "cut short, and gave 148.75 (final) for ppi.gas_commerce" in empty.ok("update").err
    assert values(empty) == RIGHT
    assert "cut short" not in empty.ok("update").err
    assert empty.sql("SELECT withdrawn_by FROM withdrawals") == [("heatprice",)]
    empty.ok("verify")


def test_a_schedulers_steps_end_right_however_a_file_arrives(empty):
    text = f"{HEADER}{FIRST}ppi.gas_commerce,2022-02,2015,148.75 p\n".replace(",final", "")
    for content in (up_to(text, "147"), up_to(text, ",148"), text, up_to(text, "148.7"), text):
        empty.write("inbox/gas.csv", content)
        workspace, now = empty.state().workspace, datetime.now(UTC)
        for reference in staging.stage(workspace, inbox.new_files(workspace), now)[0]:
            staging.take_staged(workspace, reference, now, dry_run=True)
            staging.take_staged(workspace, reference, now)
        assert content != text or values(empty) == RIGHT


def test_a_file_that_only_gains_rows_withdraws_nothing(empty):
    for content in (HEADER + FIRST.strip(), WHOLE):
        empty.write("inbox/gas.csv", content)
        empty.ok("update")
    assert (values(empty), empty.sql("FROM withdrawals")) == (RIGHT, [])


@pytest.mark.parametrize(("pieces", "taken"), [(0, True), (2, True), (5, False)])
def test_a_growing_file_is_waited_for_and_then_left_to_the_next_update(
    empty, monkeypatch, pieces, taken
):
    stages = [WHOLE[: len(WHOLE) - n] for n in range(pieces + 1)]
    path = empty.write("inbox/gas.csv", stages.pop())

    def copy_on(_seconds):
        if stages:
            path.write_text(stages.pop())

    clock = SimpleNamespace(time=lambda: path.stat().st_mtime, sleep=copy_on)
    monkeypatch.setattr(local_files, "time", clock)
    monkeypatch.setattr(local_files, "QUIET_SECONDS", 1)
    assert ("inbox/gas.csv: is still being written" in empty.ok("update").err) is not taken
    assert values(empty) == (RIGHT if taken else [])
    empty.ok("update")
    assert values(empty) == RIGHT
